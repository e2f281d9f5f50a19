//! `throng devices`: the adapters found, and what each choice of back end would use.

use std::process::ExitCode;

use clap::Args;

use crate::output::{self, Failure};

#[derive(Args)]
pub(super) struct Options {
    /// Print the list as JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn run(options: &Options) -> Result<ExitCode, Failure> {
    let adapters = throng::adapters();
    let automatic = adapters.first().filter(|adapter| adapter.is_hardware);
    let text = if options.json {
        let auto = if automatic.is_some() { "gpu" } else { "cpu" };
        output::to_json(&serde_json::json!({ "adapters": adapters, "auto": auto }))?
    } else {
        let list: String = adapters.iter().map(|adapter| format!("  {adapter}\n")).collect();
        format!(
            "Adapters:\n{}--backend auto picks {}\n--backend gpu  picks {}",
            if list.is_empty() { "  none\n" } else { &list },
            automatic.map_or("the CPU back end, as there is no hardware GPU", |adapter| &adapter.name),
            adapters.first().map_or("nothing, and fails", |adapter| &adapter.name),
        )
    };
    output::print(&text)?;
    Ok(ExitCode::SUCCESS)
}
