//! Lets methods look at their units on the way. That happens at fixed steps, so that it cannot
//! depend on how a caller divides them.

use std::time::Instant;

use glam::IVec2;

use super::draft::Survey;
use super::footing::standing_tile;
use super::roll::Duty;
use super::{Body, Simulation, seconds};
use crate::backend::constants::*;
use crate::backend::layout::{Unit, unpack};
use crate::error::Result;
use crate::methods::review::{Marcher, Review};

impl Simulation {
    /// Holds the reviews that are due, and returns the steps until the next one is.
    pub(super) fn hold_due_reviews(&mut self) -> Result<u32> {
        let now = self.state.step;
        let due = |world: &Self| {
            let under_way = world.state.missions.iter().filter(|(_, mission)| mission.course.is_some());
            under_way.filter_map(|(&number, mission)| Some((mission.next_review?, number))).collect::<Vec<_>>()
        };
        for (_, number) in due(self).into_iter().filter(|&(step, _)| step <= now) {
            // First, as the wait for the GPU's steps is no part of the review.
            self.catch_up()?;
            let clock = Instant::now();
            self.review(number)?;
            self.replan_time += clock.elapsed();
        }
        Ok(due(self).into_iter().map(|(step, _)| step - now).min().unwrap_or(u32::MAX))
    }

    fn review(&mut self, number: u16) -> Result<()> {
        let mut units = self.fetch(&self.state.roll.indices_where(|duty| duty == Duty::Moving(number)))?;
        let now = seconds(self.state.step);
        let Some(mission) = self.state.missions.get_mut(&number) else { return Ok(()) };
        let (heeds_others, has_news) = (mission.order.method.heeds_others(mission.order.tuning), mission.turns > 0);
        mission.turns = mission.turns.saturating_sub(1);
        let others = if heeds_others && has_news { self.loads_beside(|other| other != number) } else { Vec::new() };
        if self.state.missions[&number].course.as_ref().is_some_and(|course| !course.branches.is_empty()) {
            // First, as the review may change the dividers.
            self.reclaim_branches()?;
        }
        let Some(mission) = self.state.missions.get_mut(&number) else { return Ok(()) };
        let (order, span, anchor) = (mission.order, mission.span, mission.record.anchor);
        mission.next_review = order.method.review_after(self.state.step, order.tuning);
        let Some(course) = &mut mission.course else { return Ok(()) };

        let survey = Survey::new(&mut self.atlas, span, &order)?;
        let (layer, ground) = survey.layer();
        let mut marchers = Vec::with_capacity(units.len());
        units.retain(|unit| {
            let tile = standing_tile(&layer.map, span, unit.position);
            marchers.extend(tile.map(|tile| marcher(unit, anchor, tile)));
            tile.is_some()
        });
        let Some(radius) = units.iter().map(Unit::radius).max() else { return Ok(()) };
        let outcome = order.method.review(&mut Review {
            layer,
            ground,
            book: &mut self.atlas.fields,
            course,
            units: &mut marchers,
            radius: f64::from(radius) / f64::from(ONE),
            tuning: order.tuning,
            time_left: mission.predicted_finish.map_or(0.0, |finish| finish - now),
            others: &others,
        })?;
        mission.predicted_finish = outcome.time_left.map(|left| now + left).or(mission.predicted_finish);

        for (old, marcher) in units.into_iter().zip(marchers) {
            let mut unit = Unit { leg: marcher.leg, status: old.status & !IS_LOST, ..old };
            unit.set_hurry(marcher.hurries && 2 * old.own_stride() <= Body::LARGEST.y);
            if unit != old {
                self.state.largest.y = self.state.largest.y.max(unit.stride());
                self.changes.push(unit);
            }
        }
        self.state.hard_repaths = self.state.hard_repaths.saturating_add(outcome.hard_repaths);
        self.state.plans_made += u64::from(outcome.has_new_field);
        if outcome.has_new_tables { self.reclaim_branches() } else { Ok(()) }
    }
}

fn marcher(unit: &Unit, anchor: i32, tile: IVec2) -> Marcher {
    Marcher {
        id: unit.id,
        place: unit.position - anchor,
        tile,
        pace: unpack(unit.velocity).as_dvec2() / f64::from(unit.stride()),
        heading: unpack(unit.heading).as_dvec2().normalize_or_zero(),
        is_lost: unit.status & IS_LOST != 0,
        leg: unit.leg,
        hurries: unit.hurries(),
    }
}
