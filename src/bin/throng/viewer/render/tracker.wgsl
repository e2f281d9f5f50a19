// Accumulates what the scene shows of the units' history: their trail, their density and their streams.

struct TrackerParams {
    map_size: vec2<u32>,
    unit_count: u32,
    // The steps since the previous dispatch.
    steps: u32,
    counts_density: u32,
    floor_spacing: u32,
}

@group(BIND_GROUP) @binding(TRACKER_BINDING_PARAMS) var<storage> params: TrackerParams;
@group(BIND_GROUP) @binding(TRACKER_BINDING_UNITS) var<storage> units: array<ThrongUnit>;
// The table starts with the offset of each plan's entries. A plan has an entry for each value of a unit's `leg`, or
// just one if it has one stream. An entry has a bit for the colour of each stream that passes there. From
// LEG_COLOUR_SHIFT up, it holds the colour of the largest of them.
@group(BIND_GROUP) @binding(TRACKER_BINDING_LEGS) var<storage> legs: array<u32>;
// By the unit's index: its stream's colour plus one, or 0.
@group(BIND_GROUP) @binding(TRACKER_BINDING_STREAMS) var<storage, read_write> streams: array<u32>;
@group(BIND_GROUP) @binding(TRACKER_BINDING_TRAIL) var<storage, read_write> trail: array<atomic<u32>>;
@group(BIND_GROUP) @binding(TRACKER_BINDING_DENSITY) var<storage, read_write> density: array<atomic<u32>>;
// As `SharedGround::sets`.
@group(BIND_GROUP) @binding(TRACKER_BINDING_SHARED_GROUND) var<storage> shared_ground: array<u32>;

// The set of floors that a position of a floor is on.
fn floors_at(position: vec2<f32>, number: u32) -> u32 {
    let cell = cell_at(position, vec2<f32>(params.map_size), number);
    return shared_ground[min(cell, arrayLength(&shared_ground) - 1)] | (1u << number);
}

fn add_density(position: vec2<f32>, number: u32) {
    let bilinear = bilinear_at(position / DENSITY_CELL, ceil(vec2<f32>(params.map_size) / DENSITY_CELL), number);
    for (var corner = 0; corner < 4; corner++) {
        atomicAdd(&density[bilinear.cells[corner]], u32(round(bilinear.weights[corner] * DENSITY_PER_UNIT)));
    }
}

@compute @workgroup_size(TRACKER_WORKGROUP_SIZE)
fn track(@builtin(global_invocation_id) thread: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    let record = thread.y * groups.x * TRACKER_WORKGROUP_SIZE + thread.x;
    if record >= params.unit_count || !throng_is_on_map(units[record]) {
        return;
    }
    let unit = units[record];
    let position = throng_position_on_floor(unit, params.floor_spacing);
    let own = throng_floor(unit, params.floor_spacing);
    if params.counts_density != 0 {
        for (var floors = floors_at(position, own); floors != 0; floors &= floors - 1) {
            add_density(position, firstTrailingBit(floors));
        }
    }
    if !throng_is_moving(unit) {
        return;
    }

    // The trail grows by the distance walked, so a standing queue adds nothing. A fast unit marks each tile it passed.
    let walked = throng_last_move(unit) * f32(params.steps);
    let samples = max(ceil(length(walked) - 0.1), 1.0);
    for (var index = 0.0; index < samples; index += 1.0) {
        let passed = position - walked * index / samples;
        for (var floors = floors_at(passed, own); floors != 0; floors &= floors - 1) {
            let tile = cell_at(passed, vec2<f32>(params.map_size), firstTrailingBit(floors));
            atomicAdd(&trail[tile], u32(length(walked) / samples * TRAIL_PER_TILE));
        }
    }

    // Where streams run together, a unit keeps the colour that it came with.
    let first = legs[throng_plan(unit)];
    let entry = first + select(unit.leg, 0, legs[throng_plan(unit) + 1] == first + 1);
    if entry < legs[throng_plan(unit) + 1] && legs[entry] != 0 && ((legs[entry] >> streams[unit.index]) & 1) == 0 {
        streams[unit.index] = legs[entry] >> LEG_COLOUR_SHIFT;
    }
}
