//! The results of `throng bench`. These types define its JSON output.

use serde::Serialize;
use throng::Adapter;

use super::cases::{CrowdKind, MapKind};
use super::target::TargetName;
use crate::metrics::statistics::Statistics;

#[derive(Serialize)]
pub(crate) struct Results {
    pub version: u32,
    pub throng_version: &'static str,
    pub processor: String,
    pub adapter: Option<Adapter>,
    pub rounds: u32,
    pub hashes_agree: bool,
    pub peak_memory_bytes: Option<u64>,
    pub crowds: Vec<CrowdResult>,
    pub maps: Vec<MapResult>,
    /// The cases that a device could not hold, and why.
    pub left_out: Vec<String>,
}

/// The spread of a time over the rounds, in milliseconds.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct Times {
    pub min: f64,
    pub q1: f64,
    pub median: f64,
    pub q3: f64,
    pub max: f64,
}

impl Times {
    pub(super) fn of(times: impl IntoIterator<Item = f64>) -> Self {
        let Statistics { min, q1, median, q3, max, .. } = Statistics::of(times).expect("there is at least one round");
        Self { min, q1, median, q3, max }
    }
}

/// The milliseconds that each stage of one step takes.
#[derive(Serialize)]
pub(crate) struct Stages {
    pub hash: f64,
    pub advance: f64,
    pub guide: f64,
    pub divide: f64,
}

#[derive(Serialize)]
pub(crate) struct CrowdResult {
    pub crowd: CrowdKind,
    pub units: u32,
    #[serde(flatten)]
    pub target: TargetName,
    pub replans: bool,
    pub orders: usize,
    pub step_ms: Times,
    /// A step's time divided by that of the same crowd without adapting, round by round, if that was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub adapting_ratio: Option<Times>,
    pub unit_steps_per_second: f64,
    pub stage_ms: Stages,
    pub dispatches_per_step: f64,
    pub adapting_dispatches_per_step: f64,
    pub read_backs_per_step: f64,
    pub read_back_bytes_per_step: f64,
    pub stalls_per_step: f64,
    pub bytes_per_unit: f64,
    pub state_hash: String,
}

#[derive(Serialize)]
pub(crate) struct MapResult {
    pub terrain: MapKind,
    pub side: u32,
    pub units: u32,
    #[serde(flatten)]
    pub target: TargetName,
    pub field_ms: Times,
    pub relaxations_per_tile: f64,
    pub prepare_ms: Times,
    pub plan_ms: Times,
    pub step_ms: Times,
    pub field_bytes: usize,
    pub state_hash: String,
}

impl Results {
    pub(crate) fn new(adapter: Option<Adapter>, rounds: u32) -> Self {
        Self {
            version: 1,
            throng_version: env!("CARGO_PKG_VERSION"),
            processor: super::machine::processor(),
            adapter,
            rounds,
            hashes_agree: true,
            peak_memory_bytes: None,
            crowds: Vec::new(),
            maps: Vec::new(),
            left_out: Vec::new(),
        }
    }

    /// The cases in which the back ends ended on different hashes.
    pub(crate) fn disagreements(&self) -> Vec<String> {
        let crowds = self.crowds.iter().map(|result| (result.crowd.case_name(result.units), &result.state_hash));
        let maps = self.maps.iter().map(|result| (result.terrain.case_name(result.side), &result.state_hash));
        cases_that_differ(&crowds.chain(maps).collect::<Vec<_>>())
    }
}

fn cases_that_differ<Hash: PartialEq>(hashes: &[(String, Hash)]) -> Vec<String> {
    let cases = hashes.chunk_by(|a, b| a.0 == b.0);
    cases.filter(|case| case.iter().any(|other| *other != case[0])).map(|case| case[0].0.clone()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_case_with_two_hashes_differs() {
        let hashes =
            [("a", 1), ("a", 1), ("b", 2), ("b", 2), ("b", 3), ("c", 4)].map(|(case, hash)| (case.into(), hash));
        assert_eq!(cases_that_differ(&hashes), ["b"]);
    }
}
