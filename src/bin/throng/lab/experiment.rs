//! What an experiment consists of. Its folder keeps this as `experiment.json`.

use std::str::FromStr;

use serde::{Deserialize, Serialize};
use throng::{Method, Scenario};
use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

use crate::open::Retuning;
use crate::output::Failure;

pub(crate) const VERSION: u32 = 1;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Experiment {
    pub version: u32,
    pub throng_version: String,
    /// A digest of the program, because a changed method keeps the version but not the results.
    pub build: String,
    pub settings: Design,
    /// In the order of their names.
    pub scenarios: Vec<Entry>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Design {
    pub methods: Vec<Method>,
    pub seeds: Vec<u64>,
    /// Empty for each scenario's own.
    pub units: Vec<usize>,
    pub max_time: f64,
    pub backend: String,
    pub tuning: Retuning,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Entry {
    pub name: String,
    /// None if it cannot be read.
    pub fingerprint: Option<String>,
}

/// One run.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub scenario: &'a Entry,
    pub units: Option<usize>,
    pub method: Method,
    pub seed: u64,
}

pub(crate) fn fingerprint(scenario: &Scenario) -> String {
    format!("{:016x}", scenario.fingerprint())
}

impl Experiment {
    pub(crate) fn new(settings: Design, scenarios: Vec<Entry>) -> Result<Self, Failure> {
        // On Linux this is the running program even once its file has been replaced.
        let program = std::fs::read("/proc/self/exe").or_else(|_| std::fs::read(std::env::current_exe()?));
        let build = xxh3_64(&program.map_err(|cause| format!("cannot read the program's own file: {cause}"))?);
        let (throng_version, build) = (env!("CARGO_PKG_VERSION").to_owned(), format!("{build:016x}"));
        Ok(Self { version: VERSION, throng_version, build, settings, scenarios })
    }

    /// By scenario, then crowd size, then method, then seed.
    pub(crate) fn jobs(&self) -> Vec<Job<'_>> {
        let Design { methods, seeds, units, .. } = &self.settings;
        let sizes: Vec<_> = if units.is_empty() { vec![None] } else { units.iter().copied().map(Some).collect() };
        let mut jobs = Vec::new();
        for (scenario, &units) in self.scenarios.iter().flat_map(|entry| sizes.iter().map(move |size| (entry, size))) {
            jobs.extend(
                methods.iter().flat_map(|&method| seeds.iter().map(move |&seed| Job { scenario, units, method, seed })),
            );
        }
        jobs
    }

    /// The runs of one scenario at one crowd size.
    pub(crate) fn jobs_per_problem(&self) -> usize {
        self.settings.methods.len() * self.settings.seeds.len()
    }

    /// A digest of all that a run's result depends on, but for the build.
    pub(crate) fn key(&self, Job { scenario, units, method, seed }: Job) -> String {
        let Design { max_time, backend, tuning, .. } = &self.settings;
        let scenario = scenario.fingerprint.as_ref().unwrap_or(&scenario.name);
        let facts = serde_json::to_vec(&(scenario, units, method, seed, max_time, backend, tuning.only_for(method)));
        format!("{:032x}", xxh3_128(&facts.expect("it has no map with odd keys")))
    }

    /// In what this is not the same experiment as `other`.
    pub(crate) fn difference(&self, other: &Self) -> Option<&'static str> {
        let (own, theirs) = (&self.settings, &other.settings);
        let parts = [
            (self.throng_version == other.throng_version, "versions of Throng"),
            (self.scenarios == other.scenarios, "scenarios"),
            (own.methods == theirs.methods, "methods"),
            (own.seeds == theirs.seeds, "seeds"),
            (own.units == theirs.units, "crowd sizes"),
            (own.max_time == theirs.max_time, "time limits"),
            (own == theirs, "back ends or settings of methods"),
        ];
        parts.into_iter().find(|(is_same, _)| !is_same).map(|(_, what)| what)
    }
}

/// One of several even parts of an experiment.
#[derive(Clone, Copy)]
pub(crate) struct Shard {
    /// From 1.
    number: usize,
    count: usize,
}

impl Shard {
    /// Runs are dealt out in rounds, each from another shard on, so that no shard gets one method alone.
    pub(crate) fn has(self, job: usize) -> bool {
        let first = xxh3_64(&((job / self.count) as u64).to_le_bytes()) % self.count as u64;
        (first as usize + job) % self.count == self.number - 1
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = |part: &str| part.trim().parse::<u32>().ok().map(|number| number as usize);
        let parts = text.split_once('/').and_then(|(number, count)| parse(number).zip(parse(count)));
        let shard = parts.filter(|&(number, count)| (1..=count).contains(&number));
        shard.map(|(number, count)| Self { number, count }).ok_or("expected K/N with K from 1 to N, such as 2/8")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_run_is_in_one_shard_and_the_shards_are_even() {
        for count in 1..9 {
            let shards = || (1..=count).map(|number| Shard { number, count });
            assert!((0..100).all(|job| shards().filter(|shard| shard.has(job)).count() == 1));
            assert!(shards().all(|shard| (0..100).filter(|&job| shard.has(job)).count().abs_diff(100 / count) <= 1));
        }
    }
}
