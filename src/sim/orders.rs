//! Giving orders, at once or at a later step, and planning them again.

use std::collections::{BTreeMap, BTreeSet};

use glam::IVec2;

use super::active_order::{ActiveOrder, PlanState, Timing};
use super::backlog::Reason;
use super::order_table::List;
use super::placement::width_tiles_of;
use super::planning::{PendingPlan, PlanContext, Planner};
use super::reports::PlanSummary;
use super::reviews::review_after;
use super::schedule::{BackgroundPlan, ScheduledOrder};
use super::settings::Order;
use super::simulation::{Simulation, Synced};
use super::unit_table::UnitStatus;
use crate::backend::Selection;
use crate::backend::constants::*;
use crate::backend::records::{Unit, pack, point_from_fixed, unpack};
use crate::error::{Result, require};
use crate::logging::{Cost, Stopwatch, log_cost};
use crate::unit_id::UnitId;

/// A unit at rest is at its goal within this many times the radius that the order's units need. Farther off it has been
/// pushed away, and walks back if it is given the order again.
const REST_TOLERANCE: f64 = 2.0;

/// Units of one width that are to get a plan for an order.
struct Assignment {
    order: Order,
    width_tiles: i32,
    units: Vec<Unit>,
    /// The order's number, if it is in force already.
    number: Option<u16>,
    reason: Reason,
}

impl Simulation {
    /// Plans an order for `units`, in place of any that they have. Units that have left are passed over.
    ///
    /// If they have this very order already, they go on as they were, and those at rest at the goal report their
    /// arrival again after the next step. If they have it with a goal a few tiles away, they keep their plan.
    ///
    /// # Errors
    /// A unit is stale, or the goal is outside the map.
    pub fn order(&mut self, units: &[UnitId], order: &Order) -> Result<PlanSummary> {
        order.check(self.map())?;
        let mut synced = self.sync()?;
        let units = synced.take_command_of(units)?;
        synced.give_order(units, *order, Reason::NewOrder)
    }

    /// Gives several orders in turn, with the same result as a call to [`order`](Self::order) for each. They share one
    /// read of their units, and their large fields are solved in one batch.
    ///
    /// # Errors
    /// A unit is stale, or a goal is outside the map. Then no order is given.
    pub fn order_all<Units: AsRef<[UnitId]>>(&mut self, orders: &[(Units, Order)]) -> Result<Vec<PlanSummary>> {
        orders.iter().try_for_each(|(_, order)| order.check(self.map()))?;
        let mut synced = self.sync()?;
        let all: Vec<_> = orders.iter().flat_map(|(units, _)| units.as_ref()).copied().collect();
        let all = synced.take_command_of(&all)?;
        let place_of = |all: &[Unit], index: u32| all.partition_point(|unit| unit.id < index);
        let lists = orders.iter().map(|(units, _)| synced.units.indices(units.as_ref())).collect::<Result<Vec<_>>>()?;
        let units_of =
            |all: &[Unit], list: &[u32]| list.iter().map(|&index| all[place_of(all, index)]).collect::<Vec<_>>();

        let mut jobs = Vec::new();
        for (list, &(_, order)) in lists.iter().zip(orders) {
            for (width_tiles, units) in by_width(units_of(&all, list)) {
                let planner = Planner::new(synced.nav, synced.engine.fields(), order, width_tiles)?;
                // Units that have an order may be able to keep their plan.
                if !synced.has_like_order(&units, order) {
                    jobs.extend(planner.goal_jobs(&units));
                }
            }
        }
        let _solved = synced.nav.pool.on(synced.engine.fields()).solve_and_hold(jobs)?;
        let (mut summaries, mut changed) = (Vec::with_capacity(orders.len()), BTreeSet::new());
        for (list, &(_, order)) in lists.iter().zip(orders) {
            // The units are as they were read, unless an earlier one of these orders has become theirs.
            let is_changed =
                |&index: &u32| synced.units.status(index).order().is_some_and(|own| changed.contains(&own));
            let units = match list.iter().any(is_changed) {
                true => synced.engine.read_units(Selection::Ids(list))?,
                false => units_of(&all, list),
            };
            summaries.push(synced.give_order(units, order, Reason::NewOrder)?);
            changed.extend(list.iter().filter_map(|&index| synced.units.status(index).order()));
        }
        Ok(summaries)
    }

