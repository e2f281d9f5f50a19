// Reads a map's floors, ramps, zones and links. The twin of src/backend/features.rs, which gives their layout. They
// follow the tile words, and are there only if HAS_FEATURES.

#import constants
#import math
#import records
#import tiles

// A set of floors has a bit for each.
struct TileFeatures {
    floors: u32,
    nearby_floors: u32,
    pace: u32,
    // Where its list of links is in `tiles`.
    first_link: u32,
    link_count: u32,
}

fn first_feature_word() -> u32 {
    return tiles[0];
}

fn features_at(map_size: vec2<i32>, tile: vec2<i32>) -> TileFeatures {
    if any(vec2<u32>(tile) >= vec2<u32>(map_size)) {
        return TileFeatures(0, 0, FULL_PACE, 0, 0);
    }
    let record = tiles[tiles[first_feature_word() + 1] + u32(tile.y * map_size.x + tile.x)];
    return TileFeatures(tiles[record], tiles[record + 1], tiles[record + 2], record + 4, tiles[record + 3]);
}

// What slow ground makes of the cost of crossing a tile.
fn slowed_cost(map_size: vec2<i32>, tile: vec2<i32>, cost: u32) -> u32 {
    return min((cost << PACE_BITS) / features_at(map_size, tile).pace, MAX_CROSSING_COST);
}

fn floor_of(position: vec2<i32>) -> u32 {
    return u32(div(max(tile_of(position).y + FLOOR_GAP / 2, 0), i32(tiles[first_feature_word()])));
}

// The position on a floor that lies over or under a position.
fn project(position: vec2<i32>, number: u32) -> vec2<i32> {
    return position + vec2(0, (i32(number) - i32(floor_of(position))) * i32(tiles[first_feature_word()]) * ONE);
}

// The floors that a unit at this position is on: its own, and any that share its tile.
fn floors_at(map_size: vec2<i32>, position: vec2<i32>) -> u32 {
    return features_at(map_size, tile_of(position)).floors | (1u << floor_of(position));
}

// The floors that a unit is on, or is about to be on.
fn floors_in_reach(map_size: vec2<i32>, position: vec2<i32>, max_step: i32) -> u32 {
    let reach = max(max_step, RAMP_APPROACH);
    var floors = 0u;
    // As a loop, this needs few registers.
    for (var corner = 0; corner < 4; corner++) {
        let offset = select(vec2(-reach), vec2(reach), (vec2(corner) & vec2(1, 2)) != vec2(0));
        floors |= floors_at(map_size, position + offset);
    }
    return floors;
}

// The floors on which to seek the neighbours of a unit that is on these `floors`.
fn floors_to_search(map_size: vec2<i32>, position: vec2<i32>, floors: u32) -> u32 {
    var found = floors;
    for (var rest = floors; rest != 0; rest &= rest - 1) {
        found |= features_at(map_size, tile_of(project(position, firstTrailingBit(rest)))).nearby_floors;
    }
    return found;
}
