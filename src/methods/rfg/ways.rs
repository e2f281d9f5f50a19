//! The network to one order's goal, and the course for a flow over it.

use std::collections::BTreeSet;

use glam::IVec2;

use super::approach::Approaches;
use super::legs::Legs;
use super::strays;
use super::traffic::Traffic;
use crate::backend::constants::{NONE, TILE_COST};
use crate::backend::layout::Field;
use crate::error::Result;
use crate::methods::atlas::Layer;
use crate::methods::capacity::{Front, gate_rate};
use crate::methods::fields::Fields;
use crate::methods::regions::Regions;
use crate::methods::{Course, Passing, Stream};
use crate::network::{ENDLESS, Flow, Network, Problem, Route};
use crate::terrain::reverse;

pub(super) struct Ways<'a> {
    pub regions: &'a Regions,
    pub approaches: Approaches,
    /// The length that a unit walks in a second.
    pub per_second: f64,
    network: Network,
    to_goal: Vec<i64>,
    rates: Vec<f64>,
}

impl<'a> Ways<'a> {
    pub(super) fn new(
        layer: &'a Layer,
        book: &mut Fields,
        approaches: Approaches,
        radius: f64,
        speed: f64,
        front: Front,
    ) -> Result<Self> {
        let (regions, per_second) = (layer.regions(), speed * f64::from(TILE_COST));
        let (network, to_goal) = approaches.extend(regions, book)?;
        let gates = regions.terrain.exits().map(|exit| regions.terrain.gate(exit).width);
        let widths = gates.chain(approaches.list.iter().map(|approach| approach.width));
        // The layer's openings are narrower than the true ones by the units' extra width.
        let rates = widths
            .map(|width| gate_rate(width + f64::from(layer.span - 1), radius, speed, front) / per_second)
            .collect();
        Ok(Self { regions, approaches, per_second, network, to_goal, rates })
    }

    /// With no sources yet.
    pub(super) fn problem(&self) -> Problem<'_> {
        Problem::new(&self.network, self.rates.clone(), self.to_goal.clone())
    }

    /// The passages out of a region that lead to the goal, each with its field in `book`.
    pub(super) fn passages_from(&self, region: u32, book: &mut Fields, problem: &Problem) -> Result<Vec<(u32, Field)>> {
        let mut exits = self.regions.terrain.regions[region as usize].exits.clone();
        exits.retain(|&exit| problem.remaining[exit as usize] < ENDLESS);
        let fields = self.regions.fields_in(book, &exits)?;
        let approach =
            self.approaches.passage_in(region).and_then(|passage| Some((passage, self.approaches.get(passage)?.field)));
        Ok(exits.into_iter().zip(fields).chain(approach).collect())
    }

    pub(super) fn legs(&self, traffic: &Traffic) -> Legs<'_> {
        Legs::new(self.regions, &self.approaches, traffic)
    }

    /// `streams` are the flow's routes in groups, and `finish` is no earlier than its own.
    pub(super) fn course(
        &self,
        legs: &Legs,
        (problem, flow, finish): (&Problem, &Flow, f64),
        streams: &[Vec<Route>],
        start_of: impl Fn(&Route) -> IVec2,
    ) -> Course {
        let legs_of = |route: &Route| -> Vec<_> {
            route.passages.iter().map(|&passage| legs.to_exit(passage)).filter(|&leg| leg != NONE).collect()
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
            let exits = route.passages.iter().zip(self.network.lengths_left(&route.passages));
            forecast.extend(exits.take(route.passages.len() - 1).map(|(&exit, left)| {
                Passing {
                    tiles: [reverse(exit), exit].map(|exit| self.regions.thresholds[exit as usize]),
                    units: route.units,
                    lead: [(route.length - left) as f64, flow.finish - left as f64]
                        .map(|time| (finish - time) / self.per_second),
                }
            }));
        }
        let (own_legs, planned_legs) = (self.approaches.list.len(), legs.legs.len());
        let (legs, branches) = (legs.legs.clone(), legs.branches.clone());
        let mut course = Course { legs, own_legs, planned_legs, branches, streams, forecast, ..Course::default() };
        strays::provide(&mut course, self.regions, &problem.remaining);
        course
    }
}
