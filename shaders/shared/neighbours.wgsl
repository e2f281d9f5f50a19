// Lists a unit's neighbours in workgroup memory. The twin of src/backend/cpu/neighbours.rs.
//
// The costly rules then run in one loop over that list, which keeps the threads of a workgroup on the same
// instructions. They also have the registers that the search needed.

#import across
#import bindings
#import broad_phase
#import constants
#import features
#import hash_search
#import math
#import records
#import unpacked_unit
#import variant
#import workgroups

@group(0) @binding(KEYS_BINDING) var<storage> keys: array<BroadPhaseKey>;

// That is enough for a packed crowd of default units. More neighbours are listed in several turns.
const LIST_LENGTH: u32 = 16;
// The keys that are tested before their results, a bit for each, are listed.
const KEYS_PER_MASK: u32 = 32;
// An entry is an index in `sorted`. For a unit on another floor, that floor's number plus one starts at this bit.
const FLOOR_SHIFT: u32 = 26;

// The first entry of each thread, then the second of each, and so on.
var<workgroup> lists: array<u32, LIST_LENGTH * WORKGROUP_SIZE>;

// `place` is that of the thread's unit, here and below.
fn entry_at(place: u32, slot: u32) -> u32 {
    return lists[place % WORKGROUP_SIZE + slot * WORKGROUP_SIZE];
}

fn set_entry(place: u32, slot: u32, entry: u32) {
    lists[place % WORKGROUP_SIZE + slot * WORKGROUP_SIZE] = entry;
}

// How far the search for a unit's neighbours has come.
struct Listing {
    // The entries that this turn has made.
    count: u32,
    // The next turn starts with this part of the search, at this index in `sorted` or later.
    part: u32,
    index: u32,
    // Whether any unit in this turn's entries may be awake.
    has_awake: bool,
}

// A bit for each key from `first` up to `end` that is near a `key`, and the flags of those keys.
fn test_keys(key: BroadPhaseKey, first: u32, end: u32) -> vec2<u32> {
    var near = 0u;
    var flags = 0u;
    // No key's load waits for the test of another.
    for (var index = first; index < end; index += 2) {
        let pair = vec2(keys[index], keys[index + 1]);
        let is_near = vec2(may_interact(key, pair.x), may_interact(key, pair.y) & (index + 1 < end));
        near |= (u32(is_near.x) | (u32(is_near.y) << 1)) << (index - first);
        flags |= select(0, pair.x, is_near.x) | select(0, pair.y, is_near.y);
    }
    return vec2(near, flags);
}

// Makes the next turn's entries for a unit with this key. The first turn follows an empty `Listing`.
fn list_neighbours(unit: PackedUnit, key: BroadPhaseKey, before: Listing) -> Listing {
    var listing = Listing(0, before.part, before.index, false);
    while listing.part != NO_MORE_PARTS && listing.count < LIST_LENGTH {
        let run = run_on_floors(unit, listing.part);
        let first = max(run.start, listing.index);
        let end = min(run.end, first + KEYS_PER_MASK);
        let tested = test_keys(key_for(unit, key, listing.part), first, end);
        var near = tested.x & ~select(0, 1u << (unit.place - first), unit.place - first < KEYS_PER_MASK);
        listing.has_awake |= has_flag(tested.y, KEY_IS_AWAKE);
        for (; near != 0 && listing.count < LIST_LENGTH; near &= near - 1) {
            set_entry(unit.place, listing.count, entry_for(first + lowest_bit(near), listing.part));
            listing.count += 1;
        }
        let next = select(first + lowest_bit(near), end, near == 0);
        listing.part = select(run.next_part, listing.part, next < run.end);
        listing.index = select(0, next, next < run.end);
    }
    return listing;
}

// The entry for the unit at a place of `sorted`, which a part of the search has found.
fn entry_for(place: u32, part: u32) -> u32 {
    return select(place, place | ((part / END_OF_SEARCH) << FLOOR_SHIFT), HAS_FEATURES);
}

fn is_across(entry: u32) -> bool {
    return HAS_FEATURES && (entry >> FLOOR_SHIFT) != 0;
}

fn place_of(entry: u32) -> u32 {
    return select(entry, entry % (1u << FLOOR_SHIFT), HAS_FEATURES);
}

// The offset from a unit to the neighbour in an entry, or one beyond all reach if a floor keeps them apart. Hash cells
// that are far apart can share a bucket, so the offset is clamped, and can then be squared.
fn offset_to(unit: PackedUnit, entry: u32) -> vec2<i32> {
    let position = sorted[place_of(entry)].position;
    if is_across(entry) {
        if !share_a_floor(unit, position, sorted[place_of(entry)].body) {
            return vec2(MAX_OFFSET);
        }
        return clamp_axes(position - project(unit.position, (entry >> FLOOR_SHIFT) - 1), MAX_OFFSET);
    }
    return clamp_axes(position - unit.position, MAX_OFFSET);
}
