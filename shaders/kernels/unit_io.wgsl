// Replaces, selects and hashes units on the device, so that a change to a few does not copy them all to the host and
// back. It runs between steps. The twin of src/backend/cpu/unit_io.rs.

#import bindings
#import constants
#import random
#import records
#import threads
#import unit_buffer
#import workgroups

// src/backend/gpu/unit_io.rs documents the fields.
struct Query {
    low: vec2<i32>,
    high: vec2<i32>,
    unit_count: u32,
    id_count: u32,
    only_obstacles: u32,
    answer: array<atomic<u32>, 2>,
    padding: u32,
}

@group(0) @binding(QUERY_BINDING) var<storage, read_write> query: Query;
// The new records for `replace`, or the units that `gather` found.
@group(0) @binding(SELECTED_BINDING) var<storage, read_write> selected: array<Unit>;
// The ids to look for, in rising order.
@group(0) @binding(IDS_BINDING) var<storage> ids: array<u32>;

var<workgroup> partial_hash: array<atomic<u32>, 2>;

// The index of an id in `ids`, or NONE.
fn find_id(id: u32) -> u32 {
    var low = 0u;
    var high = query.id_count;
    while low < high {
        let middle = (low + high) / 2;
        if ids[middle] == id {
            return middle;
        }
        if ids[middle] < id { low = middle + 1; } else { high = middle; }
    }
    return NONE;
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn replace(@builtin(global_invocation_id) global_id: vec3<u32>) {
    let own = thread_index(global_id);
    if own >= query.unit_count {
        return;
    }
    let place = find_id(units[own].id);
    if place != NONE {
        units[own] = selected[place];
    }
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn gather(@builtin(global_invocation_id) global_id: vec3<u32>) {
    if thread_index(global_id) >= query.unit_count {
        return;
    }
    let unit = units[thread_index(global_id)];
    let is_in_box = all(unit.position >= query.low) && all(unit.position <= query.high);
    let is_obstacle = phase_of(unit.status) != MOVING && has_flag(unit.status, IS_OBSTACLE);
    var is_wanted = is_on_map(unit) && is_in_box && (is_obstacle || query.only_obstacles == 0);
    if query.id_count != NONE {
        is_wanted = find_id(unit.id) != NONE;
    }
    if is_wanted {
        selected[atomicAdd(&query.answer[0], 1)] = unit;
    }
}

fn hash_of(unit: Unit, start: u32) -> u32 {
    let arrival = select(NONE, unit.cursor, phase_of(unit.status) >= STAYING);
    let placed = scramble(scramble(scramble(start) + u32(unit.position.x)) + u32(unit.position.y));
    return scramble(scramble(placed + unit.velocity) + arrival);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn state_hash(@builtin(global_invocation_id) global_id: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    if thread < 2 {
        atomicStore(&partial_hash[thread], 0);
    }
    workgroupBarrier();
    if thread_index(global_id) < query.unit_count && units[thread_index(global_id)].body != 0 {
        let unit = units[thread_index(global_id)];
        atomicAdd(&partial_hash[0], hash_of(unit, unit.id));
        atomicAdd(&partial_hash[1], hash_of(unit, ~unit.id));
    }
    workgroupBarrier();
    if thread < 2 {
        atomicAdd(&query.answer[thread], atomicLoad(&partial_hash[thread]));
    }
}
