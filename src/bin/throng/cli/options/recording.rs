//! The flags of `run` that draw the viewer's scene to a picture or a recording.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use throng::{Method, Run, Settings};
use tracing::info_span;

use super::input::InputOptions;
use super::parsers::parse_seconds;
use super::scene::SceneOptions;
use crate::backend_choice::{self, unit_count};
use crate::failure::Failure;
use crate::input::overrides::with_method;
use crate::viewer::{Overlay, Recorder, RecorderOptions};

fn parse_speed(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|speed| (1.0..=1e4).contains(speed)).ok_or("expected a number from 1 to 10000")
}

#[derive(Args)]
#[command(next_help_heading = "Pictures")]
#[command(group = ArgGroup::new("drawn").args(["picture", "record"]).multiple(true))]
#[command(group = ArgGroup::new("styled").args(["against", "colour", "overlays", "floor", "size"]).multiple(true).requires("drawn"))]
pub(crate) struct RecordingOptions {
    /// Draw the viewer's scene to this PNG file
    #[arg(long, value_name = "FILE.png", value_parser = |text: &str| parse_file(text, "png"))]
    picture: Option<PathBuf>,
    /// The simulated time of the picture [default: the end]
    #[arg(long, value_name = "SECONDS", requires = "picture", value_parser = parse_seconds, allow_negative_numbers = true)]
    picture_time: Option<f64>,
    /// Record the viewer's scene to this GIF file
    #[arg(long, value_name = "FILE.gif", value_parser = |text: &str| parse_file(text, "gif"))]
    record: Option<PathBuf>,
    /// Simulated seconds to a second of the recording
    #[arg(long, value_name = "TIMES", default_value = "10", requires = "record", value_parser = parse_speed)]
    record_speed: f64,
    #[command(flatten)]
    scene: SceneOptions,
}

/// Refuses a file name whose extension is not `format`.
fn parse_file(text: &str, format: &str) -> Result<PathBuf, String> {
    let path = PathBuf::from(text);
    let is_other = path.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case(format));
    if is_other { Err(format!("expected a name that ends in .{format}")) } else { Ok(path) }
}

impl RecordingOptions {
    pub(crate) fn outputs(&self) -> impl Iterator<Item = &PathBuf> {
        self.picture.iter().chain(&self.record)
    }

    /// Returns a recorder for `run`, or none if no picture or recording was asked for.
    pub(crate) fn start(
        &self,
        input: &InputOptions,
        settings: &Settings,
        max_time: f64,
        run: &mut Run,
    ) -> Result<Option<Recorder>, Failure> {
        if self.picture.is_none() && self.record.is_none() {
            return Ok(None);
        }
        let start_rival = |method: Method| -> Result<_, Failure> {
            let (scenario, span) = (with_method(input.load()?, Some(method)), info_span!("against", %method));
            let start = |settings: &Settings| Run::start(&scenario, settings, max_time);
            Ok((span.in_scope(|| backend_choice::start(settings, unit_count(&scenario), start))?, span))
        };
        let options = RecorderOptions {
            picture: self.picture.as_deref().map(|path| (path, self.picture_time)),
            recording: self.record.as_deref().map(|path| (path, self.record_speed)),
            display: self.scene.display_options(&[Overlay::Cost, Overlay::Trail], run.simulation().map())?,
            size: self.scene.size,
        };
        Recorder::new(options, run, self.scene.against.map(start_rival).transpose()?).map(Some)
    }
}
