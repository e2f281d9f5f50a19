//! The engine: distance fields and the step, once in compute shaders and once on the CPU.
//!
//! A back end knows no navigation method. It moves units by the [`Guidance`] that it is handed.

pub(crate) mod constants;
pub(crate) mod cpu;
pub(crate) mod gpu;
pub(crate) mod layout;
pub(crate) mod meter;
#[cfg(test)]
mod tests;
pub(crate) mod tiles;

use std::sync::Arc;
use std::time::Duration;

use glam::IVec2;
use serde::{Deserialize, Serialize};

use self::layout::{Branch, Counters, Field, Leg, Logged, Order, Params, Unit};
use self::meter::{Meter, Spot};
use crate::error::Result;

/// A field to solve: the distance over its region from the nearest seed, plus that seed's value.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FieldJob {
    pub field: Field,
    /// Where the tiles that it spreads over start.
    pub first_tile: u32,
    /// Tiles with a given value. They may lie outside the region, but not on the window's edge.
    pub seeds: Vec<(IVec2, u32)>,
    /// For tiles of the window. Only [`CLOSED`](constants::CLOSED) may be given twice for one.
    pub tolls: Vec<Toll>,
}

/// What one field adds to the cost of crossing a tile, or [`CLOSED`](constants::CLOSED).
pub(crate) type Toll = (IVec2, u32);

/// The tables that tell every unit where to go.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Guidance {
    pub orders: Vec<Order>,
    pub legs: Vec<Leg>,
    /// For an order with paths, their [`Waypoint`](layout::Waypoint)s. For one with regions, the legs that a stray
    /// may pick in each: first where each region's list starts and the last one ends, then the lists.
    pub tables: Vec<u32>,
    pub branches: Vec<Branch>,
}

/// Which units to read.
#[derive(Clone, Copy)]
pub(crate) enum Selection<'a> {
    /// All of them, gone and removed ones too.
    All,
    /// These ids, which are in rising order.
    Ids(&'a [u32]),
    /// Those on the map with their centres in this box, edges included.
    Within { min: IVec2, max: IVec2 },
}

/// The stages of a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stage {
    /// Sorts the units by hash cell.
    Hash,
    /// Steers each unit, limits its move by its contacts, and moves it. A meter then measures that move.
    Advance,
    /// Notes arrivals, passes units from leg to leg, and finds their headings.
    Guide,
    /// Resizes the dividers' sections, and ends the step.
    Divide,
}

impl Stage {
    pub(crate) const STEP: [Self; 4] = [Self::Hash, Self::Advance, Self::Guide, Self::Divide];
}

/// Counts of what decides a simulation's speed on any device, since it was made or loaded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Work {
    /// The compute dispatches of all steps; 0 on the CPU back end.
    pub step_dispatches: u64,
    /// Copies from the GPU to the host. Stepping waits for those that it makes itself.
    pub read_backs: u64,
    /// How often a tile of a field had its value worked out from those beside it.
    pub relaxations: u64,
}

/// What the two back ends do, to the same bits. Only the order in which they hold units may differ.
pub(crate) trait Engine: Send {
    /// Replaces the tile words: one map of `map_size` for each unit width in use, the true map first.
    fn set_tiles(&mut self, map_size: IVec2, tiles: &Arc<Vec<u32>>) -> Result<()>;

    /// Overwrites a run of the tile words.
    fn write_tiles(&mut self, first: usize, words: &[u32]) -> Result<()>;

    /// Solves fields whose cells do not overlap, keeping all other cells.
    fn solve_fields(&mut self, jobs: &[FieldJob]) -> Result<()>;

    /// Stores a field that was solved elsewhere.
    fn write_cells(&mut self, first: usize, values: &[u32]) -> Result<()>;

    fn read_cells(&mut self, cells: &[u32]) -> Result<Vec<u32>>;

    fn set_guidance(&mut self, guidance: &Guidance) -> Result<()>;

    /// The branches as the steps have left them.
    fn read_branches(&mut self) -> Result<Vec<Branch>>;

    /// Replaces the units with these ids, which are in rising order, and adds those with the next new ids.
    /// The arrival log has room for each unit once, so it must have been taken before a unit is sent off again.
    fn write_units(&mut self, units: &[Unit], params: Params) -> Result<()>;

    /// Units in no set order.
    fn read_units(&mut self, selection: Selection) -> Result<Vec<Unit>>;

    /// The sum of a hash of each unit's id, position, velocity and arrival step.
    fn digest(&mut self) -> Result<u64>;

    /// Sets the counters that outlast a step, before there are units.
    fn set_clock(&mut self, step: u32, soft_repaths: u32) -> Result<()>;

    /// The counters, and the arrivals logged since the last call, in no set order.
    fn take_news(&mut self) -> Result<(Counters, Vec<Logged>)>;

    /// Measures every step from now on, starting from zero.
    fn start_meter(&mut self, spots: Vec<Spot>) -> Result<()>;

    fn meter(&mut self) -> Option<&mut dyn Meter>;

    fn work(&self) -> Work;

    /// The most units that it can hold.
    fn unit_limit(&self) -> usize {
        usize::MAX
    }

    /// The memory that grows with the number of units.
    fn unit_bytes(&self) -> usize;

    fn as_gpu(&mut self) -> Option<&mut gpu::GpuEngine> {
        None
    }

    /// Runs `stages` in turn, `times` times over.
    fn run(&mut self, stages: &[Stage], times: u32) -> Result<()>;

    /// Takes one step, and returns the time of each of its stages.
    fn time_step(&mut self) -> Result<[Duration; 4]>;
}
