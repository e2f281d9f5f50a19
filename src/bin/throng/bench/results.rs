//! The results of `throng bench`. These types define its JSON output.

use serde::Serialize;
use throng::Adapter;

use super::cases::{CrowdKind, MapKind};
use super::limits::Limits;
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
    /// One for each kind of crowd.
    pub limits: Vec<Limits>,
    pub maps: Vec<MapResult>,
    pub matches: Vec<MatchResult>,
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

/// The spread of a time over many ticks or calls, in milliseconds.
#[derive(Clone, Copy, Serialize)]
pub(crate) struct Spread {
    pub mean: f64,
    pub median: f64,
    pub p99: f64,
    pub max: f64,
}

#[derive(Serialize)]
pub(crate) struct CallResult {
    pub call: &'static str,
    pub count: usize,
    pub ms: Spread,
}

#[derive(Serialize)]
pub(crate) struct MatchResult {
    pub units: u32,
    pub ticks: u32,
    #[serde(flatten)]
    pub target: TargetName,
    pub tick_ms: Spread,
    pub calls: Vec<CallResult>,
    pub read_backs_per_tick: f64,
    pub worker_trips: u32,
    /// The plans in force at the end.
    pub plans: usize,
    pub field_bytes: usize,
    /// Whether each replay from a checkpoint ended on the hash of its first play.
    pub replays_agree: bool,
    pub state_hash: String,
}

impl MatchResult {
    pub(crate) fn case_name(units: u32) -> String {
        format!("Match of {units} units")
    }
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
            limits: Vec::new(),
            maps: Vec::new(),
            matches: Vec::new(),
            left_out: Vec::new(),
        }
    }

    /// Fills in what follows from the cases.
    pub(crate) fn conclude(&mut self) {
        let limits = |kind: &[CrowdResult]| {
            let times: Vec<_> = kind.iter().map(|it| (it.target, [it.units.into(), it.step_ms.median])).collect();
            Limits::of(kind[0].crowd, &times)
        };
        self.limits = self.crowds.chunk_by(|a, b| a.crowd == b.crowd).map(limits).collect();
        (self.hashes_agree, self.peak_memory_bytes) = (self.disagreements().is_empty(), super::machine::peak_bytes());
    }

    /// The cases in which the back ends ended on different hashes, or a replay did.
    pub(crate) fn disagreements(&self) -> Vec<String> {
        let crowds = self.crowds.iter().map(|result| (result.crowd.case_name(result.units), &result.state_hash));
        let maps = self.maps.iter().map(|result| (result.terrain.case_name(result.side), &result.state_hash));
        let matches = self.matches.iter().map(|result| (MatchResult::case_name(result.units), &result.state_hash));
        let mut cases = cases_that_differ(&crowds.chain(maps).chain(matches).collect::<Vec<_>>());
        let replays = self.matches.iter().filter(|result| !result.replays_agree);
        cases.extend(replays.map(|result| format!("{}, after a rollback", MatchResult::case_name(result.units))));
        cases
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