    /// Plans an order on another thread, and gives it as the step after `step` begins.
    ///
    /// The plan starts from where the units are now. If it is not ready in time, stepping waits for it. An order so
    /// small that a thread would cost more than it saves is planned when it is due.
    ///
    /// Orders due at the same step are given in the order of their calls. An
    /// [`order`](Self::order) or [`stop`](Self::stop) in the meantime cancels it for those units.
    ///
    /// # Errors
    /// The step has passed, a unit is stale, or the goal is outside the map.
    pub fn order_at(&mut self, step: u32, units: &[UnitId], order: &Order) -> Result<()> {
        let now = self.steps_taken();
        require!(step >= now, "step {step} has passed; the simulation is at step {now}");
        order.check(self.map())?;
        let Synced { engine, nav, units: table, orders, schedule, .. } = self.sync()?;
        for (width_tiles, units) in by_width(engine.read_units(Selection::Ids(&table.indices(units)?))?) {
            let indices = units.iter().map(|unit| unit.id).collect();
            let is_quick = Planner::new(nav, engine.fields(), *order, width_tiles)?.is_quick(&units);
            let start = || BackgroundPlan::start(nav, engine.fields(), *order, units, orders.method_plans());
            let planning = (!is_quick).then(start).transpose()?;
            schedule.insert(ScheduledOrder { step, order: *order, units: indices, planning });
        }
        Ok(())
    }

    /// Takes the units' orders away, scheduled ones too. They come to a stand, and make way for others.
    ///
    /// # Errors
    /// A unit is stale.
    pub fn stop(&mut self, units: &[UnitId]) -> Result<()> {
        let mut synced = self.sync()?;
        for unit in synced.take_command_of(units)?.into_iter().filter(|unit| unit.phase() <= MOVING) {
            synced.set_status(unit, UnitStatus::Idle, 0);
        }
        synced.orders.drop_unused(synced.units, &mut synced.nav.pool);
        Ok(())
    }

    /// The plans made since the last call for scheduled orders and after edits, each with its
    /// order. An order that is no longer in force has none, and one planned twice only its latest.
    ///
    /// # Errors
    /// The GPU was lost.
    pub fn take_new_plans(&mut self) -> Result<Vec<(Order, PlanSummary)>> {
        let Synced { orders, nav, .. } = self.sync()?;
        let numbers = orders.due(List::Unreported, 0);
        let take = |number| {
            let active = orders.get_mut(number)?;
            active.is_unreported = false;
            Some((active.order, active.summary.clone()))
        };
        let plans = numbers.into_iter().filter_map(take).collect();
        orders.commit(&mut nav.pool);
        Ok(plans)
    }
}

