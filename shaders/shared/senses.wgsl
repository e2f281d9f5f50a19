// What a unit senses of its neighbours and walls. The twin of src/backend/cpu/senses.rs, which documents the fields.
// docs/unit-model.md explains the rules.

#import constants
#import math
#import unpacked_unit

struct Encounter {
    unit: UnpackedUnit,
    other: UnpackedUnit,
    offset: vec2<i32>,
    gap: i32,
    is_enemy: bool,
    other_holds: bool,
}

struct Surroundings {
    push: vec2<i32>,
    sidestep: i32,
    drift: vec2<i32>,
    path_side: i32,
    room: i32,
    leader_gap: i32,
    passed_on: i32,
    meets: i32,
}

const EMPTY_SURROUNDINGS = Surroundings(vec2(0), 0, vec2(0), 0, SENSE_GAP, SENSE_GAP, 0, 0);

fn touching_of(met: Encounter) -> i32 {
    return met.unit.radius + met.other.radius;
}

// How far the other is to the right of a heading.
fn right_of(met: Encounter, heading: vec2<i32>) -> i32 {
    return dot(met.offset, right(heading)) >> HEADING_BITS;
}

// The push that parts two units, as a multiple of their offset.
fn separation(gap: i32) -> i32 {
    let soft = min(short_of(gap, SEPARATION_GAP), MAX_SOFT_DEPTH);
    let stiff = min(short_of(gap, TIGHT_GAP), MAX_STIFF_DEPTH);
    return (((soft * soft) >> SOFT_PUSH_BITS) + stiff * STIFF_PUSH_WEIGHT) >> SEPARATION_BITS;
}

// The strength with which a unit swerves round another.
fn swerve_at(gap: i32) -> i32 {
    return min(short_of(gap, SENSE_GAP), SENSE_GAP) >> SWERVE_BITS;
}

fn negated_if(value: i32, is_negated: bool) -> i32 {
    return select(value, -value, is_negated);
}

fn has_met(sensed: Surroundings, flag: i32) -> bool {
    return (sensed.meets & flag) != 0;
}

fn note(sensed: ptr<function, Surroundings>, flag: i32, is_met: bool) {
    sensed.meets |= select(0, flag, is_met);
}

// Adds a push away from a neighbour, whose `strength` is a multiple of their offset.
fn push_from(sensed: ptr<function, Surroundings>, met: Encounter, strength: i32) {
    sensed.push -= div_pow2(met.offset * strength, FRACTION_BITS);
}

fn add_wall(sensed: ptr<function, Surroundings>, unit: UnpackedUnit, offset: vec2<i32>, distance: i32) {
    let strength = short_of(distance - unit.radius, WALL_SENSE_GAP) >> WALL_PUSH_BITS;
    sensed.meets |= MEETS_WALL;
    sensed.push -= div_pow2(offset * div(strength << FRACTION_BITS, max(distance, MIN_WALL_DISTANCE)), FRACTION_BITS);
}

fn jam_state(level: i32, retreats: bool) -> i32 {
    return level * 2 + i32(retreats);
}
