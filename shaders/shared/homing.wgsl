// Takes a unit at rest back to where it stood before it made way. The twin of src/backend/cpu/homing.rs.

#import constants
#import heading
#import line
#import math
#import records
#import walls

// The point for the turn in the low bits of `turns`, or the home itself if there is none.
fn point_at(home: Home, turns: u32) -> vec2<i32> {
    let offset = vec2(i32(turns << 24), i32(turns << 16)) >> vec2(24);
    return select(tile_centre(tile_of(home.position) + offset), home.position, all(offset == vec2(0)));
}

fn sees_from_tile(unit: Unit, first_tile: u32, point: vec2<i32>) -> bool {
    return is_clear(first_tile, tile_centre(tile_of(unit.position)), tile_of(point), COST_MASK, vec2(0));
}

// Remembers where a unit that is being moved lost sight of its way back, and forgets a turn that it has no need of.
fn note_turns(unit: Unit, home: ptr<function, Home>, first_tile: u32) {
    let before = unit.position - unpack(unit.velocity);
    let latest = home.turns.x;
    let earlier = home.turns.y;
    let is_being_moved = has_flag(unit.status, IS_RETREATING) || unit.heading == 0;
    // A unit that was jostled on its way home can have a turn from which it does not see the next.
    let is_at_turn =
        !has_flag(unit.status, IS_RETREATING) && all(tile_of(unit.position) == tile_of(point_at(*home, latest)));
    if latest != 0 && (is_at_turn || sees_from_tile(unit, first_tile, point_at(*home, latest >> TURN_BITS))) {
        home.turns = vec2((latest >> TURN_BITS) | (earlier << TURN_BITS), earlier >> TURN_BITS);
    } else if is_being_moved && !sees_from_tile(unit, first_tile, point_at(*home, latest)) {
        let offset = tile_of(before) - tile_of(home.position);
        let turn = (u32(offset.x) & 0xff) | ((u32(offset.y) & 0xff) << 8);
        if (earlier >> TURN_BITS) != 0 || span_of(offset) > MAX_TURN_OFFSET {
            // It cannot remember so long a way, and makes do with this place.
            *home = Home(before, vec2(0));
        } else if turn != (latest & 0xffff) && turn != 0 {
            home.turns = vec2((latest << TURN_BITS) | turn, (earlier << TURN_BITS) | (latest >> TURN_BITS));
        }
    }
}

// An offset without its longer axis if a wall is in the way on that. A unit that has been jostled beside the mouth of a
// pass would otherwise hardly slide along the wall.
fn along_wall(unit: Unit, offset: vec2<i32>, first_tile: u32) -> vec2<i32> {
    let axis = select(vec2(0, 1), vec2(1, 0), abs(offset.x) > abs(offset.y));
    let reach = unpack(unit.body).x + WALL_SENSE_GAP;
    let is_walled = span_of(offset) > reach && is_wall(first_tile, tile_of(unit.position + sign(offset) * axis * reach));
    return offset - offset * axis * i32(is_walled);
}

// Sets the heading of a unit at rest that has a home, or has just made way.
fn go_home(unit: ptr<function, Unit>, home: ptr<function, Home>, first_tile: u32) {
    if !has_flag(unit.status, HAS_HOME) {
        *home = Home(unit.position - unpack(unit.velocity), vec2(0));
        unit.status |= HAS_HOME;
    }
    note_turns(*unit, home, first_tile);
    if has_flag(unit.status, IS_RETREATING) {
        return;
    }

    let offset = point_at(*home, home.turns.x) - unit.position;
    let body = unpack(unit.body);
    let pace = min(body.y, WALKING_STEP);
    let patience = jam_level_of(unit.status);
    if patience == 0 || (home.turns.x == 0 && span_of(offset) <= pace) {
        unit.heading = 0;
        unit.status &= ~(JAM_STATE_MASK | HAS_HOME);
        return;
    }
    if (patience < PUSHING_PATIENCE) && is_stalled(*unit) && span_of(offset) > NEAR_HOME_RADII * body.x {
        unit.status |= IS_RETREATING;
    }
    // It slows for the last few steps, so as not to overshoot.
    let heading = to_heading(along_wall(*unit, offset, first_tile)) >> vec2(u32(span_of(offset) < 4 * pace));
    unit.heading = u32(patience <= WAITING_PATIENCE) * pack(heading);
}
