// Steers a unit in formation, or one that follows, by its order's tracker. The twin of src/backend/cpu/tracking.rs.

#import arrival
#import connections
#import constants
#import features
#import guidance
#import heading
#import line
#import math
#import records
#import step_buffers
#import tiles
#import variant

// Counts one member of a tracker that would have its centre at `point`, or at most `limit` from where that is now.
fn add_member(tracker: u32, point: vec2<i32>, limit: i32) {
    let offset = clamp_axes(point - trackers[tracker].centre, limit) >> vec2(TRACKER_SHIFT);
    atomicAdd(&trackers[tracker].next.offsets[0], offset.x);
    atomicAdd(&trackers[tracker].next.offsets[1], offset.y);
    atomicAdd(&trackers[tracker].next.members, 1);
}

// Puts the tracker of a unit, if it has one, at its position, however far it has come by a ramp or a link.
fn track_followed(tracker: u32, position: vec2<i32>) {
    if tracker != 0 {
        add_member(tracker, position, FOLLOW_RANGE);
    }
}

// Whether a unit could walk straight by `offset`, which is within `range`, over no ground that costs more than its own.
fn is_straight(order: OrderRecord, unit: Unit, offset: vec2<i32>, range: i32, allowances: vec2<i32>) -> bool {
    let anchor = unit.position - order.anchor;
    let own_cost = max(cost_of(tile_word(order.first_tile, params.map_size, tile_of(anchor))), 1);
    return span_of(offset) <= range
        && is_clear(order.first_tile, anchor, tile_of(anchor + offset), own_cost, allowances);
}

// Bends a unit's heading toward its place and sets its pace. Returns whether it has reached its goal. `is_in_goal`
// counts for that only if it cannot see the place that it has round the goal.
fn keep_formation(unit: ptr<function, Unit>, order: OrderRecord, traits: Traits, is_in_goal: bool) -> bool {
    let place = unpack(traits.place) << vec2(PLACE_SHIFT);
    // A formation's centre is kept on floor 0, so that it stays whole while its units change floors.
    var flat_position = unit.position;
    if HAS_FEATURES {
        flat_position = project(unit.position, 0);
    }
    let to_place = trackers[order.tracker].centre + place - flat_position;
    let to_end = order.goal + place - unit.position;
    let sees_place = is_straight(order, *unit, to_place, STRAIGHT_RANGE, vec2(0));
    let sees_end = is_straight(order, *unit, to_end, STRAIGHT_RANGE + span_of(place), vec2(0));
    let usual_tolerance = select(ONE, 2 * unpack(unit.body).y, order.next_order == NONE);
    let tolerance = select(usual_tolerance, BLOCKED_PLACE_RANGE, jam_level_of(unit.status) > JIGGLE_LEVEL);

    // The unit always gets on along its way, so that a formation cannot lock.
    let way = to_heading(select(unpack(unit.heading), to_end, sees_end));
    let error = clamp_axes(to_place, STRAIGHT_RANGE);
    let lag = dot(error, way) >> HEADING_BITS;
    let aside = dot(error, right(way)) >> HEADING_BITS;
    let worst_lag = clamp(trackers[order.tracker].last.lag - FREE_LAG, 0, MAX_LAG);
    let pace = order.common_step - order.common_step * worst_lag / (3 * MAX_LAG);
    // Near a wall it may be in a narrows, where to wait would hold up the very units that it waits for.
    let word = tile_word(order.first_tile, params.map_size, tile_of(unit.position - order.anchor));
    let may_wait = sees_place && clearance_of(word) == i32(MAX_CLEARANCE);
    let least = select(order.common_step, (order.common_step * LEADING_SHARE) >> SHARE_BITS, may_wait);
    let forward = min(max(pace + (lag >> PLACE_GAIN_BITS), least), traits.max_step);
    let sideways = i32(sees_place) * clamp(aside >> PLACE_GAIN_BITS, -order.common_step, order.common_step);
    if any(way != vec2(0)) {
        let max_step = clamp(isqrt(forward * forward + sideways * sideways), MIN_MAX_STEP, traits.max_step);
        unit.heading = pack(to_heading(way * forward + right(way) * sideways));
        unit.body = with_max_step(unit.body, max_step);
    }
    add_member(order.tracker, flat_position - place, MAX_TRACKER_OFFSET);
    atomicMax(&trackers[order.tracker].next.lag, lag);
    return select(is_in_goal, is_within(to_end, tolerance), sees_end);
}

// Heads a follower straight for what it follows, if it sees that or its plan leads elsewhere. Returns whether that has
// gone.
fn follow(unit: ptr<function, Unit>, order: OrderRecord) -> bool {
    let follows_unit = order.tracking == FOLLOWING_UNIT;
    let point = select(order.followed_point, trackers[order.tracker].centre, follows_unit);
    var followed = point;
    if HAS_FEATURES {
        followed = meet_on_one_floor(unit, point, order.first_wall_tile);
    }
    let offset = followed - unit.position;
    let span = span_of(offset);
    let heading = to_heading(offset);
    // A wide unit has no tile for a narrow one that stands beside a wall.
    let near_wall = (order.anchor + ONE / 2) >> FRACTION_BITS;
    let allowances = near_wall + vec2(i32(near_wall > 0), OBSTACLE_TILES);
    let range = max(STRAIGHT_RANGE, min(order.goal_radius, VIEW_RANGE * ONE));

    unit.status &= ~IS_SETTLING;
    if is_straight(order, *unit, offset, range, allowances) {
        let beyond = (dot(offset, heading) >> HEADING_BITS) - order.follow_distance;
        // It moves with the unit, and takes its distance as from one that stands. From far behind, it makes for the
        // unit's flank. Otherwise followers would trail in a line.
        let along = clamp_axes(trackers[order.tracker].last.offsets << vec2(TRACKER_SHIFT), MAX_MAX_STEP);
        let forward = to_heading(along);
        let right = vec2(-forward.y, forward.x);
        let behind = (dot(offset, forward) >> HEADING_BITS) - order.follow_distance;
        let fan = clamp(behind, 0, min(order.goal_radius, range));
        let flank = (right * select(fan, -fan, dot(offset, right) > 0)) >> vec2(HEADING_BITS);
        let closing = div_pow2(to_heading(offset + flank) * clamp(beyond, -ONE, ONE), FRACTION_BITS);
        let sum = closing + along * HEADING_ONE / unpack(unit.body).y;
        let way = select(to_heading(sum), sum, is_within(sum, HEADING_ONE));
        unit.heading = select(pack(way), unit.heading, all(way == vec2(0)));
        // A follower at its distance is not jammed. One that is in the unit's way can be, and then backs away from it.
        if has_flag(unit.status, IS_RETREATING) {
            unit.heading = pack(heading);
        } else if beyond >= -ONE / 4 && beyond < ONE {
            unit.status &= ~JAM_STATE_MASK;
        }
        unit.status |= u32(beyond < order.goal_radius) * IS_SETTLING;
    } else {
        if span <= range && span_of(point - order.goal) > max(span / 2, 2 * ONE) {
            // A wall that stops it is no jam to back out of.
            unit.heading = pack(heading);
            unit.status &= ~JAM_STATE_MASK;
        }
        atomicMax(&trackers[order.tracker].next.lag, max(FOLLOW_RANGE - span, 1));
    }
    return follows_unit && trackers[order.tracker].last.members == 0;
}
