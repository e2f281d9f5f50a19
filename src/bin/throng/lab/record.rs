//! Plays one run of an experiment, and holds what is kept of it.

use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};
use throng::{Run, Scenario, Settings, Summary};

use super::experiment::{Experiment, Job, VERSION, fingerprint};
use crate::measures::heat;
use crate::measures::spread::{self, Counters};
use crate::open::with_method;
use crate::output::Failure;

/// The most points of an arrival curve after its first.
const CURVE_POINTS: usize = 50;

#[derive(Serialize, Deserialize)]
pub(crate) struct Record {
    pub version: u32,
    pub build: String,
    /// Which run it is, for people. The file's name says that to the program.
    scenario: String,
    seed: u64,
    #[serde(flatten)]
    pub ending: Ending,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Ending {
    Outcome(Box<Outcome>),
    Error(String),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Outcome {
    pub summary: Summary,
    pub map_size: [u32; 2],
    pub counters: Counters,
    /// Times, each with the units that had arrived by then.
    pub arrivals: Vec<(f64, usize)>,
    /// PNG files in Base64.
    pub movement: String,
    pub stuck: String,
}

impl Record {
    pub(crate) fn play(experiment: &Experiment, job: Job, path: &Path, settings: &Settings) -> Self {
        let play =
            std::panic::AssertUnwindSafe(|| play(experiment, job, path, settings).map_err(|cause| cause.to_string()));
        let ending = match std::panic::catch_unwind(play) {
            Ok(Ok(outcome)) => Ending::Outcome(Box::new(outcome)),
            Ok(Err(cause)) => Ending::Error(cause),
            Err(_) => Ending::Error(format!("{}: the run met a fault in Throng itself", path.display())),
        };
        let (build, scenario) = (experiment.build.clone(), job.scenario.name.clone());
        Self { version: VERSION, build, scenario, seed: job.seed, ending }
    }

    pub(crate) fn outcome(&self) -> Option<&Outcome> {
        match &self.ending {
            Ending::Outcome(outcome) => Some(outcome),
            Ending::Error(_) => None,
        }
    }

    pub(crate) fn error(&self) -> Option<&str> {
        match &self.ending {
            Ending::Outcome(_) => None,
            Ending::Error(cause) => Some(cause),
        }
    }
}

fn play(experiment: &Experiment, job: Job, path: &Path, settings: &Settings) -> Result<Outcome, Failure> {
    let in_file = |cause: throng::Error| format!("{}: {cause}", path.display());
    let mut scenario = Scenario::load(path)?;
    if Some(fingerprint(&scenario)) != job.scenario.fingerprint {
        return Err(format!("{}: has changed since the comparison began", path.display()).into());
    }
    if let Some(count) = job.units {
        scenario = scenario.with_unit_count(count).map_err(in_file)?;
    }
    let scenario = experiment.settings.tuning.apply(with_method(scenario, Some(job.method)));
    let settings = settings.clone().with_seed(job.seed);
    let mut run = Run::start(&scenario, &settings, experiment.settings.max_time).map_err(in_file)?;
    run.simulation().start_metrics().map_err(in_file)?;
    let (summary, metrics) = (run.finish().map_err(in_file)?, run.simulation().metrics().map_err(in_file)?);

    let mut times: Vec<_> = metrics.units.iter().filter_map(|unit| unit.arrival_time).collect();
    times.sort_by(f64::total_cmp);
    let counts = (0..=CURVE_POINTS).map(|point| (times.len() * point).div_ceil(CURVE_POINTS).max(1));
    let mut arrivals: Vec<_> = counts.filter_map(|count| Some((*times.get(count - 1)?, count))).collect();
    arrivals.dedup();
    let map = run.simulation().map();
    Ok(Outcome {
        summary,
        map_size: [map.width(), map.height()],
        counters: spread::counters(&metrics),
        arrivals,
        movement: BASE64_STANDARD.encode(heat::thumbnail(map, &metrics.movement)?),
        stuck: BASE64_STANDARD.encode(heat::thumbnail(map, &metrics.stuck)?),
    })
}
