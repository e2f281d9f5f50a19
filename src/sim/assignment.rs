//! Plans an order for some units, and sets them on that plan.

use glam::IVec2;

use super::active_order::{ActiveOrder, OrderPlan, PlanState, Timing};
use super::backlog::Reason;
use super::order_table::List;
use super::planning::{PendingPlan, PlanContext, Planner};
use super::reports::PlanSummary;
use super::reviews::review_after;
use super::settings::Order;
use super::simulation::Synced;
use super::unit_table::UnitStatus;
use crate::backend::Selection;
use crate::backend::constants::*;
use crate::backend::records::{Unit, pack, unpack};
use crate::error::Result;
use crate::logging::{Cost, Stopwatch, log_cost};

/// Units of one width that are to get a plan for an order.
pub(super) struct Assignment {
    pub order: Order,
    pub width_tiles: i32,
    pub units: Vec<Unit>,
    /// The order's number, if it is in force already.
    pub number: Option<u16>,
    pub reason: Reason,
}

impl Synced<'_> {
    /// Reads those units of an order that have yet to arrive.
    pub(super) fn units_under_way(&mut self, number: u16) -> Result<Vec<Unit>> {
        let indices = self.orders.get(number).map(|active| active.units(number, self.units, UnitStatus::is_under_way));
        self.engine.read_units(Selection::Ids(&indices.unwrap_or_default()))
    }

    /// Plans an order again for its units that have yet to arrive, from where they are.
    pub(super) fn replan(&mut self, number: u16, reason: Reason) -> Result<()> {
        let (stopwatch, units) = (Stopwatch::start(self.engine.work()), self.units_under_way(number)?);
        let Some(&ActiveOrder { order, width_tiles, .. }) = self.orders.get(number) else { return Ok(()) };
        self.plan(Assignment { order, width_tiles, units, number: Some(number), reason }, stopwatch).map(drop)
    }

    pub(super) fn plan(&mut self, assignment: Assignment, stopwatch: Stopwatch) -> Result<PlanSummary> {
        let _span = self.plan_span(&assignment);
        let Assignment { order, units, number, .. } = &assignment;
        // The orders that these units have now do not count as others.
        let mut own: Vec<_> =
            units.iter().filter(|unit| unit.phase() == MOVING).map(|unit| unit.order() as u16).collect();
        own.dedup();
        own.sort_unstable();
        let staying = number.map_or(0, |number| self.units.of_order(number).staying);
        // Frequent edits must not keep an order on a short walk that gets nowhere.
        let needs_method = |old: &ActiveOrder| match old.plan().filter(|_| !assignment.reason.is_command()) {
            Some(OrderPlan { state: PlanState::Walk(walk), .. }) => units.iter().any(|unit| {
                unit.is_blocked() && walk.has_stood((unit.position - old.record().anchor) >> FRACTION_BITS)
            }),
            plan => plan.is_some(),
        };
        let context = PlanContext {
            staying,
            others: self.orders.loads.without(&own, self.now()),
            other_plans: self.orders.method_plans(),
            needs_method: number.and_then(|number| self.orders.get(number)).is_some_and(needs_method),
        };
        let planner = Planner::new(self.nav, self.engine.fields(), *order, assignment.width_tiles)?;
        let pending = planner.plan(&mut self.nav.pool.on(self.engine.fields()), units, context)?;
        let summary = pending.summary.clone();
        self.install(assignment, pending, stopwatch.stop(self.engine.work())).map(|()| summary)
    }

    pub(super) fn plan_span(&self, Assignment { order, units, .. }: &Assignment) -> tracing::span::EnteredSpan {
        tracing::info_span!("plan", step = self.engine.clock().step, method = %order.method, units = units.len())
            .entered()
    }

    /// Sets units on a plan whose fields are in this simulation's pool.
    pub(super) fn install(&mut self, assignment: Assignment, pending: PendingPlan, cost: Cost) -> Result<()> {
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
            // Only a new order is for the units at rest as well.
            is_rest_outdated: !reason.is_command() && old.is_some_and(|old| old.timing.is_rest_outdated),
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

    pub(super) fn set_status(&mut self, mut unit: Unit, status: UnitStatus, cursor: u32) {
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
