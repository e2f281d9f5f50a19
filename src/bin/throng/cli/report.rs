//! `throng report`: the results of a comparison, or of its shards together.

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Args;

use crate::lab::store::Store;
use crate::output::Failure;
use crate::report;

#[derive(Args)]
#[command(
    after_help = "Exit status: 0 every unit arrived in every run; 1 some did not, or a run is missing; 2 a run failed, or bad input.\n\n\
    Example:\n  throng report shard-1 shard-2 --out merged"
)]
pub(super) struct Options {
    /// Folders that `throng compare` wrote, with the same settings
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
    /// The folder for results.csv and report.html [default: the first one]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub(super) fn run(options: &Options) -> Result<ExitCode, Failure> {
    let stores = options.folders.iter().map(|folder| Store::open(folder)).collect::<Result<Vec<_>, _>>()?;
    let rows = report::gather(&stores)?;
    report::publish(&stores[0].experiment, &rows, options.out.as_ref().unwrap_or(&options.folders[0]))?;
    Ok(report::status(rows.iter().map(|(_, record)| record)).into())
}
