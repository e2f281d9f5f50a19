// Reads the crowd grid, and turns it into congestion costs. The twin of src/backend/cpu/congestion.rs.
//
// A crowd is a vector of its density, its progress and the two axes of its heading.

#import bindings
#import constants
#import crowd_node
#import math

struct CrowdNode {
    stamp: u32,
    density: i32,
    progress: i32,
    heading: array<i32, 2>,
}

struct CrowdCosts {
    presence: i32,
    jam: i32,
    free_step: i32,
    limit: i32,
    obstacle: i32,
}

@group(0) @binding(CROWD_GRID_BINDING) var<storage> nodes: array<CrowdNode>;

fn crowd_at_node(place: vec2<i32>) -> vec4<i32> {
    let inside = clamp(place, vec2(0), grid_size() - 1);
    let node = nodes[inside.y * grid_size().x + inside.x];
    let sums = vec4(node.density, node.progress, node.heading[0], node.heading[1]);
    return faded(node.stamp, sums) >> vec4(CROWD_SCALE_BITS);
}

// The crowd at a tile's centre, from the four nodes round it.
fn crowd_at_tile(tile: vec2<i32>) -> vec4<i32> {
    let corner = tile >> vec2(NODE_BITS);
    let high = 1 + 2 * (tile & vec2(1));
    var sum = vec4(0);
    // As a loop, this needs few registers.
    for (var index = 0; index < 4; index++) {
        let place = vec2(index & 1, index >> 1);
        let weights = select(4 - high, high, place == vec2(1));
        sum += crowd_at_node(corner + place) * (weights.x * weights.y);
    }
    return sum >> vec4(4);
}

// The way down a field from a tile, as a heading whose length is only roughly 1. `before` and `after` are the values
// beside it on each axis.
fn way_down(here: u32, before: vec2<u32>, after: vec2<u32>) -> vec2<i32> {
    let drop = vec2<i32>(min(here - min(vec2(here), min(before, after)), vec2(u32(MAX_DROP))));
    let length = max(max(drop.x, drop.y) + ((3 * min(drop.x, drop.y)) >> 3), 1);
    let way = vec2(div(drop.x * HEADING_ONE, length), div(drop.y * HEADING_ONE, length));
    return select(way, -way, before < after);
}

// The part of a crowd's density that heads nowhere. It is negative if most of the crowd has one heading.
fn density_at_rest(crowd: vec4<i32>) -> i32 {
    let size = abs(crowd.zw);
    return crowd.x - 2 * max(size.x, size.y) - min(size.x, size.y);
}

// How much of an obstacle a crowd is to a unit that goes `way`: CROWD_ONE if it is packed and at rest, and twice that
// if it comes the other way.
fn obstacle(crowd: vec4<i32>, way: vec2<i32>) -> i32 {
    let opposed = -(dot(crowd.zw, way) >> (HEADING_BITS - 2)) - 2 * crowd.x;
    return clamp(max(density_at_rest(crowd), opposed), 0, 2 * CROWD_ONE);
}

// What a crowd adds to the cost of crossing its tile, for a unit that goes `way`.
fn congestion_cost(crowd: vec4<i32>, way: vec2<i32>, costs: CrowdCosts) -> u32 {
    let density = max(crowd.x, 0);
    let slow = short_of((max(crowd.y, 0) << PROGRESS_SCALE_BITS) / costs.free_step, density);
    let queueing = min((density * costs.presence + slow * costs.jam) >> CROWD_BITS, costs.limit);
    return u32(queueing + ((obstacle(crowd, way) * costs.obstacle) >> CROWD_BITS));
}
