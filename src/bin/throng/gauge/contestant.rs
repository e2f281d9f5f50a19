//! The back ends that a benchmark sets against each other.

use std::time::Instant;

use rayon::{ThreadPool, ThreadPoolBuilder};
use serde::Serialize;
use throng::{Backend, Error, Map, Result, Settings, Simulation};

use crate::output::Failure;

/// A back end, and the threads for the host's share of its work.
pub(crate) struct Contestant {
    backend: Backend,
    pool: ThreadPool,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
pub(crate) struct Name {
    pub backend: &'static str,
    pub threads: usize,
}

impl std::fmt::Display for Name {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match (self.backend, self.threads) {
            ("gpu", _) => write!(f, "GPU"),
            (_, 1) => write!(f, "CPU, 1 thread"),
            (_, threads) => write!(f, "CPU, {threads} threads"),
        }
    }
}

impl Contestant {
    pub(crate) fn new(backend: Backend, threads: usize) -> Result<Self, Failure> {
        let pool = ThreadPoolBuilder::new().num_threads(threads).build();
        Ok(Self { backend, pool: pool.map_err(|cause| format!("cannot start the threads: {cause}"))? })
    }

    pub(crate) fn name(&self) -> Name {
        Name {
            backend: if self.backend == Backend::Gpu { "gpu" } else { "cpu" },
            threads: self.pool.current_num_threads(),
        }
    }

    pub(super) fn world(&self, map: &Map) -> Result<Simulation> {
        self.run(|| Simulation::new(map.clone(), &Settings::default().with_backend(self.backend)))
    }

    pub(super) fn run<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.pool.install(work)
    }

    /// The milliseconds that `work` takes on its threads.
    pub(super) fn time<T>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<f64> {
        self.run(|| timed(work).map(|(_, time)| time))
    }

    /// None, with a line in `left_out`, if its device could not do the work. That spoils no other result.
    pub(super) fn unless_refused<T>(
        &self,
        outcome: Result<T>,
        case: &str,
        left_out: &mut Vec<String>,
    ) -> Result<Option<T>> {
        match outcome {
            Err(Error::Device(cause)) => left_out.push(format!("{case} on the {}: {cause}", self.name())),
            other => return other.map(Some),
        }
        Ok(None)
    }
}

/// What `work` returns, and the milliseconds that it takes.
pub(crate) fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
    let clock = Instant::now();
    work().map(|result| (result, clock.elapsed().as_secs_f64() * 1e3))
}

/// Steps, and waits until that is done.
pub(crate) fn advance(world: &mut Simulation, steps: u32) -> Result<()> {
    world.step(steps).and_then(|()| world.progress()).map(drop)
}
