//! The `throng` command.

mod canvas;
mod cli;
mod lab;
mod measures;
mod open;
mod output;
mod report;
mod tints;
#[cfg(feature = "viewer")]
mod viewer;

fn main() -> std::process::ExitCode {
    cli::main()
}
