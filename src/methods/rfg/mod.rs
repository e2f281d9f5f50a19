//! The Regional Flow Graph (Koblížek): regional fields, chained along the quickest flow between gates.

mod approach;
mod legs;
mod muster;
mod strays;
mod traffic;

use std::collections::BTreeSet;

use glam::DVec2;

use self::approach::Approaches;
use self::legs::Legs;
use self::muster::Muster;
use self::traffic::Traffic;
use super::atlas::Layer;
use super::capacity::gate_rate;
use super::fields::Fields;
use super::{Course, Passing, Plan, Request, Stream};
use crate::backend::constants::{NONE, TILE_COST};
use crate::error::Result;
use crate::network::{ENDLESS, Problem, Route, quickest_flow, thin};
use crate::terrain::reverse;

pub(super) fn plan(layer: &Layer, book: &mut Fields, request: &Request) -> Result<Plan> {
    let regions = layer.regions();
    let terrain = &regions.terrain;
    let approaches = Approaches::solve(layer.first_tile, regions, book, request.goal)?;
    let (network, to_goal) = approaches.extend(regions, book)?;

    let per_second = request.speed * f64::from(TILE_COST);
    let widths = terrain
        .exits()
        .map(|exit| terrain.gate(exit).width)
        .chain(approaches.list.iter().map(|approach| approach.width));
    // The layer's openings are narrower than the true ones by the units' extra width.
    let rate = |width| gate_rate(width + f64::from(layer.span - 1), request.radius, request.speed) / per_second;
    let mut problem = Problem::new(&network, widths.map(rate).collect(), to_goal);

    let muster = Muster::new(book, regions, request, &approaches, &problem)?;
    problem.sources = muster.sources();
    let mut flow = quickest_flow(&problem);
    let streams = thin(&problem, &mut flow, request.limits);

    let legs = Legs::new(regions, &approaches, &Traffic::new(&flow));
    let first_legs = muster.assign(&flow.routes, &legs);
    let (own_legs, planned_legs) = (approaches.list.len(), legs.legs.len());
    let legs_of = |route: &Route| -> Vec<_> {
        route.passages.iter().map(|&passage| legs.to_exit(passage)).filter(|&leg| leg != NONE).collect()
    };
    let start_of = |route: &Route| {
        muster.start_of(route, request.tiles, |member| first_legs[member] == Some(legs.to_exit(route.passages[0])))
    };
    let stream = |routes: &Vec<Route>| Stream {
        units: routes.iter().map(|route| route.units).sum(),
        start: start_of(&routes[0]),
        legs: legs_of(&routes[0]),
        feeders: routes[1..].iter().flat_map(legs_of).collect::<BTreeSet<_>>().into_iter().collect(),
    };
    let streams: Vec<_> = streams.iter().map(stream).collect();
    let finish = flow.finish.max(muster.longest_walk(&problem) as f64);
    let predicted_duration = (!streams.is_empty()).then_some(finish / per_second);
    let pull = |route: &Route| {
        let last_exit = route.passages.iter().rev().nth(1);
        let from = last_exit.map_or_else(|| start_of(route), |&exit| regions.thresholds[exit as usize]);
        request.goal.bearing_from(from) * f64::from(route.units)
    };
    let bearing = flow.routes.iter().map(pull).sum::<DVec2>() / request.tiles.len().max(1) as f64;
    let mut forecast = Vec::new();
    for route in &flow.routes {
        let exits = route.passages.iter().zip(network.lengths_left(&route.passages));
        forecast.extend(exits.take(route.passages.len() - 1).map(|(&exit, left)| Passing {
            tiles: [reverse(exit), exit].map(|exit| regions.thresholds[exit as usize]),
            units: route.units,
            lead: [(route.length - left) as f64, flow.finish - left as f64].map(|time| (finish - time) / per_second),
        }));
    }
    let Legs { legs, branches, .. } = legs;
    let mut course = Course { legs, own_legs, planned_legs, branches, streams, forecast, ..Course::default() };
    strays::provide(&mut course, regions, &problem.remaining);
    Ok(Plan { course, first_legs, bearing, predicted_duration })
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
