//! The Regional Flow Graph (Koblížek): regional fields, chained along the quickest flow between gates.

mod approach;
mod census;
mod lanes;
mod legs;
mod muster;
mod patch;
mod reroute;
mod sharing;
mod strays;
mod timetable;
mod traffic;
mod ways;

use std::collections::BTreeSet;

use glam::{DVec2, IVec2};
use serde::{Deserialize, Serialize};

use self::approach::Approaches;
use self::muster::Muster;
use self::sharing::Sharing;
use self::timetable::Timetable;
use self::traffic::Traffic;
use self::ways::Ways;
use super::atlas::Layer;
use super::capacity::Front;
use super::fields::Fields;
use super::review::{Outcome, Review};
use super::{Course, Memory, Plan, Request};
use crate::backend::constants::TILE_COST;
use crate::error::Result;
use crate::network::{ENDLESS, Route, StreamLimits, thin};

pub(super) const REVIEW_STEPS: u32 = 40;
/// How much longer a crowd takes than its plan, as it has depth, and its units swerve and brake for each other.
const CROWD_DELAY: f64 = 0.1;
/// A group of this size has half that delay.
const HALF_CROWD: f64 = 50.0;

/// What reviews need of a plan.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Itinerary {
    /// The centre and the width of each approach.
    approaches: Vec<(DVec2, f64)>,
    speed: f64,
    limits: StreamLimits,
    timetable: Timetable,
    /// The seconds by which the predicted finish is later than the flow's own.
    allowance: f64,
}

impl Itinerary {
    /// Whether one from a snapshot is that of `course`.
    pub(super) fn is_sound(&self, course: &Course) -> bool {
        self.approaches.len() == course.own_legs && self.speed > 0.0 && self.timetable.is_sound(course)
    }
}

pub(super) fn plan(layer: &Layer, book: &mut Fields, request: &Request) -> Result<Plan> {
    let approaches = Approaches::solve(layer.first_tile, layer.regions(), book, request.goal)?;
    let front = if request.tuning.replan { Front::Wide } else { Front::Narrow };
    let ways = Ways::new(layer, book, approaches, request.radius, request.speed, front)?;
    let sharing = Sharing::new(ways.regions, if request.tuning.replan { request.others } else { &[] });
    let (plan, entries) = route(&ways, book, request.tiles, request.limits, &sharing)?;
    let pull = |&(tile, units): &(IVec2, u32)| request.goal.bearing_from(tile) * f64::from(units);
    Ok(Plan { bearing: entries.iter().map(pull).sum::<DVec2>() / request.tiles.len().max(1) as f64, ..plan })
}

/// The plan for units on `tiles`, and for each route the tile from which it comes to the goal, with its units.
fn route(
    ways: &Ways,
    book: &mut Fields,
    tiles: &[IVec2],
    limits: StreamLimits,
    sharing: &Sharing,
) -> Result<(Plan, Vec<(IVec2, u32)>)> {
    let mut problem = ways.problem();
    let muster = Muster::new(book, ways, tiles, &problem)?;
    problem.sources = muster.sources();
    let mut flow = sharing.solve(&mut problem, ways.per_second);
    let streams = thin(&problem, &mut flow, limits);
    let finish = flow.finish.max(muster.longest_walk(&problem) as f64);
    let delay = finish * CROWD_DELAY * tiles.len() as f64 / (tiles.len() as f64 + HALF_CROWD);

    let legs = ways.legs(&Traffic::new(&flow));
    let first_legs = muster.assign(&flow.routes, &legs);
    let start_of = |route: &Route| {
        muster.start_of(route, tiles, |member| first_legs[member] == Some(legs.to_exit(route.passages[0])))
    };
    let entry = |route: &Route| {
        let last_exit = route.passages.iter().rev().nth(1);
        (last_exit.map_or_else(|| start_of(route), |&exit| ways.regions.thresholds[exit as usize]), route.units)
    };
    let entries = flow.routes.iter().map(entry).collect();
    let mut course = ways.course(&legs, (&problem, &flow, finish + delay), &streams, start_of);
    course.memory = Memory::Itinerary(Itinerary {
        approaches: ways.approaches.list.iter().map(|approach| (approach.centre, approach.width)).collect(),
        speed: ways.per_second / f64::from(TILE_COST),
        limits,
        timetable: Timetable::new(&problem, &flow.routes, &legs),
        allowance: delay / ways.per_second,
    });
    let predicted_duration = (!streams.is_empty()).then_some((finish + delay) / ways.per_second);
    Ok((Plan { course, first_legs, predicted_duration, ..Plan::default() }, entries))
}

pub(super) fn review(review: &mut Review) -> Result<Outcome> {
    let Memory::Itinerary(mut itinerary) = std::mem::take(&mut review.course.memory) else {
        return Ok(Outcome::default());
    };
    let time_left = reroute::reroute(review, &itinerary)?;
    if time_left.is_none() {
        let second = itinerary.speed * f64::from(TILE_COST);
        itinerary.timetable.enforce(review, (review.time_left - itinerary.allowance) * second, second)?;
        review.course.memory = Memory::Itinerary(itinerary);
    }
    lanes::refresh(review)?;
    Ok(Outcome { has_new_tables: true, has_new_field: time_left.is_some(), time_left, ..Outcome::default() })
}

/// Keeps a course through an edit that only closed ways or made them dearer, if its routes avoid
/// the `touched` regions and strays still have a way wherever they had one. Says whether it could.
pub(super) fn keep(layer: &Layer, book: &mut Fields, course: &mut Course, touched: &BTreeSet<u32>) -> Result<bool> {
    let regions = layer.regions();
    let planned = &course.legs[..course.planned_legs];
    if planned.iter().any(|leg| touched.contains(&leg.field.region) || touched.contains(&leg.next_region)) {
        return Ok(false);
    }
    let was_in_reach = course.legs.iter().any(|leg| touched.contains(&leg.field.region));
    let mut to_goal = vec![ENDLESS; regions.terrain.exits().len()];
    for (entry, link) in approach::links(regions, book, planned[..course.own_legs].iter().map(|leg| leg.field))? {
        to_goal[entry as usize] = link.length;
    }
    strays::provide(course, regions, &regions.network.remaining(to_goal));

    let has_legs = |region: usize| course.region_legs[region] < course.region_legs[region + 1];
    let is_served = |region: usize| regions.terrain.regions[region].tile_count == 0 || has_legs(region);
    Ok(!was_in_reach || touched.iter().all(|&region| is_served(region as usize)))
}
