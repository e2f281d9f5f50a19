//! Lets methods look at their units on the way. That happens at fixed steps, so that the result cannot
//! depend on how a caller divides the steps.

use glam::IVec2;

use super::active_order::PlanState;
use super::order_table::List;
use super::placement::standing_tile;
use super::settings::Body;
use super::simulation::Synced;
use crate::backend::constants::*;
use crate::backend::records::{Unit, unpack};
use crate::error::Result;
use crate::logging::{Stopwatch, log_cost};
use crate::methods::review::{Outcome, Review, UnitSample};
use crate::methods::{Method, Tuning};

/// The step of a method's next review after `step`, if it has reviews.
pub(super) fn review_after(step: u32, method: Method, tuning: Tuning) -> Option<u32> {
    let period = method.review_period(tuning)?.max(1);
    (step / period + 1).checked_mul(period)
}

impl Synced<'_> {
    pub(super) fn hold_due_reviews(&mut self) -> Result<()> {
        let step = self.engine.clock().step;
        for number in self.orders.due(List::Review, step) {
            let is_in_backlog = self.orders.backlog.get(number).is_some();
            let Some(active) = self.orders.get_mut(number) else { continue };
            let (method, tuning) = (active.order.method, active.order.tuning);
            active.timing.next_review = review_after(step, method, tuning);
            if is_in_backlog || active.is_short_walk() || active.timing.has_no_need_of_plan {
                continue;
            }

            let units = self.units.of_order(self.orders.owner_of(number)).moving;
            let _span = tracing::info_span!("review", step, %method, units).entered();
            let stopwatch = Stopwatch::start(self.engine.work());
            let outcome = self.review(number)?;
            let cost = stopwatch.stop(self.engine.work());
            log_cost!(
                DEBUG,
                cost,
                order = number,
                new_field = outcome.has_new_field,
                hard_repaths = outcome.hard_repaths,
                "reviewed"
            );
            self.counts.hard_repaths = self.counts.hard_repaths.saturating_add(outcome.hard_repaths);
            self.counts.plans_made += u64::from(outcome.has_new_field);
        }
        self.orders.commit(&mut self.nav.pool);
        Ok(())
    }

    fn review(&mut self, number: u16) -> Result<Outcome> {
        let Some(active) = self.orders.get(number) else { return Ok(Outcome::default()) };
        let (tuning, class, anchor) = (active.order.tuning, active.class, active.record().anchor);

        let mut units = self.units_under_way(self.orders.owner_of(number))?;
        units.retain(|unit| unit.phase() == MOVING && unit.order() == usize::from(number));
        let view = self.nav.view(self.engine.fields(), class)?;
        let mut samples = Vec::with_capacity(units.len());
        units.retain(|unit| {
            let tile = standing_tile(&view.size_class.map, class.width_tiles, unit.position);
            samples.extend(tile.map(|tile| sample(unit, anchor, tile)));
            tile.is_some()
        });
        let Some(radius) = units.iter().map(Unit::radius).max() else { return Ok(Outcome::default()) };

        let Some(active) = self.orders.get_mut(number) else { return Ok(Outcome::default()) };
        let outcome = active.with_plan(|route_plan, state, _| {
            let PlanState::Method(state) = state else { return Ok(Outcome::default()) };
            let mut review = Review {
                size_class: &view.size_class,
                tiles: view.tiles(),
                route_plan,
                units: &mut samples,
                radius: f64::from(radius) / f64::from(ONE),
                tuning,
            };
            state.review(self.nav, self.engine.fields(), &mut review)
        })?;
        self.engine.write_units(units.into_iter().zip(samples).filter_map(|(old, sample)| {
            let mut unit = Unit { cursor: sample.cursor, status: old.status & !IS_LOST, ..old };
            let is_catching_up = sample.is_catching_up && 2 * self.units.traits.of(&old).max_step <= Body::LARGEST.y;
            // The back end sets the max step of a unit with traits in every step.
            match old.status & HAS_TRAITS {
                0 => unit.set_catching_up(is_catching_up),
                _ => unit.status = (unit.status & !IS_CATCHING_UP) | (u32::from(is_catching_up) * IS_CATCHING_UP),
            }
            (unit != old).then_some(unit)
        }));
        Ok(outcome.unwrap_or_default())
    }
}

fn sample(unit: &Unit, anchor: i32, tile: IVec2) -> UnitSample {
    UnitSample {
        id: unit.id,
        position: unit.position - anchor,
        tile,
        velocity: unpack(unit.velocity).as_dvec2() / f64::from(unit.max_step()),
        heading: unpack(unit.heading).as_dvec2().normalize_or_zero(),
        is_lost: unit.status & IS_LOST != 0,
        cursor: unit.cursor,
        is_catching_up: unit.is_catching_up(),
    }
}
