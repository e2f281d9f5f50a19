//! Results by problem, which is a scenario at one crowd size, with the median taken over the seeds.

use std::collections::BTreeSet;

use throng::{Method, Summary};

use super::Row;
use crate::lab::experiment::Experiment;
use crate::lab::record::Outcome;
use crate::measures::spread::Spread;

/// A time that a run may never have reached.
pub(super) type Finish = fn(&Summary) -> Option<f64>;
pub(super) const ALL_ARRIVED: Finish = |summary| summary.finish_time;
pub(super) const MOST_ARRIVED: Finish = |summary| summary.finish_time_90;

pub(super) struct Results<'a> {
    pub experiment: &'a Experiment,
    /// Those with a result for every method and seed.
    pub problems: Vec<Problem<'a>>,
    pub errors: BTreeSet<&'a str>,
    runs: usize,
    missing: usize,
    left_out: usize,
}

pub(super) struct Problem<'a> {
    pub name: &'a str,
    /// For each method.
    pub trials: Vec<Trial<'a>>,
}

/// One method's runs on one problem, from the quickest to the slowest.
pub(super) struct Trial<'a>(Vec<&'a Outcome>);

impl<'a> Results<'a> {
    pub(super) fn new(experiment: &'a Experiment, rows: &'a [Row]) -> Self {
        let trial = |rows: &'a [Row]| {
            let mut runs = rows.iter().map(|(_, record)| record.as_ref()?.outcome()).collect::<Option<Vec<_>>>()?;
            runs.sort_by_key(|run| (run.summary.finish_time.is_none(), run.summary.steps));
            Some(Trial(runs))
        };
        let problem = |rows: &'a [Row]| {
            let trials = rows.chunks(experiment.settings.seeds.len()).map(trial).collect::<Option<_>>()?;
            Some(Problem { name: &rows[0].0.scenario.name, trials })
        };
        let problems: Vec<_> = rows.chunks(experiment.jobs_per_problem()).filter_map(problem).collect();
        Self {
            experiment,
            errors: rows.iter().filter_map(|(_, record)| record.as_ref()?.error()).collect(),
            runs: rows.len(),
            missing: rows.iter().filter(|(_, record)| record.is_none()).count(),
            left_out: rows.len() / experiment.jobs_per_problem() - problems.len(),
            problems,
        }
    }

    pub(super) fn methods(&self) -> &[Method] {
        &self.experiment.settings.methods
    }

    /// What a reader has to know about the results that are not there.
    pub(super) fn caveats(&self) -> Option<String> {
        let Self { runs, missing, left_out, .. } = self;
        let waiting = if *missing > 0 {
            format!("{missing} of {runs} runs have no result yet: they are in other shards, or were stopped. ")
        } else {
            String::new()
        };
        let all = left_out + self.problems.len();
        (*left_out > 0).then(|| {
            format!("{waiting}The tables leave out {left_out} of {all} problems, for a failed or missing run.")
        })
    }
}

impl Problem<'_> {
    pub(super) fn folder(&self) -> &str {
        self.name.rsplit_once('/').map_or(".", |(folder, _)| folder)
    }

    pub(super) fn units(&self) -> usize {
        self.trials[0].typical().summary.units
    }

    pub(super) fn map_size(&self) -> [u32; 2] {
        self.trials[0].typical().map_size
    }

    /// The least time of any method, if one got there and had any way to go.
    pub(super) fn best(&self, finish: Finish) -> Option<f64> {
        self.trials.iter().filter_map(|trial| trial.time(finish)).reduce(f64::min).filter(|&best| best > 0.0)
    }
}

impl Trial<'_> {
    pub(super) fn runs(&self) -> &[&Outcome] {
        &self.0
    }

    /// The run with the median time, or the quicker of the two.
    pub(super) fn typical(&self) -> &Outcome {
        self.0[(self.0.len() - 1) / 2]
    }

    pub(super) fn median(&self, of: impl Fn(&Outcome) -> f64) -> f64 {
        Spread::of(self.0.iter().map(|run| of(run))).expect("there is a seed").median
    }

    /// None if the median run never got there.
    pub(super) fn time(&self, finish: Finish) -> Option<f64> {
        Some(self.median(|run| finish(&run.summary).unwrap_or(f64::INFINITY))).filter(|time| time.is_finite())
    }

    /// The predicted finishing time, and the real one.
    pub(super) fn forecast(&self) -> Option<(f64, f64)> {
        self.typical().summary.predicted_finish_time.zip(self.time(ALL_ARRIVED)).filter(|&(_, real)| real > 0.0)
    }
}
