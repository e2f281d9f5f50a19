// Notes what the scene needs of the units' past: their trail, their density and their streams.

struct Visit {
    map_size: vec2<u32>,
    unit_count: u32,
    // Steps since the last visit.
    steps: u32,
    counts_density: u32,
}

@group(0) @binding(0) var<storage> visit: Visit;
@group(0) @binding(1) var<storage> units: array<ThrongUnit>;
// Where each plan's legs start; then for each leg, a bit for the colour of each stream on it, under the largest one's.
// A plan with one stream has one entry for all its legs.
@group(0) @binding(2) var<storage> legs: array<u32>;
// By the unit's index: its stream's colour plus one, or 0.
@group(0) @binding(3) var<storage, read_write> streams: array<u32>;
@group(0) @binding(4) var<storage, read_write> trail: array<atomic<u32>>;
@group(0) @binding(5) var<storage, read_write> density: array<atomic<u32>>;

@compute @workgroup_size(64)
fn track(@builtin(global_invocation_id) thread: vec3<u32>, @builtin(num_workgroups) groups: vec3<u32>) {
    let own = thread.y * groups.x * 64 + thread.x;
    if own >= visit.unit_count || !throng_is_on_map(units[own]) {
        return;
    }
    let unit = units[own];
    let place = throng_position(unit);
    if visit.counts_density != 0 {
        let blend = blend_at(place / DENSITY_CELL, ceil(vec2<f32>(visit.map_size) / DENSITY_CELL));
        for (var corner = 0; corner < 4; corner++) {
            atomicAdd(&density[blend.cells[corner]], u32(round(blend.weights[corner] * DENSITY_ONE)));
        }
    }
    if !throng_is_moving(unit) {
        return;
    }

    // By the length walked, so that a queue does not wear the ground. A fast unit leaves a mark on each tile.
    let walked = throng_last_move(unit) * f32(visit.steps);
    let marks = max(ceil(length(walked) - 0.1), 1.0);
    for (var mark = 0.0; mark < marks; mark += 1.0) {
        let tile = min(vec2<u32>(max(place - walked * mark / marks, vec2(0.0))), visit.map_size - 1);
        atomicAdd(&trail[tile.y * visit.map_size.x + tile.x], u32(length(walked) / marks * TRAIL_ONE));
    }

    // Where streams run together, a unit keeps the colour that it came with.
    let first = legs[throng_plan(unit)];
    let entry = first + select(unit.leg, 0, legs[throng_plan(unit) + 1] == first + 1);
    if entry < legs[throng_plan(unit) + 1] && legs[entry] != 0 && ((legs[entry] >> streams[unit.index]) & 1) == 0 {
        streams[unit.index] = legs[entry] >> 16;
    }
}
