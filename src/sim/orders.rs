//! Giving orders, at once or at a later step, and taking them away.

use std::collections::{BTreeMap, BTreeSet};

use super::assignment::Assignment;
use super::backlog::Reason;
use super::order_table::List;
use super::placement::width_tiles_of;
use super::planning::Planner;
use super::reports::PlanSummary;
use super::schedule::{BackgroundPlan, ScheduledOrder};
use super::settings::Order;
use super::simulation::{Simulation, Synced};
use super::unit_table::UnitStatus;
use crate::backend::Selection;
use crate::backend::constants::*;
use crate::backend::records::Unit;
use crate::error::{Result, require};
use crate::logging::Stopwatch;
use crate::unit_id::UnitId;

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
                if synced.similar_order(&units, order).is_none() {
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
