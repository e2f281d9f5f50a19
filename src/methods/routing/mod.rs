//! What the methods with fixed routes share: from the map to a graph, and from their ways over it
//! to a path for every unit.

mod assign;
mod chart;
pub(super) mod graph;
mod lay;
#[cfg(test)]
pub(super) mod tests;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use glam::IVec2;

use self::chart::Chart;
pub(super) use self::chart::{Hop, Nodes, Stop};
use self::graph::{Allocation, Graph};
pub(super) use self::lay::Laid;
use super::atlas::Layer;
use super::capacity::{Front, gate_rate};
use super::fields::Fields;
use super::paths::Paths;
use super::{Course, Passing, Plan, Request, Stream, middle};
use crate::backend::constants::TILE_COST;
use crate::error::Result;
use crate::terrain::Terrain;

/// Units that go by the same stops.
pub(super) struct Route {
    pub hops: Vec<Hop>,
    /// For each hop to a gate, the pair of tiles at which it goes through, if not the middle one.
    pub steps: Vec<Option<[IVec2; 2]>>,
    pub units: u32,
    pub length: f64,
}

/// A group divided over routes.
pub(super) struct Routing<'a> {
    pub terrain: &'a Terrain,
    pub routes: Vec<Route>,
    /// Each gate's.
    pub lanes: Vec<i64>,
    /// The length walked between two units in one lane.
    pub wait: f64,
    /// The middle of the group, where all routes start.
    pub start: IVec2,
    /// The places in the request of the units that have a way.
    members: Vec<usize>,
    finish: f64,
}

impl<'a> Routing<'a> {
    /// Lets `allocate` divide a number of units, with their wait, over the map's graph.
    pub(super) fn new(
        layer: &'a Layer,
        book: &mut Fields,
        request: &Request,
        nodes: Nodes,
        allocate: fn(&Graph, u32, f64) -> Allocation,
    ) -> Result<Self> {
        let regions = layer.regions();
        let (terrain, goal) = (&regions.terrain, request.goal.home);
        let is_connected = connected(terrain, terrain.labels[goal]);
        let members: Vec<_> = (0..request.tiles.len())
            .filter(|&unit| is_connected[terrain.labels[request.tiles[unit]] as usize])
            .collect();

        let rate = |width| gate_rate(width, request.radius, request.speed, Front::Narrow);
        // The layer's openings are narrower than the true ones by the units' extra width.
        let lanes_of = |width: f64| (rate(width + f64::from(layer.span - 1)) / rate(0.0)).round() as i64;
        let lanes = terrain.gates.iter().map(|gate| lanes_of(gate.width)).collect();
        let wait = request.speed * f64::from(TILE_COST) / rate(0.0);
        let start = middle(members.iter().map(|&unit| request.tiles[unit]));
        let mut routing =
            Self { terrain, routes: Vec::new(), lanes, wait, start: start.unwrap_or(goal), members, finish: 0.0 };
        let Some(start) = start else { return Ok(routing) };

        let count = routing.members.len() as u32;
        let chart = Chart::new(nodes, regions, book, [start, goal], &routing.lanes, count.into())?;
        let allocation = allocate(&chart.graph, count, wait);
        let mut merged = BTreeMap::new();
        for (way, units) in &allocation.ways {
            merged.entry(chart.hops(way)).or_insert((0, chart.graph.length(way) as f64)).0 += units;
        }
        let route = |(hops, (units, length)): (Vec<_>, _)| Route { steps: vec![None; hops.len()], hops, units, length };
        (routing.routes, routing.finish) = (merged.into_iter().map(route).collect(), allocation.finish);
        Ok(routing)
    }

    /// The tile at which a route ends a hop.
    pub(super) fn place(&self, route: &Route, hop: usize) -> IVec2 {
        lay::tile_at(self.terrain, route.hops[hop].to, route.steps[hop], route.hops[hop].region)
    }

    /// When a route's units should pass its gates.
    fn passings(&self, route: &Route, laid: &Laid, per_second: f64) -> impl Iterator<Item = Passing> {
        route.hops.windows(2).zip(&laid.shares).filter(|(hops, _)| hops[0].region != hops[1].region).map(
            move |(hops, share)| {
                let tiles = [0, 1].map(|side| lay::tile_at(self.terrain, hops[0].to, None, hops[side].region));
                let lead = [self.finish - route.length * share, route.length * (1.0 - share)];
                Passing { tiles, units: route.units, lead: lead.map(|length| length / per_second) }
            },
        )
    }

    /// Sends the units down the routes, which `adjust` may mark once they are laid out.
    pub(super) fn plan(&self, request: &Request, adjust: impl FnOnce(&mut Course, &[Laid])) -> Plan {
        let mut course = Course { paths: Paths::to(request.goal.home), ..Course::default() };
        let laid = lay::lay(&mut course.paths, request.ground, self.terrain, self.start, &self.routes);
        adjust(&mut course, &laid);
        let per_second = request.speed * f64::from(TILE_COST);
        for (route, laid) in self.routes.iter().zip(&laid) {
            course.forecast.extend(self.passings(route, laid, per_second));
        }

        let middles = |route: &Route| {
            (route.hops.iter().map(|hop| lay::tile_at(self.terrain, hop.to, None, hop.region)).collect(), route.units)
        };
        let tiles: Vec<_> = self.members.iter().map(|&unit| request.tiles[unit]).collect();
        let mut parties = vec![Vec::new(); laid.len()];
        let chosen = assign::assign(&tiles, &self.routes.iter().map(middles).collect::<Vec<_>>());
        chosen
            .into_iter()
            .zip(&self.members)
            .filter(|_| !laid.is_empty())
            .for_each(|(route, &unit)| parties[route].push(unit));

        let (paths, mut first_legs) = (&mut course.paths, vec![None; request.tiles.len()]);
        for (&Laid { first, .. }, party) in laid.iter().zip(parties) {
            let tiles: Vec<_> = party.iter().map(|&unit| request.tiles[unit]).collect();
            let berths = lay::join(paths, request.ground, first, &tiles);
            party.iter().zip(&berths).for_each(|(&unit, berth)| first_legs[unit] = berth.map(|berth| berth.leg));
            let lead_ins: BTreeSet<_> = berths.iter().flatten().map(|berth| berth.first).collect();
            let feeders =
                lead_ins.into_iter().flat_map(|lead_in| paths.onward(lead_in).take_while(|&point| point > first));
            course
                .streams
                .push(Stream { feeders: feeders.collect(), ..Stream::along(paths, first, party.len() as u32) });
        }
        paths.pin();
        course.streams.sort_by_key(|stream| Reverse(stream.units));
        let predicted_duration = (!laid.is_empty()).then(|| self.finish / per_second);
        Plan { predicted_duration, ..Plan::along_paths(course, first_legs, request.goal) }
    }
}

/// For each region, whether gates lead to it from `first`.
fn connected(terrain: &Terrain, first: u32) -> Vec<bool> {
    let (mut is_connected, mut open) = (vec![false; terrain.regions.len()], vec![first]);
    while let Some(region) = open.pop() {
        if !std::mem::replace(&mut is_connected[region as usize], true) {
            open.extend(terrain.regions[region as usize].exits.iter().map(|&exit| terrain.beyond(exit)));
        }
    }
    is_connected
}
