//! Steering: the velocity that a unit would like to have, and what its move does to its jam state. The twin of
//! `steer.wgsl`.

use super::collide::clamp_length;

use super::lanes::{Lanes, Pair};
use super::random::top_bits;
use super::senses::{Surroundings, jam_state};
use super::unpacked_unit::UnpackedUnit;
use crate::backend::constants::*;

/// The velocity that a unit would have if nothing could collide. `rests` is its mask of that name.
#[inline(always)]
pub(super) fn desired_velocity<L: Lanes>(
    sensed: &Surroundings<L>,
    unit: &UnpackedUnit<L>,
    rests: L,
    noise: L,
) -> Pair<L> {
    let zero = noise.splat(0);
    let heading = Pair::unpack(unit.heading);
    let pace = unit.max_step.min(zero.splat(WALKING_STEP));
    let (level, retreats) = (unit.jam_level() & !rests, unit.has(IS_RETREATING) & !rests);

    let queue_speed = (sensed.room - zero.splat(STANDING_GAP)).times(ROOM_SHARE) >> SHARE_BITS;
    let open_speed = unit.max_step - sensed.room.short_of(SENSE_GAP);
    let top_speed = (level.above(JAMMED_LEVEL) | rests).select(pace, unit.max_step);
    // A retreating unit bears right, to let its rivals pass. Beside a wall it goes straight back, or it could wedge
    // itself in a corner.
    let bears_right = retreats & !sensed.has(MEETS_WALL);
    let retreat_speed = bears_right.select(pace >> RETREAT_SLOWING_BITS, pace);
    let speed = retreats.select(-retreat_speed, queue_speed.max(open_speed).max(zero).min(top_speed));
    let waits = rests & !unit.has(IS_RETREATING) & sensed.has(MEETS_WALKER);
    let seek = (heading * (speed & !waits)).div_pow2(HEADING_BITS);

    let lane_change = sensed.has(MEETS_COUNTERFLOW) & zero.splat(LANE_PUSH);
    let circles = unit.has(IS_SETTLING) & unit.has(IS_CIRCLING) & sensed.has(MEETS_STOPPED);
    let sidestep = circles.select(zero.splat(SHARE_ONE), sensed.sidestep + lane_change);
    let rightward = retreats.select(bears_right & zero.splat(SHARE_ONE), sidestep).clamp(-SHARE_ONE, SHARE_ONE);
    let sidestep = (heading.right() * rightward).div_pow2(HEADING_BITS);
    let is_long_jammed = level.above(JIGGLE_LEVEL) & (!retreats | sensed.has(MEETS_YIELDER));
    // In a ring of units that all give way, none counts as jammed. So a waiting unit also jiggles now and then.
    let stirs = !rests
        & unit.has_heading()
        & unit.velocity.pack().equals(zero)
        & top_bits(noise, STIR_CHANCE_BITS).equals(zero);
    let random =
        Pair { x: top_bits(noise << JIGGLE_X_SHIFT, JIGGLE_BITS), y: top_bits(noise << JIGGLE_Y_SHIFT, JIGGLE_BITS) };
    let jiggle = random.masked(is_long_jammed | stirs | sensed.has(MEETS_OVERLAP));
    let push = ((sensed.push.clamp_axes(MAX_PUSH) + sidestep + jiggle) * pace).div_pow2(SHARE_BITS);

    let alignment = sensed.drift.masked(!rests).clamp_axes(MAX_OFFSET).div_pow2(ALIGNMENT_BITS);
    let sum = clamp_length(seek + push + alignment, unit.max_step);
    let dead_zone = pace.times(DEAD_ZONE_SHARE) >> SHARE_BITS;
    let steering = sum.masked(!sum.dot(sum).less_than(dead_zone * dead_zone));
    (unit.velocity * zero.splat(INERTIA_SHARE) + steering * zero.splat(SHARE_ONE - INERTIA_SHARE)).div_pow2(SHARE_BITS)
}

/// A walker's jam state after it has moved by `velocity`. Only the unit at the head of a jam raises its own jam level.
#[inline(always)]
pub(super) fn next_jam_state<L: Lanes>(
    sensed: &Surroundings<L>,
    unit: &UnpackedUnit<L>,
    velocity: Pair<L>,
    noise: L,
) -> L {
    let (zero, old, retreats) = (noise.splat(0), unit.jam_level(), unit.has(IS_RETREATING));
    let (progress, min_progress) = (velocity.dot(Pair::unpack(unit.heading)), unit.min_progress());
    let is_blocked = progress.less_than(min_progress) & !retreats & sensed.leader_gap.above(TIGHT_GAP);
    let rise = progress.less_than(-min_progress).select(zero.splat(BACKWARD_JAM_RISE), zero.splat(JAM_RISE));
    let level = (old + is_blocked.select(rise, zero.splat(-JAM_RECOVERY))).clamp(0, MAX_JAM_LEVEL);
    // A unit that has pushed in vain for long retreats itself. Its rival may have its back to a wall, for example.
    let limit = sensed.has(MEETS_YIELDER).select(zero.splat(DEAD_END_LEVEL), zero.splat(MAX_JAM_LEVEL));
    let gives_up = is_blocked & !old.less_than(limit) & top_bits(noise, GIVE_UP_CHANCE_BITS).equals(zero);
    // A unit that will not make way needs no room to pass, so a step back is enough.
    let level = (gives_up & sensed.has(MEETS_OBSTACLE)).select(zero.splat(BACKING_LEVEL), level);
    let walking = jam_state(level, gives_up | (retreats & level.above(0))).max(sensed.passed_on);

    walking & unit.is_in(MOVING) & unit.has_heading()
}
