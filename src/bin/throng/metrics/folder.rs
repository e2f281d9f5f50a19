//! The files of `run --out`.

use std::path::{Path, PathBuf};

use serde::Serialize;
use throng::{GateInfo, Order, Run, Summary};

use super::counters::{Counters, counters};
use super::tables::{crossings_csv, gates_csv, units_csv};
use crate::drawing::heat_map;
use crate::failure::Failure;
use crate::output::files::{OutputFile, finish_together, make_folder};
use crate::output::json::to_json;

const FILES: [&str; 7] =
    ["summary.json", "metrics.json", "units.csv", "crossings.csv", "gates.csv", "movement.png", "stuck.png"];

/// The settings that are needed to repeat a run.
#[derive(Serialize)]
pub(crate) struct RunSettings {
    pub arguments: Vec<String>,
    /// The fingerprint and the seed are `None` for a resumed run, whose snapshot takes their place.
    pub scenario_fingerprint: Option<String>,
    pub seed: Option<u64>,
    pub max_time: f64,
    pub orders: Vec<Order>,
}

#[derive(Serialize)]
struct MetricsJson<'a> {
    version: u32,
    throng_version: &'a str,
    settings: &'a RunSettings,
    summary: &'a Summary,
    start_time: f64,
    counters: Counters,
    gates: &'a [GateInfo],
}

/// The folder to which a run's summary, metrics and heat maps are written.
pub(crate) struct RunFolder {
    /// The files are opened before the run, so that a bad path is reported at once.
    files: Vec<OutputFile>,
    settings: RunSettings,
    /// Each unit's floor when measuring began, if the map has several.
    start_floors: Option<Vec<u32>>,
}

impl RunFolder {
    pub(crate) fn files(path: &Path) -> [PathBuf; 7] {
        FILES.map(|name| path.join(name))
    }

    /// Opens the folder, and starts to measure the run.
    pub(crate) fn start(path: &Path, settings: RunSettings, run: &mut Run) -> Result<Self, Failure> {
        make_folder(path)?;
        let files = Self::files(path).iter().map(|path| OutputFile::create(path)).collect::<Result<_, _>>()?;
        run.simulation().start_metrics()?;
        let start_floors = floors_of_units(run)?;
        Ok(Self { files, settings, start_floors })
    }

    pub(crate) fn finish(self, run: &mut Run, summary: &Summary) -> Result<(), Failure> {
        let metrics = run.simulation().metrics()?;
        let overview = MetricsJson {
            version: 1,
            throng_version: env!("CARGO_PKG_VERSION"),
            settings: &self.settings,
            summary,
            start_time: metrics.start_time,
            counters: counters(&metrics),
            gates: &metrics.gates,
        };
        let floors = self.start_floors.zip(floors_of_units(run)?);
        let locates_gates = floors.is_some() || !run.simulation().map().links().is_empty();
        let contents = [
            to_json(summary)?.into_bytes(),
            to_json(&overview)?.into_bytes(),
            units_csv(&metrics, run, floors)?,
            crossings_csv(&metrics, locates_gates)?,
            gates_csv(&metrics, locates_gates)?,
            heat_map::picture(run, &metrics.movement, "Seconds that units on their way spent on a tile")?,
            heat_map::picture(run, &metrics.stuck, "Seconds that units were stuck on a tile")?,
        ];
        finish_together(self.files.into_iter().zip(contents.iter().map(Vec::as_slice)))
    }
}

/// Each unit's floor, if the map has several.
fn floors_of_units(run: &mut Run) -> Result<Option<Vec<u32>>, Failure> {
    let has_floors = run.simulation().map().floor_count() > 1;
    let units = has_floors.then(|| run.simulation().units()).transpose()?;
    Ok(units.map(|units| units.iter().map(|unit| unit.floor).collect()))
}
