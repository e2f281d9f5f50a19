//! What a unit at rest does about its neighbours. The twin of `make_way.wgsl`.
//!
//! It steps out of the path of a walker of its team. Its way out is then a path too, for other units at rest.

use glam::IVec2;

use super::heading::to_heading;
use super::lanes::{Lanes, Pair};
use super::random::{top_bits, unit_noise};
use super::senses::{Encounter, Surroundings};
use super::step_input::StepInput;
use crate::backend::constants::*;
use crate::backend::records::{Unit, pack, unpack};

/// A mask of the units at rest whose patience says that they have been urged.
#[inline(always)]
fn is_urged<L: Lanes>(patience: L) -> L {
    (patience & patience.splat(1)).equals(patience.splat(0)) & patience.above(RUN_ON_PATIENCE)
}

/// The unit rests, and so does the other where the mask `other_rests` says so.
#[inline(always)]
pub(super) fn meet_at_rest<L: Lanes>(sensed: &mut Surroundings<L>, met: Encounter<L>, is_sensed: L, other_rests: L) {
    let Encounter { unit, other, gap, .. } = met;
    let (zero, own_patience, level) = (gap.splat(0), unit.jam_level(), other.jam_level());
    // Only an equal nudges it. For any other it either steps aside, and so remembers its home, or stays put.
    let is_equal = other_rests & !met.is_enemy & !own_patience.less_than(level);
    sensed.push_from(met, met.separation() & is_sensed & (is_equal | (gap + (unit.radius >> STACKED_BITS)).below(0)));
    let is_sensed = is_sensed & other.has_heading();
    if !is_sensed.any() {
        return;
    }

    let (walks, is_friend) = (is_sensed & !other_rests, is_sensed & !met.is_enemy);
    let (along, aside) = (met.along(other.heading), met.right_of(other.heading));
    let urges = other_rests.select(other.has(IS_RETREATING) & is_urged(level), level.above(URGING_LEVEL));
    let is_in_line =
        aside.abs().less_than(met.touching() + zero.splat(PATH_MARGIN) + (urges & zero.splat(URGING_MARGIN)));
    let (is_faced, is_behind) = (is_in_line & along.below(0), is_in_line & along.above(0));
    let passes_by = walks & !other.has(IS_SETTLING);
    sensed.note(MEETS_WALKER, passes_by);
    sensed.note(MEETS_BLOCKED_ENEMY, walks & met.is_enemy & is_faced & level.above(OBSTACLE_LEVEL));

    // A walker that backs out of a dead end draws the unit after it, and that one draws the next.
    let (backs, leaves) = (walks & other.has(IS_RETREATING), other_rests & other.has(IS_LEAVING));
    let is_drawn = is_friend & own_patience.above(0) & ((backs & is_faced) | (leaves & is_behind));
    let is_more_pressed = !unit.has(IS_RETREATING) | own_patience.less_than(level) | leaves;
    let outranks =
        other_rests.select(other.has(IS_RETREATING) & is_more_pressed & (gap.below(CROWDING_GAP) | urges), passes_by);
    let is_in_path =
        is_friend & outranks & (backs.select(is_behind, is_faced) | (walks & urges & gap.below(TIGHT_GAP))) & !is_drawn;
    sensed.note(MEETS_LEADER_OUT, is_drawn);
    sensed.note(MEETS_PASSER, is_in_path & (walks | leaves));

    let weight = gap.short_of(SENSE_GAP + TIGHT_GAP).min(zero.splat(ONE)) >> PATH_WEIGHT_BITS;
    let path = Pair::unpack(other.heading) * (weight & (is_in_path | is_drawn)).negated_where(backs);
    sensed.drift = sensed.drift + path.div_pow2(PATH_WEIGHT_BITS);
    sensed.path_side = sensed.path_side + (weight & is_in_path).negated_where(aside.above(-1) ^ backs);
    let fade = urges.select(zero.splat(URGING_FADE), zero.splat(PATIENCE_FADE));
    let patience = other_rests.select(level - fade, zero.splat(MAX_JAM_LEVEL) - (urges & zero.splat(1)));
    sensed.passed_on = sensed.passed_on.max(patience & (is_in_path | is_drawn));
}

