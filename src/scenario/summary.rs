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
    /// Units in the scenario.
    pub units: usize,
    /// Units that arrived.
    pub arrived: usize,
    /// Units with no way to their goal.
    pub unreachable: usize,
    /// Steps up to the last arrival, or to the limit if units were still on their way.
    pub steps: u32,
    /// Simulated seconds until all had arrived.
    pub finish_time: Option<f64>,
    /// Simulated seconds until 90 % had arrived.
    pub finish_time_90: Option<f64>,
    /// The planner's estimate of `finish_time` before the first step.
    pub predicted_finish_time: Option<f64>,
    /// Routes that the plans use.
    pub streams: usize,
    /// How often a unit was pushed off its route and took up another planned one.
    pub soft_repaths: u32,
    /// New searches for units that had lost their way or were blocked.
    pub hard_repaths: u32,
    /// Wall time for work on the map, before the orders are known.
    pub prepare_ms: f64,
    /// Wall time from the orders to the first step.
    pub plan_ms: f64,
    /// Wall time of all steps.
    pub simulate_ms: f64,
    /// The part of that in which methods looked at their units and planned again.
    pub replan_ms: f64,
    /// [`Simulation::state_hash`](crate::Simulation::state_hash) at the end, in hexadecimal.
    pub state_hash: String,
}
