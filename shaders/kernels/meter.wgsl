// Measures the move that each unit on its way has just made. The twin of src/backend/cpu/meter.rs.
// src/backend/meter.rs documents the records.

#import bindings
#import constants
#import hash_search
#import math
#import records
#import step_buffers
#import threads
#import traits
#import unit_buffer
#import unpacked_unit
#import variant
#import walls
#import workgroups

struct UnitCounters {
    checkpoint: vec2<i32>,
    steps: u32,
    distance: u32,
    waiting: u32,
    stuck: u32,
    unit_contacts: u32,
    wall_contacts: u32,
}

struct TileCounters {
    region: u32,
    visits: atomic<u32>,
    stuck: atomic<u32>,
}

struct CrossingRecord {
    step: u32,
    id: u32,
    distance: u32,
    left: u32,
    entered: u32,
}

struct CrossingLog {
    count: atomic<u32>,
    log: array<CrossingRecord>,
}

@group(0) @binding(UNIT_COUNTERS_BINDING) var<storage, read_write> unit_counters: array<UnitCounters>;
@group(0) @binding(TILE_COUNTERS_BINDING) var<storage, read_write> tile_counters: array<TileCounters>;
@group(0) @binding(CROSSINGS_BINDING) var<storage, read_write> crossings: CrossingLog;

fn touches_unit(unit: UnpackedUnit) -> bool {
    for (var run = Run(); run.next_part < END_OF_SEARCH;) {
        run = run_of(unit.position, unit.radius, run.next_part);
        for (var index = run.start; index < run.end; index++) {
            let offset = clamp_axes(sorted[index].position - unit.position, MAX_OFFSET);
            let touching = unit.radius + unpack(sorted[index].body).x;
            if index != unit.place && dot(offset, offset) < touching * touching {
                return true;
            }
        }
    }
    return false;
}

fn touches_wall(unit: PackedUnit, first_tile: u32) -> bool {
    if !may_be_near_wall(unit.position, unit.body, first_tile) {
        return false;
    }
    var tile = first_near_tile(unit.position, unit.body);
    for (; tile != END_OF_NEAR_TILES; tile = next_near_tile(unit.position, unit.body, tile)) {
        let offset = wall_offset(unit.position, unit.body, first_tile, unpack(tile));
        if dot(offset, offset) < unpack(unit.body).x * unpack(unit.body).x {
            return true;
        }
    }
    return false;
}

fn tile_index(position: vec2<i32>) -> u32 {
    let tile = tile_of(position);
    return u32(tile.y * params.map_size.x + tile.x);
}

// Logs a rider that boarded in the last step.
fn log_boarding(unit: Unit) {
    if is_riding(unit) && has_flag(unit.velocity, HAS_JUST_BOARDED) {
        let distance = unit_counters[unit.id].distance;
        let record = CrossingRecord(counters.step, unit.id, distance, NONE, unit.velocity & LINK_MASK);
        crossings.log[atomicAdd(&crossings.count, 1)] = record;
    }
}

// One entry point would need more buffers than every device allows.
@compute @workgroup_size(WORKGROUP_SIZE)
fn count_contacts(@builtin(global_invocation_id) global_id: vec3<u32>) {
    let own = thread_index(global_id);
    if own < stepped_on_map() && phase_of(sorted[own].status) == MOVING {
        let unit = unit_at(own, sorted[own].position);
        let id = sorted[own].id;
        unit_counters[id].unit_contacts += u32(touches_unit(unpack_unit(unit)));
        unit_counters[id].wall_contacts += u32(touches_wall(unit, first_tile_of(id, unit.status)));
    }
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn measure_motion(@builtin(global_invocation_id) global_id: vec3<u32>) {
    let own = thread_index(global_id);
    if HAS_FEATURES && own >= counters.present && own < counters.stepped {
        log_boarding(units[own]);
    }
    if own >= stepped_on_map() || phase_of(sorted[own].status) != MOVING {
        return;
    }
    let unit = sorted[own];
    let max_step = unpack(unit.body).y;
    let position = units[own].position;
    let velocity = position - unit.position;
    // The root is twice the length, so adding one and halving rounds the length to the nearest whole number.
    let length = (isqrt(4 * dot(velocity, velocity)) + 1) >> 1;
    let tile = tile_index(position);

    var counts = unit_counters[unit.id];
    counts.checkpoint = select(counts.checkpoint, unit.position, counts.steps % STUCK_STEPS == 0);
    counts.steps += 1;
    counts.distance += min(u32(length), NONE - counts.distance);
    counts.waiting += u32(unit.heading != 0 && length * WAITING_SLOWDOWN < max_step);
    atomicAdd(&tile_counters[tile].visits, 1);
    let travelled = clamp_axes(position - counts.checkpoint, MAX_OFFSET);
    let min_travel = max_step * i32(STUCK_STEPS) / STUCK_SLOWDOWN;
    if counts.steps % STUCK_STEPS == 0 && dot(travelled, travelled) < min_travel * min_travel {
        counts.stuck += STUCK_STEPS;
        atomicAdd(&tile_counters[tile].stuck, STUCK_STEPS);
    }
    unit_counters[unit.id] = counts;

    if tile_counters[tile].region != tile_counters[tile_index(unit.position)].region {
        let left = pack(tile_of(unit.position));
        let record = CrossingRecord(counters.step + 1, unit.id, counts.distance, left, pack(tile_of(position)));
        crossings.log[atomicAdd(&crossings.count, 1)] = record;
    }
}
