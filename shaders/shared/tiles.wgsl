// Reads a tile's word, which holds its cost, clearance and region. The twin of src/backend/tiles.rs.

#import bindings
#import constants

@group(0) @binding(TILES_BINDING) var<storage> tiles: array<u32>;

// Everything outside the map is wall.
fn tile_word(first_tile: u32, map_size: vec2<i32>, tile: vec2<i32>) -> u32 {
    if any(vec2<u32>(tile) >= vec2<u32>(map_size)) {
        return ANY_REGION << REGION_SHIFT;
    }
    return tiles[TILE_HEADER_WORDS + first_tile + u32(tile.y * map_size.x + tile.x)];
}

fn cost_of(word: u32) -> u32 {
    return word & COST_MASK;
}

fn clearance_of(word: u32) -> i32 {
    return i32((word >> CLEARANCE_SHIFT) & MAX_CLEARANCE);
}

fn region_of(word: u32) -> u32 {
    return word >> REGION_SHIFT;
}

// What crossing a tile adds to a field over `field_region`. It is 0 where the field does not spread.
fn crossing_cost(word: u32, field_region: u32) -> u32 {
    let spreads = cost_of(word) > 0 && (field_region == ANY_REGION || field_region == region_of(word));
    return u32(spreads) * (cost_of(word) * TILE_COST + u32(clearance_of(word) == 0) * WALL_SIDE_COST);
}

// Adds a congestion cost to a crossing cost. The result is 0 if the tile is CLOSED or the field does not spread there.
fn with_congestion_cost(cost: u32, congestion_cost: u32) -> u32 {
    return u32(cost > 0 && congestion_cost != CLOSED) * min(cost + congestion_cost, MAX_CROSSING_COST);
}
