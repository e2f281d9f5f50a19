// A unit with its packed words taken apart. The twin of src/backend/cpu/unpacked_unit.rs.

#import constants
#import records

struct UnpackedUnit {
    position: vec2<i32>,
    radius: i32,
    max_step: i32,
    id: u32,
    velocity: vec2<i32>,
    heading: vec2<i32>,
    // The number of the unit's order, shuffled. Of two rivals, the lower one has the right of way.
    precedence: u32,
    cursor: u32,
    jam_level: i32,
    status: u32,
    has_heading: bool,
    // Whether it has nowhere to go but home. The others *walk*.
    rests: bool,
}

fn unpack_unit(unit: Unit, shuffle: u32) -> UnpackedUnit {
    let body = unpack(unit.body);
    return UnpackedUnit(
        unit.position,
        body.x,
        body.y,
        unit.id,
        unpack(unit.velocity),
        unpack(unit.heading),
        (unit.status & ORDER_MASK) ^ shuffle,
        unit.cursor,
        jam_level_of(unit.status),
        unit.status,
        unit.heading != 0,
        is_at_rest(unit),
    );
}

// The least dot product of its velocity and its heading that counts as progress.
fn min_progress_of(unit: UnpackedUnit) -> i32 {
    return min(unit.max_step, WALKING_STEP) << (HEADING_BITS - PROGRESS_BITS);
}
