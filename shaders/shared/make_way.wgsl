// What a unit at rest does about its neighbours. The twin of src/backend/cpu/make_way.rs.
//
// It steps out of the path of a walker of its team. Its way out is then a path too, for other units at rest.

#import constants
#import heading
#import math
#import random
#import records
#import senses
#import step_buffers
#import walls

// Whether the patience of a unit at rest says that it has been urged.
fn is_urged(patience: i32) -> bool {
    return ((patience & 1) == 0) & (patience > RUN_ON_PATIENCE);
}

fn meet_at_rest(sensed: ptr<function, Surroundings>, met: Encounter) {
    let unit = met.unit;
    let other = met.other;
    // Only an equal nudges it. For any other it either steps aside, and so remembers its home, or stays put.
    let is_equal = other.rests & !met.is_enemy & (jam_level_of(unit.status) >= jam_level_of(other.status));
    push_from(sensed, met, select(0, separation(met.gap), is_equal | (met.gap + (unit.radius >> STACKED_BITS) < 0)));
    if !other.has_heading {
        return;
    }

    let along = dot(met.offset, other.heading);
    let aside = right_of(met, other.heading);
    let retreats = has_flag(other.status, IS_RETREATING);
    let their_jam = jam_level_of(other.status);
    let urges = select(their_jam > URGING_LEVEL, retreats & is_urged(their_jam), other.rests);
    let is_in_line = abs(aside) < touching_of(met) + PATH_MARGIN + select(0, URGING_MARGIN, urges);
    let is_faced = is_in_line & (along < 0);
    let is_behind = is_in_line & (along > 0);
    let passes_by = !other.rests & !has_flag(other.status, IS_SETTLING);
    note(sensed, MEETS_WALKER, passes_by);
    note(sensed, MEETS_BLOCKED_ENEMY, !other.rests & met.is_enemy & is_faced & (their_jam > OBSTACLE_LEVEL));

    // A walker that backs out of a dead end draws the unit after it, and that one draws the next.
    let backs = !other.rests & retreats;
    let leaves = other.rests & has_flag(other.status, IS_LEAVING);
    let is_drawn = !met.is_enemy & (jam_level_of(unit.status) > 0) & ((backs & is_faced) | (leaves & is_behind));
    let is_more_pressed = !has_flag(unit.status, IS_RETREATING) | (jam_level_of(unit.status) < their_jam) | leaves;
    let outranks = select(passes_by, retreats & is_more_pressed & ((met.gap < CROWDING_GAP) | urges), other.rests);
    let is_pressed = !other.rests & urges & (met.gap < TIGHT_GAP);
    let is_in_path = !met.is_enemy & outranks & (select(is_faced, is_behind, backs) | is_pressed) & !is_drawn;
    note(sensed, MEETS_LEADER_OUT, is_drawn);
    note(sensed, MEETS_PASSER, is_in_path & (!other.rests | leaves));
    if is_in_path | is_drawn {
        let weight = min(short_of(met.gap, SENSE_GAP + TIGHT_GAP), ONE) >> PATH_WEIGHT_BITS;
        sensed.drift += div_pow2(other.heading * negated_if(weight, backs), PATH_WEIGHT_BITS);
        sensed.path_side += negated_if(select(0, weight, is_in_path), (aside >= 0) != backs);
        let fade = select(PATIENCE_FADE, URGING_FADE, urges);
        let patience = select(MAX_JAM_LEVEL - i32(urges), jam_level_of(other.status) - fade, other.rests);
        sensed.passed_on = max(sensed.passed_on, patience);
    }
}

fn is_walled(unit: Unit, first_tile: u32, way: vec2<i32>) -> bool {
    let radius = unpack(unit.body).x;
    let reach = radius + max(radius, WALL_PROBE_GAP);
    return is_wall(first_tile, tile_of(unit.position + ((way * reach) >> vec2(HEADING_BITS))));
}

// The open way that is nearest to a heading, from the `first` of five on, with a choice of the side to try first.
fn open_way(unit: Unit, first_tile: u32, heading: vec2<i32>, first: i32, tries_left: bool) -> vec2<i32> {
    let side = right(heading) * negated_if(1, tries_left);
    let ways = array(heading, to_heading(heading + side), to_heading(heading - side), side, -side);
    for (var index = first; index < 5; index++) {
        if !is_walled(unit, first_tile, ways[index]) {
            return ways[index];
        }
    }
    return heading;
}

