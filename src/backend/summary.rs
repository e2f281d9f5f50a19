//! A summary: the little that the planners need to know of their units, reduced where the units are.
//!
//! Its size follows the number of legs in use, whatever the number of units. `shaders/kernels/summary.wgsl` declares
//! the same records.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use encase::ShaderType;
use glam::IVec2;
use serde::{Deserialize, Serialize};

use super::constants::MAX_COORDINATE;
use super::records::{Field, Section};
use crate::grid::Area;

/// The tallies of one order: one for each of its first legs, one for all the others, and a last one for its lost units.
/// A single tally counts all its units, and there may be none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct TallyRun {
    pub first: u32,
    pub count: u32,
}

/// What is counted of the moving units on one leg.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub(crate) struct Tally {
    /// The slots for its samples, which the host chooses.
    pub first_sample: u32,
    pub sample_count: u32,
    pub units: u32,
    /// The units that make less than [`BLOCKED_SHARE`](super::constants::BLOCKED_SHARE) of their top speed.
    pub blocked: u32,
    /// The highest x and y of the units' tiles, and the highest of each when taken from [`MAX_COORDINATE`]. In this
    /// form all four start from zero.
    pub extent: [u32; 4],
}

impl Tally {
    pub(crate) fn samples(&self) -> Range<usize> {
        self.first_sample as usize..self.first_sample as usize + self.sample_count as usize
    }

    /// The rectangle round the units' tiles.
    pub(crate) fn bounds(&self) -> Area {
        let [right, bottom, left, top] = self.extent.map(|edge| edge.min(MAX_COORDINATE) as i32);
        Area { min: MAX_COORDINATE as i32 - IVec2::new(left, top), max: IVec2::new(right, bottom) + 1 }
    }
}

/// A slot that holds one unit. A unit's id picks a slot of its tally, and the unit with the highest key gets it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub(crate) struct Sample {
    /// A hash of the unit's id, or 0 if the slot is empty.
    pub key: u32,
    pub position: [i32; 2],
}

/// A walk down a field that measures how far units at rest, or coming the other way, close the way from wall to wall.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ShaderType)]
pub(crate) struct RouteProbe {
    pub field: Field,
    pub start: IVec2,
    /// Where the tile words for the field's size class start.
    pub first_tile: u32,
    /// From a tile of that size class to the tile under a unit's centre, on both axes.
    pub anchor_tiles: i32,
}

/// What a [`RouteProbe`] found in the first half of its walk, and in the second. A tile at which units fill the way
/// counts [`SHARE_ONE`](super::constants::SHARE_ONE).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub(crate) struct Obstruction {
    pub total: [u32; 2],
    /// The part of `total` that is at rest. The other part comes the other way.
    pub at_rest: [u32; 2],
}

#[derive(Clone, Debug, Default)]
pub(crate) struct SummaryRequest {
    /// By the orders' numbers. Later orders have no tallies.
    pub runs: Vec<TallyRun>,
    /// With nothing counted yet.
    pub tallies: Vec<Tally>,
    /// The runs of the dividers' sections to copy.
    pub sections: Vec<Range<usize>>,
    pub probes: Vec<RouteProbe>,
}

impl SummaryRequest {
    /// Adds the tallies of an order, each with this many slots for samples. Returns where they are.
    pub(crate) fn add_tallies(&mut self, order: u16, sample_counts: &[u32]) -> Range<usize> {
        let (first, order) = (self.tallies.len(), usize::from(order));
        self.runs.resize(self.runs.len().max(order + 1), TallyRun::default());
        self.runs[order] = TallyRun { first: first as u32, count: sample_counts.len() as u32 };
        for &sample_count in sample_counts {
            self.tallies.push(Tally { first_sample: self.sample_count() as u32, sample_count, ..Tally::default() });
        }
        first..self.tallies.len()
    }

    pub(crate) fn sample_count(&self) -> usize {
        self.tallies.last().map_or(0, |tally| tally.samples().end)
    }
}

/// The answer to a [`SummaryRequest`], with each list in the order of the request's.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Summary {
    pub tallies: Vec<Tally>,
    pub samples: Vec<Sample>,
    pub sections: Vec<Section>,
    pub obstructions: Vec<Obstruction>,
}
