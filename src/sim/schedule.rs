//! Orders that are planned on another thread, and take effect at a stated step.
//!
//! The plan depends only on the world at the call, and the step waits for it. So how long the
//! planning takes cannot change the result.

use std::thread::JoinHandle;

use serde::{Deserialize, Serialize};

use super::draft::{Draft, Legacy, Survey, draft, own_fields};
use super::footing::span_of;
use super::missions::by_span;
use super::{Order, Simulation, UnitId};
use crate::backend::constants::GONE;
use crate::backend::layout::Unit;
use crate::error::{Error, Result, require};
use crate::map::Map;
use crate::methods::fields::Fields;

/// A scheduled order, for those of its units that have one width.
#[derive(Serialize, Deserialize)]
pub(super) struct Scheduled {
    pub step: u32,
    order: Order,
    span: i32,
    /// The units as they were at the call, in the order of their indices.
    units: Vec<Unit>,
    /// For each of them, whether the order still stands.
    stands: Vec<bool>,
    /// Whether the map has changed since, so that the plan has to be made anew when it is due.
    pub is_outdated: bool,
    #[serde(skip)]
    planner: Option<JoinHandle<Result<(Draft, Fields)>>>,
}

impl Scheduled {
    /// Whether one from a snapshot is a valid order, and stands only for units that are there `now`.
    pub(super) fn is_sound(&self, map: &Map, now: &[Unit], is_known: impl Fn(&Unit) -> bool) -> bool {
        let has_span = |unit: &Unit| span_of(unit.radius()) == self.span;
        let is_sound = |(unit, &stands): (&Unit, &bool)| {
            is_known(unit) && has_span(unit) && (!stands || has_span(&now[unit.id as usize]))
        };
        (self.order.check(map).is_ok() && !self.units.is_empty() && self.units.len() == self.stands.len())
            && self.units.is_sorted_by(|a, b| a.id < b.id)
            && self.units.iter().zip(&self.stands).all(is_sound)
    }
}

impl Simulation {
    /// Plans an order on another thread, and gives it as the step after `step` begins.
    ///
    /// The plan starts from where the units are now. If it is not ready in time, stepping waits
    /// for it. Orders due at the same step are given in the order of their calls. An
    /// [`order`](Self::order) or [`stop`](Self::stop) in the meantime cancels it for those units.
    ///
    /// # Errors
    /// The step has passed, a unit is stale, or the goal is outside the map.
    pub fn order_at(&mut self, step: u32, units: &[UnitId], order: &Order) -> Result<()> {
        require!(step >= self.state.step, "step {step} has passed; the simulation is at step {}", self.state.step);
        order.check(self.map())?;
        let indices = self.state.roll.indices(units)?;
        for (span, units) in by_span(self.fetch(&indices)?) {
            let stands = vec![true; units.len()];
            let mut scheduled =
                Scheduled { step, order: *order, span, units, stands, is_outdated: false, planner: None };
            self.start_planner(&mut scheduled)?;
            let place = self.state.schedule.partition_point(|earlier| earlier.step <= step);
            self.state.schedule.insert(place, scheduled);
        }
        Ok(())
    }

    pub(super) fn start_planner(&mut self, scheduled: &mut Scheduled) -> Result<()> {
        let survey = Survey::new(&mut self.atlas, scheduled.span, &scheduled.order)?;
        let (mut book, units, order) = (self.atlas.scratch()?, scheduled.units.clone(), scheduled.order);
        let plan = move || Ok((draft(&survey, &mut book, &units, &Legacy::default(), &order)?, book));
        let planner = std::thread::Builder::new().name("throng planner".into()).spawn(plan);
        scheduled.planner =
            Some(planner.map_err(|cause| Error::Invalid(format!("cannot start a thread to plan on: {cause}")))?);
        Ok(())
    }

    /// The orders still to be given, counted once for each of their units.
    pub(super) fn scheduled_units(&self) -> u32 {
        self.state.schedule.iter().flat_map(|scheduled| &scheduled.stands).filter(|&&stands| stands).count() as u32
    }

    /// Cancels the scheduled orders of these units, whose indices are in rising order.
    pub(super) fn cancel_scheduled(&mut self, indices: &[u32]) {
        for Scheduled { units, stands, .. } in &mut self.state.schedule {
            units.iter().zip(stands).for_each(|(unit, stands)| *stands &= indices.binary_search(&unit.id).is_err());
        }
        self.state.schedule.retain(|scheduled| scheduled.stands.contains(&true));
    }

    /// Gives the orders that are due, and returns the steps until the next one is.
    pub(super) fn give_due_orders(&mut self) -> Result<u32> {
        while self.state.schedule.first().is_some_and(|next| next.step <= self.state.step) {
            let due = self.state.schedule.remove(0);
            self.give_scheduled(due)?;
        }
        Ok(self.state.schedule.first().map_or(u32::MAX, |next| next.step - self.state.step))
    }

    fn give_scheduled(&mut self, due: Scheduled) -> Result<()> {
        let standing = due.units.iter().zip(&due.stands).filter(|&(_, &stands)| stands);
        let mut units = self.fetch(&standing.map(|(unit, _)| unit.id).collect::<Vec<_>>())?;
        units.retain(|unit| unit.phase() != GONE);
        let Some(planner) = due.planner.filter(|_| !due.is_outdated) else {
            return self.give_order(units, &due.order, true).map(drop);
        };

        let (mut draft, mut scratch) = planner.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        for field in draft.way.iter_mut().flat_map(|(record, course)| own_fields(record, course)) {
            *field = self.atlas.fields.adopt(*field, &mut scratch)?;
        }
        let leg = |unit: &Unit| draft.first_legs[due.units.partition_point(|earlier| earlier.id < unit.id)];
        draft.first_legs = units.iter().map(leg).collect();
        draft.summary.unreachable = draft.first_legs.iter().filter(|leg| leg.is_none()).count();
        self.install(None, due.order, due.span, units, draft, true)
    }
}
