// Steering: the velocity that a unit would like to have, and what its move does to its jam state. The twin of
// src/backend/cpu/steer.rs.

#import collide
#import constants
#import math
#import random
#import records
#import senses
#import unpacked_unit

// The velocity that the unit would have if nothing could collide.
fn desired_velocity(sensed: Surroundings, unit: UnpackedUnit, noise: i32) -> vec2<i32> {
    let pace = min(unit.max_step, WALKING_STEP);
    let level = select(jam_level_of(unit.status), 0, unit.rests);
    let retreats = has_flag(unit.status, IS_RETREATING) & !unit.rests;

    let queue_speed = ((sensed.room - STANDING_GAP) * ROOM_SHARE) >> SHARE_BITS;
    let open_speed = unit.max_step - short_of(sensed.room, SENSE_GAP);
    let top_speed = select(unit.max_step, pace, (level > JAMMED_LEVEL) | unit.rests);
    // A retreating unit bears right, to let its rivals pass. Beside a wall it goes straight back, or it could wedge
    // itself in a corner.
    let bears_right = retreats & !has_met(sensed, MEETS_WALL);
    let retreat_speed = select(pace, pace >> RETREAT_SLOWING_BITS, bears_right);
    let speed = select(min(max(max(queue_speed, open_speed), 0), top_speed), -retreat_speed, retreats);
    let waits = unit.rests & !has_flag(unit.status, IS_RETREATING) & has_met(sensed, MEETS_WALKER);
    let seek = div_pow2(unit.heading * select(speed, 0, waits), HEADING_BITS);

    let lane_change = select(0, LANE_PUSH, has_met(sensed, MEETS_COUNTERFLOW));
    let circles = has_flag(unit.status, IS_SETTLING) & has_flag(unit.status, IS_CIRCLING)
        & has_met(sensed, MEETS_STOPPED);
    let usual_sidestep = select(clamp(sensed.sidestep + lane_change, -SHARE_ONE, SHARE_ONE), SHARE_ONE, circles);
    let rightward = select(usual_sidestep, select(0, SHARE_ONE, bears_right), retreats);
    let sidestep = div_pow2(right(unit.heading) * rightward, HEADING_BITS);
    let is_long_jammed = (level > JIGGLE_LEVEL) & (!retreats | has_met(sensed, MEETS_YIELDER));
    // In a ring of units that all give way, none counts as jammed. So a waiting unit also jiggles now and then.
    let is_waiting = !unit.rests & unit.has_heading & (unit.velocity == 0);
    let stirs = is_waiting & (top_bits(noise, STIR_CHANCE_BITS) == 0);
    let random = vec2<i32>(vec2(u32(noise)) << vec2(JIGGLE_X_SHIFT, JIGGLE_Y_SHIFT)) >> vec2(32 - JIGGLE_BITS);
    let jiggle = select(vec2(0), random, is_long_jammed | stirs | has_met(sensed, MEETS_OVERLAP));
    let push = div_pow2((clamp_axes(sensed.push, MAX_PUSH) + sidestep + jiggle) * pace, SHARE_BITS);

    let alignment = div_pow2(clamp_axes(select(sensed.drift, vec2(0), unit.rests), MAX_OFFSET), ALIGNMENT_BITS);
    let sum = clamp_length(seek + push + alignment, unit.max_step);
    let dead_zone = (pace * DEAD_ZONE_SHARE) >> SHARE_BITS;
    let steering = select(sum, vec2(0), dot(sum, sum) < dead_zone * dead_zone);
    return div_pow2(unpack(unit.velocity) * INERTIA_SHARE + steering * (SHARE_ONE - INERTIA_SHARE), SHARE_BITS);
}

// A walker's jam state after it has moved by `velocity`. Only the unit at the head of a jam raises its own jam level.
fn next_jam_state(sensed: Surroundings, unit: UnpackedUnit, velocity: vec2<i32>, noise: i32) -> u32 {
    let retreats = has_flag(unit.status, IS_RETREATING);
    let min_progress = min_progress_of(unit);
    let progress = dot(velocity, unit.heading);
    let is_blocked = (progress < min_progress) & !retreats & (sensed.leader_gap > TIGHT_GAP);
    let rise = select(JAM_RISE, BACKWARD_JAM_RISE, progress < -min_progress);
    var level = clamp(jam_level_of(unit.status) + select(-JAM_RECOVERY, rise, is_blocked), 0, MAX_JAM_LEVEL);
    // A unit that has pushed in vain for long retreats itself. Its rival may have its back to a wall, for example.
    let limit = select(MAX_JAM_LEVEL, DEAD_END_LEVEL, has_met(sensed, MEETS_YIELDER));
    let gives_up = is_blocked & (jam_level_of(unit.status) >= limit) & (top_bits(noise, GIVE_UP_CHANCE_BITS) == 0);
    // A unit that will not make way needs no room to pass, so a step back is enough.
    level = select(level, BACKING_LEVEL, gives_up & has_met(sensed, MEETS_OBSTACLE));
    let state = max(jam_state(level, gives_up | (retreats & (level > 0))), sensed.passed_on);
    return select(0, u32(state), (phase_of(unit.status) == MOVING) & unit.has_heading);
}
