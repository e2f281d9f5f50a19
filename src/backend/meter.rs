//! The meter, which measures units for the metrics. `shaders/kernels/meter.wgsl` declares the same records.

use bytemuck::{Pod, Zeroable};
use glam::IVec2;

use crate::error::Result;

/// One unit's counters over the steps in which it was on its way. All but `checkpoint` and `distance` count steps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct UnitCounters {
    /// Where the unit was at the start of the current period of [`STUCK_STEPS`](super::constants::STUCK_STEPS).
    pub checkpoint: IVec2,
    pub steps: u32,
    /// The distance walked, in fixed point. It saturates at the largest value, which is a million tiles.
    pub distance: u32,
    pub waiting: u32,
    pub stuck: u32,
    pub unit_contacts: u32,
    pub wall_contacts: u32,
}

/// One tile's counters. They count a step for each unit on the tile.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct TileCounters {
    /// The meter has regions of its own, so that gates keep their numbers through edits, whatever the method.
    pub region: u32,
    pub visits: u32,
    pub stuck: u32,
}

/// A unit going from one region to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct CrossingRecord {
    /// The step, counted from 1.
    pub step: u32,
    pub id: u32,
    /// The distance that the unit had walked after that step.
    pub distance: u32,
    /// The tile that the unit left, packed, or [`NONE`](super::constants::NONE) if it has boarded a link.
    pub left: u32,
    /// The tile that it entered, packed, or that link's number.
    pub entered: u32,
}

/// How many steps the log of crossings has room for, if each of `unit_count` units crosses in every step.
pub(crate) fn steps_logged(unit_count: usize) -> u32 {
    const USUAL_ENTRIES: usize = 1 << 19;
    (USUAL_ENTRIES / unit_count.max(1)).max(1) as u32
}

/// What a back end keeps while it measures.
pub(crate) trait Meter {
    /// Zeroes the counters of the units with these ids, which are in rising order.
    fn clear(&mut self, ids: &[u32]) -> Result<()>;

    /// The crossings since the last call, in no set order. Call it before adding units, and at least once in every
    /// [`steps_logged`] steps.
    fn take_crossings(&mut self) -> Result<Vec<CrossingRecord>>;

    /// Sets the counters of the first units.
    fn write(&mut self, counters: &[UnitCounters]) -> Result<()>;

    /// The units' counters by id, and the tiles' counters row by row.
    fn read(&mut self) -> Result<(Vec<UnitCounters>, Vec<TileCounters>)>;
}
