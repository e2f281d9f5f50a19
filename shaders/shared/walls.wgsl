// Finds the walls that a unit can sense or reach in one step. The twin of src/backend/cpu/walls.rs.

#import constants
#import records
#import step_buffers
#import tiles
#import unpacked_unit

// The offset that stands for no wall.
const NO_WALL: vec2<i32> = vec2(MAX_OFFSET);

// A wall that is this far from a unit's centre, or farther, does not affect the unit.
fn wall_reach(unit: UnpackedUnit) -> i32 {
    return unit.radius + max(unit.max_step, WALL_SENSE_GAP);
}

// `first_tile` says which map has the unit's walls, here and below.
fn is_wall(first_tile: u32, tile: vec2<i32>) -> bool {
    return cost_of(tile_word(first_tile, params.map_size, tile)) == 0;
}

// The tiles to search for walls: from xy up to, but not including, zw.
fn wall_window(unit: UnpackedUnit, first_tile: u32) -> vec4<i32> {
    let reach = wall_reach(unit);
    if clearance_of(tile_word(first_tile, params.map_size, tile_of(unit.position))) * ONE >= reach {
        return vec4(0);
    }
    return vec4(tile_of(unit.position - reach), tile_of(unit.position + reach) + 1);
}

// The offset from a unit to the nearest point of a tile, if that tile is a wall within reach. Otherwise NO_WALL.
fn wall_offset(unit: UnpackedUnit, first_tile: u32, tile: vec2<i32>) -> vec2<i32> {
    let offset = clamp(unit.position, tile * ONE, tile * ONE + ONE) - unit.position;
    if dot(offset, offset) >= wall_reach(unit) * wall_reach(unit) || !is_wall(first_tile, tile) {
        return NO_WALL;
    }
    // A wall tile behind another is skipped, because its corner would snag a unit that slides along both.
    let toward = sign(tile_of(unit.position) - tile);
    if (toward.x != 0 && is_wall(first_tile, tile + vec2(toward.x, 0)))
        || (toward.y != 0 && is_wall(first_tile, tile + vec2(0, toward.y))) {
        return NO_WALL;
    }
    return offset;
}

// The offset from a unit to the nearest corner of its tile, if two walls touch diagonally there. Otherwise NO_WALL.
// Only at such a corner can two units be near enough to sense each other and have a wall between them.
fn closed_corner(position: vec2<i32>, first_tile: u32) -> vec2<i32> {
    let own_tile = tile_of(position);
    let corner = tile_of(position + ONE / 2);
    let toward = 2 * (corner - own_tile) - 1;
    let is_closed = is_wall(first_tile, own_tile + vec2(toward.x, 0))
        && is_wall(first_tile, own_tile + vec2(0, toward.y));
    return select(NO_WALL, corner * ONE - position, is_closed);
}

// Whether a disc at a position is no deeper in any wall than a moving one can get.
fn fits(first_tile: u32, position: vec2<i32>, radius: i32) -> bool {
    let core = radius - WALL_LIMIT_DEPTH;
    var is_free = true;
    for (var y = tile_of(position - core).y; y <= tile_of(position + core).y; y++) {
        for (var x = tile_of(position - core).x; x <= tile_of(position + core).x; x++) {
            let offset = clamp(position, vec2(x, y) * ONE, vec2(x, y) * ONE + ONE) - position;
            is_free &= !is_wall(first_tile, vec2(x, y)) || dot(offset, offset) >= core * core;
        }
    }
    return is_free;
}
