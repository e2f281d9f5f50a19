//! The flags that set what the viewer's scene shows, in a window or in a picture.

use clap::Args;
use throng::{Map, Method};

use super::parsers::{method_parser, parse_pair};
use crate::failure::Failure;
use crate::viewer::{Colouring, DisplayOptions, FloorChoice, Overlay};

/// wgpu's default limit on a texture.
const MAX_SIDE: u32 = 8192;
const MIN_SIDE: u32 = 64;

#[derive(Args)]
#[command(next_help_heading = "The scene")]
pub(crate) struct SceneOptions {
    /// Show this method too, side by side and in step
    #[arg(long, value_name = "NAME", value_parser = method_parser(), ignore_case = true)]
    pub against: Option<Method>,
    /// What the units' colours say
    #[arg(long, visible_alias = "color", value_enum, value_name = "BY", default_value_t)]
    colour: Colouring,
    /// What to draw over the map, separated by commas; nothing, if the list is left out
    #[arg(long, value_enum, value_name = "LIST", value_delimiter = ',', num_args = 0..=1)]
    overlays: Option<Vec<Overlay>>,
    /// The floor to show, with those below it dimmed; or all, side by side
    #[arg(long, value_name = "N|all", default_value = "all", value_parser = parse_floor, allow_negative_numbers = true)]
    floor: FloorChoice,
    /// In pixels, such as 1280x720
    #[arg(long, value_name = "WxH", value_parser = parse_size)]
    pub size: Option<[u32; 2]>,
}

impl SceneOptions {
    /// Refuses a floor that the map lacks.
    pub(crate) fn display_options(&self, defaults: &[Overlay], map: &Map) -> Result<DisplayOptions, Failure> {
        let highest = map.floor_count() - 1;
        if let FloorChoice::One(floor) = self.floor
            && floor > highest
        {
            let known = if highest == 0 { "only floor 0".to_owned() } else { format!("floors 0 to {highest}") };
            return Err(format!("--floor {floor}: the map has {known}").into());
        }
        let overlays = self.overlays.as_deref().unwrap_or(defaults).iter().copied().collect();
        Ok(DisplayOptions { colouring: self.colour, overlays, stream: 0, floors: self.floor })
    }
}

fn parse_floor(text: &str) -> Result<FloorChoice, &'static str> {
    match text.eq_ignore_ascii_case("all") {
        true => Ok(FloorChoice::All),
        false => text.parse().map(FloorChoice::One).map_err(|_| "expected a floor's number, counted from 0, or `all`"),
    }
}

fn parse_size(text: &str) -> Result<[u32; 2], String> {
    let size =
        parse_pair(text, &['x', 'X', '×']).filter(|size| size.iter().all(|side| (MIN_SIDE..=MAX_SIDE).contains(side)));
    size.ok_or_else(|| format!("expected a width and a height from {MIN_SIDE} to {MAX_SIDE}, such as 1280x720"))
}
