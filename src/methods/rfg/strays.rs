//! A route to the goal from every region, for *strays*: units that are pushed off their planned route.

use crate::backend::constants::UNREACHED;
use crate::methods::route_plan::RoutePlan;
use crate::nav::network::INFINITE;
use crate::nav::region_graph::RegionGraph;
use crate::nav::regions::Exit;

/// Replaces a route plan's legs for strays, and its table of each region's legs. `shortest_to_goal` has each exit's
/// distance to the goal.  In a region with no planned legs, a stray takes the shortest route. It may only enter regions
/// nearer to the goal, so that it cannot walk in a circle.
pub(super) fn add_stray_legs(route_plan: &mut RoutePlan, regions: &RegionGraph, shortest_to_goal: &[i64]) {
    let region_map = &regions.region_map;
    route_plan.legs.truncate(route_plan.planned_legs);
    let shortest_to_goal = |exit: &Exit| shortest_to_goal[*exit as usize];
    let mut goal_distance: Vec<_> = region_map
        .regions
        .iter()
        .map(|region| region.exits.iter().map(shortest_to_goal).fold(INFINITE, i64::min))
        .collect();
    route_plan.legs[..route_plan.own_legs]
        .iter()
        .for_each(|approach| goal_distance[approach.field.region as usize] = -1);
    let mut has_traffic = vec![false; region_map.regions.len()];
    route_plan.legs.iter().for_each(|leg| has_traffic[leg.field.region as usize] = true);

    let leads_on = |&exit: &Exit| {
        let (before, beyond) = (region_map.region_before(exit) as usize, region_map.region_beyond(exit) as usize);
        !has_traffic[before] && goal_distance[beyond] < goal_distance[before] && shortest_to_goal(&exit) < INFINITE
    };
    let mut exits: Vec<_> = region_map.exits().filter(leads_on).collect();
    exits.sort_by_key(shortest_to_goal);
    route_plan
        .legs
        .extend(exits.iter().map(|exit| regions.leg(*exit, shortest_to_goal(exit).min(UNREACHED.into()) as u32)));

    let mut listed: Vec<_> = (0..).zip(&route_plan.legs).collect();
    listed.sort_by_key(|(_, leg)| leg.field.region);
    let count = region_map.regions.len() as u32;
    let start = |region| count + 1 + listed.partition_point(|(_, leg)| leg.field.region < region) as u32;
    route_plan.region_legs = (0..=count).map(start).chain(listed.iter().map(|&(index, _)| index)).collect();
}
