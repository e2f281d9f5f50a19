// Following a path of points: the farthest one in sight. The twin of cpu/waypoints.rs.

// The parts of a tile in which a line of sight is measured.
const LINE_PARTS: i32 = 64;

struct Waypoint {
    tile: vec2<i32>,
    next: u32,
    reach: i32,
    is_first: bool,
}

fn waypoint(order: Order, index: u32) -> Waypoint {
    let at = order.first_entry + 3 * index;
    let marks = tables[at + 2];
    return Waypoint(unpack(tables[at]), tables[at + 1], i32(marks & ~IS_FIRST_POINT), (marks & IS_FIRST_POINT) != 0);
}

fn cost_at(order: Order, tile: vec2<i32>, cap: u32) -> u32 {
    return min(crossing_cost(tile_word(order.first_tile, params.map_size, tile), ANY_REGION), cap);
}

// Whether the line from a point to the middle of a tile is free of walls, and of ground that is
// dearer than both its ends, which a path will have gone round for a reason. Costs count up to a cap.
fn can_see(order: Order, point: vec2<i32>, to: vec2<i32>, cap: u32) -> bool {
    var tile = tile_of(point);
    let apart = abs(to - tile);
    let toward = sign(to - tile);
    if max(apart.x, apart.y) > VIEW_RANGE {
        return false;
    }
    let dearest = select(MAX_CROSSING_COST, max(cost_at(order, tile, cap), cost_at(order, to, cap)), max(apart.x, apart.y) > 1);
    let start = point >> vec2(FRACTION_BITS - firstLeadingBit(u32(LINE_PARTS)));
    let size = abs(to * LINE_PARTS + LINE_PARTS / 2 - start);
    let inside = start & vec2(LINE_PARTS - 1);
    let to_edge = select(inside, LINE_PARTS - inside, toward > vec2(0));
    var lag = to_edge.x * size.y - to_edge.y * size.x;
    while any(tile != to) {
        if tile.y == to.y || (tile.x != to.x && lag < 0) {
            tile.x += toward.x;
            lag += LINE_PARTS * size.y;
        } else {
            tile.y += toward.y;
            lag -= LINE_PARTS * size.x;
        }
        // A wall's cost of 0 wraps round to the dearest of all.
        if cost_at(order, tile, cap) - 1 >= dearest {
            return false;
        }
    }
    return true;
}

// Whether a point in sight is a firm one that the unit has yet to reach or pass.
fn holds(order: Order, index: u32, anchor: vec2<i32>) -> bool {
    let point = waypoint(order, index);
    let offset = tile_of(anchor) - point.tile;
    return point.reach > 0 && dot(offset, offset) >= point.reach * point.reach
        && (point.is_first || dot(offset, point.tile - waypoint(order, index + 1).tile) <= 0);
}

// The point to head for after the current one: a later one in sight, or else an earlier one, or NONE.
fn look(order: Order, anchor: vec2<i32>, current: u32, points_ahead: u32) -> u32 {
    var found = NONE;
    var probe = current;
    var misses = 0u;
    for (var ahead = 0u; ahead <= points_ahead && misses <= MISSES_AHEAD && probe != NONE; ahead++) {
        let point = waypoint(order, probe);
        // Only a wall hides the current one.
        if can_see(order, anchor, point.tile, select(NONE, 1, ahead == 0)) {
            found = probe;
            if holds(order, probe, anchor) {
                break;
            }
        } else {
            misses += u32(ahead > 0);
        }
        probe = point.next;
    }
    for (var index = current; found == NONE && index < current + POINTS_BACK && !waypoint(order, index).is_first; index++) {
        found = select(NONE, index + 1, can_see(order, anchor, waypoint(order, index + 1).tile, NONE));
    }
    return found;
}

// Moves a unit's leg on along its path, when a look is due, and returns the tile to head for.
fn follow(order: Order, own: u32, anchor: vec2<i32>) -> vec2<i32> {
    let unit = units[own];
    let way = abs(waypoint(order, unit.leg).tile * ONE + ONE / 2 - anchor);
    let period = clamp(max(way.x, way.y) / (unpack(unit.body).y * LOOKS_PER_WALK), 2, MOST_STEPS_BETWEEN_LOOKS);
    let is_due = ((counters.step + 1 + unit.id) & ((1u << firstLeadingBit(u32(period))) - 1)) == 0;
    if (unit.status & IS_LOST) == 0 && is_due {
        let is_wary = ((counters.step + 1) / WARY_STEPS + unit.id) % 16 == 0;
        let found = look(order, anchor, unit.leg, select(POINTS_AHEAD, 1, is_wary));
        if found == NONE {
            units[own].status = unit.status | IS_LOST;
        } else {
            units[own].leg = found;
        }
    }
    return waypoint(order, units[own].leg).tile;
}
