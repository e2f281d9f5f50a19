//! The flags that choose the back end and the number of threads.

use clap::{Args, ValueEnum};
use throng::{Backend, Settings, Simulation};

use crate::backend_choice;
use crate::failure::Failure;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum BackendName {
    /// A hardware GPU for a large crowd, otherwise the CPU
    Auto,
    /// Compute shaders, even on a software driver; never falls back
    Gpu,
    /// SIMD on the processor's cores
    Cpu,
}

#[derive(Args)]
pub(crate) struct EngineOptions {
    /// Where to compute; the results are the same
    #[arg(long, value_enum, default_value = "auto")]
    backend: BackendName,
    /// Threads for the CPU's work [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

impl EngineOptions {
    /// Starts the threads, and returns the settings for a simulation.
    pub(crate) fn apply(&self) -> Result<Settings, Failure> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.map_or(0, usize::from));
        pool.build_global().map_err(|cause| format!("cannot start the threads: {cause}"))?;
        Ok(Settings::default().with_backend(self.backend()))
    }

    fn backend(&self) -> Backend {
        match self.backend {
            BackendName::Auto => Backend::Auto,
            BackendName::Gpu => Backend::Gpu,
            BackendName::Cpu => Backend::Cpu,
        }
    }

    /// Tells the user which back end `auto` picked for a crowd of so many `units`, if there is one.
    pub(crate) fn announce(&self, simulation: &Simulation, units: Option<usize>) {
        backend_choice::announce(self.backend(), units, simulation.adapter().map(|adapter| adapter as _));
    }
}
