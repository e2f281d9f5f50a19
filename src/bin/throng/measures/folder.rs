//! The files of `run --out`.

use std::path::{Path, PathBuf};

use serde::Serialize;
use throng::{GateInfo, Metrics, Order, Run, Summary};

use super::heat;
use super::sheet::{rounded, to_csv};
use super::spread::{self, COUNTERS, Counters};
use crate::drafts::{OutputFile, finish_together};
use crate::output::{self, Failure};

const FILES: [&str; 7] =
    ["summary.json", "metrics.json", "units.csv", "crossings.csv", "gates.csv", "movement.png", "stuck.png"];

/// What it takes to repeat a run.
#[derive(Serialize)]
pub(crate) struct Origin {
    pub arguments: Vec<String>,
    /// These two are none for a run that was resumed, as its snapshot holds them.
    pub scenario_fingerprint: Option<String>,
    pub seed: Option<u64>,
    pub max_time: f64,
    pub orders: Vec<Order>,
}

#[derive(Serialize)]
struct Overview<'a> {
    version: u32,
    throng_version: &'a str,
    settings: &'a Origin,
    summary: &'a Summary,
    start_time: f64,
    counters: Counters,
    gates: &'a [GateInfo],
}

pub(crate) struct Folder {
    /// Opened before the run, so that a bad path costs no time.
    files: Vec<OutputFile>,
    origin: Origin,
}

impl Folder {
    pub(crate) fn files(path: &Path) -> [PathBuf; 7] {
        FILES.map(|name| path.join(name))
    }

    /// Opens the folder, and starts to measure the run.
    pub(crate) fn start(path: &Path, origin: Origin, run: &mut Run) -> Result<Self, Failure> {
        output::make_folder(path)?;
        let files = Self::files(path).iter().map(|path| OutputFile::create(path)).collect::<Result<_, _>>()?;
        run.simulation().start_metrics()?;
        Ok(Self { files, origin })
    }

    pub(crate) fn finish(self, run: &mut Run, summary: &Summary) -> Result<(), Failure> {
        let metrics = run.simulation().metrics()?;
        let overview = Overview {
            version: 1,
            throng_version: env!("CARGO_PKG_VERSION"),
            settings: &self.origin,
            summary,
            start_time: metrics.start_time,
            counters: spread::counters(&metrics),
            gates: &metrics.gates,
        };
        let contents = [
            output::to_json(summary)?.into_bytes(),
            output::to_json(&overview)?.into_bytes(),
            units(&metrics, run)?,
            crossings(&metrics)?,
            gates(&metrics)?,
            heat::picture(run, &metrics.movement, "Seconds that units on their way spent on a tile")?,
            heat::picture(run, &metrics.stuck, "Seconds that units were stuck on a tile")?,
        ];
        finish_together(self.files.into_iter().zip(contents.iter().map(Vec::as_slice)))
    }
}

fn units(metrics: &Metrics, run: &Run) -> Result<Vec<u8>, Failure> {
    let groups = run.groups().enumerate().flat_map(|(group, units)| units.iter().map(move |_| group));
    let row = |(unit, group): (&throng::UnitMetrics, _)| {
        let counters = COUNTERS.map(|(_, read)| read(unit).map(|value| rounded(value).to_string()));
        (unit.unit.index(), group, unit.stream, counters)
    };
    let header = [&["unit", "group", "stream"][..], &COUNTERS.map(|(name, _)| name)].concat();
    to_csv(&header, metrics.units.iter().zip(groups).map(row))
}

/// The region that a gate is left from and the one that it leads to.
fn sides(metrics: &Metrics, gate: u32, is_forward: bool) -> [u32; 2] {
    let [first, second] = metrics.gates[gate as usize].regions;
    if is_forward { [first, second] } else { [second, first] }
}

fn crossings(metrics: &Metrics) -> Result<Vec<u8>, Failure> {
    let rows = metrics
        .crossings
        .iter()
        .map(|it| (it.unit.index(), it.gate, sides(metrics, it.gate, it.is_forward), it.time, rounded(it.distance)));
    to_csv(&["unit", "gate", "from_region", "to_region", "time", "distance"], rows)
}

fn gates(metrics: &Metrics) -> Result<Vec<u8>, Failure> {
    let rows = metrics.flows.iter().map(|it| {
        (
            it.gate,
            sides(metrics, it.gate, it.is_forward),
            it.time,
            it.flow_in,
            it.flow_out,
            it.queue,
            it.predicted.map(rounded),
        )
    });
    to_csv(&["gate", "from_region", "to_region", "time", "flow_in", "flow_out", "queue", "predicted"], rows)
}
