// Takes a unit over the ramps and into the links that its way leads by. The twin of src/backend/cpu/connections.rs.

#import constants
#import features
#import guidance
#import heading
#import link
#import records
#import step_buffers
#import tiles
#import unit_buffer
#import walls

// Whether a position is on a ramp, or near a link.
fn has_connections(position: vec2<i32>) -> bool {
    let features = features_at(params.map_size, tile_of(position));
    return (features.floors | features.link_count) != 0;
}

// The link that `units[own]` is to board, or NONE. It must be at its entrance, and its field or its leg must lead
// through it.
fn link_to_board(own: u32, order_number: u32, leg: u32, field: Field) -> u32 {
    let unit = units[own];
    let order = &orders[order_number];
    let tile = tile_of(unit.position - order.anchor);
    let features = features_at(params.map_size, tile_of(unit.position));
    for (var index = 0u; index < features.link_count; index++) {
        let number = tiles[features.first_link + index];
        let link = link_record(number);
        let entrance = tiles_at(link.entrance, width_of_square(unit));
        var is_on_way = legs[leg].link == number + 1;
        if field.region == ANY_REGION {
            let beyond = value_at(field, exit_tile(link, order.first_tile, width_of_square(unit)));
            let here = value_at(field, tile);
            is_on_way = link.is_open && here != UNREACHED && beyond + link_cost(link, order.link_step) <= here;
        }
        if is_on_way && all(tile >= entrance.first) && all(tile < entrance.end) {
            return number;
        }
    }
    return NONE;
}

// A position on the floor by which a field goes on from it. That is another floor only on a ramp.
fn on_next_floor(position: vec2<i32>, anchor: i32, field: Field) -> vec2<i32> {
    var best = position;
    var best_value = UNREACHED;
    for (var rest = features_at(params.map_size, tile_of(position)).floors; rest != 0; rest &= rest - 1) {
        let other = project(position, firstTrailingBit(rest));
        let value = value_at(field, tile_of(other - anchor));
        if value < best_value {
            best = other;
            best_value = value;
        }
    }
    let here = value_at(field, tile_of(position - anchor));
    return select(position, best, here != UNREACHED && best_value + FLOOR_CHANGE_COST <= here);
}

// Where a follower is to look for a point. If a ramp under either of them gives them a floor in common, both are taken
// to be on that floor.
fn meet_on_one_floor(unit: ptr<function, Unit>, point: vec2<i32>, first_tile: u32) -> vec2<i32> {
    let in_common = floors_at(params.map_size, unit.position) & floors_at(params.map_size, point);
    var own = floor_of(unit.position);
    if in_common == 0 {
        return point;
    } else if (in_common & (1u << own)) == 0 {
        own = firstTrailingBit(in_common);
        if !fits(first_tile, project(unit.position, own), unpack(unit.body).x) {
            return point;
        }
        unit.position = project(unit.position, own);
    }
    return project(point, own);
}

// A driven unit's position. It is on a ramp's other floor if the unit heads for a wall that is not there on that floor.
fn follow_drive(unit: Unit, first_tile: u32) -> vec2<i32> {
    let radius = unpack(unit.body).x;
    let ahead = (unpack(unit.heading) * (radius + ONE / 2)) >> vec2(HEADING_BITS);
    if is_wall(first_tile, tile_of(unit.position + ahead)) {
        for (var rest = features_at(params.map_size, tile_of(unit.position)).floors; rest != 0; rest &= rest - 1) {
            let other = project(unit.position, firstTrailingBit(rest));
            if !is_wall(first_tile, tile_of(other + ahead)) && fits(first_tile, other, radius) {
                return other;
            }
        }
    }
    return unit.position;
}
