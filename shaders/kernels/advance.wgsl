// Moves every unit: it senses its surroundings, steers, and is then limited by its contacts.
// The kernel reads `sorted` and writes `units`. The twin of src/backend/cpu/advance.rs.

#import bindings
#import broad_phase
#import collide
#import constants
#import math
#import neighbour_set
#import neighbours
#import random
#import records
#import steer
#import step_buffers
#import threads
#import unit_buffer
#import unpacked_unit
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
    for (var y = walls.y; y < walls.w; y++) {
        for (var x = walls.x; x < walls.z; x++) {
            let offset = wall_offset(unit, vec2(x, y));
            if offset.x != NO_WALL.x {
                test_contact(&found, wall_contact(offset, unit.radius), velocity, has_slid);
            }
        }
    }
    return found;
}

// A unit's record after this step's move. `own` is its index in `sorted`.
fn moved(old: Unit, own: u32) -> Unit {
    let shuffle = precedence_shuffle(counters.step);
    let unit = unpack_unit(old, shuffle);
    let neighbours = neighbours_of(unit.position);
    let corner = closed_corner(unit.position);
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
        let is_behind_corner = all((offset - corner) * corner > vec2(0));
        if is_other & (gap < SENSE_GAP) & !is_behind_corner {
            add_neighbour(&sensed, unit, other, offset, gap);
        }
        insert_if(&close, number, is_other & (gap < unit.max_step + other.max_step));
    }
    let walls = wall_window(unit);
    for (var y = walls.y; y < walls.w; y++) {
        for (var x = walls.x; x < walls.z; x++) {
            let offset = wall_offset(unit, vec2(x, y));
            if offset.x != NO_WALL.x {
                add_wall(&sensed, unit, offset, isqrt(dot(offset, offset)));
            }
        }
    }

    let noise = unit_noise(params.seed, unit.id, counters.step);
    let desired = desired_velocity(sensed, unit, noise);
    let found = test_contacts(unit, neighbours, close, walls, desired, false);
    var velocity = clamp_length(slide(found, desired), unit.max_step);
    // A desired velocity that hits nothing and is not too long needs no second test.
    if found.depth > 0 || any(velocity != desired) {
        velocity = shorten(test_contacts(unit, neighbours, close, walls, velocity, true), velocity);
    }
    if old.heading == 0 && all(abs(velocity) < vec2(LEAST_WEDGED_MOVE)) && any(velocity != desired) {
        velocity = vec2(0);
    }

    var record = old;
    record.position += velocity;
    record.velocity = pack(velocity);
    record.status = (old.status & ~JAM_STATE_MASK) | (next_jam_state(sensed, unit, velocity, noise) << JAM_STATE_SHIFT);
    record.status |= select(0, HAS_HALTED, has_halted(sensed, unit, velocity, noise));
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
