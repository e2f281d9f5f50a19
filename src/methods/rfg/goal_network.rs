//! The network to one order's goal, and the route plan for a flow over it.

use std::collections::BTreeSet;

use glam::IVec2;

use super::approach::Approaches;
use super::legs::Legs;
use super::strays;
use super::traffic::Traffic;
use crate::backend::constants::{NONE, TILE_COST};
use crate::backend::records::Field;
use crate::error::Result;
use crate::methods::route_plan::{GateForecast, RoutePlan, Stream};
use crate::nav::capacity::{CrowdSpread, gate_capacity, goal_capacity};
use crate::nav::field_pool::BoundFieldPool;
use crate::nav::network::{Flow, INFINITE, Network, Problem, Route, Slack, Source};
use crate::nav::region_graph::RegionGraph;
use crate::nav::regions::Exit;

/// A plan that adapts takes further routes only to gain more than this share of its time.
const SPLIT_GAIN_SHARE: f64 = 0.01;
/// It must gain this many seconds on top of that.
const SPLIT_GAIN_SECONDS: f64 = 1.0;

/// The map's network with one goal's approaches added, and capacities for one group's units.
pub(super) struct GoalNetwork<'a> {
    pub regions: &'a RegionGraph,
    pub approaches: Approaches,
    /// The distance that a unit walks in a second, in the units of field values.
    pub length_per_second: f64,
    network: Network,
    to_goal: Vec<i64>,
    pub rates: Vec<f64>,
    /// For each passage, what crowds in the way add to every walk to it.
    pub delays: Vec<i64>,
    pub spread: CrowdSpread,
}

impl<'a> GoalNetwork<'a> {
    pub(super) fn new(
        regions: &'a RegionGraph,
        width_tiles: i32,
        fields: &mut BoundFieldPool,
        approaches: Approaches,
        radius: f64,
        speed: f64,
        spread: CrowdSpread,
    ) -> Result<Self> {
        let length_per_second = speed * f64::from(TILE_COST);
        let (network, to_goal) = approaches.extend_network(regions, fields)?;
        // The size class's openings are narrower than the true ones by the units' extra width.
        let extra = f64::from(width_tiles - 1);
        let of_gate = |exit| gate_capacity(regions.region_map.gate(exit).width + extra, radius, speed, spread);
        let of_goal =
            approaches.list.iter().map(|approach| goal_capacity(approach.width + extra, radius, speed, spread));
        let rates =
            regions.region_map.exits().map(of_gate).chain(of_goal).map(|rate| rate / length_per_second).collect();
        Ok(Self {
            regions,
            approaches,
            length_per_second,
            delays: vec![0; to_goal.len()],
            network,
            to_goal,
            rates,
            spread,
        })
    }

    /// The same network with further delays at some exits.
    pub(super) fn delayed(&self, delays: &[(Exit, i64)]) -> Self {
        let (mut added, mut outgoing) = (vec![0; self.delays.len()], self.network.outgoing.clone());
        delays.iter().for_each(|&(exit, delay)| added[exit as usize] += delay);
        outgoing.iter_mut().flatten().for_each(|link| link.length += added[link.passage as usize]);
        Self {
            approaches: self.approaches.clone(),
            network: Network::new(outgoing),
            to_goal: self.to_goal.clone(),
            rates: self.rates.clone(),
            delays: added.iter().zip(&self.delays).map(|(added, old)| added + old).collect(),
            ..*self
        }
    }

    /// The quickest flow problem for `sources` on this network.
    pub(super) fn problem(&self, sources: &[Source]) -> Problem<'_> {
        let mut sources = sources.to_vec();
        let links = sources.iter_mut().flat_map(|source| &mut source.links);
        links.for_each(|link| link.length += self.delays[link.passage as usize]);
        let slack = match self.spread {
            CrowdSpread::Narrow => Slack::default(),
            CrowdSpread::Wide => Slack { share: SPLIT_GAIN_SHARE, time: SPLIT_GAIN_SECONDS * self.length_per_second },
        };
        Problem { sources, slack, ..Problem::new(&self.network, self.rates.clone(), self.to_goal.clone()) }
    }

    /// The passages out of a region that lead to the goal, each with its field in `fields`.
    pub(super) fn passages_from(
        &self,
        region: u32,
        fields: &mut BoundFieldPool,
        problem: &Problem,
    ) -> Result<Vec<(u32, Field)>> {
        let mut exits = self.regions.region_map.regions[region as usize].exits.clone();
        exits.retain(|&exit| problem.shortest_to_goal[exit as usize] < INFINITE);
        let fields = self.regions.fields_in(fields, &exits)?;
        let approach =
            self.approaches.passage_in(region).and_then(|passage| Some((passage, self.approaches.get(passage)?.field)));
        Ok(exits.into_iter().zip(fields).chain(approach).collect())
    }

    pub(super) fn legs(&self, traffic: &Traffic) -> Legs<'_> {
        Legs::new(self.regions, &self.approaches, traffic)
    }

    /// Builds the route plan for `flow`. `streams` are its routes in groups. `finish` is the predicted finish time,
    /// which is no earlier than the flow's.
    pub(super) fn route_plan(
        &self,
        legs: &Legs,
        (problem, flow, finish): (&Problem, &Flow, f64),
        streams: &[Vec<Route>],
        start_of: impl Fn(&Route) -> IVec2,
    ) -> RoutePlan {
        let legs_of = |route: &Route| -> Vec<_> {
            route.passages.iter().map(|&passage| legs.leg_to(passage)).filter(|&leg| leg != NONE).collect()
        };
        let stream = |routes: &Vec<Route>| Stream {
            units: routes.iter().map(|route| route.units).sum(),
            start: start_of(&routes[0]),
            legs: legs_of(&routes[0]),
            feeders: routes[1..].iter().flat_map(legs_of).collect::<BTreeSet<_>>().into_iter().collect(),
        };
        let streams = streams.iter().map(stream).collect();

        let mut forecast = Vec::new();
        for route in &flow.routes {
            let exits = route.passages.iter().zip(self.network.distances_to_end(&route.passages));
            forecast.extend(exits.take(route.passages.len() - 1).map(|(&exit, left)| {
                GateForecast {
                    tiles: self.regions.tiles_at(exit),
                    units: route.units,
                    lead: [(route.length - left) as f64, flow.finish - left as f64]
                        .map(|time| (finish - time) / self.length_per_second),
                }
            }));
        }
        let (own_legs, planned_legs) = (self.approaches.list.len(), legs.legs.len());
        let (legs, sections) = (legs.legs.clone(), legs.sections.clone());
        let mut route_plan =
            RoutePlan { legs, own_legs, planned_legs, sections, streams, forecast, ..RoutePlan::default() };
        strays::add_stray_legs(&mut route_plan, self.regions, &problem.shortest_to_goal);
        route_plan
    }
}
