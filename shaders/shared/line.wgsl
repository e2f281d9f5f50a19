// Walks the tiles on a line, as `is_clear` in src/backend/sight.rs does.

#import constants
#import math
#import records
#import step_buffers
#import tiles

struct Line {
    tile: vec2<i32>,
    end: vec2<i32>,
    size: vec2<i32>,
    // Bresenham's error term. It is negative when the line leaves the tile sideways.
    error: i32,
}

// The line from a point to the centre of a tile that is at most VIEW_RANGE away.
fn line_to(point: vec2<i32>, end: vec2<i32>) -> Line {
    let start = point >> vec2(FRACTION_BITS - LINE_BITS);
    let size = abs(end * LINE_ONE + LINE_ONE / 2 - start);
    let inside = start & vec2(LINE_ONE - 1);
    let to_edge = select(inside, LINE_ONE - inside, end > tile_of(point));
    return Line(tile_of(point), end, size, to_edge.x * size.y - to_edge.y * size.x);
}

// Goes on to the next tile. Returns false if the line was at its end.
fn step_along(line: ptr<function, Line>) -> bool {
    let toward = sign(line.end - line.tile);
    if toward.y == 0 || (toward.x != 0 && line.error < 0) {
        line.tile.x += toward.x;
        line.error += LINE_ONE * line.size.y;
    } else {
        line.tile.y += toward.y;
        line.error -= LINE_ONE * line.size.x;
    }
    return any(toward != vec2(0));
}

// Whether the line from a point to the centre of a tile has no wall, and no tile that costs more than `max_cost`. The
// `allowances` say how many tiles at its end may be walls, and how many may be costly.
fn is_clear(first_tile: u32, point: vec2<i32>, end: vec2<i32>, max_cost: u32, allowances: vec2<i32>) -> bool {
    if span_of(end - tile_of(point)) > VIEW_RANGE {
        return false;
    }
    var line = line_to(point, end);
    while step_along(&line) {
        let cost = cost_of(tile_word(first_tile, params.map_size, line.tile));
        let left = span_of(end - line.tile);
        if select((cost > max_cost) & (left >= allowances.y), left >= allowances.x, cost == 0) {
            return false;
        }
    }
    return true;
}
