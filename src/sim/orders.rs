//! Giving orders, at once or at a later step, and planning them again.

use std::collections::{BTreeMap, BTreeSet};

use glam::IVec2;

use super::adapting::first_summary_step;
use super::order_table::ActiveOrder;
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
use crate::backend::records::{Unit, pack, unpack};
use crate::error::{Result, require};
use crate::logging::{Cost, Stopwatch, log_cost};
use crate::unit_id::UnitId;

/// After any new plan, orders that share gates plan in turn this many times, each with the others' latest loads.
const SHARING_REVIEWS: u8 = 2;

/// Why an order is planned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reason {
    NewOrder,
    Scheduled,
    ScheduledBeforeEdit,
    UnitsWaiting,
    WayOpened,
    GoalEdited,
    UnitsBuiltOver,
    RouteEdited,
    AnyEdit,
    CacheDropped,
}

impl Reason {
    fn describe(self) -> &'static str {
        match self {
            Self::NewOrder => "the order is new",
            Self::Scheduled => "the scheduled order is due",
            Self::ScheduledBeforeEdit => "the scheduled order is due, and its early plan is out of date",
            Self::UnitsWaiting => "an edit may have opened a way for its waiting units",
            Self::WayOpened => "an edit opened tiles or made them cheaper",
            Self::GoalEdited => "an edit touched its goal",
            Self::UnitsBuiltOver => "an edit built over some of its units",
            Self::RouteEdited => "an edit may have blocked its routes",
            Self::AnyEdit => "its method plans again after every edit",
            Self::CacheDropped => "the snapshot has no plan that this release can use",
        }
    }
}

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
    /// # Errors
    /// A unit is stale, or the goal is outside the map.
    pub fn order(&mut self, units: &[UnitId], order: &Order) -> Result<PlanSummary> {
        order.check(self.map())?;
        let mut synced = self.sync()?;
        let units = synced.take_command_of(units)?;
        synced.give_order(units, *order, Reason::NewOrder)
    }

    /// Plans an order on another thread, and gives it as the step after `step` begins.
    ///
    /// The plan starts from where the units are now. If it is not ready in time, stepping waits
    /// for it. Orders due at the same step are given in the order of their calls. An
    /// [`order`](Self::order) or [`stop`](Self::stop) in the meantime cancels it for those units.
    ///
    /// # Errors
    /// The step has passed, a unit is stale, or the goal is outside the map.
    pub fn order_at(&mut self, step: u32, units: &[UnitId], order: &Order) -> Result<()> {
        let now = self.steps_taken();
        require!(step >= now, "step {step} has passed; the simulation is at step {now}");
        order.check(self.map())?;
        let Synced { engine, nav, units: table, schedule, .. } = self.sync()?;
        for (width_tiles, units) in by_width(engine.read_units(Selection::Ids(&table.indices(units)?))?) {
            let indices = units.iter().map(|unit| unit.id).collect();
            let planning = Some(BackgroundPlan::start(nav, engine.fields(), *order, width_tiles, units)?);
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
        let take = |active: &mut ActiveOrder| Some((active.order, active.unreported_plan.take()?));
        Ok(self.sync()?.orders.iter_mut().filter_map(take).collect())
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
            let assignment = Assignment { order, width_tiles, units, number: None, reason };
            summary.merge(&self.plan(assignment, PlanContext::default(), stopwatch)?);
        }
        Ok(summary)
    }

    pub(super) fn give_due_orders(&mut self) -> Result<()> {
        while let Some(ScheduledOrder { order, units, planning, .. }) = self.schedule.pop_due(self.engine.clock().step)
        {
            let mut units = self.engine.read_units(Selection::Ids(&units))?;
            units.retain(|unit| unit.phase() != GONE);
            let Some(planning) = planning else {
                self.give_order(units, order, Reason::ScheduledBeforeEdit)?;
                continue;
            };
            let width_tiles = planning.width_tiles;
            let assignment = Assignment { order, width_tiles, units, number: None, reason: Reason::Scheduled };
            let _span = self.plan_span(&assignment);
            let (pending, cost) = planning.finish(&mut self.nav.pool.on(self.engine.fields()), &assignment.units)?;
            self.install(assignment, pending, cost)?;
        }
        Ok(())
    }

    /// Plans an order again for its units that have yet to arrive, from where they are.
    pub(super) fn replan(&mut self, number: u16, reason: Reason) -> Result<()> {
        let stopwatch = Stopwatch::start(self.engine.work());
        let is_own = |status| status == UnitStatus::Moving(number) || status == UnitStatus::Waiting(number);
        let units = self.engine.read_units(Selection::Ids(&self.units.indices_where(is_own)))?;
        let Some(active) = self.orders.get_mut(number) else { return Ok(()) };
        let context = PlanContext { staying: self.units.count(UnitStatus::Staying(number)), ..PlanContext::default() };
        active.drop_plan(&mut self.nav.pool);
        let (order, width_tiles) = (active.order, active.width_tiles);
        self.plan(Assignment { order, width_tiles, units, number: Some(number), reason }, context, stopwatch).map(drop)
    }

    fn plan(&mut self, assignment: Assignment, mut context: PlanContext, stopwatch: Stopwatch) -> Result<PlanSummary> {
        let _span = self.plan_span(&assignment);
        let Assignment { order, units, .. } = &assignment;
        if order.method.shares_gates(order.tuning) {
            // The orders that these units have now do not count as others.
            let own: BTreeSet<_> = units.iter().filter(|unit| unit.phase() == MOVING).map(Unit::order).collect();
            context.others = self.orders.loads(self.now(), |other| !own.contains(&other.into()));
        }
        let planner = Planner::new(self.nav, self.engine.fields(), *order, assignment.width_tiles)?;
        let pending = planner.plan(&mut self.nav.pool.on(self.engine.fields()), units, &context)?;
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

        let (record, plan) = planned.unzip();
        // Units that stay at the goal still need the old record if there is no new one.
        let record = record.or(self.orders.get(number).map(|old| *old.record())).unwrap_or_default();
        let (step, mut active) = (self.engine.clock().step, ActiveOrder::new(order, width_tiles, record, plan));
        active.predicted_finish = summary.predicted_duration.map(|duration| self.now() + duration);
        let tuning = order.tuning.for_crowd(units.len());
        if order.method.adapts(tuning) {
            // An order that is planned again was adapting until now, so the crowd grid is up to date.
            let was_adapting = self.orders.get(number).is_some_and(|old| old.next_summary.is_some())
                && self.units.count(UnitStatus::Moving(number)) > 0;
            if !was_adapting && self.orders.adapting().next().is_none() {
                self.ticks.restart(step);
            }
            let turn = |(other, active): (u16, &ActiveOrder)| {
                Some((active.next_summary?, self.units.count(UnitStatus::Moving(other))))
            };
            active.next_summary = Some(first_summary_step(step, self.orders.adapting().filter_map(turn)));
            active.needs_detours = true;
        }
        active.next_review = match record.guidance {
            // Only a review gives units their aims.
            BY_AIM => Some(step),
            _ => review_after(step, order.method, tuning),
        };
        // The caller of `order` gets the summary as its result.
        active.unreported_plan = (reason != Reason::NewOrder).then_some(summary);
        self.orders.insert(number, active);
        self.orders.iter_mut().for_each(|active| active.sharing_reviews = SHARING_REVIEWS);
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
