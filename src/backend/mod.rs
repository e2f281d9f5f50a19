//! The two back ends, which solve distance fields and move units: `gpu` in compute shaders, and `cpu` in Rust.
//!
//! Both implement [`Engine`], and give the same bits. Neither knows any navigation method. They move units by the
//! [`Guidance`] that they are handed.

pub(crate) mod connections;
pub(crate) mod constants;
pub(crate) mod cpu;
pub(crate) mod crowd_grid;
pub(crate) mod detour;
pub(crate) mod divider;
pub(crate) mod features;
pub(crate) mod gpu;
pub(crate) mod guidance;
pub(crate) mod later;
pub(crate) mod link;
pub(crate) mod meter;
pub(crate) mod params;
pub(crate) mod records;
pub(crate) mod sight;
pub(crate) mod summary;
#[cfg(test)]
mod tests;
pub(crate) mod tiles;
pub(crate) mod unit_index;

use std::any::Any;
use std::borrow::Cow;
use std::sync::Arc;
use std::time::Duration;

use glam::IVec2;
use serde::{Deserialize, Serialize};

use self::connections::Connection;
use self::crowd_grid::{CrowdNode, GridParams};
use self::detour::DetourJob;
use self::features::Features;
use self::guidance::{Guidance, GuidancePatch};
use self::later::Later;
use self::link::LinkState;
use self::meter::{Meter, TileCounters};
use self::params::Params;
use self::records::{ArrivalRecord, Counters, Field, Home, Section, Tracker, Unit};
use self::summary::{Summary, SummaryRequest};
use self::tiles::{TileStore, Tiles};
use crate::error::Result;
use crate::grid::Area;

/// A field to solve. Each tile of its region gets the lowest sum of a seed's value and the walk to that seed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct FieldJob {
    pub field: Field,
    /// Where the tile words for the field's size class start.
    pub first_tile: u32,
    /// Tiles with a given value. They may lie outside the region, but not on the window's edge.
    pub seeds: Vec<(IVec2, u32)>,
    /// Extra costs for tiles of the window. A tile may be listed twice only with [`CLOSED`](constants::CLOSED).
    pub congestion_costs: Vec<CongestionCost>,
    /// The max step of the units, by which a link's time becomes a length. If it is 0, the field takes no links.
    pub link_step: i32,
}

impl FieldJob {
    /// The ramps and links that it spreads over, given the tiles of all size classes.
    pub(crate) fn connections(&self, tiles: Tiles) -> Vec<Connection> {
        let closed = self.congestion_costs.iter().filter(|&&(_, cost)| cost == constants::CLOSED);
        connections::of_field(tiles, self.field, (self.first_tile, self.link_step), closed.map(|&(tile, _)| tile))
    }
}

/// A tile, and what one field adds to the cost of crossing it, or [`CLOSED`](constants::CLOSED).
pub(crate) type CongestionCost = (IVec2, u32);

/// Which units to read.
#[derive(Clone, Copy)]
pub(crate) enum Selection<'a> {
    /// All of them, gone and removed ones too.
    All,
    /// These ids, which are in rising order.
    Ids(&'a [u32]),
    /// The units on the map with their centres in this box, edges included.
    Within { min: IVec2, max: IVec2 },
    /// The units at rest that routes should go round.
    Obstacles,
}

/// What the host keeps an eye on, to know when plans need it.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Watch {
    /// As in the [`Counters`].
    pub obstacle_changes: u32,
    pub trackers: Vec<Tracker>,
}

