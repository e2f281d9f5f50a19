// What a unit that walks does about its neighbours. The twin of src/backend/cpu/give_way.rs.

#import constants
#import hash_search
#import math
#import random
#import records
#import senses
#import step_buffers
#import unpacked_unit

// How two walkers stand to each other.
struct Relation {
    is_ahead: bool,
    goes_same_way: bool,
    // They go the same way, but belong to orders that cross.
    is_crossing: bool,
    is_rival: bool,
    is_oncoming: bool,
    gives_way: bool,
}

// Between rivals of different orders or legs, rank decides who gives way. Otherwise it is the unit that is behind along
// both headings, so the two agree.
fn relation_of(met: Encounter) -> Relation {
    let unit = met.unit;
    let other = met.other;
    let ahead = dot(met.offset, unit.heading);
    let their_ahead = dot(met.offset, other.heading);
    var leads = ahead + their_ahead > 0;
    if other.has_heading & (ahead + their_ahead == 0) {
        leads = sorted[other.place].id < sorted[unit.place].id;
    }
    let both_move = unit.has_heading & other.has_heading;
    let agreement = dot(unit.heading, other.heading);
    if !both_move | (agreement >= CROSSING_DOT) {
        return Relation(ahead > 0, both_move, false, false, false, other.has_heading & leads);
    }
    let has_same_order = is_same_order(unit, other);
    // Units that have jammed as they cross cannot weave past each other, so rank has to decide.
    let is_wedged = (jam_level_of(max(unit.status, other.status)) > JIGGLE_LEVEL) & !unit.rests;
    let is_opposed = agreement < select(select(HEAD_ON_DOT, CROSSING_DOT, is_wedged), OPPOSED_DOT, has_same_order);
    // Of two rivals, the one with the lower rank has the right of way.
    let shuffle = precedence_shuffle(counters.step);
    var ranks = vec2<i32>((vec2(unit.status, other.status) & vec2(ORDER_MASK)) ^ vec2(shuffle));
    if is_opposed & has_same_order {
        ranks = vec2<i32>(vec2(sorted[unit.place].cursor, sorted[other.place].cursor));
    }
    let is_oncoming = is_opposed & (ranks.x != ranks.y);
    let is_rival = is_oncoming | (is_opposed & (ahead > 0) & (their_ahead < 0));
    let gives_way = select(leads, ranks.y < ranks.x, is_oncoming);
    return Relation(ahead > 0, !is_opposed, !is_opposed & !has_same_order, is_rival, is_oncoming, gives_way);
}

