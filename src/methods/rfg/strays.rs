//! Legs for *strays*: units that are pushed off their planned route.
//!
//! Only the regions round the routes get such legs. A unit that comes to any other is lost until a review adds some.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use crate::backend::constants::UNREACHED;
use crate::methods::route_plan::RoutePlan;
use crate::nav::network::INFINITE;
use crate::nav::region_graph::RegionGraph;
use crate::nav::regions::Exit;

/// Beyond the regions next to its routes, a group gets legs in one region for this many units.
const UNITS_PER_REGION: usize = 2;

/// Adds legs round the routes of a plan that has none for strays. `to_goal` gives an exit's distance to the goal, where
/// that is known.
///
/// A stray takes the shortest route, but may only enter regions nearer to the goal, so that it cannot walk in a circle.
/// Where no distance is known, it goes back toward the planned routes.
pub(super) fn add_legs_round_routes(
    route_plan: &mut RoutePlan,
    regions: &RegionGraph,
    to_goal: impl Fn(Exit) -> i64,
    units: u32,
) {
    let region_map = &regions.region_map;
    let goals: BTreeSet<_> = route_plan.legs[..route_plan.own_legs].iter().map(|leg| leg.field.region).collect();
    let mut distances = BTreeMap::new();
    let mut distance = |region: u32| {
        let nearest = || region_map.exits_of(region).iter().map(|&exit| to_goal(exit)).fold(INFINITE, i64::min);
        *distances.entry(region).or_insert_with(|| if goals.contains(&region) { -1 } else { nearest() })
    };
    let mut covered: BTreeSet<_> = route_plan.legs.iter().map(|leg| leg.field.region).collect();
    let (on_routes, mut front) = (covered.len(), covered.iter().copied().collect::<VecDeque<_>>());
    let (mut exits, mut visited) = (Vec::new(), 0);
    while let Some(region) =
        front.pop_front_if(|_| visited < on_routes || covered.len() < units as usize / UNITS_PER_REGION)
    {
        visited += 1;
        let mut wanted: Vec<_> =
            region_map.exits_of(region).iter().map(|&exit| region_map.region_beyond(exit)).collect();
        while let Some(region) = wanted.pop() {
            if covered.contains(&region) {
                continue;
            }
            let (own, first) = (region_map.ways_out(region), exits.len());
            exits.extend(own.clone().filter(|&exit| {
                to_goal(exit) < INFINITE && distance(region_map.region_beyond(exit)) < distance(region)
            }));
            wanted.extend(exits[first..].iter().map(|&exit| region_map.region_beyond(exit)));
            if exits.len() == first {
                exits.extend(own.filter(|&exit| covered.contains(&region_map.region_beyond(exit))));
            }
            covered.insert(region);
            front.push_back(region);
        }
    }
    exits.sort_by_key(|&exit| (to_goal(exit), exit));
    let cost =
        |exit| Some(to_goal(exit)).filter(|&length| length < INFINITE).map_or(0, |length| length.min(UNREACHED.into()));
    add_legs(route_plan, regions, exits.into_iter().map(|exit| (exit, cost(exit) as u32)));

    route_plan.is_partial =
        !front.is_empty() || !route_plan.legs[..route_plan.own_legs].iter().all(|leg| regions.is_whole(leg.field));
}

/// Adds legs from a region that has none, and from those next to it, to the nearest that has some. Returns whether
/// there is such a way.
pub(super) fn add_way_back(route_plan: &mut RoutePlan, regions: &RegionGraph, start: u32) -> bool {
    let region_map = &regions.region_map;
    // For each region that has been reached, the exit into it.
    let (mut entered, mut front) = (BTreeMap::from([(start, None)]), VecDeque::from([start]));
    while let Some(region) = front.pop_front() {
        if route_plan.has_legs_in(region) {
            let way = std::iter::successors(entered[&region], |&exit| entered[&region_map.region_before(exit)]);
            add_legs(route_plan, regions, way.map(|exit| (exit, 0)));
            let mut inward: Vec<_> = region_map.ways_in(start).collect();
            inward.retain(|&exit| !route_plan.has_legs_in(region_map.region_before(exit)));
            add_legs(route_plan, regions, inward.into_iter().map(|exit| (exit, 0)));
            return true;
        }
        for exit in region_map.ways_out(region) {
            entered.entry(region_map.region_beyond(exit)).or_insert_with_key(|&beyond| {
                front.push_back(beyond);
                Some(exit)
            });
        }
    }
    false
}

/// Adds a leg to each exit, with its cost for strays.
fn add_legs(route_plan: &mut RoutePlan, regions: &RegionGraph, exits: impl Iterator<Item = (Exit, u32)>) {
    for (exit, stray_cost) in exits {
        route_plan.legs.push(regions.leg(exit, stray_cost));
        route_plan.exits.push(exit);
    }
    let RoutePlan { legs, region_legs, .. } = route_plan;
    region_legs.extend(region_legs.len() as u32..legs.len() as u32);
    region_legs.sort_by_key(|&leg| legs[leg as usize].field.region);
}
