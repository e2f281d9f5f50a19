//! The direction down a field, blended between tiles. The twin of `heading.wgsl`.

use glam::{IVec2, ivec2};

use super::lanes::{Lanes, Pair};
use super::lookup::{Lookup, PatchValues};
use crate::backend::constants::*;
use crate::backend::records::Field;

/// The top-left tiles of the patches that a blend reads. A patch has the four tiles whose centres surround a position,
/// and the ring round them.
#[inline(always)]
pub(super) fn patch_corners<L: Lanes>(position: Pair<L>, is_wanted: L) -> Lookup<L> {
    let back = is_wanted.splat(ONE + ONE / 2);
    Lookup::at(position - Pair { x: back, y: back }, is_wanted)
}

/// The direction down `field` from `position`, not normalised. It is zero where the field is flat or has no value.
pub(crate) fn downhill(field: &Field, cells: &[u32], position: IVec2) -> IVec2 {
    let position = Pair { x: position.x, y: position.y };
    let patch = patch_corners(position, -1).patch(field);
    if patch.width == 0 {
        return IVec2::ZERO;
    }
    let Pair { x, y } = downhill_in_lanes(&patch.values(cells), position);
    ivec2(x, y)
}

/// [`downhill`] for a position in each lane, given the values of its patch.
#[inline(always)]
pub(super) fn downhill_in_lanes<L: Lanes>([above, top, bottom, below]: &PatchValues<L>, position: Pair<L>) -> Pair<L> {
    let zero = position.x.splat(0);
    let four = [top[1], top[2], bottom[1], bottom[2]];
    let slopes = [
        slope(top[1], [top[0], top[2]], [above[1], bottom[1]]),
        slope(top[2], [top[1], top[3]], [above[2], bottom[2]]),
        slope(bottom[1], [bottom[0], bottom[2]], [top[1], below[1]]),
        slope(bottom[2], [bottom[1], bottom[3]], [top[2], below[2]]),
    ];

    let fraction = |along: L| (along - along.splat(ONE / 2)) & along.splat(ONE - 1);
    let fraction = Pair { x: fraction(position.x), y: fraction(position.y) };
    // Masks of the units whose own tile is in the right column, and of those whose own tile is in the bottom row.
    let is_past = Pair { x: fraction.x.above(ONE / 2 - 1), y: fraction.y.above(ONE / 2 - 1) };
    let own = select_tile(slopes, is_past.x, is_past.y);
    let here = select_tile(four, is_past.x, is_past.y);
    let high = Pair { x: fraction.x >> (FRACTION_BITS - BLEND_BITS), y: fraction.y >> (FRACTION_BITS - BLEND_BITS) };
    let low = Pair { x: zero.splat(1 << BLEND_BITS) - high.x, y: zero.splat(1 << BLEND_BITS) - high.y };
    let weights =
        [low.x.packed_dot(low.y), high.x.packed_dot(low.y), low.x.packed_dot(high.y), high.x.packed_dot(high.y)];
    let steepness = Pair::unpack(own).abs();
    let repulsion = (steepness.x + steepness.y).min(zero.splat(TILE_COST as i32));
    let too_high = (here + zero.splat(STEEP_RISE as i32)).min(zero.splat(UNREACHED as i32));
    let mut direction = Pair { x: zero, y: zero };
    for index in 0..4 {
        // A tile with no value, or a far higher one, points at the unit's own tile. That keeps the unit clear of
        // corners and costly terrain.
        let (column, row) = (zero.splat(-(index as i32 & 1)), zero.splat(-(index as i32 >> 1)));
        let away =
            Pair { x: (repulsion & is_past.x) - (repulsion & column), y: (repulsion & is_past.y) - (repulsion & row) };
        let slope = four[index].less_than(too_high).select(slopes[index], away.pack());
        // A tile that points against the unit's own lies beyond a ridge. It is left out, or the two would cancel.
        let weight = weights[index] & !slope.packed_dot(own).below(0);
        direction = direction + Pair { x: slope.packed_dot(weight), y: slope.packed_dot(weight << 16) };
    }

    // The blend must not lead uphill into one of the other three tiles, which would only send the unit back.
    let leaves = Pair {
        x: is_past.x.select(-direction.x, direction.x).above(0),
        y: is_past.y.select(-direction.y, direction.y).above(0),
    };
    let climbs_x = leaves.x & here.less_than(select_tile(four, !is_past.x, is_past.y));
    let climbs_y = leaves.y & here.less_than(select_tile(four, is_past.x, !is_past.y));
    let is_diagonal = leaves.x & leaves.y & !(climbs_x | climbs_y);
    let cuts_corner = is_diagonal & !select_tile(four, !is_past.x, !is_past.y).less_than(here);
    let is_flatter = direction.y.abs().less_than(direction.x.abs());
    Pair {
        x: direction.x & !(climbs_x | (cuts_corner & !is_flatter)),
        y: direction.y & !(climbs_y | (cuts_corner & is_flatter)),
    }
}

#[inline(always)]
fn select_tile<L: Lanes>(four: [L; 4], is_right: L, is_lower: L) -> L {
    is_lower.select(is_right.select(four[3], four[2]), is_right.select(four[1], four[0]))
}

/// The upwind gradient of a tile, packed: on each axis, the drop to the lower of the two tiles beside it.
#[inline(always)]
fn slope<L: Lanes>(value: L, across: [L; 2], down: [L; 2]) -> L {
    let here = value & value.below(UNREACHED as i32);
    let x = (here - across[0].min(across[1])).clamp(0, MAX_DROP);
    let y = (here - down[0].min(down[1])).clamp(0, MAX_DROP);
    let bits = ((x | y) >> SLOPE_BITS).bit_length();
    let (x, y) = (x.shr_each(bits), y.shr_each(bits));
    Pair { x: x.negated_where(across[0].less_than(across[1])), y: y.negated_where(down[0].less_than(down[1])) }.pack()
}

/// Scales a vector to the length of a heading. A zero vector stays zero.
pub(crate) fn to_heading(vector: IVec2) -> IVec2 {
    let Pair { x, y } = to_heading_in_lanes(Pair { x: vector.x, y: vector.y });
    ivec2(x, y)
}

#[inline(always)]
pub(super) fn to_heading_in_lanes<L: Lanes>(vector: Pair<L>) -> Pair<L> {
    let size = vector.abs();
    let bits = ((size.x | size.y) >> SQUARABLE_BITS).bit_length();
    let size = Pair { x: size.x.shr_each(bits), y: size.y.shr_each(bits) };
    let (length, whole) = (size.dot(size).isqrt().max(bits.splat(1)), bits.splat(HEADING_ONE));
    Pair {
        x: (size.x << HEADING_BITS).div(length).min(whole).negated_where(vector.x.below(0)),
        y: (size.y << HEADING_BITS).div(length).min(whole).negated_where(vector.y.below(0)),
    }
}
