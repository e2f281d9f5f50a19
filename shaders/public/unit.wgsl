// One record of Throng's unit buffer, for a game's own shaders.

struct ThrongUnit {
    position: vec2<i32>,
    body: u32,
    // As `UnitId::index`.
    index: u32,
    velocity: u32,
    heading: u32,
    // While the unit moves, a leg of its plan, as in `StreamInfo::legs`.
    leg: u32,
    status: u32,
}

// The two signed 16-bit numbers in a word.
fn throng_halves(word: u32) -> vec2<f32> {
    return vec2<f32>(vec2(i32(word << 16), i32(word)) >> vec2(16));
}

// The unit's centre, in tiles. With several floors, each floor lies below the one before it, `Map::floor_spacing` rows
// farther down.
fn throng_position(unit: ThrongUnit) -> vec2<f32> {
    return vec2<f32>(unit.position) / 4096.0;
}

// The unit's floor. `floor_spacing` is `Map::floor_spacing`. On a ramp it is either of the two.
fn throng_floor(unit: ThrongUnit, floor_spacing: u32) -> u32 {
    return u32(unit.position.y >> 12) / floor_spacing;
}

// The unit's centre on that floor, in tiles.
fn throng_position_on_floor(unit: ThrongUnit, floor_spacing: u32) -> vec2<f32> {
    return vec2(f32(unit.position.x), f32(u32(unit.position.y) % (floor_spacing << 12))) / 4096.0;
}

// True while the unit is in a link. Its position is then where it is to come out.
fn throng_is_riding(unit: ThrongUnit) -> bool {
    return (unit.velocity & 0xc000) == 0x8000;
}

// The unit's radius, in tiles.
fn throng_radius(unit: ThrongUnit) -> f32 {
    return throng_halves(unit.body).x / 4096.0;
}

// The move of the last step, in tiles. Take part of it off the position to draw between steps.
fn throng_last_move(unit: ThrongUnit) -> vec2<f32> {
    return select(throng_halves(unit.velocity) / 4096.0, vec2(0.0), throng_is_riding(unit));
}

// The unit's longest move in one step, in tiles.
fn throng_stride(unit: ThrongUnit) -> f32 {
    return throng_halves(unit.body).y / 4096.0;
}

// True while the unit is on its way to a goal.
fn throng_is_moving(unit: ThrongUnit) -> bool {
    return ((unit.status >> 16) & 3) == 1;
}

// While the unit moves, its `PlanInfo::number`.
fn throng_plan(unit: ThrongUnit) -> u32 {
    return unit.status & 0xffff;
}

// How long the unit has been jammed, from 0 to 1, which is about 13 seconds. Waiting in a queue does not count.
fn throng_stuck(unit: ThrongUnit) -> f32 {
    return select(0.0, f32(unit.status >> 24) / 255.0, throng_is_moving(unit));
}

// The direction that the unit wants to go in. Its length is at most 1, and is 0 if the unit stands.
fn throng_heading(unit: ThrongUnit) -> vec2<f32> {
    return throng_halves(unit.heading) / 1024.0;
}

// False for a unit that has left, was removed or is in a link, which should not be drawn.
fn throng_is_on_map(unit: ThrongUnit) -> bool {
    return ((unit.status >> 16) & 3) != 3 && !throng_is_riding(unit);
}

