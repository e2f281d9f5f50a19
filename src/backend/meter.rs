//! The records of the stage that measures units. `shaders/meter.wgsl` declares the same ones.

use bytemuck::{Pod, Zeroable};
use glam::IVec2;

/// One unit's counters over the steps in which it was on its way. All but `distance` count steps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Tally {
    /// Where it was when it was last judged for being stuck.
    pub mark: IVec2,
    pub steps: u32,
    /// In fixed point. It stops at the largest value, which is a million tiles.
    pub distance: u32,
    pub waiting: u32,
    pub stuck: u32,
    pub unit_contacts: u32,
    pub wall_contacts: u32,
}

/// One tile's counters, in steps of one unit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Spot {
    /// The meter has regions of its own, so that gates keep their numbers through edits, whatever the method.
    pub region: u32,
    pub visits: u32,
    pub stuck: u32,
}

/// A unit going from one region to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Crossed {
    /// Counted from 1.
    pub step: u32,
    pub id: u32,
    /// Its tally's, after the step.
    pub distance: u32,
    /// Packed tiles.
    pub left: u32,
    pub entered: u32,
}

/// The steps after which the crossings of so many units have to be taken. Each may cross once in every step.
pub(crate) fn steps_logged(unit_count: usize) -> u32 {
    const USUAL_ENTRIES: usize = 1 << 19;
    (USUAL_ENTRIES / unit_count.max(1)).max(1) as u32
}

/// What a back end keeps while it measures.
pub(crate) trait Meter {
    /// Zeroes the tallies of these ids, which are in rising order.
    fn clear(&mut self, ids: &[u32]) -> crate::Result<()>;

    /// The crossings since the last call, in no set order. Take them before adding units, and within [`steps_logged`].
    fn take_crossings(&mut self) -> crate::Result<Vec<Crossed>>;

    /// The tallies by id, and the spots row by row.
    fn read(&mut self) -> crate::Result<(Vec<Tally>, Vec<Spot>)>;
}
