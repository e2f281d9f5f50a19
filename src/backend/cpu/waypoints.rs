//! Follows a path by heading for the farthest waypoint in sight. The twin of `waypoints.wgsl`.

use glam::IVec2;

use crate::backend::constants::*;
use crate::backend::records::{Unit, Waypoint, tile_centre};
use crate::backend::sight::{look_ahead, look_back};
use crate::backend::tiles::Tiles;

/// Returns the tile for a unit to head for. Every few steps it first moves the unit's cursor on along the path.
pub(super) fn follow_path(points: &[Waypoint], tiles: Tiles, unit: &mut Unit, anchor: IVec2, step: u32) -> IVec2 {
    let distance = (tile_centre(points[unit.cursor as usize].tile()) - anchor).abs().max_element();
    let period =
        (distance / (unit.max_step() * LOOKS_PER_WALK)).clamp(MIN_STEPS_BETWEEN_LOOKS, MAX_STEPS_BETWEEN_LOOKS);
    if unit.status & IS_LOST == 0 && step.wrapping_add(unit.id) & ((1 << period.ilog2()) - 1) == 0 {
        let is_cautious = (step / CAUTIOUS_STEPS).wrapping_add(unit.id).is_multiple_of(CAUTIOUS_ONE_IN);
        let last = if is_cautious { points[unit.cursor as usize].next } else { NONE };
        let may_turn_back = !unit.is_wide() || step.wrapping_add(unit.id).is_multiple_of(TURN_BACK_STEPS);
        let earlier = || if may_turn_back { look_back(points, tiles, anchor, unit.cursor) } else { Some(unit.cursor) };
        match look_ahead(points, tiles, anchor, unit.cursor, last).or_else(earlier) {
            Some(found) => unit.cursor = found,
            None => unit.status |= IS_LOST,
        }
    }
    points[unit.cursor as usize].tile()
}

#[cfg(test)]
mod tests {
    use glam::ivec2;

    use super::*;
    use crate::backend::records::pack;

    #[test]
    fn a_unit_looks_only_one_point_ahead_in_one_period_of_sixteen() {
        let tiles = Tiles { size: ivec2(9, 1), words: &[1; 9], features: &crate::testing::NO_FEATURES };
        let point = |x: u32| Waypoint::new(ivec2(x as i32, 0), x.checked_sub(1).unwrap_or(NONE), x == 8);
        let points: Vec<_> = (0..9).map(point).collect();
        let cursor_after_a_look = |period: u32| {
            let mut unit = Unit { cursor: 7, body: pack(IVec2::splat(WALKING_STEP)), ..Unit::default() };
            follow_path(&points, tiles, &mut unit, tile_centre(ivec2(8, 0)), period * CAUTIOUS_STEPS);
            unit.cursor
        };
        assert_eq!([0, 1, 15, 16].map(cursor_after_a_look), [6, 0, 0, 6]);
    }
}
