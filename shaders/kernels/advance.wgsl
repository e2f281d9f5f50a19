// Moves every unit: it senses its surroundings, steers, and is then limited by its contacts.
// The kernel reads `sorted` and writes `units`. The twin of src/backend/cpu/advance.rs.

#import across
#import bindings
#import broad_phase
#import collide
#import constants
#import dear_ground
#import features
#import give_way
#import make_way
#import math
#import neighbour_set
#import neighbours
#import random
#import records
#import senses
#import settle
#import steer
#import step_buffers
#import threads
#import traits
#import unit_buffer
#import unpacked_unit
#import variant
#import walls
#import workgroups

@group(0) @binding(KEYS_BINDING) var<storage> keys: array<BroadPhaseKey>;

// The neighbours that pass the test on their keys.
fn find_near(neighbours: Neighbours, own: u32, key: BroadPhaseKey) -> NeighbourSet {
    var near = NO_NEIGHBOURS;
    for (var number = 0u; number < neighbours.row_ends.z; number++) {
        let index = neighbour_index(neighbours, number);
        insert_if(&near, number, (index != own) & may_interact(key, keys[index]));
    }
    return near;
}

// Whether a unit could touch another, which has this `body`, in one step.
fn can_touch(unit: UnpackedUnit, body: vec2<i32>, offset: vec2<i32>) -> bool {
    let reach = unit.radius + unit.max_step + body.x + body.y;
    return dot(offset, offset) < reach * reach;
}

fn test_contact(found: ptr<function, Collisions>, contact: Contact, velocity: vec2<i32>, has_slid: bool) {
    if has_slid {
        find_share(found, contact, velocity);
    } else {
        find_deepest(found, contact, velocity);
    }
}

// Tests a velocity against every contact. `close` may hold the unit itself, whose zero offset allows any velocity.
fn test_contacts(
    unit: UnpackedUnit,
    neighbours: Neighbours,
    close: NeighbourSet,
    walls: vec4<i32>,
    first_tile: u32,
    velocity: vec2<i32>,
    has_slid: bool,
) -> Collisions {
    var found = NO_COLLISIONS;
    var remaining = close;
    while has_members(remaining) {
        let index = neighbour_index(neighbours, pop_first(&remaining));
        let offset = clamp_axes(sorted[index].position - unit.position, MAX_OFFSET);
        let body = unpack(sorted[index].body);
        if can_touch(unit, body, offset) {
            test_contact(&found, unit_contact(offset, unit.radius + body.x), velocity, has_slid);
        }
    }
    if HAS_FEATURES {
        var across = look_across(unit);
        while find_across(&across, unit) {
            let body = unpack(sorted[across.search.index].body);
            if can_touch(unit, body, across.offset) {
                test_contact(&found, unit_contact(across.offset, unit.radius + body.x), velocity, has_slid);
            }
        }
    }
    for (var y = walls.y; y < walls.w; y++) {
        for (var x = walls.x; x < walls.z; x++) {
            let offset = wall_offset(unit, first_tile, vec2(x, y));
            if offset.x != NO_WALL.x {
                test_contact(&found, wall_contact(offset, unit.radius), velocity, has_slid);
            }
        }
    }
    return found;
}

// Whether a unit senses another at this offset and gap. `corner` is the offset to its closed corner.
fn is_sensed(offset: vec2<i32>, gap: i32, corner: vec2<i32>) -> bool {
    return (gap < SENSE_GAP) & !all((offset - corner) * corner > vec2(0));
}

// Lets a unit, whose traits have these `flags`, sense another.
fn add_neighbour(
    sensed: ptr<function, Surroundings>,
    unit: UnpackedUnit,
    flags: u32,
    other: UnpackedUnit,
    offset: vec2<i32>,
    gap: i32,
) {
    note(sensed, MEETS_OVERLAP, gap + (unit.radius >> STACKED_BITS) < 0);
    var met = Encounter(unit, other, offset, gap, false, false);
    let has_stopped = phase_of(other.status) != MOVING;
    // Units on their way with one order count as one team, which spares most of the reads.
    if has_stopped | (phase_of(unit.status) != MOVING) | (unit.precedence != other.precedence) {
        let theirs = traits_of(other.id, other.status).flags;
        met.is_enemy = has_flag(flags ^ theirs, TEAM_MASK);
        met.other_holds = has_flag(theirs, HOLDS);
    }
    // Units on their way home queue as walkers do.
    let are_homing = unit.has_heading & other.has_heading & !has_flag(unit.status | other.status, IS_RETREATING);
    let are_walkers = select(!other.rests, other.rests & are_homing, unit.rests);
    if unit.rests & !are_walkers {
        meet_at_rest(sensed, met);
    } else if !unit.rests & has_stopped {
        meet_stopped(sensed, met);
    }
    if are_walkers {
        meet_walker(sensed, met);
    }
}