fn status_with(status: u32, flags: u32, patience: i32) -> u32 {
    return (status & ~(JAM_STATE_MASK | IS_LEAVING)) | flags | (u32(max(patience, 0)) << JAM_LEVEL_SHIFT);
}

// Sets the heading and the status of a unit at rest for this step.
fn make_way(unit: ptr<function, Unit>, sensed: Surroundings, first_tile: u32, noise: i32) {
    let old = *unit;
    let slow_noise = unit_noise(params.seed, old.id, counters.step >> SLOW_NOISE_BITS);
    let patience = jam_level_of(old.status);
    let was_leaving = has_flag(old.status, IS_LEAVING) && patience > LEFT_PATIENCE;
    let forward = to_heading(select(sensed.drift, unpack(old.heading), was_leaving));
    let sideways = right(forward) * negated_if(1, sensed.path_side < 0);
    let near_side = is_walled(old, first_tile, sideways);
    let far_side = is_walled(old, first_tile, -sideways);
    let ahead = is_walled(old, first_tile, forward);
    let is_narrow = (near_side && far_side) || (ahead && near_side != far_side);
    let is_leaving = was_leaving || (has_met(sensed, MEETS_LEADER_OUT) && is_narrow);

    let was_urged = has_flag(old.status, IS_RETREATING) && old.heading != 0 && is_urged(patience);
    if was_urged && !is_leaving && (sensed.passed_on < patience || has_met(sensed, MEETS_LEADER_OUT)) {
        let turns = is_stalled(old) && top_bits(noise, TURN_CHANCE_BITS) == 0;
        let way = open_way(old, first_tile, to_heading(unpack(old.heading)), i32(turns), (slow_noise & 1) != 0);
        unit.heading = pack(way);
        // All lose patience alike. If that were left to chance, the luckiest would keep a whole crowd running.
        unit.status = status_with(old.status, IS_RETREATING, patience - PATIENCE_FADE * i32(counters.step & 1));
        return;
    } else if is_leaving {
        let is_getting_on = is_narrow && !(was_leaving && is_stalled(old));
        let left = select(patience - 1, MAX_JAM_LEVEL, is_getting_on);
        unit.status = status_with(old.status, IS_RETREATING | IS_LEAVING, left);
    } else if sensed.passed_on > 0 && (has_met(sensed, MEETS_PASSER) || !has_met(sensed, MEETS_LEADER_OUT)) {
        unit.status = status_with(old.status, IS_RETREATING, sensed.passed_on);
    } else {
        let is_queued = sensed.leader_gap < SEPARATION_GAP && top_bits(noise, IMPATIENCE_CHANCE_BITS) != 0;
        let tires = is_stalled(old) && !has_met(sensed, MEETS_WALKER) && !is_queued;
        let has_stepped_aside = has_flag(old.status, IS_RETREATING) && patience > PUSHING_PATIENCE;
        unit.heading = select(old.heading, 0, has_stepped_aside);
        unit.status = status_with(old.status, 0, patience - i32(tires));
        return;
    }
    // To make room for one that makes way, it goes the same way.
    var aside = select(ASIDE_WEIGHT * i32(has_met(sensed, MEETS_PASSER)), WALL_ASIDE_WEIGHT, near_side);
    aside = select(aside, 0, is_leaving);
    aside = select(aside, negated_if(ASIDE_WEIGHT, near_side), ahead);
    aside = select(aside, 0, near_side && far_side);
    // An urged unit tries other ways, as its usual one has failed.
    let tries_others = !is_leaving && is_urged(sensed.passed_on);
    let draw = top_bits(slow_noise << URGED_ASIDE_BITS, TURN_BACK_CHANCE_BITS);
    let turns_back = tries_others && is_stalled(old) && draw == 0;
    aside = select(aside, top_bits(slow_noise, URGED_ASIDE_BITS), tries_others);
    unit.heading = pack(to_heading(sideways * aside + forward * negated_if(FORWARD_WEIGHT, turns_back)));
}
