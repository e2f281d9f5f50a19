//! The direction down a field, blended between tiles. The twin of `heading.wgsl`.

use glam::{IVec2, ivec2};

use super::lanes::{Lanes, MAX_LANES, Pair};
use crate::backend::constants::*;
use crate::backend::layout::Field;

/// A field's value at any tile.
#[inline(always)]
pub(crate) fn value_at(field: &Field, cells: &[u32], tile: IVec2) -> u32 {
    if field.window().contains(tile) { cells[field.cell(tile) as usize] } else { UNREACHED }
}

/// The four tiles whose centres are round a position, with the ring of tiles round those.
#[derive(Clone, Copy, Default)]
pub(super) struct Patch {
    /// The ring's top-left cell.
    first: u32,
    /// From one row to the next; 0 if the field does not have the patch.
    width: u32,
}

impl Patch {
    #[inline(always)]
    pub(super) fn round(position: IVec2, field: &Field) -> Self {
        let corner = ((position - ONE / 2) >> FRACTION_BITS) - 1;
        if field.window().contains(corner) && field.window().contains(corner + 3) {
            Self { first: field.cell(corner), width: field.size.x as u32 }
        } else {
            Self::default()
        }
    }

    #[inline(always)]
    fn row(self, cells: &[u32], row: u32) -> &[u32; 4] {
        let flat = &[0; 4];
        if self.width == 0 {
            flat
        } else {
            cells[(self.first + row * self.width) as usize..].first_chunk().unwrap_or(flat)
        }
    }
}

/// The way down `field` from `position`, at no set length. Zero where it is flat or has no value.
pub(crate) fn downhill(field: &Field, cells: &[u32], position: IVec2) -> IVec2 {
    let Pair { x, y } =
        descend(&[Patch::round(position, field); MAX_LANES], cells, Pair { x: position.x, y: position.y });
    ivec2(x, y)
}

/// The same for a position in each lane.
#[inline(always)]
pub(super) fn descend<L: Lanes>(patches: &[Patch; MAX_LANES], cells: &[u32], position: Pair<L>) -> Pair<L> {
    /// Fractional bits of the blending weights.
    const WEIGHT_BITS: u32 = 6;

    let zero = position.x.splat(0);
    let over = zero.gather(|lane| patches[lane].row(cells, 0));
    let top = zero.gather(|lane| patches[lane].row(cells, 1));
    let bottom = zero.gather(|lane| patches[lane].row(cells, 2));
    let under = zero.gather(|lane| patches[lane].row(cells, 3));
    let four = [top[1], top[2], bottom[1], bottom[2]];
    let slopes = [
        slope(top[1], [top[0], top[2]], [over[1], bottom[1]]),
        slope(top[2], [top[1], top[3]], [over[2], bottom[2]]),
        slope(bottom[1], [bottom[0], bottom[2]], [top[1], under[1]]),
        slope(bottom[2], [bottom[1], bottom[3]], [top[2], under[2]]),
    ];

    let within = |along: L| (along - along.splat(ONE / 2)) & along.splat(ONE - 1);
    let within = Pair { x: within(position.x), y: within(position.y) };
    // Masks of those whose own tile is the right one, and the lower one.
    let is_past = Pair { x: within.x.above(ONE / 2 - 1), y: within.y.above(ONE / 2 - 1) };
    let own = choose(slopes, is_past.x, is_past.y);
    let here = choose(four, is_past.x, is_past.y);
    let high = Pair { x: within.x >> (FRACTION_BITS - WEIGHT_BITS), y: within.y >> (FRACTION_BITS - WEIGHT_BITS) };
    let low = Pair { x: zero.splat(1 << WEIGHT_BITS) - high.x, y: zero.splat(1 << WEIGHT_BITS) - high.y };
    let weights = [low.x * low.y, high.x * low.y, low.x * high.y, high.x * high.y];
    let steepness = Pair::unpack(own).magnitudes();
    let repulsion = (steepness.x + steepness.y).least(zero.splat(TILE_COST as i32));
    let too_high = (here + zero.splat(STEEP as i32)).least(zero.splat(UNREACHED as i32));
    let mut way = Pair { x: zero, y: zero };
    for index in 0..4 {
        // A tile outside the field or far above points at the unit's own. That steers it clear of corners and mud.
        let (column, row) = (zero.splat(-(index as i32 & 1)), zero.splat(-(index as i32 >> 1)));
        let away =
            Pair { x: (repulsion & is_past.x) - (repulsion & column), y: (repulsion & is_past.y) - (repulsion & row) };
        let slope = four[index].below(too_high).pick(slopes[index], away.pack());
        // One that points against the unit's own lies over a ridge, and would cancel it out.
        let weight = weights[index] & !slope.packed_dot(own).under(0);
        way = way + Pair { x: slope.packed_dot(weight), y: slope.packed_dot(weight << 16) };
    }

    // The blend must not lead up into one of the other three, which would only send the unit back.
    let leaves = Pair { x: is_past.x.pick(-way.x, way.x).above(0), y: is_past.y.pick(-way.y, way.y).above(0) };
    let climbs_x = leaves.x & here.below(choose(four, !is_past.x, is_past.y));
    let climbs_y = leaves.y & here.below(choose(four, is_past.x, !is_past.y));
    let is_diagonal = leaves.x & leaves.y & !(climbs_x | climbs_y);
    let cuts_corner = is_diagonal & !choose(four, !is_past.x, !is_past.y).below(here);
    let is_flatter = way.y.magnitude().below(way.x.magnitude());
    Pair { x: way.x & !(climbs_x | (cuts_corner & !is_flatter)), y: way.y & !(climbs_y | (cuts_corner & is_flatter)) }
}

#[inline(always)]
fn choose<L: Lanes>(four: [L; 4], is_right: L, is_lower: L) -> L {
    is_lower.pick(is_right.pick(four[3], four[2]), is_right.pick(four[1], four[0]))
}

/// The upwind gradient, packed: on each axis, the drop to the lower neighbour.
#[inline(always)]
fn slope<L: Lanes>(value: L, across: [L; 2], down: [L; 2]) -> L {
    let here = value & value.under(UNREACHED as i32);
    let x = (here - across[0].least(across[1])).within(0, i16::MAX.into());
    let y = (here - down[0].least(down[1])).within(0, i16::MAX.into());
    // Cut to eight bits, so that dear ground does not outweigh the rest of a blend.
    let bits = ((x | y) >> 8).bit_length();
    let (x, y) = (x.shifted(bits), y.shifted(bits));
    Pair { x: x.negated_where(across[0].below(across[1])), y: y.negated_where(down[0].below(down[1])) }.pack()
}

/// A vector at the length of a heading, or zero.
pub(crate) fn to_heading(vector: IVec2) -> IVec2 {
    let Pair { x, y } = to_headings(Pair { x: vector.x, y: vector.y });
    ivec2(x, y)
}

#[inline(always)]
pub(super) fn to_headings<L: Lanes>(vector: Pair<L>) -> Pair<L> {
    let size = vector.magnitudes();
    let bits = ((size.x | size.y) >> 14).bit_length();
    let size = Pair { x: size.x.shifted(bits), y: size.y.shifted(bits) };
    let (length, whole) = (size.dot(size).root().most(bits.splat(1)), bits.splat(HEADING_ONE));
    Pair {
        x: (size.x << HEADING_BITS).over(length).least(whole).negated_where(vector.x.under(0)),
        y: (size.y << HEADING_BITS).over(length).least(whole).negated_where(vector.y.under(0)),
    }
}