// Both units walk, or both are on their way home. Then their jam levels do not count.
fn meet_walker(sensed: ptr<function, Surroundings>, met: Encounter) {
    let unit = met.unit;
    let other = met.other;
    var relation = relation_of(met);
    // Most neighbours walk along with the unit, and need few of the rules.
    let is_marked = has_flag(unit.status | other.status, KEEPS_RIGHT | IS_SETTLING);
    let is_unlike = !relation.goes_same_way | relation.is_crossing | (other.max_step != unit.max_step);
    let is_special = is_marked | is_unlike | met.is_enemy;
    var pushes = true;
    var presses = false;
    var is_leader = relation.gives_way;
    var aligns = !unit.rests;
    if is_special {
        // A unit that only wants to be near something gives way to any that is going somewhere, and never shoves it.
        let is_stranger = !is_same_order(unit, other) & other.has_heading;
        let differs = is_stranger & has_flag(unit.status ^ other.status, IS_SETTLING);
        relation.gives_way = select(relation.gives_way, has_flag(unit.status, IS_SETTLING), differs);
        let keeps_off = met.is_enemy | (differs & has_flag(other.status, IS_SETTLING));
        presses = follows_by(relation) & presses_past(met) & !relation.is_crossing;
        pushes = (!keeps_off | relation.is_ahead | (met.gap < 0)) & !presses;
        // To wait for a crossing unit that stands is a jam, not a queue. Otherwise a ring of them would wait for ever.
        let stands = dot(unpack(other.velocity), other.heading) < min_progress_of(other);
        is_leader = relation.gives_way & !relation.is_rival & !(relation.is_crossing & stands & !unit.rests);
        let has_other_pace = is_slower(unit, other) | is_slower(other, unit);
        aligns &= relation.goes_same_way & !(relation.is_crossing | has_other_pace | met.is_enemy);
        sensed.sidestep += sidestep_for(met, relation, right_of(met, unit.heading));
    }
    sensed.drift += select(vec2(0), unpack(other.velocity) - unpack(unit.velocity), aligns);

    // Separation and braking. A neighbour that is off to one side leaves more room.
    let follows = follows_by(relation);
    let aside = right_of(met, unit.heading);
    let off_line = short_of(touching_of(met) >> IN_LINE_BITS, abs(aside));
    var strength = separation(met.gap);
    var room = met.gap + (off_line << SIDE_ROOM_BITS);
    var brakes = follows;
    if !unit.rests & (jam_level_of(unit.status | other.status) > 0) {
        // A jammed unit ignores the push of the units that give way to it, and pushes those of its team twice as hard.
        // It also leaves them no extra room by being off to one side.
        let their_urgency = select(0, min(jam_level_of(other.status), MAX_URGENCY), relation.gives_way);
        let own_urgency = select(min(jam_level_of(unit.status), MAX_URGENCY), 0, relation.gives_way);
        strength = (strength * (MAX_URGENCY + select(their_urgency, 0, met.is_enemy) - own_urgency)) >> URGENCY_BITS;
        room = met.gap + ((off_line * (MAX_URGENCY - their_urgency)) >> (URGENCY_BITS - SIDE_ROOM_BITS));
        brakes |= their_urgency > BRAKING_URGENCY;
        sensed.passed_on = max(sensed.passed_on, passed_jam_state(met, relation));
    }
    push_from(sensed, met, select(0, strength, pushes));

    var spare = 0;
    if is_special {
        // The queue behind a unit in counterflow keeps right too, and stays loose enough for lanes to form. Units of
        // one order that meet are only rounding a corner, or sorting themselves out.
        room += select(0, PRESSING_ROOM, presses);
        let is_in_queue = follows & has_flag(other.status, KEEPS_RIGHT);
        let is_counterflow = relation.is_oncoming & relation.is_ahead & !is_same_order(unit, other);
        note(sensed, MEETS_COUNTERFLOW, (is_counterflow | (is_in_queue & !relation.is_crossing)) & (room < SENSE_GAP));
        spare = select(0, LOOSE_GAP, is_in_queue);
    }
    sensed.room = min(sensed.room, select(SENSE_GAP, room - spare, brakes));
    sensed.leader_gap = min(sensed.leader_gap, select(SENSE_GAP, met.gap - spare, is_leader));

    // A unit edges round one that it follows too closely.
    let dodge = (select(0, min(short_of(room, DODGE_ROOM), MAX_DODGE_DEPTH), follows) * DODGE_SHARE) >> SHARE_BITS;
    sensed.sidestep -= div_pow2(vec2(dodge * clamp(aside, -MAX_DODGE_OFFSET, MAX_DODGE_OFFSET)), DODGE_BITS).x;
}

fn follows_by(relation: Relation) -> bool {
    return relation.is_ahead & relation.goes_same_way & relation.gives_way;
}

fn is_slower(one: UnpackedUnit, another: UnpackedUnit) -> bool {
    return one.max_step < another.max_step - (another.max_step >> SLOWER_BITS);
}

// Whether the other is a slower unit of its team that walks freely. The unit then closes up on it and ignores its push,
// or it could never get between two of a slow crowd. One that only queues is left alone.
fn presses_past(met: Encounter) -> bool {
    let walks_freely = dot(unpack(met.other.velocity), met.other.heading) > (met.other.max_step << (HEADING_BITS - 1));
    let may_press = !met.is_enemy & !has_flag(met.unit.status, IS_SETTLING) & (met.gap > 0);
    return is_slower(met.other, met.unit) & walks_freely & may_press;
}

