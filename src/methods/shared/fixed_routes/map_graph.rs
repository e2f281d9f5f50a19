//! Builds a graph from a map's regions and gates, and turns a path through that graph into the legs of a route.

use glam::{I64Vec2, IVec2};

use super::graph::{ArcPath, Edge, Graph, SINK, SOURCE};
use crate::backend::constants::{NONE, TILE_COST, UNREACHED};
use crate::error::Result;
use crate::nav::field_pool::BoundFieldPool;
use crate::nav::region_graph::RegionGraph;
use crate::nav::regions::{Exit, RegionMap, reverse};

/// What the graph's nodes stand for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::methods) enum NodeKind {
    /// Gates, joined across each region by edges as wide as the narrower one (Pacovský).
    Gates,
    /// Gates, each joined to the centres of its two regions (Pacovský).
    GatesAndCentres,
    /// The two sides of each gate. The gate is an edge, and a region holds any number of units (Saeidianmanesh).
    GateSides,
}

/// What a node stands for on the map.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::methods) enum Location {
    Gate(u32),
    Tile([i32; 2]),
}

/// The part of a route that lies in one region.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::methods) struct RouteLeg {
    pub region: u32,
    pub end: Location,
}

/// A graph, with what its nodes and edges stand for on the map.
pub(super) struct MapGraph {
    pub graph: Graph,
    /// The location of each node.
    locations: Vec<Location>,
    /// For each edge, the region that it crosses, or [`NONE`] if the edge is a gate.
    regions: Vec<u32>,
}

/// The first node after the source and the sink.
const FIRST_NODE: u32 = 2;

impl MapGraph {
    /// The graph whose source and sink are the open tiles `ends`. `lanes` has each gate's lanes. An edge with no limit
    /// gets one lane for each of the `units`.
    pub(super) fn new(
        node_kind: NodeKind,
        regions: &RegionGraph,
        fields: &mut BoundFieldPool,
        ends: [IVec2; 2],
        lanes: &[i64],
        units: i64,
    ) -> Result<Self> {
        let region_map = &regions.region_map;
        let per_gate = if node_kind == NodeKind::GateSides { 2 } else { 1 };
        let node = |exit: Exit| FIRST_NODE + exit * per_gate / 2;
        let lanes_at = |exit: Exit| if node_kind == NodeKind::GateSides { units } else { lanes[exit as usize / 2] };
        let mut locations = ends.map(|tile| Location::Tile(tile.into())).to_vec();
        locations.extend((0..region_map.gates.len() as u32 * per_gate).map(|node| Location::Gate(node / per_gate)));

        let mut edges = Vec::new();
        let mut add_edge =
            |ends, length: i64, lanes, region| edges.push((Edge { ends, length: length.max(1), lanes }, region));
        let end_regions = ends.map(|tile| region_map.labels[tile]);
        if end_regions[0] == end_regions[1] {
            let length = ends[0].as_dvec2().distance(ends[1].as_dvec2()) * f64::from(TILE_COST);
            add_edge([SOURCE, SINK], length as i64, units, end_regions[0]);
            return Ok(Self::from_edges(edges, locations));
        }

        let mut tile_nodes = vec![(SOURCE, ends[0]), (SINK, ends[1])];
        if node_kind == NodeKind::GatesAndCentres {
            // The source and the sink stand for the centres of their own regions.
            for centre in centres(region_map).filter(|&centre| !end_regions.contains(&region_map.labels[centre])) {
                tile_nodes.push((locations.len() as u32, centre));
                locations.push(Location::Tile(centre.into()));
            }
        } else {
            for exit in region_map.exits() {
                for link in regions.links[reverse(exit) as usize].iter().filter(|link| exit < link.passage) {
                    let lanes = lanes_at(exit).min(lanes_at(link.passage));
                    add_edge([node(exit), node(link.passage)], link.length, lanes, region_map.region_before(exit));
                }
            }
        }
        for exit in region_map.exits().step_by(2).filter(|_| node_kind == NodeKind::GateSides) {
            add_edge([node(exit), node(reverse(exit))], 1, lanes[exit as usize / 2], NONE);
        }

        let exits_of = |tile: IVec2| &region_map.regions[region_map.labels[tile] as usize].exits;
        let tile_exits: Vec<_> = tile_nodes
            .into_iter()
            .flat_map(|(tile_node, tile)| exits_of(tile).iter().map(move |&exit| (tile_node, tile, exit)))
            .collect();
        let exit_fields = regions.fields_in(fields, &tile_exits.iter().map(|&(.., exit)| exit).collect::<Vec<_>>())?;
        let cells: Vec<_> = tile_exits.iter().zip(exit_fields).map(|(&(_, tile, _), field)| field.cell(tile)).collect();
        for ((tile_node, _, exit), length) in tile_exits.into_iter().zip(fields.read_cells(&cells)?) {
            if length != UNREACHED {
                add_edge([tile_node, node(exit)], length.into(), lanes_at(exit), region_map.region_before(exit));
            }
        }
        Ok(Self::from_edges(edges, locations))
    }

    fn from_edges(edges: Vec<(Edge, u32)>, locations: Vec<Location>) -> Self {
        let (edges, regions) = edges.into_iter().unzip();
        Self { graph: Graph::new(edges), locations, regions }
    }

    /// The legs of a path. A gate that the path only touches, without going through, is left out.
    pub(super) fn legs(&self, path: &ArcPath) -> Vec<RouteLeg> {
        let mut legs = Vec::<RouteLeg>::new();
        for &arc in &path.arcs {
            let leg =
                RouteLeg { region: self.regions[arc as usize / 2], end: self.locations[self.graph.head(arc) as usize] };
            if leg.region != NONE {
                legs.pop_if(|last| last.region == leg.region && matches!(last.end, Location::Gate(_)));
                legs.push(leg);
            }
        }
        legs
    }
}

/// For each region, its tile that is nearest to its centroid.
fn centres(region_map: &RegionMap) -> impl Iterator<Item = IVec2> {
    (0..).zip(region_map.regions.iter()).filter_map(move |(label, region)| {
        let tiles = || region.bounds.tiles().filter(move |&tile| region_map.labels[tile] == label);
        let mean = tiles().map(I64Vec2::from).sum::<I64Vec2>() / i64::from(region.tile_count.max(1));
        tiles().min_by_key(|&tile| mean.distance_squared(tile.into()))
    })
}
