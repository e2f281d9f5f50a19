// Updates the crowd grid: `fade` ages each node that has a unit near it, and `add` then adds the units. The twin of
// src/backend/cpu/crowd_grid.rs.

#import bindings
#import constants
#import crowd_node
#import math
#import records
#import step_buffers
#import threads
#import unit_buffer
#import workgroups

struct CrowdNode {
    stamp: atomic<u32>,
    density: atomic<i32>,
    progress: atomic<i32>,
    heading: array<atomic<i32>, 2>,
}

// A unit's weight spreads over a tent that reaches as many nodes each way as the unit is tiles wide.
struct Tent {
    // Its middle, in nodes with TENT_BITS fractional bits.
    place: vec2<i32>,
    reach: i32,
    first: vec2<i32>,
    last: vec2<i32>,
}

@group(0) @binding(CROWD_GRID_BINDING) var<storage, read_write> nodes: array<CrowdNode>;

fn is_on_map(index: u32) -> bool {
    return index < counters.listed && phase_of(units[index].status) != GONE;
}

fn tent_of(unit: Unit) -> Tent {
    let ahead = unit.position + clamp_axes(unpack(unit.velocity) * LOOK_AHEAD_STEPS, MAX_LOOK_AHEAD);
    let place = ahead >> vec2(FRACTION_BITS + NODE_BITS - TENT_BITS);
    let reach = (2 * unpack(unit.body).x + ONE - 1) >> FRACTION_BITS;
    let node = place >> vec2(TENT_BITS);
    return Tent(place, reach, max(node + 1 - reach, vec2(0)), min(node + reach, grid_size() - 1));
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn fade(@builtin(global_invocation_id) global_id: vec3<u32>) {
    if !is_on_map(thread_index(global_id)) {
        return;
    }
    let tent = tent_of(units[thread_index(global_id)]);
    for (var y = tent.first.y; y <= tent.last.y; y++) {
        for (var x = tent.first.x; x <= tent.last.x; x++) {
            // Only the thread that raises a node's stamp fades it.
            let node = &nodes[y * grid_size().x + x];
            let stamp = atomicMax(&node.stamp, grid.stamp);
            if stamp < grid.stamp {
                let heading = vec2(atomicLoad(&node.heading[0]), atomicLoad(&node.heading[1]));
                let sums = faded(stamp, vec4(atomicLoad(&node.density), atomicLoad(&node.progress), heading));
                atomicStore(&node.density, sums.x);
                atomicStore(&node.progress, sums.y);
                atomicStore(&node.heading[0], sums.z);
                atomicStore(&node.heading[1], sums.w);
            }
        }
    }
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn add(@builtin(global_invocation_id) global_id: vec3<u32>) {
    if !is_on_map(thread_index(global_id)) {
        return;
    }
    let unit = units[thread_index(global_id)];
    let tent = tent_of(unit);
    // A unit that only makes way is still part of a crowd at rest.
    let heading = unpack(unit.heading) * i32(phase_of(unit.status) == MOVING);
    let progress = max(dot(unpack(unit.velocity), heading) >> HEADING_BITS, 0);
    let spacing = (2 * unpack(unit.body).x + PACKED_GAP) >> (FRACTION_BITS - SHARE_BITS);
    let area = div((spacing * spacing) >> SHARE_BITS, tent.reach * tent.reach * tent.reach * tent.reach);
    for (var y = tent.first.y; y <= tent.last.y; y++) {
        for (var x = tent.first.x; x <= tent.last.x; x++) {
            let height = (tent.reach << TENT_BITS) - abs((vec2(x, y) << vec2(TENT_BITS)) - tent.place);
            let weight = (area * height.x * height.y) >> SHARE_BITS;
            let node = &nodes[y * grid_size().x + x];
            atomicAdd(&node.density, weight);
            atomicAdd(&node.progress, (weight * progress) >> PROGRESS_SCALE_BITS);
            atomicAdd(&node.heading[0], (weight * heading.x) >> HEADING_BITS);
            atomicAdd(&node.heading[1], (weight * heading.y) >> HEADING_BITS);
        }
    }
}
