//! Lets orders adapt to the crowd while the steps go on, without ever waiting for the latest of them.
//!
//! Every few steps there is a *tick*. It updates the crowd grid, acts on the summary that was asked for a fixed number
//! of steps before, and asks for the next. The orders take turns, so each tick has only its share of them.
//!
//! A tick does not apply the arrivals, as that would wait. So an order whose units have all arrived may still be in
//! the table, or may not, depending on what the caller has asked since. Nothing that a tick does for one order may
//! therefore depend on which others are in the table, only on what a summary says of them.

use std::collections::{BTreeSet, VecDeque};

use super::engine::BufferedEngine;
use super::order_table::{ActiveOrder, OrderTable};
use super::summaries::{PendingSummary, SummaryPart, SummaryRecord};
use crate::backend::constants::seconds;
use crate::backend::crowd_grid::GridParams;
use crate::backend::detour::DetourJob;
use crate::backend::summary::{RouteProbe, Summary, SummaryRequest};
use crate::error::Result;
use crate::logging::{Stopwatch, log_cost};
use crate::methods::review::NewPlan;
use crate::methods::route_plan::RoutePlan;
use crate::methods::summary_review::{SUMMARY_DELAY, SUMMARY_PERIOD, SummaryReview};
use crate::nav::cache::NavCache;
use crate::nav::field_pool::FieldPool;
use crate::nav::gate_loads::GateLoads;

/// The steps from one tick to the next. The period and the delay of summaries are multiples of it.
pub(super) const TICK_STEPS: u32 = 10;

/// What the ticks keep from one to the next.
#[derive(Default)]
pub(super) struct Ticks {
    /// The stamp of the last tick that was held.
    pub last_stamp: u32,
    /// What the crowd grid has from before this stamp does not count.
    pub oldest_stamp: u32,
    /// Earliest first.
    pub summaries: VecDeque<PendingSummary>,
}

/// The stamp of the tick at a step, or of the last tick before it.
pub(super) fn stamp_at(step: u32) -> u32 {
    step / TICK_STEPS + 1
}

impl Ticks {
    /// Forgets the crowd so far. Whether ticks went on after the last order had arrived then makes no difference.
    pub(super) fn restart(&mut self, step: u32) {
        let oldest_stamp = step.div_ceil(TICK_STEPS) + 1;
        *self = Self { last_stamp: oldest_stamp - 1, oldest_stamp, summaries: VecDeque::new() };
    }

    pub(super) fn grid(&self, nav: &NavCache) -> GridParams {
        GridParams { map_size: nav.map().size(), stamp: self.last_stamp, oldest: self.oldest_stamp }
    }
}

/// The step at which a new order's first summary is asked for: the tick, of the next few, with the least work.
pub(super) fn first_summary_step(step: u32, others: impl Iterator<Item = (u32, u32)>) -> u32 {
    /// A review costs about as much for the order itself as for this many units.
    const ORDER_WORK: u64 = 50;

    let turn = |step: u32| (step % SUMMARY_PERIOD / TICK_STEPS) as usize;
    let mut work = [0; (SUMMARY_PERIOD / TICK_STEPS) as usize];
    others.for_each(|(next_summary, units)| work[turn(next_summary)] += ORDER_WORK + u64::from(units));
    let ticks = (0..work.len() as u32).map(|index| (step.div_ceil(TICK_STEPS) + index).saturating_mul(TICK_STEPS));
    ticks.min_by_key(|&tick| work[turn(tick)]).unwrap_or(step)
}

/// The parts of a simulation that adapting works on. The arrivals may not have been applied to them.
pub(super) struct Adapting<'a> {
    pub engine: &'a mut BufferedEngine,
    pub nav: &'a mut NavCache,
    pub orders: &'a mut OrderTable,
    pub ticks: &'a mut Ticks,
}

