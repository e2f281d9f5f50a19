//! The `throng` command.

mod canvas;
mod chart;
mod cli;
mod drafts;
mod gauge;
mod lab;
mod measures;
mod open;
mod output;
mod report;
mod table;
mod tints;
#[cfg(feature = "viewer")]
mod viewer;

fn main() -> std::process::ExitCode {
    cli::main()
}
