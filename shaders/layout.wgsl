// The records and small helpers that every shader shares. The host puts the constants of
// src/backend/constants.rs before this file; src/backend/layout.rs documents each field.

struct Unit {
    position: vec2<i32>,
    body: u32,
    id: u32,
    velocity: u32,
    heading: u32,
    leg: u32,
    status: u32,
}

struct Field {
    origin: vec2<i32>,
    size: vec2<i32>,
    first_cell: u32,
    region: u32,
}

struct Order {
    goal_field: Field,
    goal: vec2<i32>,
    goal_radius: i32,
    final_phase: u32,
    camp_radius: i32,
    camp_head: vec2<i32>,
    first_tile: u32,
    anchor: i32,
    first_leg: u32,
    leg_count: u32,
    guidance: u32,
    first_entry: u32,
    first_branch: u32,
}

struct Leg {
    field: Field,
    detour: Field,
    gate_start: vec2<i32>,
    gate_span: vec2<i32>,
    next_region: u32,
    stray_cost: u32,
    first_branch: u32,
    branch_count: u32,
}

struct Branch {
    leg: u32,
    siblings: u32,
    rate: i32,
    wanted: i32,
    taken: atomic<i32>,
    credit: i32,
    end: i32,
}

struct Counters {
    step: u32,
    listed: u32,
    present: u32,
    leaving: atomic<u32>,
    logged: atomic<u32>,
    soft_repaths: atomic<u32>,
    // The step and id of each arrival, with room for every unit.
    log: array<vec2<u32>>,
}

struct Params {
    map_size: vec2<i32>,
    seed: u32,
    cell_size: u32,
    bucket_mask: u32,
    row_step: u32,
}

// Large dispatches are folded into rows, to stay under the limit for one dimension.
fn thread_index(thread: vec3<u32>) -> u32 {
    return thread.y * DISPATCH_ROW * WORKGROUP + thread.x;
}

fn group_index(group: vec3<u32>) -> u32 {
    return group.y * DISPATCH_ROW + group.x;
}

fn pack(pair: vec2<i32>) -> u32 {
    return (u32(pair.x) & 0xffff) | (u32(pair.y) << 16);
}

fn unpack(word: u32) -> vec2<i32> {
    return vec2(i32(word << 16), i32(word)) >> vec2(16);
}

fn phase_of(status: u32) -> u32 {
    return (status >> PHASE_SHIFT) & PHASE_MASK;
}

fn tile_of(position: vec2<i32>) -> vec2<i32> {
    return position >> vec2(FRACTION_BITS);
}

// Cells side by side get consecutive buckets, so a row of three is one run of the sorted units.
fn bucket_of(position: vec2<i32>, params: Params) -> u32 {
    let cell = vec2<u32>(vec2(over(position.x, i32(params.cell_size)), over(position.y, i32(params.cell_size))));
    return (cell.y * params.row_step + cell.x) & params.bucket_mask;
}

// What the cheap test for neighbours needs of a unit, in 64ths of a tile: x and y, which wrap round
// in 12 bits each, and its reach. Units farther apart than their two reaches do not affect each other.
fn outline_of(unit: Unit) -> u32 {
    let spot = vec2<u32>(unit.position >> vec2(FRACTION_BITS - 6)) & vec2(0xfff);
    let body = unpack(unit.body);
    // Two more cover all that is rounded away.
    return (spot.x << 20) | (spot.y << 8) | u32(((body.x + max(body.y, SIGHT / 2)) >> (FRACTION_BITS - 6)) + 2);
}

// The index among all cells of a tile in a field's window.
fn cell_of(field: Field, tile: vec2<i32>) -> u32 {
    let local = tile - field.origin;
    return field.first_cell + u32(local.y * field.size.x + local.x);
}

// Whether a tile is in a field's window, and at least `margin` from its edge.
fn is_in_window(field: Field, tile: vec2<i32>, margin: i32) -> bool {
    return all(tile >= field.origin + margin) && all(tile < field.origin + field.size - margin);
}

// Scrambles a word, so that every bit of the result depends on every bit of it.
fn scramble(word: u32) -> u32 {
    var bits = (word ^ (word >> 16)) * 0x7feb352d;
    bits = (bits ^ (bits >> 15)) * 0x846ca68b;
    return bits ^ (bits >> 16);
}

// The square root, rounded down, of a value under 2^31. Any device's float comes within one of it.
fn root(value: i32) -> i32 {
    let guess = u32(sqrt(f32(value)));
    let rest = i32(u32(value) - guess * guess);
    return i32(guess) - i32(rest < 0) + i32(rest > i32(2 * guess));
}

// The quotient, rounded down, of a value from 0 to 2^30. It must be under 2^20, so that any device's
// float comes within one of it. GPUs have no integer divider.
fn over(value: i32, divisor: i32) -> i32 {
    let guess = i32(f32(value) / f32(divisor));
    let rest = value - guess * divisor;
    return guess - i32(rest < 0) + i32(rest >= divisor);
}

// Divides by 2^bits, rounding toward zero so that no direction is favoured.
fn shrink(value: vec2<i32>, bits: u32) -> vec2<i32> {
    return (value + ((value >> vec2(31)) & vec2((1 << bits) - 1))) >> vec2(bits);
}

// How far a value is under a limit, or zero.
fn short_of(value: i32, limit: i32) -> i32 {
    return max(limit - value, 0);
}

fn within(value: vec2<i32>, limit: i32) -> vec2<i32> {
    return clamp(value, vec2(-limit), vec2(limit));
}

