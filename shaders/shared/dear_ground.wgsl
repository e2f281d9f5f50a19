// Keeps a crowd from pushing its units onto ground that is far more costly. The twin of
// src/backend/cpu/dear_ground.rs.

#import constants
#import heading
#import records
#import step_buffers
#import tiles

// Whether a move takes a unit's centre onto such a tile, and its heading does not lead there. A jammed unit may go
// anywhere, as that may be its only way out.
fn strays(unit: Unit, velocity: vec2<i32>, first_tile: u32) -> bool {
    let tile = tile_of(unit.position);
    let change = tile_of(unit.position + velocity) - tile;
    let is_led = all(unpack(unit.heading) * change >= MIN_LEADING_HEADING * abs(change));
    let is_jammed = jam_level_of(unit.status) > JIGGLE_LEVEL;
    let is_free = select(is_led | is_jammed, is_led & !has_flag(unit.status, IS_RETREATING), is_at_rest(unit));
    if is_free | all(change == vec2(0)) {
        return false;
    }
    let own_cost = cost_of_tile(first_tile, tile);
    let new_cost = cost_of_tile(first_tile, tile + change);
    return own_cost > 0 && new_cost >= DEAR_FACTOR * own_cost;
}

// A velocity without the axes on which it strays, so that the unit slides along that ground.
fn keep_off(unit: Unit, velocity: vec2<i32>, first_tile: u32) -> vec2<i32> {
    let stray = vec2(strays(unit, vec2(velocity.x, 0), first_tile), strays(unit, vec2(0, velocity.y), first_tile));
    return select(velocity, vec2(0), stray);
}

// The direction from a point to a tile. Where that leads onto ground far more costly than both, it runs along the edge
// instead, as long as that gets nearer. A wide unit never does: its tiles are not those that `keep_off` goes by, and the
// two rules could trap it between them.
fn skirt(unit: Unit, point: vec2<i32>, to: vec2<i32>, first_tile: u32) -> vec2<i32> {
    let way = tile_centre(to) - point;
    let tile = tile_of(point);
    let ahead = tile + sign(to - tile);
    let limit = DEAR_FACTOR * max(cost_of_tile(first_tile, tile), cost_of_tile(first_tile, to));
    let costs = vec2(cost_of_tile(first_tile, vec2(ahead.x, tile.y)), cost_of_tile(first_tile, vec2(tile.x, ahead.y)));
    let is_cheap = (costs > vec2(0u)) & (costs < vec2(limit));
    if max(costs.x, costs.y) < limit || !any(is_cheap & (to != tile)) || is_wide(unit) {
        return way;
    }
    // A slow unit turns by degrees. If its heading flipped at the tile's edge, two units could wait for each other in
    // turn.
    let along = to_heading(select(vec2(0), way, is_cheap));
    let old = unpack(unit.heading);
    let pace = min(unpack(unit.body).y, WALKING_STEP);
    let is_slow = 4 * dot(unpack(unit.velocity), unpack(unit.velocity)) <= pace * pace;
    return along + old * OLD_HEADING_WEIGHT * i32(is_slow && dot(along, old) >= 0);
}

fn cost_of_tile(first_tile: u32, tile: vec2<i32>) -> u32 {
    return cost_of(tile_word(first_tile, params.map_size, tile));
}
