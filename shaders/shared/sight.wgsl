// Lines of sight, and the farthest waypoint in sight. The twin of src/backend/sight.rs.

#import constants
#import guidance
#import line
#import math
#import records
#import step_buffers
#import tiles

fn waypoint(order: OrderRecord, index: u32) -> Waypoint {
    let first_word = order.first_entry + WAYPOINT_WORDS * index;
    return Waypoint(tables[first_word], tables[first_word + 1], tables[first_word + 2]);
}

fn waypoint_tile(order: OrderRecord, index: u32) -> vec2<i32> {
    return unpack(waypoint(order, index).tile);
}

fn starts_path(point: Waypoint) -> bool {
    return (point.marks & IS_FIRST_POINT) != 0;
}

fn cost_at(order: OrderRecord, tile: vec2<i32>, max_cost: u32) -> u32 {
    return min(crossing_cost(tile_word(order.first_tile, params.map_size, tile), ANY_REGION), max_cost);
}

// Whether the line from a point to the centre of the tile `to` is clear. Walls block it. So does terrain that costs
// more than both ends of the line, because the path went round that on purpose. With a `max_cost` of 1, only walls do.
fn can_see(order: OrderRecord, point: vec2<i32>, to: vec2<i32>, max_cost: u32) -> bool {
    let apart = span_of(to - tile_of(point));
    if apart > VIEW_RANGE {
        return false;
    }
    let end_cost = max(cost_at(order, tile_of(point), max_cost), cost_at(order, to, max_cost));
    let allowed_cost = select(MAX_CROSSING_COST, end_cost, apart > 1);
    var line = line_to(point, to);
    while step_along(&line) {
        // Subtracting 1 makes a wall's cost of 0 wrap round to the highest of all.
        if cost_at(order, line.tile, max_cost) - 1 >= allowed_cost {
            return false;
        }
    }
    return true;
}

// Whether the unit may not skip a waypoint yet: the point has a reach, and the unit is neither within it nor past it.
fn must_visit(order: OrderRecord, index: u32, anchor: vec2<i32>) -> bool {
    let point = waypoint(order, index);
    let reach = i32(point.marks & ~IS_FIRST_POINT);
    let offset = tile_of(anchor) - unpack(point.tile);
    return reach > 0 && dot(offset, offset) >= reach * reach
        && (starts_path(point) || dot(offset, unpack(point.tile) - waypoint_tile(order, index + 1)) <= 0);
}

// The farthest waypoint in sight from `current` on, or NONE.
fn look_ahead(order: OrderRecord, anchor: vec2<i32>, current: u32, points_ahead: u32) -> u32 {
    var found = NONE;
    var candidate = current;
    var misses = 0u;
    for (var ahead = 0u; ahead <= points_ahead && misses <= MISSES_AHEAD && candidate != NONE; ahead++) {
        let point = waypoint(order, candidate);
        // Only a wall hides the current waypoint.
        if can_see(order, anchor, unpack(point.tile), select(NONE, 1, ahead == 0)) {
            found = candidate;
            if must_visit(order, candidate, anchor) {
                break;
            }
        } else {
            misses += u32(ahead > 0);
        }
        candidate = point.next;
    }
    return found;
}

// The last waypoint in sight before `current`, or NONE.
fn look_back(order: OrderRecord, anchor: vec2<i32>, current: u32) -> u32 {
    var found = NONE;
    // A path is stored backward, so the earlier points have higher indices.
    let end = current + POINTS_BACK;
    for (var index = current; found == NONE && index < end && !starts_path(waypoint(order, index)); index++) {
        found = select(NONE, index + 1, can_see(order, anchor, waypoint_tile(order, index + 1), NONE));
    }
    return found;
}
