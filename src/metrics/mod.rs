//! What was measured of units, gates and tiles.

pub(crate) mod flows;
pub(crate) mod gates;

use glam::ivec2;

pub use self::flows::GateFlow;
use crate::analysis::GateInfo;
use crate::backend::constants::seconds;
use crate::grid::Grid;
use crate::unit_id::UnitId;

/// All that was measured, from [`Simulation::metrics`](crate::Simulation::metrics). It is the same on every back end.
///
/// Times are simulated seconds, and lengths are tiles. `docs/experiments.md` defines each figure.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Metrics {
    /// When measuring began.
    pub start_time: f64,
    /// In the order of their indices.
    pub units: Vec<UnitMetrics>,
    /// The map's gates for a default unit when measuring began. The other lists name them by their place in this one.
    pub gates: Vec<GateInfo>,
    /// Earliest first.
    pub crossings: Vec<Crossing>,
    /// By gate, then by second. A gate's seconds go from its first use, real or predicted, to its last.
    pub flows: Vec<GateFlow>,
    /// The time that units on their way spent on each tile.
    pub movement: HeatMap,
    /// The time that they were stuck there.
    pub stuck: HeatMap,
}

/// One unit's counters, which run while it is on its way.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct UnitMetrics {
    /// Which unit.
    pub unit: UnitId,
    /// When it arrived, if it has.
    pub arrival_time: Option<f64>,
    /// Of the streams of its plan when measuring began, the one whose gates it took. They count from the largest.
    pub stream: Option<u32>,
    /// How far it walked.
    pub distance: f64,
    /// The time in which it made under a tenth of its speed.
    pub waiting_time: f64,
    /// The whole seconds in which it got less than a quarter as far as it could have.
    pub stuck_time: f64,
    /// The steps that it began touching another unit.
    pub unit_contacts: u32,
    /// The steps that it began touching a wall.
    pub wall_contacts: u32,
}

/// A unit's centre going through a gate.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Crossing {
    /// Which unit.
    pub unit: UnitId,
    /// Which gate.
    pub gate: u32,
    /// Whether it went from the first of the gate's regions to the second.
    pub is_forward: bool,
    /// The end of the step in which it did.
    pub time: f64,
    /// How far it had walked by then.
    pub distance: f64,
}

/// A time for each tile, summed over the units.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HeatMap(pub(crate) Grid<u32>);

impl HeatMap {
    /// The seconds for tile (x, y); 0 outside the map.
    pub fn at(&self, x: i32, y: i32) -> f64 {
        seconds(self.0.get(ivec2(x, y)).unwrap_or(0))
    }
}