// The push to the right for a neighbour that is `aside` to the right.
fn sidestep_for(met: Encounter, relation: Relation, aside: i32) -> i32 {
    let is_in_line = abs(aside) < touching_of(met) + TIGHT_GAP;
    let follows = relation.is_ahead & relation.gives_way;

    // A unit keeps right of one that comes its way or stands, and passes behind one that crosses.
    let passes_left = aside > (touching_of(met) * PASS_LEFT_SHARE) >> SHARE_BITS;
    let swerve = select(0, swerve_at(met.gap), relation.is_ahead & !relation.goes_same_way & is_in_line);
    let comes_from_left = dot(right(met.unit.heading), met.other.heading) > 0;
    let behind = select(0, swerve_at(met.gap) >> 1, relation.is_crossing & follows);

    // In overtaking both units move over, but not for another team.
    let shares_lane = relation.goes_same_way & !relation.is_crossing & is_in_line;
    let pulls_out = select(0, PULL_OUT_PUSH, shares_lane & is_slower(met.other, met.unit) & follows);
    let is_asked = !relation.gives_way & !met.is_enemy & !has_flag(met.other.status, IS_SETTLING);
    let moves_over = select(0, MOVE_OVER_PUSH, shares_lane & is_slower(met.unit, met.other) & is_asked);
    let overtaking = negated_if(pulls_out, aside > 0) + negated_if(moves_over, aside >= 0);
    return negated_if(swerve, passes_left) + negated_if(behind, comes_from_left) + overtaking;
}

// A jammed unit passes its jam state back to those pressed against it. A jammed rival makes them retreat.
fn passed_jam_state(met: Encounter, relation: Relation) -> i32 {
    let level = jam_level_of(met.other.status);
    let retreats = has_flag(met.other.status, IS_RETREATING);
    let forces_retreat = (level > select(JAMMED_LEVEL, ROUTING_LEVEL, relation.is_oncoming)) & !retreats;
    let boost = select(RETREAT_JAM_BOOST, ROUT_JAM_BOOST, relation.is_oncoming);
    let retreat = select(0, jam_state(min(level + boost, MAX_JAM_LEVEL), true), forces_retreat);
    let passed = select(jam_state(level - JAM_FADE, retreats), retreat, relation.is_rival);
    return select(0, passed, relation.gives_way & (met.gap < select(STANDING_GAP, RETREAT_GAP, retreats)));
}

// The unit walks, and the other is idle or has arrived.
fn meet_stopped(sensed: ptr<function, Surroundings>, met: Encounter) {
    let unit = met.unit;
    let other = met.other;
    sensed.meets |= MEETS_STOPPED;
    note(sensed, MEETS_STOPPED_CLOSELY, met.gap < SETTLED_GAP);
    note(sensed, MEETS_OWN_ARRIVED, (phase_of(other.status) == STAYING) & is_same_order(unit, other));
    if !other.rests {
        return;
    }

    // One that makes way does not push the unit, and does half of the swerving.
    let aside = right_of(met, unit.heading);
    let is_settling = has_flag(unit.status, IS_SETTLING);
    let is_ahead = dot(met.offset, unit.heading) > 0;
    let is_in_way = is_ahead & (abs(aside) < touching_of(met) + TIGHT_GAP);
    let is_fixed = met.is_enemy | met.other_holds;
    push_from(sensed, met, select(0, separation(met.gap), is_fixed | is_settling));
    let swerve = swerve_at(met.gap) >> u32(!is_fixed | is_settling);
    sensed.sidestep += negated_if(select(0, swerve, is_in_way), aside > 0);
    note(sensed, MEETS_OBSTACLE, is_in_way & is_fixed);
    note(sensed, MEETS_YIELDER, is_in_way & !is_fixed & !is_settling);

    let backs_off = is_in_way & has_flag(other.status, IS_LEAVING) & (dot(met.offset, other.heading) < 0);
    sensed.passed_on = max(sensed.passed_on, select(0, jam_state(BACKING_LEVEL, true), backs_off));
    let room = met.gap + (short_of(touching_of(met) >> IN_LINE_BITS, abs(aside)) << SIDE_ROOM_BITS);
    sensed.room = min(sensed.room, select(SENSE_GAP, room, is_ahead & is_settling));
}
