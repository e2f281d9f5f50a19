//! The `throng` command.

mod cli;
mod open;
mod output;
mod tints;
#[cfg(feature = "viewer")]
mod viewer;

fn main() -> std::process::ExitCode {
    cli::main()
}
