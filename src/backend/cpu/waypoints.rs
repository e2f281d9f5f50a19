//! Following a path of points: the farthest one in sight. The twin of `waypoints.wgsl`.

use glam::IVec2;

use crate::backend::constants::*;
use crate::backend::layout::{Unit, Waypoint, tile_centre};
use crate::backend::tiles::{Tiles, cost, crossing_cost};

/// Whether the line from a point to the middle of a tile is free of walls, and of ground that is
/// dearer than both its ends, which a path will have gone round for a reason. The side of a wall is
/// dearer, so the line keeps a unit's width from corners.
pub(crate) fn can_see(tiles: Tiles, from: IVec2, to: IVec2) -> bool {
    is_clear(from, to, |tile| crossing_cost(tiles.word(tile), ANY_REGION))
}

/// As [`can_see`], for any `cost` of a tile that is 0 for a wall.
pub(crate) fn is_clear(from: IVec2, to: IVec2, cost: impl Fn(IVec2) -> u32) -> bool {
    /// The parts of a tile in which the line is measured.
    const PARTS: i32 = 64;

    let mut tile = from >> FRACTION_BITS;
    let (apart, sign) = ((to - tile).abs(), (to - tile).signum());
    if apart.max_element() > VIEW_RANGE {
        return false;
    }
    let dearest = if apart.max_element() > 1 { cost(tile).max(cost(to)) } else { MAX_CROSSING_COST };
    let start = from >> (FRACTION_BITS - PARTS.ilog2());
    let size = (to * PARTS + PARTS / 2 - start).abs();
    let to_edge = IVec2::select(sign.cmpgt(IVec2::ZERO), PARTS - (start & (PARTS - 1)), start & (PARTS - 1));
    let mut lag = to_edge.x * size.y - to_edge.y * size.x;
    while tile != to {
        if tile.y == to.y || (tile.x != to.x && lag < 0) {
            (tile.x, lag) = (tile.x + sign.x, lag + PARTS * size.y);
        } else {
            (tile.y, lag) = (tile.y + sign.y, lag - PARTS * size.x);
        }
        // A wall's cost of 0 wraps round to the dearest of all.
        if cost(tile).wrapping_sub(1) >= dearest {
            return false;
        }
    }
    true
}

/// Moves a unit's leg on along its path, when a look is due, and returns the tile to head for.
pub(super) fn follow(points: &[Waypoint], tiles: Tiles, unit: &mut Unit, anchor: IVec2, step: u32) -> IVec2 {
    let distance = (tile_centre(points[unit.leg as usize].tile()) - anchor).abs().max_element();
    let period = (distance / (unit.stride() * LOOKS_PER_WALK)).clamp(2, MOST_STEPS_BETWEEN_LOOKS);
    if unit.status & IS_LOST == 0 && step.wrapping_add(unit.id) & ((1 << period.ilog2()) - 1) == 0 {
        let is_wary = (step / WARY_STEPS).wrapping_add(unit.id).is_multiple_of(16);
        let last = if is_wary { points[unit.leg as usize].next } else { NONE };
        match look(points, tiles, anchor, unit.leg, last) {
            Some(found) => unit.leg = found,
            None => unit.status |= IS_LOST,
        }
    }
    points[unit.leg as usize].tile()
}

/// The point to head for after `target`: a later one in sight, up to `last`, or else an earlier one.
pub(crate) fn look(points: &[Waypoint], tiles: Tiles, anchor: IVec2, target: u32, last: u32) -> Option<u32> {
    let is_seen = |index: &u32| can_see(tiles, anchor, points[*index as usize].tile());
    // Only a wall hides the target. What counts as dear changes on the way there, and would send a unit to and fro.
    let is_kept = is_clear(anchor, points[target as usize].tile(), |tile| cost(tiles.word(tile)).min(1));
    let (mut found, mut probe, mut misses) = (is_kept.then_some(target), target, 0);
    for _ in 0..POINTS_AHEAD {
        let next = points[probe as usize].next;
        if next == NONE
            || probe == last
            || misses > MISSES_AHEAD
            || (found == Some(probe) && holds(points, probe, anchor))
        {
            break;
        }
        probe = next;
        if is_seen(&probe) { found = Some(probe) } else { misses += 1 }
    }
    let earlier = (target..target + POINTS_BACK).take_while(|&index| !points[index as usize].is_first());
    found.or_else(|| earlier.map(|index| index + 1).find(is_seen))
}

/// Whether a point in sight is a firm one that the unit has yet to reach or pass.
fn holds(points: &[Waypoint], index: u32, anchor: IVec2) -> bool {
    let point = points[index as usize];
    let offset = (anchor >> FRACTION_BITS) - point.tile();
    point.reach() > 0
        && offset.length_squared() >= point.reach() * point.reach()
        && (point.is_first() || offset.dot(point.tile() - points[index as usize + 1].tile()) <= 0)
}

#[cfg(test)]
mod tests {
    use glam::ivec2;

    use super::*;
    use crate::backend::layout::pack;

    #[test]
    fn a_unit_looks_only_one_point_ahead_in_one_spell_of_sixteen() {
        let tiles = Tiles { size: ivec2(9, 1), words: &[1; 9] };
        let point = |x: u32| Waypoint::new(ivec2(x as i32, 0), x.checked_sub(1).unwrap_or(NONE), x == 8);
        let points: Vec<_> = (0..9).map(point).collect();
        let leg_after_a_look = |spell: u32| {
            let mut unit = Unit { leg: 7, body: pack(IVec2::splat(WALKING_STRIDE)), ..Unit::default() };
            follow(&points, tiles, &mut unit, tile_centre(ivec2(8, 0)), spell * WARY_STEPS);
            unit.leg
        };
        assert_eq!([0, 1, 15, 16].map(leg_after_a_look), [6, 0, 0, 6]);
    }
}
