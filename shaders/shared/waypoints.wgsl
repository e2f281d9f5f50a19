// Follows a path by heading for the farthest waypoint in sight. The twin of src/backend/cpu/waypoints.rs.

#import constants
#import records
#import sight
#import step_buffers
#import unit_buffer

// Returns the tile for a unit to head for. Every few steps it first moves the unit's cursor on along the path.
fn follow_path(order: OrderRecord, own: u32, anchor: vec2<i32>) -> vec2<i32> {
    let unit = units[own];
    let apart = abs(tile_centre(waypoint_tile(order, unit.cursor)) - anchor);
    let steps_per_look = max(apart.x, apart.y) / (unpack(unit.body).y * LOOKS_PER_WALK);
    let period = clamp(steps_per_look, MIN_STEPS_BETWEEN_LOOKS, MAX_STEPS_BETWEEN_LOOKS);
    let is_due = ((counters.step + 1 + unit.id) & ((1u << firstLeadingBit(u32(period))) - 1)) == 0;
    if (unit.status & IS_LOST) == 0 && is_due {
        let is_cautious = ((counters.step + 1) / CAUTIOUS_STEPS + unit.id) % CAUTIOUS_ONE_IN == 0;
        var found = look_ahead(order, anchor, unit.cursor, select(POINTS_AHEAD, 1, is_cautious));
        if found == NONE {
            found = unit.cursor;
            if !is_wide(unit) || (counters.step + 1 + unit.id) % TURN_BACK_STEPS == 0 {
                found = look_back(order, anchor, unit.cursor);
            }
        }
        if found == NONE {
            units[own].status = unit.status | IS_LOST;
        } else {
            units[own].cursor = found;
        }
    }
    return waypoint_tile(order, units[own].cursor);
}