/// The heading and the status of a unit at rest for this step.
pub(super) fn make_way(input: StepInput, unit: &Unit, sensed: &Surroundings<i32>, noise: i32) -> (u32, u32) {
    let (tiles, step) = (input.tiles_of(unit), input.counters.step);
    let slow_noise = unit_noise(input.params.seed, unit.id, step >> SLOW_NOISE_BITS) as i32;
    let meets = |flag: i32| sensed.meets & flag != 0;
    let is_walled = |way: IVec2| {
        let reach = unit.radius() + Ord::max(unit.radius(), WALL_PROBE_GAP);
        let tile = (unit.position + ((way * reach) >> HEADING_BITS)) >> FRACTION_BITS;
        tiles.is_wall(tile.x, tile.y)
    };
    let was_leaving = unit.status & IS_LEAVING != 0 && unit.jam_level() > LEFT_PATIENCE;
    let forward =
        to_heading(if was_leaving { unpack(unit.heading) } else { IVec2::new(sensed.drift.x, sensed.drift.y) });
    let sideways = if sensed.path_side < 0 { -forward.perp() } else { forward.perp() };
    let (near_side, far_side, ahead) = (is_walled(sideways), is_walled(-sideways), is_walled(forward));
    let is_narrow = (near_side && far_side) || (ahead && near_side != far_side);
    let is_leaving = was_leaving || (meets(MEETS_LEADER_OUT) && is_narrow);

    let status_with = |flags: u32, patience: i32| {
        (unit.status & !(JAM_STATE_MASK | IS_LEAVING)) | flags | (Ord::max(patience, 0) as u32) << JAM_LEVEL_SHIFT
    };
    let was_urged = unit.retreats() && unit.heading != 0 && is_urged(unit.jam_level()).any();
    if was_urged && !is_leaving && (sensed.passed_on < unit.jam_level() || meets(MEETS_LEADER_OUT)) {
        let old = to_heading(unpack(unit.heading));
        let side = if slow_noise & 1 == 0 { old.perp() } else { -old.perp() };
        let ways = [old, to_heading(old + side), to_heading(old - side), side, -side];
        let turns = unit.is_stalled() && top_bits(noise, TURN_CHANCE_BITS) == 0;
        let way = ways.into_iter().skip(usize::from(turns)).find(|&way| !is_walled(way)).unwrap_or(old);
        // All lose patience alike. If that were left to chance, the luckiest would keep a whole crowd running.
        return (pack(way), status_with(IS_RETREATING, unit.jam_level() - PATIENCE_FADE * (step & 1) as i32));
    }
    let status = if is_leaving {
        let is_getting_on = is_narrow && !(was_leaving && unit.is_stalled());
        status_with(IS_RETREATING | IS_LEAVING, if is_getting_on { MAX_JAM_LEVEL } else { unit.jam_level() - 1 })
    } else if sensed.passed_on > 0 && (meets(MEETS_PASSER) || !meets(MEETS_LEADER_OUT)) {
        status_with(IS_RETREATING, sensed.passed_on)
    } else {
        let is_queued = sensed.leader_gap < SEPARATION_GAP && top_bits(noise, IMPATIENCE_CHANCE_BITS) != 0;
        let tires = unit.is_stalled() && !meets(MEETS_WALKER) && !is_queued;
        let has_stepped_aside = unit.retreats() && unit.jam_level() > PUSHING_PATIENCE;
        return (u32::from(!has_stepped_aside) * unit.heading, status_with(0, unit.jam_level() - i32::from(tires)));
    };
    let tries_others = !is_leaving && is_urged(sensed.passed_on).any();
    let aside = match (near_side, far_side, ahead) {
        // Its usual way has failed, so it tries others.
        _ if tries_others => top_bits(slow_noise, URGED_ASIDE_BITS),
        (true, true, _) => 0,
        (true, false, true) => -ASIDE_WEIGHT,
        (false, _, true) => ASIDE_WEIGHT,
        _ if is_leaving => 0,
        (true, false, false) => WALL_ASIDE_WEIGHT,
        // To make room for one that makes way, it goes the same way.
        (false, _, false) => ASIDE_WEIGHT * i32::from(meets(MEETS_PASSER)),
    };
    let turns_back =
        tries_others && unit.is_stalled() && top_bits(slow_noise << URGED_ASIDE_BITS, TURN_BACK_CHANCE_BITS) == 0;
    let forward = if turns_back { -forward } else { forward };
    (pack(to_heading(sideways * aside + forward * FORWARD_WEIGHT)), status)
}