// The status of a unit after it has moved by `velocity`.
fn next_status(sensed: Surroundings, unit: UnpackedUnit, holds: bool, velocity: vec2<i32>, noise: i32) -> u32 {
    let walking = next_jam_state(sensed, unit, velocity, noise) << JAM_STATE_SHIFT;
    let state = select(walking, unit.status & JAM_STATE_MASK, unit.rests);
    let was_obstacle = unit.rests & has_flag(unit.status, IS_OBSTACLE);
    let is_obstacle = holds | (unit.rests & (state == 0) & (was_obstacle | has_met(sensed, MEETS_BLOCKED_ENEMY)));
    if is_obstacle != was_obstacle {
        atomicAdd(&counters.obstacle_changes, 1);
    }
    let keeps_right = (phase_of(unit.status) == MOVING) & has_met(sensed, MEETS_COUNTERFLOW);
    let flags = select(0, IS_OBSTACLE, is_obstacle) | select(0, KEEPS_RIGHT, keeps_right);
    return (unit.status & ~(JAM_STATE_MASK | KEEPS_RIGHT)) | flags | state;
}

// A unit's record after this step's move. `own` is its index in `sorted`.
fn moved(old: Unit, own: u32) -> Unit {
    let shuffle = precedence_shuffle(counters.step);
    var unit = unpack_unit(old, shuffle);
    let traits = traits_of(old.id, old.status);
    let neighbours = neighbours_of(unit.position);
    let corner = closed_corner(unit.position, traits.first_tile);
    var sensed = EMPTY_SURROUNDINGS;
    var near = find_near(neighbours, own, key_of(old));
    var close = NO_NEIGHBOURS;
    while has_members(near) {
        let number = pop_first(&near);
        let other = unpack_unit(sorted[neighbour_index(neighbours, number)], shuffle);
        // Hash cells that are far apart can share a bucket, so the offset is clamped before it is squared.
        let offset = clamp_axes(other.position - unit.position, MAX_OFFSET);
        let gap = isqrt(dot(offset, offset)) - unit.radius - other.radius;
        let is_other = other.id != unit.id;
        if is_other & is_sensed(offset, gap, corner) {
            add_neighbour(&sensed, unit, traits.flags, other, offset, gap);
        }
        insert_if(&close, number, is_other & (gap < unit.max_step + other.max_step));
    }
    var is_barred = false;
    if HAS_FEATURES {
        var across = look_across(unit);
        while find_across(&across, unit) {
            var other = unpack_unit(sorted[across.search.index], shuffle);
            let gap = isqrt(dot(across.offset, across.offset)) - unit.radius - other.radius;
            is_barred |= bars_ramp(unit, other, across.offset);
            other.position = unit.position + across.offset;
            if is_sensed(across.offset, gap, corner) {
                add_neighbour(&sensed, unit, traits.flags, other, across.offset, gap);
            }
        }
    }
    let walls = wall_window(unit, traits.first_tile);
    for (var y = walls.y; y < walls.w; y++) {
        for (var x = walls.x; x < walls.z; x++) {
            let offset = wall_offset(unit, traits.first_tile, vec2(x, y));
            if offset.x != NO_WALL.x {
                add_wall(&sensed, unit, offset, isqrt(dot(offset, offset)));
            }
        }
    }

    let noise = unit_noise(params.seed, unit.id, counters.step);
    let holds = unit.rests & has_flag(traits.flags, HOLDS);
    var record = old;
    if unit.rests & !holds & ((sensed.passed_on | unit.jam_level) > 0) {
        make_way(&record, sensed, traits.first_tile, noise);
        unit.heading = unpack(record.heading);
        unit.has_heading = record.heading != 0;
        unit.status = record.status;
    }
    var desired = select(desired_velocity(sensed, unit, noise), vec2(0), holds & !has_met(sensed, MEETS_OVERLAP));
    desired = select(desired, unpack(traits.knock), counters.step < traits.knock_end);
    desired = keep_off(record, desired, traits.first_tile);
    let found = test_contacts(unit, neighbours, close, walls, traits.first_tile, desired, false);
    var velocity = clamp_length(slide(found, desired), unit.max_step);
    // A desired velocity that hits nothing and is not too long needs no second test.
    if found.depth > 0 || any(velocity != desired) {
        velocity = shorten(test_contacts(unit, neighbours, close, walls, traits.first_tile, velocity, true), velocity);
    }
    // A slide can still lead onto dear ground. To stand is the one other move that all contacts allow.
    let is_wedged = record.heading == 0 && all(abs(velocity) < vec2(LEAST_WEDGED_MOVE)) && any(velocity != desired);
    if is_wedged || strays(record, velocity, traits.first_tile) {
        velocity = vec2(0);
    }
    if HAS_FEATURES && is_barred {
        let floors = floors_at(params.map_size, unit.position);
        velocity *= i32((floors_at(params.map_size, unit.position + velocity) & ~floors) == 0);
    }

    record.position += velocity;
    record.velocity = pack(velocity);
    record.status = next_status(sensed, unit, holds, velocity, noise);
    if phase_of(old.status) == MOVING && (has_met(sensed, MEETS_STOPPED) || has_flag(old.status, IS_SETTLING)) {
        settle(&record, old, sensed, traits.first_tile, noise);
    }
    return record;
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn advance(@builtin(global_invocation_id) global_id: vec3<u32>) {
    let own = thread_index(global_id);
    if own >= counters.listed {
        return;
    }
    var unit = sorted[own];
    if own < counters.present {
        unit = moved(unit, own);
    }
    units[own] = unit;
}
