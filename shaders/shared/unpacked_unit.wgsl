// A sorted unit with its packed words taken apart. The twin of src/backend/cpu/unpacked_unit.rs.
//
// The rules seldom need a unit's id or its cursor, so those are left in `sorted` until they do.

#import constants
#import hash_search
#import records

// A unit as it is held across a loop, in as few registers as can be.
struct PackedUnit {
    // Its index in `sorted`.
    place: u32,
    position: vec2<i32>,
    body: u32,
    velocity: u32,
    heading: u32,
    status: u32,
}

struct UnpackedUnit {
    place: u32,
    position: vec2<i32>,
    radius: i32,
    max_step: i32,
    // It stays packed, as few rules need it.
    velocity: u32,
    heading: vec2<i32>,
    status: u32,
    has_heading: bool,
    // Whether it has nowhere to go but home. The others *walk*.
    rests: bool,
}

fn unit_at(place: u32, position: vec2<i32>) -> PackedUnit {
    let unit = &sorted[place];
    return PackedUnit(place, position, unit.body, unit.velocity, unit.heading, unit.status);
}

fn unpack_unit(unit: PackedUnit) -> UnpackedUnit {
    let body = unpack(unit.body);
    return UnpackedUnit(
        unit.place,
        unit.position,
        body.x,
        body.y,
        unit.velocity,
        unpack(unit.heading),
        unit.status,
        unit.heading != 0,
        rests_with(unit.status, unit.heading),
    );
}

fn is_same_order(one: UnpackedUnit, another: UnpackedUnit) -> bool {
    return !has_flag(one.status ^ another.status, ORDER_MASK);
}

// The least dot product of its velocity and its heading that counts as progress.
fn min_progress_of(unit: UnpackedUnit) -> i32 {
    return min(unit.max_step, WALKING_STEP) << (HEADING_BITS - PROGRESS_BITS);
}
