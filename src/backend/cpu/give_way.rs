//! What a unit that walks does about its neighbours. The twin of `give_way.wgsl`.

use super::lanes::{Lanes, Pair};
use super::senses::{Encounter, Surroundings, jam_state};
use super::unpacked_unit::UnpackedUnit;
use crate::backend::constants::*;

/// Masks of how two walkers stand to each other.
#[derive(Clone, Copy)]
struct Relation<L> {
    is_ahead: L,
    goes_same_way: L,
    /// They go the same way, but belong to orders that cross.
    is_crossing: L,
    is_rival: L,
    is_oncoming: L,
    /// The unit gives way to the other.
    gives_way: L,
}

/// Between rivals of different orders or legs, rank decides who gives way. Otherwise it is the unit that is behind
/// along both headings, so the two agree.
#[inline(always)]
fn relation<L: Lanes, const IS_PLAIN: bool>(met: Encounter<L>, is_sensed: L) -> Relation<L> {
    let Encounter { unit, other, .. } = met;
    let (zero, ahead, their_ahead) = (is_sensed.splat(0), met.along(unit.heading), met.along(other.heading));
    let (is_ahead, other_moves) =
        (is_sensed & ahead.above(0), if IS_PLAIN { is_sensed } else { is_sensed & other.has_heading() });
    let gives_way = other_moves & (ahead + their_ahead - other.id.less_than(unit.id)).above(0);
    let (both_move, agreement) =
        (if IS_PLAIN { is_sensed } else { other_moves & unit.has_heading() }, unit.heading.packed_dot(other.heading));
    let differs = both_move & agreement.below(CROSSING_DOT);
    if IS_PLAIN || !differs.any() {
        let (is_crossing, is_rival, is_oncoming) = (zero, zero, zero);
        return Relation { is_ahead, goes_same_way: both_move, is_crossing, is_rival, is_oncoming, gives_way };
    }
    let is_same_order = other.precedence.equals(unit.precedence);
    // Units that have jammed as they cross cannot weave past each other, so rank has to decide.
    let is_wedged = differs & unit.jam_level().max(other.jam_level()).above(JIGGLE_LEVEL) & !unit.rests();
    let is_head_on = agreement.below(HEAD_ON_DOT) | is_wedged;
    let is_opposed = both_move & is_same_order.select(agreement.below(OPPOSED_DOT), is_head_on);
    let is_oncoming = is_opposed & !(is_same_order & other.cursor.equals(unit.cursor));
    let outranks =
        is_same_order.select(other.cursor.less_than(unit.cursor), other.precedence.less_than(unit.precedence));
    Relation {
        is_ahead,
        goes_same_way: both_move & !is_opposed,
        is_crossing: differs & !is_opposed & !is_same_order,
        is_rival: is_oncoming | (is_opposed & is_ahead & their_ahead.below(0)),
        is_oncoming,
        gives_way: is_oncoming.select(outranks, gives_way),
    }
}

/// Whether all units are on their way, and have no jam state and no flag that changes how they meet others.
#[inline(always)]
pub(super) fn may_be_plain<L: Lanes>(unit: &UnpackedUnit<L>) -> bool {
    let flags = unit.status & unit.status.splat((JAM_STATE_MASK | KEEPS_RIGHT | IS_SETTLING) as i32);
    !(!(flags.equals(flags.splat(0)) & unit.is_in(MOVING))).any()
}

