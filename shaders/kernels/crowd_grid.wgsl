// Updates the crowd grid: `fade` ages each node that has a unit near it, and `add` then adds the units. The twin of
// src/backend/cpu/crowd_grid.rs.

#import bindings
#import constants
#import crowd_node
#import features
#import math
#import records
#import step_buffers
#import threads
#import unit_buffer
#import variant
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

fn tent_of(unit: Unit) -> Tent {
    let ahead = unit.position + clamp_axes(unpack(unit.velocity) * LOOK_AHEAD_STEPS, MAX_LOOK_AHEAD);
    let place = ahead >> vec2(FRACTION_BITS + NODE_BITS - TENT_BITS);
    let reach = width_of_square(unit);
    let node = place >> vec2(TENT_BITS);
    return Tent(place, reach, max(node + 1 - reach, vec2(0)), min(node + reach, grid_size() - 1));
}

fn fade_under(unit: Unit) {
    let tent = tent_of(unit);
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

// Adds a unit that is on ground with this pace.
fn add_unit(unit: Unit, pace: u32) {
    let tent = tent_of(unit);
    // A unit that only makes way is still part of a crowd at rest.
    let heading = unpack(unit.heading) * i32(phase_of(unit.status) == MOVING);
    var progress = max(dot(unpack(unit.velocity), heading) >> HEADING_BITS, 0);
    // Slow ground is no jam.
    if pace < FULL_PACE {
        progress = min((progress << PACE_BITS) / i32(pace), MAX_MAX_STEP);
    }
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

// Fades the nodes under a unit or adds it to them, on each floor that it is on.
fn visit(index: u32, adds: bool) {
    if index >= counters.listed || !is_on_map(units[index]) {
        return;
    }
    var unit = units[index];
    var floors = 1u;
    var pace = FULL_PACE;
    if HAS_FEATURES {
        floors = floors_at(grid.map_size, unit.position);
        pace = features_at(grid.map_size, tile_of(unit.position)).pace;
    }
    for (; floors != 0; floors &= floors - 1) {
        if HAS_FEATURES {
            unit.position = project(unit.position, firstTrailingBit(floors));
        }
        if adds { add_unit(unit, pace); } else { fade_under(unit); }
    }
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn fade(@builtin(global_invocation_id) global_id: vec3<u32>) {
    visit(thread_index(global_id), false);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn add(@builtin(global_invocation_id) global_id: vec3<u32>) {
    visit(thread_index(global_id), true);
}