impl Adapting<'_> {
    /// Does what is due before the next step. Returns the steps until more is.
    pub(super) fn do_what_is_due(&mut self) -> Result<u32> {
        if self.orders.adapting().next().is_none() {
            self.ticks.summaries.clear();
            return Ok(u32::MAX);
        }
        let step = self.engine.clock().step;
        let is_tick = step.is_multiple_of(TICK_STEPS) && self.ticks.last_stamp < stamp_at(step);
        if is_tick {
            self.ticks.last_stamp = stamp_at(step);
            self.engine.update_crowd_grid(&self.ticks.grid(self.nav))?;
            while let Some(mut pending) = self.ticks.summaries.pop_front_if(|pending| pending.due() <= step) {
                self.review_all(pending.wait()?)?;
            }
            for active in self.orders.iter_mut().filter(|active| active.next_summary.is_some_and(|due| due <= step)) {
                active.needs_detours |= active.order.method.detours_per_summary() > 1;
            }
        }
        self.solve_detours()?;
        if is_tick {
            self.request_summary(step)?;
        }
        Ok(TICK_STEPS - step % TICK_STEPS)
    }

    fn request_summary(&mut self, step: u32) -> Result<()> {
        let is_due = |active: &ActiveOrder| active.next_summary.is_some_and(|due| due <= step);
        if !self.orders.adapting().any(|(_, active)| is_due(active)) {
            return Ok(());
        }
        // That gives new plans their places in the tables.
        self.orders.upload(self.engine)?;
        let due = step.saturating_add(SUMMARY_DELAY);
        let shares_gates = |active: &ActiveOrder| active.order.method.shares_gates(active.order.tuning);
        let wants_loads = self.orders.adapting().any(|(_, active)| is_due(active) && shares_gates(active));
        let loads = if wants_loads { self.orders.loads(seconds(due), |_| true) } else { Vec::new() };
        let loaded: BTreeSet<_> = loads.iter().map(|load| load.order).collect();

        let (mut request, mut parts, mut section_count) = (SummaryRequest::default(), Vec::new(), 0);
        for (order, active) in self.orders.numbered_mut() {
            let (first_section, first_probe) = (section_count, request.probes.len());
            let sample_counts = match active.plan() {
                Some(plan) if is_due(active) => {
                    let mut query = plan.state.summary_query(&plan.route_plan);
                    query.sample_counts.resize(plan.route_plan.planned_legs + 1, 0);
                    let (first_tile, anchor_tiles) = (active.record().first_tile, active.anchor_tiles());
                    let probe = |(field, start)| RouteProbe { field, start, first_tile, anchor_tiles };
                    request.probes.extend(query.probes.into_iter().map(probe));
                    request.sections.push(active.sections());
                    section_count += active.sections().len();
                    (active.next_summary, active.awaited_summary) =
                        (Some(step.saturating_add(SUMMARY_PERIOD)), Some(due));
                    query.sample_counts
                }
                // Its loads count only if the summary shows that it still has units on their way.
                _ if loaded.contains(&order) => vec![0],
                _ => continue,
            };
            let tallies = request.add_tallies(order, &sample_counts);
            let (sections, obstructions) = (first_section..section_count, first_probe..request.probes.len());
            parts.push(SummaryPart { order, tallies, sections, obstructions });
        }
        let in_flight = self.engine.request_summary(&request, &self.ticks.grid(self.nav))?;
        let record = SummaryRecord { due, parts, loads, summary: Summary::default() };
        self.ticks.summaries.push_back(PendingSummary::new(record, Some(in_flight)));
        Ok(())
    }

    fn review_all(&mut self, record: &mut SummaryRecord) -> Result<()> {
        let parts: Vec<_> = record.parts.iter().filter(|part| record.has_units(part)).cloned().collect();
        let mut loads = std::mem::take(&mut record.loads);
        loads.retain(|load| parts.binary_search_by_key(&load.order, |part| part.order).is_ok());
        let loads = GateLoads::new(loads);
        parts.iter().try_for_each(|part| self.review(record, part, &loads))
    }

    fn review(&mut self, record: &SummaryRecord, part: &SummaryPart, loads: &GateLoads) -> Result<()> {
        let (step, number) = (self.engine.clock().step, part.order);
        // An order that has been planned again since has no use for the summary.
        let Some(active) = self.orders.get_mut(number).filter(|active| active.awaited_summary == Some(record.due))
        else {
            return Ok(());
        };
        let fits = |plan: &RoutePlan| {
            [part.tallies.len(), part.sections.len()] == [plan.planned_legs + 1, plan.sections.len()]
        };
        if !active.route_plan().is_some_and(fits) {
            return Ok(());
        }
        let (method, tuning, has_new_others) = (active.order.method, active.order.tuning, active.sharing_reviews > 0);
        let time_left = active.predicted_finish.map_or(0.0, |finish| finish - seconds(step));
        (active.awaited_summary, active.needs_detours) = (None, true);
        active.sharing_reviews = active.sharing_reviews.saturating_sub(1);

        let size_class = self.nav.view(self.engine.fields(), active.width_tiles)?.size_class;
        let legs = record.legs(part, &size_class);
        let units: u32 = legs.iter().map(|leg| leg.units).sum();
        let _span = tracing::info_span!("review", step, %method, units).entered();
        let stopwatch = Stopwatch::start(self.engine.work());
        let outcome = active.with_plan(|route_plan, state| {
            let mut review = SummaryReview {
                size_class: &size_class,
                route_plan,
                legs: &legs,
                sections: &record.summary.sections[part.sections.clone()],
                obstructions: &record.summary.obstructions[part.obstructions.clone()],
                tuning,
                time_left,
                others: loads.without(Some(number)),
                has_new_others,
            };
            state.review_summary(self.nav, self.engine.fields(), &mut review)
        })?;
        let (outcome, cost) = (outcome.unwrap_or_default(), stopwatch.stop(self.engine.work()));
        match outcome.new_plan {
            Some(NewPlan { reason, .. }) => log_cost!(INFO, cost, order = number, reason = reason, "planned"),
            None => log_cost!(DEBUG, cost, order = number, new_field = outcome.has_new_field, "reviewed"),
        }
        active.note_outcome(step, outcome);
        Ok(())
    }

    /// Solves the detour fields of the orders that have just been planned or reviewed, all in one batch.
    fn solve_detours(&mut self) -> Result<()> {
        let (mut jobs, mut spent) = (Vec::new(), Vec::new());
        for (_, active) in self.orders.numbered_mut().filter(|(_, active)| active.needs_detours) {
            let place = (active.record().first_tile, active.anchor_tiles());
            active.needs_detours = false;
            active.with_plan(|route_plan, _| {
                if route_plan.detours.is_empty() && route_plan.detour_fields().next().is_none() {
                    return Ok(());
                }
                let new = detour_jobs(route_plan, &mut self.nav.pool, place)?;
                let leg_fields = &mut route_plan.edit_targets().leg_fields;
                spent.extend(leg_fields.values_mut().filter_map(|fields| fields.detour.take()));
                for (leg, job) in new {
                    leg_fields.entry(leg).or_default().detour = Some(job.field);
                    jobs.push(job);
                }
                Ok(())
            })?;
        }
        if !jobs.is_empty() {
            self.engine.solve_detours(&jobs, &self.ticks.grid(self.nav))?;
        }
        // The new fields read the old ones, so those are freed only now.
        spent.into_iter().for_each(|field| self.nav.pool.free(field));
        Ok(())
    }
}

/// A job in new cells for each detour field that a plan asks for, with its leg.
fn detour_jobs(
    route_plan: &RoutePlan,
    pool: &mut FieldPool,
    (first_tile, anchor_tiles): (u32, i32),
) -> Result<Vec<(u32, DetourJob)>> {
    let mut jobs = Vec::new();
    for (&leg, spec) in &route_plan.detours {
        let (plain, gate) = (route_plan.plain_field(leg), &route_plan.legs[leg as usize]);
        let next = route_plan.forks(leg).iter().max_by_key(|section| section.rate).map(|section| section.leg);
        let job = DetourJob {
            field: pool.reserve(first_tile, spec.bounds, plain.region)?,
            plain,
            next_plain: next.map(|next| route_plan.plain_field(next)).unwrap_or_default(),
            next_detour: next.and_then(|next| route_plan.leg_fields.get(&next)?.detour).unwrap_or_default(),
            gate_start: gate.gate_start,
            gate_vector: gate.gate_vector,
            costs: spec.costs,
            first_tile,
            anchor_tiles,
            rounds: spec.rounds(),
        };
        jobs.push((leg, job));
    }
    Ok(jobs)
}
