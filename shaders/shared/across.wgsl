// How units on different floors affect each other. The twin of src/backend/cpu/across.rs, which gives the rules.

#import broad_phase
#import constants
#import features
#import hash_search
#import math
#import records
#import step_buffers
#import unpacked_unit
#import variant

fn is_shorter(offset: vec2<i32>, length: i32) -> bool {
    let clamped = clamp_axes(offset, MAX_OFFSET);
    return dot(clamped, clamped) < length * length;
}

// The search of a unit's own floor is followed by one for each other floor that may have neighbours of it. The parts of
// that on floor n count from (n + 1) × END_OF_SEARCH.
const NO_MORE_PARTS: u32 = NONE;

// Where a unit is on the floor that a part of its search is on.
fn position_for(unit: PackedUnit, part: u32) -> vec2<i32> {
    if HAS_FEATURES && part >= END_OF_SEARCH {
        return project(unit.position, part / END_OF_SEARCH - 1);
    }
    return unit.position;
}

// A unit's `key` on the floor that a part of its search is on.
fn key_for(unit: PackedUnit, key: BroadPhaseKey, part: u32) -> BroadPhaseKey {
    if HAS_FEATURES && part >= END_OF_SEARCH {
        return key_of(position_for(unit, part), unpack(unit.body), true);
    }
    return key;
}

// `run_of` for a search that goes on to the other floors.
fn run_on_floors(unit: PackedUnit, part: u32) -> Run {
    let first_floor = select(0, part / END_OF_SEARCH, HAS_FEATURES);
    var run = run_of(position_for(unit, part), unpack(unit.body).x, part % END_OF_SEARCH);
    let is_last = run.next_part == END_OF_SEARCH;
    run.next_part = select(run.next_part + first_floor * END_OF_SEARCH, NO_MORE_PARTS, is_last);
    if HAS_FEATURES && is_last && first_floor < 32 && is_near_ramp(unit.position) {
        let in_reach = floors_in_reach(params.map_size, unit.position, unpack(unit.body).y);
        let floors = floors_to_search(params.map_size, unit.position, in_reach) & ~(1u << floor_of(unit.position));
        if floors >> first_floor != 0 {
            run.next_part = (first_floor + lowest_bit(floors >> first_floor) + 1) * END_OF_SEARCH;
        }
    }
    return run;
}

fn is_near_ramp(position: vec2<i32>) -> bool {
    return features_at(params.map_size, tile_of(position)).nearby_floors != 0;
}

// Whether a unit is on any floor with one that has this position and body, or is about to be.
fn share_a_floor(unit: PackedUnit, position: vec2<i32>, body: u32) -> bool {
    let in_reach = floors_in_reach(params.map_size, unit.position, unpack(unit.body).y);
    return (floors_in_reach(params.map_size, position, unpack(body).y) & in_reach) != 0;
}

// Whether a unit of another floor, at this offset, keeps a unit from stepping onto a ramp.
fn bars_ramp(unit: UnpackedUnit, place: u32, offset: vec2<i32>, touching: i32) -> bool {
    return is_shorter(offset, (touching * LIMIT_SHARE) >> SHARE_BITS)
        && (floors_at(params.map_size, unit.position) & floors_at(params.map_size, sorted[place].position)) == 0;
}
