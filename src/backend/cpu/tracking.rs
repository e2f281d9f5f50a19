//! Steers a unit in formation, or one that follows, by its order's tracker. The twin of `tracking.wgsl`.

use glam::{IVec2, ivec2};

use super::arrival::is_within;
use super::connections::meet_on_one_floor;
use super::heading::to_heading;
use crate::backend::constants::*;
use crate::backend::records::{OrderRecord, Tracker, TrackerCounts, Traits, Unit, pack, unpack};
use crate::backend::sight::is_clear;
use crate::backend::tiles::{Tiles, clearance, cost};

/// What a unit adds to its tracker, and whether it has reached its goal.
pub(super) struct Tracked {
    pub counts: TrackerCounts,
    pub is_there: bool,
}

/// The counts for one member of a tracker that would have its centre at `point`, or at most `limit` from where that is
/// now.
pub(super) fn member_at(tracker: &Tracker, point: IVec2, limit: i32) -> TrackerCounts {
    let offset = (point - tracker.centre).clamp(IVec2::splat(-limit), IVec2::splat(limit));
    TrackerCounts { offsets: (offset >> TRACKER_SHIFT).into(), members: 1, lag: 0 }
}

/// Whether a unit could walk straight by `offset`, over no ground that costs more than its own. So many tiles at the
/// end may be walls, or costly. `tiles` are those of its size class.
fn is_straight(order: &OrderRecord, unit: &Unit, offset: IVec2, tiles: Tiles, [walls, costly]: [i32; 2]) -> bool {
    let anchor = unit.position - order.anchor;
    let (end, own_cost) = ((anchor + offset) >> FRACTION_BITS, cost(tiles.word(anchor >> FRACTION_BITS)).max(1));
    is_clear(anchor, end, |tile| {
        let (cost, left) = (cost(tiles.word(tile)), (end - tile).abs().max_element());
        u32::from(if cost == 0 { left < walls } else { cost <= own_cost || left < costly })
    })
}

/// Bends a unit's heading toward its place and sets its pace. `is_at_goal` counts only if it cannot see the place
/// that it has round the goal.
pub(super) fn keep_formation(
    unit: &mut Unit,
    (order, traits, tracker): (&OrderRecord, &Traits, &Tracker),
    tiles: Tiles,
    is_at_goal: bool,
) -> Tracked {
    let place = unpack(traits.place) << PLACE_SHIFT;
    let sees = |offset: IVec2, range: i32| {
        offset.abs().max_element() <= range && is_straight(order, unit, offset, tiles, [0; 2])
    };
    // A formation's centre is kept on floor 0, so that it stays whole while its units change floors.
    let flat = tiles.features.project(unit.position, 0);
    let (to_place, to_end) = (tracker.centre + place - flat, order.goal + place - unit.position);
    let (sees_place, sees_end) =
        (sees(to_place, STRAIGHT_RANGE), sees(to_end, STRAIGHT_RANGE + place.abs().max_element()));
    let tolerance = match (order.next_order, unit.jam_level() > JIGGLE_LEVEL) {
        (_, true) => BLOCKED_PLACE_RANGE,
        (NONE, false) => 2 * unit.max_step(),
        (_, false) => ONE,
    };
    let is_there = if sees_end { is_within(to_end, tolerance) } else { is_at_goal };

    // The unit always gets on along its way, so that a formation cannot lock.
    let way = to_heading(if sees_end { to_end } else { unpack(unit.heading) });
    let error = to_place.clamp(IVec2::splat(-STRAIGHT_RANGE), IVec2::splat(STRAIGHT_RANGE));
    let (lag, aside) = (error.dot(way) >> HEADING_BITS, error.dot(way.perp()) >> HEADING_BITS);
    let worst_lag = (tracker.last.lag - FREE_LAG).clamp(0, MAX_LAG);
    let pace = order.common_step - order.common_step * worst_lag / (3 * MAX_LAG);
    // Near a wall it may be in a narrows, where to wait would hold up the very units that it waits for.
    let is_in_open = clearance(tiles.word((unit.position - order.anchor) >> FRACTION_BITS)) == MAX_CLEARANCE as i32;
    let least =
        if sees_place && is_in_open { (order.common_step * LEADING_SHARE) >> SHARE_BITS } else { order.common_step };
    let forward = (pace + (lag >> PLACE_GAIN_BITS)).max(least).min(traits.max_step);
    let sideways = i32::from(sees_place) * (aside >> PLACE_GAIN_BITS).clamp(-order.common_step, order.common_step);
    if way != IVec2::ZERO {
        let max_step = ivec2(forward, sideways).length_squared().isqrt().clamp(MIN_MAX_STEP, traits.max_step);
        unit.heading = pack(to_heading(way * forward + way.perp() * sideways));
        unit.body = pack(ivec2(unit.radius(), max_step));
    }
    Tracked { counts: TrackerCounts { lag, ..member_at(tracker, flat - place, MAX_TRACKER_OFFSET) }, is_there }
}

