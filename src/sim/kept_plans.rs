//! Carries out an order by the plan that its units have, if it is the same order or its goal has moved a little.

use super::active_order::{ActiveOrder, PlanState};
use super::assignment::Assignment;
use super::backlog::Reason;
use super::planning::Planner;
use super::reports::PlanSummary;
use super::settings::Order;
use super::simulation::Synced;
use super::unit_table::UnitStatus;
use crate::backend::constants::*;
use crate::backend::records::{Unit, point_from_fixed};
use crate::error::Result;

impl Synced<'_> {
    fn order_of(&self, unit: &Unit) -> Option<(u16, &ActiveOrder)> {
        let number = self.units.status(unit.id).order()?;
        Some((number, self.orders.get(number)?))
    }

    /// The number of the first unit's order, if that differs from this one in its goal at most.
    pub(super) fn similar_order(&self, units: &[Unit], order: Order) -> Option<u16> {
        let (number, active) = self.order_of(units.first()?)?;
        (Order { goal: order.goal, ..active.order } == order).then_some(number)
    }

    /// Carries out an assignment by plans that are in force, if it can. If only some of its units have its order
    /// already, it is changed so that the others join them.
    pub(super) fn keep_plan(&mut self, assignment: &mut Assignment) -> Result<Option<PlanSummary>> {
        let (order, units) = (assignment.order, &assignment.units);
        let same = |unit: &Unit| self.order_of(unit).filter(|(_, active)| active.order == order);
        let Some((number, _)) = units.iter().find_map(same) else { return self.move_goal(assignment) };
        let is_on_course = |unit: &&Unit| {
            same(unit).is_some_and(|(_, active)| {
                let distance = point_from_fixed(unit.position - active.record().goal).length();
                unit.phase() != STAYING
                    || (!active.timing.is_rest_outdated && distance <= active.rest_reach(unit.radius()))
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
        let Some(number) = self.similar_order(units, order) else { return Ok(None) };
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
}
