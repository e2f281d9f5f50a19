// Counts and samples the units on each leg, and probes routes for obstacles. The twin of src/backend/cpu/summary.rs.
// src/backend/summary.rs documents the records.

#import bindings
#import congestion
#import constants
#import crowd_node
#import heading
#import random
#import records
#import step_buffers
#import threads
#import tiles
#import unit_buffer
#import workgroups

struct TallyRun {
    first: u32,
    count: u32,
}

struct Tally {
    first_sample: u32,
    sample_count: u32,
    units: atomic<u32>,
    blocked: atomic<u32>,
    extent: array<atomic<u32>, 4>,
}

struct Sample {
    key: atomic<u32>,
    position: array<i32, 2>,
}

struct Obstruction {
    total: vec2<u32>,
    at_rest: vec2<u32>,
}

struct RouteProbe {
    field: Field,
    start: vec2<i32>,
    first_tile: u32,
    anchor_tiles: i32,
}

@group(0) @binding(TALLY_RUNS_BINDING) var<storage> runs: array<TallyRun>;
@group(0) @binding(TALLIES_BINDING) var<storage, read_write> tallies: array<Tally>;
@group(0) @binding(SAMPLES_BINDING) var<storage, read_write> samples: array<Sample>;
@group(0) @binding(ROUTE_PROBES_BINDING) var<storage> route_probes: array<RouteProbe>;
@group(0) @binding(OBSTRUCTIONS_BINDING) var<storage, read_write> obstructions: array<Obstruction>;

// The index of a unit's tally, or NONE.
fn tally_of(index: u32) -> u32 {
    if index >= counters.listed {
        return NONE;
    }
    let status = units[index].status;
    let order = status & ORDER_MASK;
    if phase_of(status) != MOVING || order >= arrayLength(&runs) || runs[order].count == 0 {
        return NONE;
    }
    let last = runs[order].count - 1;
    return runs[order].first + select(min(units[index].cursor, max(last, 1) - 1), last, (status & IS_LOST) != 0);
}

fn slot_of(tally: u32, id: u32) -> u32 {
    return tallies[tally].first_sample + id % tallies[tally].sample_count;
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn count(@builtin(global_invocation_id) global_id: vec3<u32>) {
    let tally = tally_of(thread_index(global_id));
    if tally == NONE {
        return;
    }
    let unit = units[thread_index(global_id)];
    let progress = dot(unpack(unit.velocity), unpack(unit.heading)) >> HEADING_BITS;
    atomicAdd(&tallies[tally].units, 1);
    if progress < ((unpack(unit.body).y * BLOCKED_SHARE) >> SHARE_BITS) {
        atomicAdd(&tallies[tally].blocked, 1);
    }
    // Few units raise a maximum, so looking first saves most of the contended writes.
    let tile = vec2<u32>(tile_of(unit.position));
    let edges = vec4(tile, MAX_COORDINATE - tile);
    for (var edge = 0; edge < 4; edge++) {
        if edges[edge] > atomicLoad(&tallies[tally].extent[edge]) {
            atomicMax(&tallies[tally].extent[edge], edges[edge]);
        }
    }
    if tallies[tally].sample_count > 0 && unit_key(unit.id) > atomicLoad(&samples[slot_of(tally, unit.id)].key) {
        atomicMax(&samples[slot_of(tally, unit.id)].key, unit_key(unit.id));
    }
}

// Lets each unit that has won a slot fill it in.
@compute @workgroup_size(WORKGROUP_SIZE)
fn take_samples(@builtin(global_invocation_id) global_id: vec3<u32>) {
    let tally = tally_of(thread_index(global_id));
    if tally == NONE || tallies[tally].sample_count == 0 {
        return;
    }
    let unit = units[thread_index(global_id)];
    let slot = slot_of(tally, unit.id);
    if atomicLoad(&samples[slot].key) == unit_key(unit.id) {
        samples[slot].position = array(unit.position.x, unit.position.y);
    }
}

fn obstacle_at(probe: RouteProbe, tile: vec2<i32>, way: vec2<i32>) -> i32 {
    return min(obstacle(crowd_at_tile(tile + probe.anchor_tiles), way), CROWD_ONE);
}

// The sum of the obstacles to one side of a tile, out to the first wall, and the number of points in that sum.
fn obstacles_beside(probe: RouteProbe, tile: vec2<i32>, way: vec2<i32>, side: vec2<i32>) -> vec2<i32> {
    var found = vec2(0);
    for (var point = 1; point <= PROBE_SIDE_POINTS; point++) {
        let near = tile + ((2 * point * side + HEADING_ONE / 2) >> vec2(HEADING_BITS));
        if cost_of(tile_word(probe.first_tile, grid.map_size, near)) == 0 {
            break;
        }
        found += vec2(obstacle_at(probe, near, way), 1);
    }
    return found;
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn probe_routes(@builtin(global_invocation_id) global_id: vec3<u32>) {
    let index = thread_index(global_id);
    if index >= min(arrayLength(&route_probes), arrayLength(&obstructions)) {
        return;
    }
    let probe = route_probes[index];
    let halfway = value_at(probe.field, probe.start) / 2;
    var tile = probe.start;
    var found = Obstruction();
    for (var walked = 0u; walked < MAX_PROBE_TILES; walked++) {
        let here = value_at(probe.field, tile);
        let before = vec2(value_at(probe.field, tile - vec2(1, 0)), value_at(probe.field, tile - vec2(0, 1)));
        let after = vec2(value_at(probe.field, tile + vec2(1, 0)), value_at(probe.field, tile + vec2(0, 1)));
        let way = way_down(here, before, after);
        if all(way == vec2(0)) || here == UNREACHED {
            break;
        }
        let crowd = crowd_at_tile(tile + probe.anchor_tiles);
        let is_at_rest = density_at_rest(crowd) >= MIN_PROBED_DENSITY;
        let on_way = min(obstacle(crowd, way), CROWD_ONE);
        if on_way >= MIN_PROBED_DENSITY {
            // The mean over the line across the way, out to the first wall on each side.
            let side = vec2(-way.y, way.x);
            var across = vec2(on_way, 1);
            for (var turn = -1; turn <= 1; turn += 2) {
                across += obstacles_beside(probe, tile, way, side * turn);
            }
            let share = (across.x / across.y) >> (CROWD_BITS - SHARE_BITS);
            let amount = select(vec2(1u, 0), vec2(0u, 1), here < halfway) * u32((share * share) >> SHARE_BITS);
            found.total += amount;
            if is_at_rest {
                found.at_rest += amount;
            }
        }
        tile += sign(way) * select(vec2(0, 1), vec2(1, 0), abs(way.x) >= abs(way.y));
    }
    obstructions[index] = found;
}