/// Heads a follower straight for what it follows, if it sees that or its plan leads elsewhere.
pub(super) fn follow(unit: &mut Unit, order: &OrderRecord, tracker: &Tracker, all_tiles: Tiles) -> Tracked {
    let [tiles, walls] = [order.first_tile, order.first_wall_tile].map(|first| all_tiles.starting_at(first));
    let follows_unit = order.tracking == FOLLOWING_UNIT;
    let target = if follows_unit { tracker.centre } else { order.followed_point };
    let followed = meet_on_one_floor(unit, target, walls);
    let offset = followed - unit.position;
    let (span, heading) = (offset.abs().max_element(), to_heading(offset));
    // A wide unit has no tile for a narrow one that stands beside a wall.
    let near_wall = (order.anchor + ONE / 2) >> FRACTION_BITS;
    let allowances = [near_wall + i32::from(near_wall > 0), near_wall + OBSTACLE_TILES];
    let range = STRAIGHT_RANGE.max(order.goal_radius.min(VIEW_RANGE * ONE));
    let sees = span <= range && is_straight(order, unit, offset, tiles, allowances);

    unit.status &= !IS_SETTLING;
    if sees {
        let beyond = (offset.dot(heading) >> HEADING_BITS) - order.follow_distance;
        // It moves with the unit, and takes its distance as from one that stands. From far behind, it makes for the
        // unit's flank. Otherwise followers would trail in a line.
        let along = (IVec2::from(tracker.last.offsets) << TRACKER_SHIFT)
            .clamp(IVec2::splat(-MAX_MAX_STEP), IVec2::splat(MAX_MAX_STEP));
        let forward = to_heading(along);
        let fan =
            ((offset.dot(forward) >> HEADING_BITS) - order.follow_distance).clamp(0, order.goal_radius.min(range));
        let flank = (forward.perp() * if offset.dot(forward.perp()) > 0 { -fan } else { fan }) >> HEADING_BITS;
        let way = to_heading(offset + flank) * beyond.clamp(-ONE, ONE) / ONE + along * HEADING_ONE / unit.max_step();
        let way = if is_within(way, HEADING_ONE) { way } else { to_heading(way) };
        unit.heading = if way == IVec2::ZERO { unit.heading } else { pack(way) };
        // A follower at its distance is not jammed. One that is in the unit's way can be, and then backs away from it.
        if unit.retreats() {
            unit.heading = pack(heading);
        } else if (-ONE / 4..ONE).contains(&beyond) {
            unit.status &= !JAM_STATE_MASK;
        }
        unit.status |= u32::from(beyond < order.goal_radius) * IS_SETTLING;
    } else if span <= range && (target - order.goal).abs().max_element() > (span / 2).max(2 * ONE) {
        // A wall that stops it is no jam to back out of.
        (unit.heading, unit.status) = (pack(heading), unit.status & !JAM_STATE_MASK);
    }
    let counts = TrackerCounts { lag: i32::from(!sees) * (FOLLOW_RANGE - span).max(1), ..TrackerCounts::default() };
    Tracked { counts, is_there: follows_unit && tracker.last.members == 0 }
}