/// The stages of a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stage {
    /// Sorts the units by hash cell.
    Hash,
    /// Steers each unit, limits its move by its contacts, and moves it. A meter then measures that move.
    Advance,
    /// Logs arrivals, passes units from leg to leg, finds their headings, and adjusts those of some. Units change
    /// floors and ride links in this stage.
    Guide,
    /// Resizes the dividers' sections, moves the trackers, and ends the step.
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
    /// The compute dispatches between steps, for orders that adapt: the crowd grid, summaries and detour fields.
    pub adapting_dispatches: u64,
    /// Copies from the GPU to the host.
    pub read_backs: u64,
    /// The bytes in those copies.
    pub read_back_bytes: u64,
    /// Waits of the host for the GPU with no later step already submitted, so that the GPU runs dry.
    pub stalls: u64,
    /// The buffers that were made to copy to the host through. Each is used again once it has been read.
    pub staging_buffers: u64,
    /// How often a tile of a field had its value worked out from those beside it. The GPU does not count those of
    /// detour fields.
    pub relaxations: u64,
    /// The kernels that it had to compile. Each is compiled once for a device, by the first simulation that needs it.
    pub kernels_compiled: u64,
    /// The most work that one submission to the GPU has had, counted in threads. A step has about six for each unit.
    pub largest_submission: u64,
}

/// What only the back end that made it can read.
pub(crate) type EngineCheckpoint = Arc<dyn Any + Send + Sync>;

/// The part of a back end that holds the map and solves fields on it. Planning needs no more.
pub(crate) trait FieldEngine {
    /// The host's copy of the tiles of all size classes.
    fn tiles(&self) -> Tiles<'_>;

    /// Replaces the tile words and the features.
    fn set_tiles(&mut self, tiles: &TileStore) -> Result<()>;

    /// Takes features that differ from those it has only in which links are open.
    fn set_open_links(&mut self, features: &Arc<Features>) -> Result<()>;

    /// Overwrites a run of the tile words.
    fn write_tiles(&mut self, first: usize, words: &[u32]) -> Result<()>;

    /// Solves fields whose cells do not overlap, keeping all other cells.
    fn solve_fields(&mut self, jobs: &[&FieldJob]) -> Result<()>;

    /// As [`solve_fields`](Self::solve_fields), but the host does the work, so it never waits for the GPU.
    fn solve_on_host(&mut self, jobs: &[&FieldJob]) -> Result<()> {
        self.solve_fields(jobs)
    }

    /// The values of a solved field, without a wait for the GPU. The host solves a copy of its own if it has none.
    fn host_values(&mut self, job: &FieldJob) -> &[u32];

    /// Whether the cells are on another device, so that reading them means a wait.
    fn is_remote(&self) -> bool {
        false
    }

    /// Whether [`host_values`](Self::host_values) has a field's values without solving it.
    fn has_host_values(&self, _field: &Field) -> bool {
        true
    }

    /// The values that a field would have if it were solved now, or `None` if those are the ones that it has. Its
    /// tiles differ only in the `changed` areas, and the host has its values.
    fn repair(&mut self, job: &FieldJob, changed: &[Area]) -> Option<Vec<u32>>;

    /// Stores a field that was solved elsewhere.
    fn write_cells(&mut self, first: usize, values: Vec<u32>) -> Result<()>;

    /// The values of the cells with these indices.
    fn read_cells(&mut self, cells: &[u32]) -> Result<Vec<u32>>;

    fn work(&self) -> Work;
}

/// A whole back end. The two give the same bits, and only the order in which they hold the units may differ.
pub(crate) trait Engine: FieldEngine + Any + Send + Sync {
    /// Overwrites parts of the guidance. It never waits.
    fn write_guidance(&mut self, patch: &GuidancePatch) -> Result<()>;

    /// All tables, as the steps have left them.
    fn read_guidance(&mut self) -> Result<Guidance>;

    /// Fades the crowd grid, and adds the units as they are now. Each update must have a higher stamp than the last.
    fn update_crowd_grid(&mut self, grid: &GridParams) -> Result<()>;

    /// All nodes of the crowd grid, row by row.
    fn read_crowd_grid(&mut self, grid: &GridParams) -> Result<Vec<CrowdNode>>;

    fn write_crowd_grid(&mut self, nodes: &[CrowdNode], grid: &GridParams) -> Result<()>;

