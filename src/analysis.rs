//! A map's regions, gates and network, for people to look at.

use glam::{DVec2, ivec2};
use serde::Serialize;

use crate::backend::constants::TILE_COST;
use crate::grid::Grid;
use crate::methods::capacity::{Front, gate_rate};
use crate::methods::regions::Regions;
use crate::terrain::reverse;

/// How the Regional Flow Graph sees a map, from [`Simulation::analyze`](crate::Simulation::analyze).
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Analysis {
    /// The version of this record's format.
    pub version: u32,
    /// The map's width in tiles.
    pub width: u32,
    /// The map's height in tiles.
    pub height: u32,
    /// Every open tile is in exactly one. The other lists name them by their place in this one.
    pub regions: Vec<RegionInfo>,
    /// The borders between regions.
    pub gates: Vec<GateInfo>,
    /// The network: a walk between every two gates of a region.
    pub links: Vec<LinkInfo>,
    #[serde(skip)]
    labels: Grid<u32>,
}

/// A connected set of open tiles.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RegionInfo {
    /// How many tiles it has. After edits, a number that is not in use has none.
    pub tiles: u32,
    /// The rectangle round it: x0, y0, x1, y1, with x1 and y1 excluded.
    pub bounds: [i32; 4],
    /// Its gates.
    pub gates: Vec<u32>,
}

/// A stretch of border between two regions.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct GateInfo {
    /// The two regions.
    pub regions: [u32; 2],
    /// Its two ends.
    pub ends: [DVec2; 2],
    /// The clear width in tiles.
    pub width: f64,
    /// The units a second that the planner expects it to pass.
    pub capacity: f64,
}

/// A walk across a region, from the middle of one gate to another gate.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LinkInfo {
    /// The region that it crosses.
    pub region: u32,
    /// The gates at its ends, the lower number first.
    pub gates: [u32; 2],
    /// Its length in tiles, as the planner counts it.
    pub length: f64,
}

impl Analysis {
    /// For units `span` tiles wide.
    pub(crate) fn new(prepared: &Regions, span: i32, radius: f64, speed: f64) -> Self {
        let terrain = &prepared.terrain;
        let extra_width = f64::from(span - 1);
        let regions = terrain.regions.iter().map(|region| RegionInfo {
            tiles: region.tile_count,
            bounds: [region.bounds.min.x, region.bounds.min.y, region.bounds.max.x, region.bounds.max.y]
                .map(|edge| edge * i32::from(region.tile_count > 0)),
            gates: region.exits.iter().map(|exit| exit / 2).collect(),
        });
        let gates = terrain.gates.iter().map(|gate| GateInfo {
            regions: gate.regions,
            ends: gate.ends.map(|end| end.as_dvec2() + extra_width / 2.0),
            width: gate.width + extra_width,
            capacity: gate_rate(gate.width + extra_width, radius, speed, Front::Wide),
        });
        let links = terrain.exits().flat_map(|exit| {
            let onward = prepared.network.onward[exit as usize].iter().filter(move |link| reverse(exit) < link.passage);
            onward.map(move |link| LinkInfo {
                region: terrain.beyond(exit),
                gates: [exit / 2, link.passage / 2],
                length: link.length as f64 / f64::from(TILE_COST),
            })
        });
        Self {
            version: 1,
            width: terrain.labels.size.x as u32,
            height: terrain.labels.size.y as u32,
            regions: regions.collect(),
            gates: gates.collect(),
            links: links.collect(),
            labels: terrain.labels.clone(),
        }
    }

    /// The region of tile (x, y); none for a wall.
    pub fn region_at(&self, x: i32, y: i32) -> Option<u32> {
        self.labels.get(ivec2(x, y)).filter(|&label| (label as usize) < self.regions.len())
    }
}
