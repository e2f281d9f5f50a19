//! Extra fields for the legs that a crowd is on, which spread it over the available width.
//!
//! A prepared field leads to the middle of its gate, and squeezes a stream into single file at every corner. So a leg
//! in use gets an *onward* field, which aims through the gate at the next legs. Around its units it also gets a
//! *detour* field, which includes congestion costs.

use std::collections::{BTreeMap, BTreeSet};

use super::effort::{Effort, Level};
use super::query::legs_ahead;
use crate::backend::FieldJob;
use crate::backend::constants::{FIELD_MARGIN, STEP_SECONDS, TILE_COST, UNREACHED};
use crate::backend::detour::CrowdCosts;
use crate::error::Result;
use crate::methods::route_plan::{DetourSpec, LegFields, RoutePlan, step_at};
use crate::methods::summary_review::{LegSummary, SUMMARY_DELAY, SUMMARY_PERIOD};
use crate::nav::field_pool::BoundFieldPool;

/// What a packed crowd adds to a tile's cost by standing still. One that moves at the group's speed adds nothing. With
/// less, a crowd spreads too little at a bend. With more, it weaves in a full corridor.
const JAM_COST: i32 = TILE_COST as i32 * 11 / 4;
/// The most that any crowd adds in that way. A queue is at this limit everywhere, so its field is smooth. Otherwise its
/// units would shuffle, and wedge each other in a narrow door.
const MAX_JAM_COST: i32 = TILE_COST as i32 * 3 / 2;
/// What it adds on top of that if it has no wish to move.
const OBSTACLE_COST: i32 = TILE_COST as i32 * 3 / 2;
/// A detour field reaches at least this many unit widths beyond where its units can get while it is in use.
const MARGIN_WIDTHS: i32 = 4;
/// Fewer units than this in a region are not in each other's way.
const MIN_CROWD: u32 = 10;
/// A group with this many units left gets the onward fields of all legs up to its horizon at once.
const MANY_UNITS: u32 = 200;

/// Solves the missing onward fields of the legs in use and of those that follow. Drops the fields of all other legs.
/// A small group gets none in a large region.
pub(super) fn update_onward_fields(
    route_plan: &mut RoutePlan,
    fields: &mut BoundFieldPool,
    legs: &[LegSummary],
    effort: Effort,
) -> Result<()> {
    let has_many = legs.iter().map(|leg| leg.units).sum::<u32>() >= MANY_UNITS;
    let mut wanted: BTreeSet<_> = legs_ahead(route_plan, legs, if has_many { effort.horizon() } else { 1 }).collect();
    // Units may yet change to any leg of a region that they are in.
    let occupied: BTreeSet<_> = wanted.iter().map(|&leg| route_plan.legs[leg as usize].field.region).collect();
    let is_spent = |&leg: &u32, _: &mut LegFields| !occupied.contains(&route_plan.legs[leg as usize].field.region);
    route_plan.leg_fields.extract_if(.., is_spent).for_each(drop);
    wanted.retain(|leg| {
        effort.affords_onward(route_plan.legs[*leg as usize].field.window())
            && route_plan.legs[*leg as usize].link == 0
            && !route_plan.forks(*leg).is_empty()
            && route_plan.leg_fields.get(leg).is_none_or(|own| own.onward.is_none())
    });
    // The legs are solved in waves from the goal back, because each reads the fields of its next legs.
    while !wanted.is_empty() {
        let is_ready = |leg: &u32| route_plan.forks(*leg).iter().all(|section| !wanted.contains(&section.leg));
        let wave: Vec<_> = wanted.iter().copied().filter(is_ready).collect();
        let jobs = wave.iter().map(|&leg| onward_job(route_plan, fields, leg)).collect::<Result<_>>()?;
        for (leg, onward) in wave.into_iter().zip(fields.solve(jobs)?) {
            route_plan.leg_fields.entry(leg).or_default().onward = Some(onward);
            wanted.remove(&leg);
        }
    }
    Ok(())
}