    /// Solves detour fields into cells that no job reads. It never waits.
    fn solve_detours(&mut self, jobs: &[DetourJob], grid: &GridParams) -> Result<()>;

    /// Starts to summarise the units as they are now. It never waits, and its answer waits for no later step.
    fn request_summary(&mut self, request: &SummaryRequest, grid: &GridParams) -> Result<Later<Summary>>;

    /// Starts to read the [`Watch`] with so many of the first trackers. It never waits.
    fn request_watch(&mut self, trackers: usize) -> Result<Later<Watch>>;

    /// By id, at least as far as the last unit that has one.
    fn read_homes(&mut self) -> Result<Vec<Home>>;

    /// Sets the homes of the first units.
    fn write_homes(&mut self, homes: &[Home]) -> Result<()>;

    /// By the links' numbers.
    fn read_link_states(&mut self) -> Result<Vec<LinkState>>;

    fn write_link_states(&mut self, states: &[LinkState]) -> Result<()>;

    /// The sections as the steps have left them.
    fn read_sections(&mut self) -> Result<Vec<Section>>;

    /// Replaces the units with these ids, which are in rising order, and adds those with the next new ids.
    /// The arrival log has room for each unit once, so take the arrivals before giving an arrived unit a new order.
    fn write_units(&mut self, units: &[Unit], params: Params) -> Result<()>;

    /// The selected units, in no set order.
    fn read_units(&mut self, selection: Selection) -> Result<Vec<Unit>>;

    /// All units, without a copy if the host holds them.
    fn all_units(&mut self) -> Result<Cow<'_, [Unit]>> {
        self.read_units(Selection::All).map(Cow::Owned)
    }

    /// The sum of a hash of each unit's id, position, velocity and arrival step.
    fn state_hash(&mut self) -> Result<u64>;

    /// As [`read_units`](Self::read_units), without waiting.
    fn request_units(&mut self, selection: Selection<'static>) -> Result<Later<Vec<Unit>>> {
        self.read_units(selection).map(Later::ready)
    }

    /// As [`state_hash`](Self::state_hash), without waiting.
    fn request_state_hash(&mut self) -> Result<Later<u64>> {
        self.state_hash().map(Later::ready)
    }

    /// Those arrivals that are known without waiting. They are not given again.
    fn poll_arrivals(&mut self) -> Result<Vec<ArrivalRecord>> {
        Ok(self.take_arrivals()?.1)
    }

    /// Whether the units, their hash and the arrivals can be read without waiting. If not, that will soon be so.
    fn is_caught_up(&mut self) -> Result<bool> {
        Ok(true)
    }

    /// A copy of all that steps change, and of the guidance. The arrivals must have been taken.
    fn checkpoint(&mut self, grid: &GridParams) -> Result<EngineCheckpoint>;

    /// Goes back to one of its own checkpoints, which was made with this `grid`, and stops measuring.
    fn restore(&mut self, checkpoint: &EngineCheckpoint, grid: &GridParams) -> Result<()>;

    /// Sets the counters that carry over from step to step. Call it before adding any units.
    fn set_counters(&mut self, counters: Counters) -> Result<()>;

    /// The counters, and the arrivals logged since the last call, in no set order.
    fn take_arrivals(&mut self) -> Result<(Counters, Vec<ArrivalRecord>)>;

    /// Measures every step from now on, starting from zero.
    fn start_meter(&mut self, tile_counters: Vec<TileCounters>) -> Result<()>;

    fn meter(&mut self) -> Option<&mut dyn Meter>;

    /// The most units that the engine can address. Its memory may run out before that.
    fn unit_limit(&self) -> usize {
        usize::MAX
    }

    /// The bytes of memory that grow with the number of units.
    fn unit_bytes(&self) -> usize;

    /// Runs `stages` in turn, `times` times over.
    fn run(&mut self, stages: &[Stage], times: u32) -> Result<()>;

    /// Takes one step, and returns the time of each of its stages.
    fn time_step(&mut self) -> Result<[Duration; 4]>;
}
