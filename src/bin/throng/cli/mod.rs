//! The command line: one file for each command, on the library's public API alone.

mod analyze;
mod bench;
mod compare;
mod completions;
mod devices;
#[cfg(feature = "viewer")]
mod film;
mod generate;
mod input;
mod path;
mod report;
mod run;
mod stress;
mod trajectory;
#[cfg(feature = "viewer")]
mod view;

use std::process::ExitCode;

use clap::{Args, Parser, Subcommand, ValueEnum};
use throng::{Backend, Settings, Simulation};

use crate::output::{Failure, note};

/// The exit status for bad input or an unusable device. Clap uses it too.
const FAILED: u8 = 2;

/// A GPU crowd simulator that splits an army over the routes that get it there soonest.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit status: 0 done; 1 some units did not arrive, or a check failed; 2 bad input, a bad device, or a failed write."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Simulate a scenario; with none, the built-in demo
    Run(Box<run::Options>),
    /// Show a scenario in a window, and play with it
    #[cfg(feature = "viewer")]
    View(view::Options),
    /// Play scenarios with several methods and seeds, and report on them
    Compare(compare::Options),
    /// Merge the shards of a comparison, or write its report again
    Report(report::Options),
    /// Make a random map and a scenario on it
    Generate(generate::Options),
    /// Time the GPU against the CPU over crowd and map sizes
    Bench(bench::Options),
    /// Step a huge crowd, and check that nobody overlaps, enters a wall or is lost
    Stress(stress::Options),
    /// Draw a map's regions, gates and network, and list them as JSON
    Analyze(analyze::Options),
    /// Find the shortest grid path between two tiles, or check those of a Moving AI .scen file
    Path(path::Options),
    /// List the GPU adapters, say which back end `auto` picks, and check that they give the known results
    Devices(devices::Options),
    /// Print a script that completes commands and flags in a shell
    Completions(completions::Options),
}

pub(crate) fn main() -> ExitCode {
    let command = Cli::parse().command;
    #[cfg(target_os = "linux")]
    silence_display_probe();
    crate::drafts::remove_on_signal();
    let outcome = match command {
        Command::Run(options) => run::run(&options),
        #[cfg(feature = "viewer")]
        Command::View(options) => view::run(&options),
        Command::Compare(options) => compare::run(&options),
        Command::Report(options) => report::run(&options),
        Command::Generate(options) => generate::run(&options),
        Command::Bench(options) => bench::run(&options),
        Command::Stress(options) => stress::run(&options),
        Command::Analyze(options) => analyze::run(&options),
        Command::Path(options) => path::run(&options),
        Command::Devices(options) => devices::run(&options),
        Command::Completions(options) => completions::run(&options),
    };
    outcome.unwrap_or_else(|failure| {
        note(format_args!("error: {failure}"));
        ExitCode::from(FAILED)
    })
}

/// With no desktop session, Mesa's device-select layer prints "error:" lines while it looks for a
/// display. Only the environment turns it off, and the safe way to set that is to start afresh.
#[cfg(target_os = "linux")]
fn silence_display_probe() {
    use std::env;
    use std::os::unix::process::CommandExt;

    const SWITCH: &str = "NODEVICE_SELECT";
    let has_session = env::var_os("XDG_RUNTIME_DIR").is_some_and(|path| std::path::Path::new(&path).is_absolute());
    if !has_session
        && env::var_os(SWITCH).is_none()
        && let Ok(program) = env::current_exe()
    {
        // It returns only on failure, and then the command goes on with the noise.
        let _ = std::process::Command::new(program).args(env::args_os().skip(1)).env(SWITCH, "1").exec();
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum BackendName {
    /// A hardware GPU if there is one, otherwise the CPU
    Auto,
    /// Compute shaders, even on a software driver; never falls back
    Gpu,
    /// SIMD on the processor's cores
    Cpu,
}

#[derive(Args)]
struct EngineOptions {
    /// Where to compute; the results are the same
    #[arg(long, value_enum, default_value = "auto")]
    backend: BackendName,
    /// Threads for the CPU's work [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

impl EngineOptions {
    /// Starts the threads, and returns the settings for a simulation.
    fn apply(&self) -> Result<Settings, Failure> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.map_or(0, usize::from));
        pool.build_global().map_err(|cause| format!("cannot start the threads: {cause}"))?;
        Ok(Settings::default().with_backend(match self.backend {
            BackendName::Auto => Backend::Auto,
            BackendName::Gpu => Backend::Gpu,
            BackendName::Cpu => Backend::Cpu,
        }))
    }

    /// Says what `auto` picked.
    fn announce(&self, simulation: &Simulation) {
        match (self.backend, simulation.adapter()) {
            (BackendName::Auto, Some(adapter)) => note(format_args!("Using the GPU back end on {adapter}.")),
            (BackendName::Auto, None) => note(format_args!("No usable hardware GPU; using the CPU back end.")),
            _ => {}
        }
    }
}
