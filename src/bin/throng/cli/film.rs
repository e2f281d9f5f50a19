//! The flags for how the scene looks, and for drawing it off-screen.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use throng::{Method, Run, Settings};

use super::input::{InputOptions, method_parser, parse_pair};
use super::run::parse_seconds;
use crate::open::with_method;
use crate::output::Failure;
use crate::viewer::{Colouring, Film, Look, Overlay, Shots};

/// wgpu's default limit on a texture.
const MAX_SIDE: u32 = 8192;
const MIN_SIDE: u32 = 64;

#[derive(Args)]
#[command(next_help_heading = "The scene")]
pub(super) struct SceneOptions {
    /// Show this method too, side by side and in step
    #[arg(long, value_name = "NAME", value_parser = method_parser(), ignore_case = true)]
    pub against: Option<Method>,
    /// What the units' colours say
    #[arg(long, visible_alias = "color", value_enum, value_name = "BY", default_value_t)]
    colour: Colouring,
    /// What to draw over the map, separated by commas; nothing, if the list is left out
    #[arg(long, value_enum, value_name = "LIST", value_delimiter = ',', num_args = 0..=1)]
    overlays: Option<Vec<Overlay>>,
    /// In pixels, such as 1280x720
    #[arg(long, value_name = "WxH", value_parser = parse_size)]
    pub size: Option<[u32; 2]>,
}

impl SceneOptions {
    pub(super) fn look(&self, usual: &[Overlay]) -> Look {
        let overlays = self.overlays.as_deref().unwrap_or(usual).iter().copied().collect();
        Look { colouring: self.colour, overlays, stream: 0 }
    }
}

fn parse_size(text: &str) -> Result<[u32; 2], String> {
    let size =
        parse_pair(text, &['x', 'X', '×']).filter(|size| size.iter().all(|side| (MIN_SIDE..=MAX_SIDE).contains(side)));
    size.ok_or_else(|| format!("expected a width and a height from {MIN_SIDE} to {MAX_SIDE}, such as 1280x720"))
}

fn parse_speed(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|speed| (1.0..=1e4).contains(speed)).ok_or("expected a number from 1 to 10000")
}

#[derive(Args)]
#[command(next_help_heading = "Pictures")]
#[command(group = ArgGroup::new("drawn").args(["picture", "record"]).multiple(true))]
#[command(group = ArgGroup::new("styled").args(["against", "colour", "overlays", "size"]).multiple(true).requires("drawn"))]
pub(super) struct FilmOptions {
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

/// Refuses a name that promises another format than the file will have.
fn parse_file(text: &str, format: &str) -> Result<PathBuf, String> {
    let path = PathBuf::from(text);
    let is_other = path.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case(format));
    if is_other { Err(format!("expected a name that ends in .{format}")) } else { Ok(path) }
}

impl FilmOptions {
    pub(super) fn outputs(&self) -> impl Iterator<Item = &PathBuf> {
        self.picture.iter().chain(&self.record)
    }

    pub(super) fn start(
        &self,
        input: &InputOptions,
        settings: &Settings,
        max_time: f64,
        run: &mut Run,
    ) -> Result<Option<Film>, Failure> {
        if self.picture.is_none() && self.record.is_none() {
            return Ok(None);
        }
        let start_rival = |method| -> Result<_, Failure> {
            Ok(Run::start(&with_method(input.load()?, Some(method)), settings, max_time)?)
        };
        let shots = Shots {
            picture: self.picture.as_deref().map(|path| (path, self.picture_time)),
            recording: self.record.as_deref().map(|path| (path, self.record_speed)),
            look: self.scene.look(&[Overlay::Cost, Overlay::Trail]),
            size: self.scene.size,
        };
        Film::new(shots, run, self.scene.against.map(start_rival).transpose()?).map(Some)
    }
}
