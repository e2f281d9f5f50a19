// Finds a unit's neighbours on other floors. The twin of src/backend/cpu/across.rs, which gives the rules.

#import constants
#import features
#import math
#import neighbours
#import records
#import step_buffers
#import unpacked_unit

// A search through the hash cells round a position, floor by floor.
struct FloorSearch {
    // The floors that it has yet to start on.
    floors: u32,
    // The position, on the floor that it is searching.
    position: vec2<i32>,
    neighbours: Neighbours,
    // The number of the next unit to look at, and the index in `sorted` of the last.
    number: u32,
    index: u32,
}

// The same for one unit, which is on the floors `in_reach` or is about to be.
struct Across {
    search: FloorSearch,
    in_reach: u32,
    // The offset to the neighbour that was found last.
    offset: vec2<i32>,
}

fn search_floors(position: vec2<i32>, floors: u32) -> FloorSearch {
    return FloorSearch(floors, position, Neighbours(), 0, 0);
}

// Goes on to the next unit. Returns false if there is none.
fn find_next(search: ptr<function, FloorSearch>) -> bool {
    while search.number >= search.neighbours.row_ends.z && search.floors != 0 {
        search.position = project(search.position, firstTrailingBit(search.floors));
        search.floors &= search.floors - 1;
        search.neighbours = neighbours_of(search.position);
        search.number = 0;
    }
    search.index = neighbour_index(search.neighbours, search.number);
    search.number += 1;
    return search.number <= search.neighbours.row_ends.z;
}

fn is_shorter(offset: vec2<i32>, length: i32) -> bool {
    let clamped = clamp_axes(offset, MAX_OFFSET);
    return dot(clamped, clamped) < length * length;
}

fn look_across(unit: UnpackedUnit) -> Across {
    var across = Across();
    if features_at(params.map_size, tile_of(unit.position)).nearby_floors != 0 {
        across.in_reach = floors_in_reach(params.map_size, unit.position, unit.max_step);
        let floors = floors_to_search(params.map_size, unit.position, across.in_reach);
        across.search = search_floors(unit.position, floors & ~(1u << floor_of(unit.position)));
    }
    return across;
}

// Goes on to the next unit of another floor that affects this one. Returns false if there is none.
fn find_across(across: ptr<function, Across>, unit: UnpackedUnit) -> bool {
    var search = across.search;
    var is_found = false;
    while !is_found && find_next(&search) {
        let position = sorted[search.index].position;
        let body = unpack(sorted[search.index].body);
        across.offset = position - search.position;
        if is_shorter(across.offset, unit.radius + body.x + max(SENSE_GAP, unit.max_step + body.y)) {
            is_found = (floors_in_reach(params.map_size, position, body.y) & across.in_reach) != 0;
        }
    }
    across.search = search;
    return is_found;
}

// Whether another unit, at this offset, keeps a unit from stepping onto a ramp.
fn bars_ramp(unit: UnpackedUnit, other: UnpackedUnit, offset: vec2<i32>) -> bool {
    return is_shorter(offset, ((unit.radius + other.radius) * LIMIT_SHARE) >> SHARE_BITS)
        && (floors_at(params.map_size, unit.position) & floors_at(params.map_size, other.position)) == 0;
}
