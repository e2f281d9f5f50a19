//! `throng view`: a scenario in a window.

use std::process::ExitCode;

use clap::Args;

use super::options::engine::EngineOptions;
use super::options::input::InputOptions;
use super::options::scene::SceneOptions;
use crate::failure::Failure;
use crate::viewer::{self, Overlay, WindowOptions};

#[derive(Args)]
#[command(after_help = "In the window, ? shows the keys.\n\n\
    Examples:\n  throng view\n  throng view highlands --units 1000000\n  throng view castle --floor 2\n  throng view maps/old-town.toml --against flow-field")]
pub(super) struct Options {
    #[command(flatten)]
    input: InputOptions,
    #[command(flatten)]
    engine: EngineOptions,
    /// Wait for the space bar before the first step
    #[arg(long)]
    paused: bool,
    #[command(flatten)]
    scene: SceneOptions,
}

pub(super) fn run(options: &Options) -> Result<ExitCode, Failure> {
    let Options { input, scene, .. } = options;
    let (settings, scenario) = (options.engine.apply()?.with_seed(input.seed), input.load()?);
    input.method.iter().chain(&scene.against).try_for_each(|method| method.require_support(&scenario.map))?;
    viewer::show(WindowOptions {
        settings,
        path: input.input.clone(),
        methods: [input.method].into_iter().chain(scene.against.map(Some)).collect(),
        display: scene.display_options(&[Overlay::Routes, Overlay::Cost], &scenario.map)?,
        scenario,
        size: scene.size,
        is_paused: options.paused,
    })?;
    Ok(ExitCode::SUCCESS)
}