/// Both units walk, or both are on their way home. `rests` is a mask of the latter, whose jam levels do not count.
///
/// `IS_PLAIN` leaves out the rules that cannot apply in a [plain](super::neighbours::Neighbours::find) batch.
#[inline(always)]
pub(super) fn meet_walker<L: Lanes, const IS_PLAIN: bool>(
    sensed: &mut Surroundings<L>,
    met: Encounter<L>,
    is_sensed: L,
    rests: L,
) {
    let Encounter { unit, other, gap, .. } = met;
    let (zero, aside, mut relation) =
        (gap.splat(0), met.right_of(unit.heading), relation::<L, IS_PLAIN>(met, is_sensed));
    let is_marked = !((unit.status | other.status) & zero.splat((KEEPS_RIGHT | IS_SETTLING) as i32)).equals(zero);
    let is_unlike = !relation.goes_same_way | relation.is_crossing | !other.max_step.equals(unit.max_step);
    let is_special = !IS_PLAIN && (is_sensed & (is_marked | is_unlike | met.is_enemy)).any();
    let mut pushes = is_sensed;
    if is_special {
        // A unit that only wants to be near something gives way to any that is going somewhere, and never shoves it.
        let is_stranger = is_sensed & !other.precedence.equals(unit.precedence) & other.has_heading();
        let differs = is_stranger & (unit.has(IS_SETTLING) ^ other.has(IS_SETTLING));
        relation.gives_way = differs.select(unit.has(IS_SETTLING), relation.gives_way);
        let keeps_off = met.is_enemy | (differs & other.has(IS_SETTLING));
        pushes = pushes & (!keeps_off | relation.is_ahead | gap.below(0));
    }
    let Relation { is_ahead, goes_same_way, gives_way, is_rival, .. } = relation;

    // Separation and braking. A neighbour that is off to one side leaves more room.
    let off_line = (aside.abs() - (met.touching() >> IN_LINE_BITS)).max(zero);
    let follows = is_ahead & goes_same_way & gives_way;
    let (mut strength, mut room, mut brakes) = (met.separation(), gap + (off_line << SIDE_ROOM_BITS), follows);
    let is_jammed = is_sensed & !rests & (unit.jam_level() | other.jam_level()).above(0);
    if !IS_PLAIN && is_jammed.any() {
        // A jammed unit ignores the push of the units that give way to it, and pushes those of its team twice as hard.
        // It also leaves them no extra room by being off to one side.
        let their_urgency = other.jam_level().min(zero.splat(MAX_URGENCY)) & is_jammed & gives_way;
        let own_urgency = unit.jam_level().min(zero.splat(MAX_URGENCY)) & is_jammed & !gives_way;
        let weight = zero.splat(MAX_URGENCY) + (their_urgency & !met.is_enemy) - own_urgency;
        strength = (strength * weight) >> URGENCY_BITS;
        room = gap + ((off_line * (zero.splat(MAX_URGENCY) - their_urgency)) >> (URGENCY_BITS - SIDE_ROOM_BITS));
        brakes = follows | their_urgency.above(BRAKING_URGENCY);
        sensed.passed_on = sensed.passed_on.max(passed_jam_state(met, relation) & is_jammed);
    }
    if is_special {
        let presses = follows & presses_past(met) & !relation.is_crossing;
        (pushes, room) = (pushes & !presses, room + (presses & zero.splat(PRESSING_ROOM)));
    }
    sensed.push_from(met, strength & pushes);

    // A unit edges round one that it follows too closely.
    let lack_of_room = room.short_of(DODGE_ROOM).min(zero.splat(MAX_DODGE_DEPTH)) & follows;
    let dodge = lack_of_room.packed_dot(zero.splat(DODGE_SHARE)) >> SHARE_BITS;
    sensed.sidestep =
        sensed.sidestep - dodge.packed_dot(aside.clamp(-MAX_DODGE_OFFSET, MAX_DODGE_OFFSET)).div_pow2(DODGE_BITS);

    let (mut spare, mut aligns, mut is_leader) = (zero, goes_same_way & !rests, gives_way & !is_rival);
    if is_special {
        // The queue behind a unit in counterflow keeps right too, and stays loose enough for lanes to form. Units of
        // one order that meet are only rounding a corner, or sorting themselves out.
        let is_in_queue = follows & other.has(KEEPS_RIGHT);
        let is_counterflow = relation.is_oncoming & is_ahead & !other.precedence.equals(unit.precedence);
        let keeps_right = is_counterflow | (is_in_queue & !relation.is_crossing);
        sensed.note(MEETS_COUNTERFLOW, keeps_right & room.below(SENSE_GAP));
        spare = is_in_queue & zero.splat(LOOSE_GAP);
        let (sidestep, has_other_pace) = sidestep(met, relation, aside);
        sensed.sidestep = sensed.sidestep + sidestep;
        aligns = aligns & !(relation.is_crossing | has_other_pace | met.is_enemy);
        // To wait for a crossing unit that stands is a jam, not a queue. Otherwise a ring of them would wait for ever.
        let stands = other.velocity.pack().packed_dot(other.heading).less_than(other.min_progress());
        is_leader = is_leader & !(relation.is_crossing & stands & !rests);
    }
    sensed.room = sensed.room.min(brakes.select(room - spare, sensed.room));
    sensed.leader_gap = sensed.leader_gap.min(is_leader.select(gap - spare, sensed.leader_gap));
    sensed.drift = sensed.drift + (other.velocity - unit.velocity).masked(aligns);
}

#[inline(always)]
fn is_slower<L: Lanes>(one: &UnpackedUnit<L>, another: &UnpackedUnit<L>) -> L {
    one.max_step.less_than(another.max_step - (another.max_step >> SLOWER_BITS))
}

/// Whether the other is a slower unit of its team that walks freely. The unit then closes up on it and ignores its
/// push, or it could never get between two of a slow crowd. One that only queues is left alone.
#[inline(always)]
fn presses_past<L: Lanes>(Encounter { unit, other, gap, is_enemy, .. }: Encounter<L>) -> L {
    let progress = other.velocity.pack().packed_dot(other.heading);
    let walks_freely = (other.max_step << (HEADING_BITS - 1)).less_than(progress);
    is_slower(other, unit) & walks_freely & !is_enemy & !unit.has(IS_SETTLING) & gap.above(0)
}

