//! The outcome of a run.

use serde::{Deserialize, Serialize};

/// The outcome of a run. `throng run --json` prints these fields.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The version of this record's format.
    pub version: u32,
    /// The method's name; if the groups differ, all their names joined by `+`.
    pub method: String,
    /// `gpu` or `cpu`.
    pub backend: String,
    /// The adapter's name, on the GPU back end.
    pub adapter: Option<String>,
    /// The number of units in the scenario, but for those of idle groups.
    pub units: usize,
    /// The number of units that arrived.
    pub arrived: usize,
    /// The number of units with no path to their goal.
    pub unreachable: usize,
    /// The number of steps up to the last arrival, or up to the time limit if units were still on their way.
    pub steps: u32,
    /// Simulated seconds until all had arrived.
    pub finish_time: Option<f64>,
    /// Simulated seconds until 90 % had arrived.
    pub finish_time_90: Option<f64>,
    /// The planner's estimate of `finish_time` before the first step.
    pub predicted_finish_time: Option<f64>,
    /// The number of streams in the first plans. A stream is the part of a group that takes one route.
    pub streams: usize,
    /// How often a unit was pushed off its route and switched to another planned route.
    pub soft_repaths: u32,
    /// How often a new path was searched for a unit that was lost or blocked.
    pub hard_repaths: u32,
    /// Wall-clock time spent preparing the map, before the orders are known.
    pub prepare_ms: f64,
    /// Wall-clock time from giving the orders to the first step.
    pub plan_ms: f64,
    /// Wall-clock time of all steps.
    pub simulate_ms: f64,
    /// The part of `simulate_ms` that methods spent reviewing their units and replanning.
    pub replan_ms: f64,
    /// [`Simulation::state_hash`](crate::Simulation::state_hash) at the end, in hexadecimal.
    pub state_hash: String,
}