impl Synced<'_> {
    /// Cancels the scheduled orders of units that get a new command, and reads the units.
    fn take_command_of(&mut self, units: &[UnitId]) -> Result<Vec<Unit>> {
        let indices = self.units.indices(units)?;
        self.schedule.cancel(&indices);
        self.engine.read_units(Selection::Ids(&indices))
    }

    fn give_order(&mut self, units: Vec<Unit>, order: Order, reason: Reason) -> Result<PlanSummary> {
        let mut summary = PlanSummary::default();
        for (width_tiles, units) in by_width(units) {
            let stopwatch = Stopwatch::start(self.engine.work());
            let mut assignment = Assignment { order, width_tiles, units, number: None, reason };
            let kept = self.keep_plan(&mut assignment)?;
            summary.merge(&kept.map_or_else(|| self.plan(assignment, stopwatch), Ok)?);
        }
        Ok(summary)
    }

    pub(super) fn give_due_orders(&mut self) -> Result<()> {
        while let Some(ScheduledOrder { order, units, planning, .. }) = self.schedule.pop_due(self.engine.clock().step)
        {
            let mut units = self.engine.read_units(Selection::Ids(&units))?;
            units.retain(|unit| unit.phase() != GONE);
            let Some(planning) = planning.filter(|_| !units.is_empty()) else {
                self.give_order(units, order, Reason::Scheduled)?;
                continue;
            };
            let (width_tiles, stopwatch) = (planning.width_tiles, Stopwatch::start(self.engine.work()));
            let mut assignment = Assignment { order, width_tiles, units, number: None, reason: Reason::Scheduled };
            if self.keep_plan(&mut assignment)?.is_some() {
                continue;
            } else if assignment.number.is_some() {
                self.plan(assignment, stopwatch)?;
                continue;
            }
            let _span = self.plan_span(&assignment);
            let (pending, cost) = planning.finish(self.nav, self.engine.fields(), &assignment.units)?;
            self.install(assignment, pending, cost)?;
        }
        Ok(())
    }

    fn order_of(&self, unit: &Unit) -> Option<(u16, &ActiveOrder)> {
        let number = self.units.status(unit.id).order()?;
        Some((number, self.orders.get(number)?))
    }

    /// Whether the first of the units has an order that differs from this one in its goal at most.
    fn has_like_order(&self, units: &[Unit], order: Order) -> bool {
        let own = units.first().and_then(|unit| self.order_of(unit));
        own.is_some_and(|(_, active)| Order { goal: order.goal, ..active.order } == order)
    }

    /// Carries out an assignment by plans that are in force, if it can. If only some of its units have its order
    /// already, it is changed so that the others join them.
    fn keep_plan(&mut self, assignment: &mut Assignment) -> Result<Option<PlanSummary>> {
        let (order, units) = (assignment.order, &assignment.units);
        let same = |unit: &Unit| self.order_of(unit).filter(|(_, active)| active.order == order);
        let Some((number, _)) = units.iter().find_map(same) else { return self.move_goal(assignment) };
        let is_on_course = |unit: &&Unit| {
            same(unit).is_some_and(|(_, active)| {
                let record = active.record();
                let reach =
                    REST_TOLERANCE * f64::from(record.rest_radius) + f64::from(record.goal_radius + 2 * unit.radius());
                unit.phase() != STAYING
                    || point_from_fixed(unit.position - record.goal).length() <= reach / f64::from(ONE)
            })
        };
        let (kept, mut joining): (Vec<Unit>, Vec<Unit>) = units.iter().partition(is_on_course);
        for unit in kept.iter().filter(|unit| unit.phase() == STAYING) {
            self.units.arrive_again(unit.id, self.engine.clock().step);
        }
        if joining.is_empty() {
            let unreachable = kept.iter().filter(|unit| unit.phase() == IDLE).count();
            return Ok(self
                .report_kept_plan(number, assignment.reason)
                .map(|summary| PlanSummary { unreachable, ..summary }));
        }
        // Units settle only among those of their own order, so they cannot have one of their own.
        joining.extend(self.units_under_way(number)?);
        joining.sort_unstable_by_key(|unit| unit.id);
        (assignment.units, assignment.number) = (joining, Some(number));
        Ok(None)
    }

    /// Gives an order the goal of an assignment that is for just its units, if its plan can take them there.
    fn move_goal(
        &mut self,
        &Assignment { order, width_tiles, ref units, reason, .. }: &Assignment,
    ) -> Result<Option<PlanSummary>> {
        let own = units.first().and_then(|unit| self.order_of(unit)).filter(|_| self.has_like_order(units, order));
        let Some((number, _)) = own else { return Ok(None) };
        let counts = self.units.of_order(number);
        let is_whole = (counts.moving + counts.staying) as usize == units.len()
            && counts.waiting == 0
            && units.iter().all(|unit| self.units.status(unit.id).order() == Some(number));
        let needs_plan = self.orders.backlog.get(number).is_some_and(|task| task.reason.is_some());
        if !is_whole || order.method.guidance() == BY_AIM || needs_plan {
            return Ok(None);
        }
        let Some(plan) = self.orders.get(number).and_then(ActiveOrder::plan) else { return Ok(None) };
        let planner = Planner::new(self.nav, self.engine.fields(), order, width_tiles)?;
        let adjusted = planner.adjust(&mut self.nav.pool.on(self.engine.fields()), plan, units)?;
        let Some(((new, target), active)) = adjusted.zip(self.orders.get_mut(number)) else { return Ok(None) };
        (active.order, active.summary.moved_goal) = (order, planner.moved_goal(target));
        let record = active.edit_record();
        (record.goal, record.goal_field, record.handover) = (new.goal, new.goal_field, new.handover);
        (record.rest_point, record.rest_radius) = (new.rest_point, new.rest_radius);
        if active.is_short_walk() {
            active.with_plan(|_, state, _| {
                if let PlanState::Walk(walk) = state {
                    walk.end_at(target.tile);
                }
                Ok(())
            })?;
        }
        // The first leg and the first waypoint are those at the goal.
        units
            .iter()
            .filter(|unit| unit.phase() == STAYING)
            .for_each(|&unit| self.set_status(unit, UnitStatus::Moving(number), 0));
        tracing::debug!(step = self.engine.clock().step, order = number, "moved the goal");
        Ok(self.report_kept_plan(number, reason))
    }

    /// The summary of an order's plan as it stands now. Commits.
    fn report_kept_plan(&mut self, number: u16, reason: Reason) -> Option<PlanSummary> {
        let (now, active) = (self.now(), self.orders.get_mut(number)?);
        let left = |finish: f64| if active.plan().is_some() { (finish - now).max(0.0) } else { 0.0 };
        let summary =
            PlanSummary { predicted_duration: active.timing.predicted_finish.map(left), ..active.summary.clone() };
        if reason != Reason::NewOrder {
            (active.summary, active.is_unreported) = (summary.clone(), true);
        }
        self.orders.commit(&mut self.nav.pool);
        Some(summary)
    }

    /// Reads those units of an order that have yet to arrive.
    fn units_under_way(&mut self, number: u16) -> Result<Vec<Unit>> {
        let is_under_way = |status| !matches!(status, UnitStatus::Staying(_));
        let indices = self.orders.get(number).map(|active| active.units(number, self.units, is_under_way));
        self.engine.read_units(Selection::Ids(&indices.unwrap_or_default()))
    }

    /// Plans an order again for its units that have yet to arrive, from where they are.
    pub(super) fn replan(&mut self, number: u16, reason: Reason) -> Result<()> {
        let (stopwatch, units) = (Stopwatch::start(self.engine.work()), self.units_under_way(number)?);
        let Some(&ActiveOrder { order, width_tiles, .. }) = self.orders.get(number) else { return Ok(()) };
        self.plan(Assignment { order, width_tiles, units, number: Some(number), reason }, stopwatch).map(drop)
    }

    fn plan(&mut self, assignment: Assignment, stopwatch: Stopwatch) -> Result<PlanSummary> {
        let _span = self.plan_span(&assignment);
        let Assignment { order, units, number, .. } = &assignment;
        // The orders that these units have now do not count as others.
        let mut own: Vec<_> =
            units.iter().filter(|unit| unit.phase() == MOVING).map(|unit| unit.order() as u16).collect();
        own.dedup();
        own.sort_unstable();
        let staying = number.map_or(0, |number| self.units.of_order(number).staying);
        let context = PlanContext {
            staying,
            others: self.orders.loads.without(&own, self.now()),
            other_plans: self.orders.method_plans(),
        };
        let planner = Planner::new(self.nav, self.engine.fields(), *order, assignment.width_tiles)?;
        let pending = planner.plan(&mut self.nav.pool.on(self.engine.fields()), units, context)?;
        let summary = pending.summary.clone();
        self.install(assignment, pending, stopwatch.stop(self.engine.work())).map(|()| summary)
    }

    fn plan_span(&self, Assignment { order, units, .. }: &Assignment) -> tracing::span::EnteredSpan {
        tracing::info_span!("plan", step = self.engine.clock().step, method = %order.method, units = units.len())
            .entered()
    }

    /// Sets units on a plan whose fields are in this simulation's pool.
    fn install(&mut self, assignment: Assignment, pending: PendingPlan, cost: Cost) -> Result<()> {
        let Assignment { order, width_tiles, units, number, reason } = assignment;
        let PendingPlan { planned, cursors, summary } = pending;
        let number = number.map_or_else(|| self.orders.free_number(), Ok)?;
        log_cost!(
            INFO,
            cost,
            order = number,
            reason = reason.describe(),
            streams = summary.streams,
            unreachable = summary.unreachable,
            "planned"
        );

        let ((record, plan), old) = (planned.unzip(), self.orders.get(number));
        // Units that stay at the goal still need the old record if there is no new one.
        let record = record.or(old.map(|old| *old.record())).unwrap_or_default();
        let (step, mut active) = (self.engine.clock().step, ActiveOrder::new(order, width_tiles, record, plan));
        let mut members = old.map(|old| old.units(number, self.units, |_| true)).unwrap_or_default();
        members.extend(units.iter().map(|unit| unit.id));
        members.sort();
        members.dedup();
        active.members = members.into();

        let tuning = order.tuning.for_crowd(units.len());
        let adapts = order.method.adapts(tuning);
        if adapts && !self.orders.has_listed(List::Adapting) {
            self.ticks.restart(step);
        }
        let has_summaries = adapts || active.route_plan().is_some_and(|route_plan| route_plan.is_partial);
        active.timing = Timing {
            predicted_finish: summary.predicted_duration.map(|duration| self.now() + duration),
            // Only a review gives units their aims.
            next_review: if record.guidance == BY_AIM { Some(step) } else { review_after(step, order.method, tuning) },
            adapts,
            next_summary: has_summaries.then(|| self.orders.first_summary_step(step)),
            needs_detours: adapts && !active.is_short_walk(),
            shared_plans_seen: self.orders.shared_plans,
            ..Timing::default()
        };
        self.orders.shared_plans += u64::from(active.loads(number).next().is_some());
        // The caller of `order` gets the summary as its result.
        (active.summary, active.is_unreported) = (summary, reason != Reason::NewOrder);
        self.orders.insert(number, active);
        self.counts.plans_made += 1;
        for (unit, cursor) in units.into_iter().zip(cursors) {
            let status = if cursor.is_some() { UnitStatus::Moving(number) } else { UnitStatus::Waiting(number) };
            self.set_status(unit, status, cursor.unwrap_or(0));
        }
        self.orders.drop_unused(self.units, &mut self.nav.pool);
        Ok(())
    }

    fn set_status(&mut self, mut unit: Unit, status: UnitStatus, cursor: u32) {
        unit.set_catching_up(false);
        if matches!(status, UnitStatus::Moving(_)) && unit.velocity == 0 && unit.heading == 0 {
            unit.velocity = pack(nudge(self.engine.clock().seed, &unit));
        }
        self.units.set_status(unit.id, status);
        // A unit keeps its heading until it has a new one, so that a crowd does not stumble at every order.
        self.engine.write_units([match status {
            UnitStatus::Moving(number) => Unit { cursor, status: u32::from(number) | MOVING << PHASE_SHIFT, ..unit },
            _ => Unit { cursor, heading: 0, status: IDLE << PHASE_SHIFT, ..unit },
        }]);
    }
}

/// The random velocity with which a unit sets off: up to a 32nd of its speed on each axis. Without
/// it, all seeds would give one result wherever nobody jams.
fn nudge(seed: u32, unit: &Unit) -> IVec2 {
    let bits = xxhash_rust::xxh3::xxh3_64_with_seed(&unit.id.to_le_bytes(), seed.into());
    unpack(bits as u32) * unit.max_step() / (32 << 15)
}

/// Splits units that are on the map by their width.
fn by_width(units: Vec<Unit>) -> BTreeMap<i32, Vec<Unit>> {
    let mut parts = BTreeMap::<_, Vec<_>>::new();
    units
        .into_iter()
        .filter(|unit| unit.phase() != GONE)
        .for_each(|unit| parts.entry(width_tiles_of(unit.radius())).or_default().push(unit));
    parts
}
