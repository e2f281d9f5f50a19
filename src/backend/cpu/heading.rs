//! The direction down a field, blended between tiles. The twin of `heading.wgsl`.

use glam::{BVec2, IVec2, ivec2};

use crate::backend::constants::*;
use crate::backend::layout::Field;

/// A field's value at any tile.
pub(crate) fn value_at(field: &Field, cells: &[u32], tile: IVec2) -> u32 {
    if field.window().contains(tile) { cells[field.cell(tile) as usize] } else { UNREACHED }
}

/// The way down `field` from `position`, at no set length. Zero where it is flat or has no value.
#[inline(always)]
pub(crate) fn downhill(field: &Field, cells: &[u32], position: IVec2) -> IVec2 {
    /// Fractional bits of the blending weights.
    const WEIGHT_BITS: u32 = 6;

    // The four tiles whose centres are round the position.
    let corner = (position - ONE / 2) >> FRACTION_BITS;
    let inner = field.window().grown(-1);
    if !inner.contains(corner) || !inner.contains(corner + 1) {
        return IVec2::ZERO;
    }
    let width = field.size.x as usize;
    let first = field.cell(corner) as usize;
    let below = first + width;
    let slopes = [
        slope(cells, first, width),
        slope(cells, first + 1, width),
        slope(cells, below, width),
        slope(cells, below + 1, width),
    ];

    let home = (position >> FRACTION_BITS) - corner;
    let own = slopes[(home.y * 2 + home.x) as usize];
    let high = ((position - ONE / 2) & (ONE - 1)) >> (FRACTION_BITS - WEIGHT_BITS);
    let low = (1 << WEIGHT_BITS) - high;
    let weights = [low.x * low.y, high.x * low.y, low.x * high.y, high.x * high.y];
    let repulsion = own.abs().element_sum().min(TILE_COST as i32);
    let too_high = (cells[first + home.y as usize * width + home.x as usize] + STEEP).min(UNREACHED);
    let mut way = IVec2::ZERO;
    for (index, cell) in [first, first + 1, below, below + 1].into_iter().enumerate() {
        // A tile outside the field or far above points at the unit's own. That steers it clear of corners and mud.
        let away = (home - ivec2(index as i32 & 1, index as i32 >> 1)) * repulsion;
        let slope = if cells[cell] >= too_high { away } else { slopes[index] };
        // One that points against the unit's own lies over a ridge, and would cancel it out.
        way += slope * (weights[index] * i32::from(slope.dot(own) >= 0));
    }

    // The blend must not lead up into one of the other three, which would only send the unit back.
    let toward = 1 - 2 * home;
    let value = |tile: IVec2| cells[first + tile.y as usize * width + tile.x as usize];
    let climbs = |step: IVec2| way.dot(step) > 0 && value(home + step) > value(home);
    let way = IVec2::select(BVec2::new(climbs(toward * IVec2::X), climbs(toward * IVec2::Y)), IVec2::ZERO, way);
    let cuts_corner = (way * toward).min_element() > 0 && value(home + toward) >= value(home);
    if cuts_corner { way * if way.x.abs() > way.y.abs() { IVec2::X } else { IVec2::Y } } else { way }
}

/// The upwind gradient: on each axis, the drop to the lower neighbour.
#[inline(always)]
fn slope(cells: &[u32], cell: usize, width: usize) -> IVec2 {
    let here = if cells[cell] == UNREACHED { 0 } else { cells[cell] };
    let drop = |before: u32, after: u32| {
        let fall = here.saturating_sub(before.min(after)).min(i16::MAX as u32) as i32;
        if before < after { -fall } else { fall }
    };
    let slope = ivec2(drop(cells[cell - 1], cells[cell + 1]), drop(cells[cell - width], cells[cell + width]));
    // Cut to eight bits, so that dear ground does not outweigh the rest of a blend.
    (slope.abs() >> 24u32.saturating_sub(slope.abs().max_element().leading_zeros())) * slope.signum()
}

/// A vector at the length of a heading, or zero.
#[inline(always)]
pub(crate) fn to_heading(vector: IVec2) -> IVec2 {
    let size = vector.abs();
    let size = size >> (18u32.saturating_sub((size.x | size.y).leading_zeros()));
    let length = (f64::from(size.length_squared()).sqrt() as i32).max(1);
    (size * HEADING_ONE / length).min(IVec2::splat(HEADING_ONE)) * vector.signum()
}
