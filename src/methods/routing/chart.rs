//! Draws a map's regions and gates as a graph, and reads a way through that back as places on the map.

use glam::{I64Vec2, IVec2};

use super::graph::{Edge, Graph, SINK, SOURCE, Way};
use crate::backend::constants::{NONE, TILE_COST, UNREACHED};
use crate::error::Result;
use crate::methods::fields::Fields;
use crate::methods::regions::Regions;
use crate::terrain::{Exit, Terrain, reverse};

/// What the nodes stand for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Nodes {
    /// Gates, joined across each region by edges as wide as the narrower one (Pacovský).
    Gates,
    /// Gates, each joined to the centres of its two regions (Pacovský).
    GatesAndCentres,
    /// The two mouths of each gate. The gate is an edge, and a region holds any number (Saeidianmanesh).
    Mouths,
}

/// A place that a route goes by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Stop {
    Gate(u32),
    Tile([i32; 2]),
}

/// A part of a route: over a region to a stop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Hop {
    pub region: u32,
    pub to: Stop,
}

pub(super) struct Chart {
    pub graph: Graph,
    /// For each node.
    stops: Vec<Stop>,
    /// For each edge, the region that it crosses; [`NONE`] for a gate's own.
    regions: Vec<u32>,
}

/// The first node after the source and the sink.
const FIRST_NODE: u32 = 2;

impl Chart {
    /// The graph between two open tiles. `lanes` has each gate's, and `units` can all cross a region at once.
    pub(super) fn new(
        nodes: Nodes,
        regions: &Regions,
        book: &mut Fields,
        ends: [IVec2; 2],
        lanes: &[i64],
        units: i64,
    ) -> Result<Self> {
        let terrain = &regions.terrain;
        let per_gate = if nodes == Nodes::Mouths { 2 } else { 1 };
        let node = |exit: Exit| FIRST_NODE + exit * per_gate / 2;
        let width = |exit: Exit| if nodes == Nodes::Mouths { units } else { lanes[exit as usize / 2] };
        let mut stops = ends.map(|tile| Stop::Tile(tile.into())).to_vec();
        stops.extend((0..terrain.gates.len() as u32 * per_gate).map(|node| Stop::Gate(node / per_gate)));

        let mut edges = Vec::new();
        let mut join =
            |ends, length: i64, lanes, region| edges.push((Edge { ends, length: length.max(1), lanes }, region));
        let homes = ends.map(|tile| terrain.labels[tile]);
        if homes[0] == homes[1] {
            let length = ends[0].as_dvec2().distance(ends[1].as_dvec2()) * f64::from(TILE_COST);
            join([SOURCE, SINK], length as i64, units, homes[0]);
            return Ok(Self::of(edges, stops));
        }

        let mut hubs = vec![(SOURCE, ends[0]), (SINK, ends[1])];
        if nodes == Nodes::GatesAndCentres {
            // The source and the sink stand for the centres of their own regions.
            for centre in centres(terrain).filter(|&centre| !homes.contains(&terrain.labels[centre])) {
                hubs.push((stops.len() as u32, centre));
                stops.push(Stop::Tile(centre.into()));
            }
        } else {
            for exit in terrain.exits() {
                for link in regions.network.onward[reverse(exit) as usize].iter().filter(|link| exit < link.passage) {
                    let lanes = width(exit).min(width(link.passage));
                    join([node(exit), node(link.passage)], link.length, lanes, terrain.before(exit));
                }
            }
        }
        for exit in terrain.exits().step_by(2).filter(|_| nodes == Nodes::Mouths) {
            join([node(exit), node(reverse(exit))], 1, lanes[exit as usize / 2], NONE);
        }

        let exits_of = |tile: IVec2| &terrain.regions[terrain.labels[tile] as usize].exits;
        let spokes: Vec<_> = hubs
            .into_iter()
            .flat_map(|(hub, tile)| exits_of(tile).iter().map(move |&exit| (hub, tile, exit)))
            .collect();
        let fields = regions.fields_in(book, &spokes.iter().map(|&(.., exit)| exit).collect::<Vec<_>>())?;
        let cells: Vec<_> = spokes.iter().zip(fields).map(|(&(_, tile, _), field)| field.cell(tile)).collect();
        for ((hub, _, exit), length) in spokes.into_iter().zip(book.engine.read_cells(&cells)?) {
            if length != UNREACHED {
                join([hub, node(exit)], length.into(), width(exit), terrain.before(exit));
            }
        }
        Ok(Self::of(edges, stops))
    }

    fn of(edges: Vec<(Edge, u32)>, stops: Vec<Stop>) -> Self {
        let (edges, regions) = edges.into_iter().unzip();
        Self { graph: Graph::new(edges), stops, regions }
    }

    /// The hops of a way. A gate that it only touches, without going through, is left out.
    pub(super) fn hops(&self, way: &Way) -> Vec<Hop> {
        let mut hops = Vec::<Hop>::new();
        for &arc in &way.arcs {
            let hop = Hop { region: self.regions[arc as usize / 2], to: self.stops[self.graph.head(arc) as usize] };
            if hop.region != NONE {
                hops.pop_if(|last| last.region == hop.region && matches!(last.to, Stop::Gate(_)));
                hops.push(hop);
            }
        }
        hops
    }
}

/// For each region, its tile that is nearest to the mean of them all.
fn centres(terrain: &Terrain) -> impl Iterator<Item = IVec2> {
    (0..).zip(&terrain.regions).filter_map(move |(label, region)| {
        let tiles = || region.bounds.tiles().filter(move |&tile| terrain.labels[tile] == label);
        let mean = tiles().map(I64Vec2::from).sum::<I64Vec2>() / i64::from(region.tile_count.max(1));
        tiles().min_by_key(|&tile| mean.distance_squared(tile.into()))
    })
}