/// Brings the onward fields up to date after an edit. One whose gate has changed is dropped until the next review.
pub(super) fn refresh_onward_fields(route_plan: &mut RoutePlan, fields: &mut BoundFieldPool) -> Result<()> {
    for (&leg, LegFields { onward, .. }) in &mut route_plan.leg_fields {
        let Some(own) = *onward else { continue };
        let plain = route_plan.legs[leg as usize].field;
        let has_same_gate = fields.get(own).seed_tiles() == fields.get(plain).seed_tiles();
        *onward = has_same_gate.then(|| fields.refresh_field(own)).transpose()?;
    }
    Ok(())
}

/// The job for a leg's onward field. Each seed's value is the mean of the next legs' fields at that tile, weighted by
/// their shares of the flow.
fn onward_job(route_plan: &RoutePlan, fields: &mut BoundFieldPool, leg: u32) -> Result<FieldJob> {
    let mut job = fields.get(route_plan.legs[leg as usize].field).job.clone();
    let tiles = job.seed_tiles();
    let (mut sums, mut flow) = (vec![0; tiles.len()], 0);
    for section in route_plan.forks(leg) {
        let values = fields.values_at(route_plan.plain_field(section.leg), &tiles)?;
        sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += i64::from(value) * i64::from(section.rate));
        flow += i64::from(section.rate);
    }
    let min_sum = sums.iter().copied().min().unwrap_or(0);
    for ((_, seed), sum) in job.seeds.iter_mut().zip(sums) {
        *seed = (((sum - min_sum) / flow.max(1)) as u32).min(UNREACHED / 2);
    }
    Ok(job)
}

/// Asks for a detour field round the units of each leg on which they are in each other's way, or others in theirs. With
/// less than full effort, that is only where it is held up, or on the `obstructed` legs, which have a crowd ahead.
pub(super) fn plan_detours(
    route_plan: &mut RoutePlan,
    legs: &[LegSummary],
    obstructed: &[u32],
    (width_tiles, speed, effort): (i32, f64, Effort),
) {
    let legs = &legs[..route_plan.planned_legs];
    let mut region_units = BTreeMap::<_, u32>::new();
    for (leg, summary) in route_plan.legs.iter().zip(legs) {
        *region_units.entry(leg.field.region).or_default() += summary.units;
    }
    let costs = CrowdCosts {
        presence: 0,
        jam: JAM_COST,
        free_step: step_at(speed),
        limit: MAX_JAM_COST,
        obstacle: OBSTACLE_COST,
    };
    // A group with sparse summaries has a detour field only while it is held up, and then does not get far.
    let steps = if effort.level() == Level::Sparse { SUMMARY_DELAY } else { SUMMARY_DELAY + SUMMARY_PERIOD };
    let walk = (speed * f64::from(steps) * STEP_SECONDS) as i32;
    route_plan.detours.clear();
    for (leg, summary) in (0..).zip(legs).filter(|(_, summary)| summary.units > 0) {
        let plain = route_plan.plain_field(leg);
        let is_wanted = match effort.level() == Level::Full {
            true => region_units[&plain.region] >= MIN_CROWD || summary.blocked > 0,
            false => summary.is_held_up() || (effort.level() == Level::AsNeeded && obstructed.contains(&leg)),
        };
        if !is_wanted {
            continue;
        }
        // A larger crowd has to look farther for a way round its own queue.
        let margin = walk + width_tiles * (MARGIN_WIDTHS + summary.units.isqrt() as i32 / 4);
        let bounds = summary.bounds.grown(margin).intersection(plain.window().grown(-FIELD_MARGIN));
        // No distances are at hand, so this stands for a walk that bends once or twice on its way across.
        let farthest = bounds.size().element_sum() as u32 * TILE_COST * 3 / 4;
        route_plan.detours.extend((bounds.tile_count() > 0).then_some((leg, DetourSpec { bounds, costs, farthest })));
    }
}