/// The push to the right for a neighbour that is `aside` to the right, and a mask of those with another pace.
#[inline(always)]
fn sidestep<L: Lanes>(met: Encounter<L>, relation: Relation<L>, aside: L) -> (L, L) {
    let (Encounter { unit, other, .. }, zero) = (met, aside.splat(0));
    let Relation { is_ahead, goes_same_way, is_crossing, gives_way, .. } = relation;
    let is_in_line = aside.abs().less_than(met.touching() + zero.splat(TIGHT_GAP));

    // A unit keeps right of one that comes its way or stands, and passes behind one that crosses.
    let passes_left = (met.touching().times(PASS_LEFT_SHARE) >> SHARE_BITS).less_than(aside);
    let swerve = (met.swerve() & is_ahead & !goes_same_way & is_in_line).negated_where(passes_left);
    let comes_from_left = Pair::unpack(unit.heading).right().pack().packed_dot(other.heading).above(0);
    let behind = ((met.swerve() >> 1) & is_crossing & is_ahead & gives_way).negated_where(comes_from_left);

    // In overtaking both units move over, but not for another team.
    let (overtakes, is_overtaken) = (is_slower(other, unit), is_slower(unit, other));
    let shares_lane = goes_same_way & !is_crossing & is_in_line;
    let pulls_out = zero.splat(PULL_OUT_PUSH) & shares_lane & overtakes & is_ahead & gives_way;
    let is_asked = is_overtaken & !gives_way & !met.is_enemy & !other.has(IS_SETTLING);
    let moves_over = zero.splat(MOVE_OVER_PUSH) & shares_lane & is_asked;
    let overtaking = pulls_out.negated_where(aside.above(0)) + moves_over.negated_where(aside.above(-1));
    (swerve + behind + overtaking, overtakes | is_overtaken)
}

/// A jammed unit passes its jam state back to those pressed against it. A jammed rival makes them retreat.
#[inline(always)]
fn passed_jam_state<L: Lanes>(met: Encounter<L>, Relation { is_rival, is_oncoming, gives_way, .. }: Relation<L>) -> L {
    let (level, retreats, gap) = (met.other.jam_level(), met.other.has(IS_RETREATING), met.gap);
    let forces_retreat = is_oncoming.select(level.above(ROUTING_LEVEL), level.above(JAMMED_LEVEL)) & !retreats;
    let boost = is_oncoming.select(gap.splat(ROUT_JAM_BOOST), gap.splat(RETREAT_JAM_BOOST));
    let retreat = jam_state((level + boost).min(gap.splat(MAX_JAM_LEVEL)), forces_retreat) & forces_retreat;
    let passed = is_rival.select(retreat, jam_state(level - gap.splat(JAM_FADE), retreats));
    passed & gives_way & gap.less_than(retreats.select(gap.splat(RETREAT_GAP), gap.splat(STANDING_GAP)))
}

/// The unit walks. The other rests where the mask `other_rests` says so, and may have stopped elsewhere too.
#[inline(always)]
pub(super) fn meet_stopped<L: Lanes>(sensed: &mut Surroundings<L>, met: Encounter<L>, is_sensed: L, other_rests: L) {
    let Encounter { unit, other, gap, .. } = met;
    let (zero, aside) = (gap.splat(0), met.right_of(unit.heading));
    let has_stopped = is_sensed & !other.is_in(MOVING);
    sensed.note(MEETS_STOPPED, has_stopped);
    sensed.note(MEETS_STOPPED_CLOSELY, has_stopped & gap.below(SETTLED_GAP));
    sensed.note(MEETS_OWN_ARRIVED, has_stopped & other.is_in(STAYING) & other.precedence.equals(unit.precedence));

    // One that makes way does not push the unit, and does half of the swerving.
    let (is_sensed, is_settling) = (is_sensed & other_rests, unit.has(IS_SETTLING));
    let is_ahead = is_sensed & met.along(unit.heading).above(0);
    let is_in_way = is_ahead & aside.abs().less_than(met.touching() + zero.splat(TIGHT_GAP));
    let is_fixed = met.is_enemy | met.other_holds;
    sensed.push_from(met, met.separation() & is_sensed & (is_fixed | is_settling));
    let swerve = (is_fixed & !is_settling).select(met.swerve(), met.swerve() >> 1);
    sensed.sidestep = sensed.sidestep + (swerve & is_in_way).negated_where(aside.above(0));
    sensed.note(MEETS_OBSTACLE, is_in_way & is_fixed);
    sensed.note(MEETS_YIELDER, is_in_way & !is_fixed & !is_settling);

    let backs_off = is_in_way & other.has(IS_LEAVING) & met.along(other.heading).below(0);
    sensed.passed_on = sensed.passed_on.max(jam_state(zero.splat(BACKING_LEVEL), backs_off) & backs_off);
    let room = gap + ((aside.abs() - (met.touching() >> IN_LINE_BITS)).max(zero) << SIDE_ROOM_BITS);
    sensed.room = sensed.room.min((is_ahead & is_settling).select(room, sensed.room));
}
