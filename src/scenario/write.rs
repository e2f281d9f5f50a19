//! Writes a scenario as the files that [`Scenario::load`] reads.

use std::fmt::Write;
use std::io::Cursor;

use glam::Vec2;
use image::{GrayImage, ImageFormat};

use super::schema::VERSION;
use super::{Action, Event, Group, Scenario};
use crate::map::{Edit, Map};
use crate::methods::Tuning;
use crate::sim::OnArrival;

/// More units than this go in an image if they can, as a list of them would be slow to read.
const MOST_LISTED: usize = 20_000;
const PLACES_PER_LINE: usize = 6;

impl Scenario {
    /// The names and contents of files that hold this scenario, to be put in one folder: its images,
    /// then `NAME.toml`. They load to an equal scenario, except that a group of over 20,000 units may
    /// come back in another order.
    pub fn to_files(&self, name: &str) -> Vec<(String, Vec<u8>)> {
        let (map, mut files) = (&self.map, Vec::new());
        let mut add_image = |part: &str, image: GrayImage| {
            let (file, mut png) = (format!("{name}.{part}.png"), Cursor::new(Vec::new()));
            image.write_to(&mut png, ImageFormat::Png).expect("a map is a valid image");
            files.push((file.clone(), png.into_inner()));
            toml::Value::String(file).to_string()
        };
        let draw = |shade: fn(u8) -> u8| {
            GrayImage::from_fn(map.width(), map.height(), |x, y| {
                [map.cost_at(x as i32, y as i32).map_or(0, shade)].into()
            })
        };

        let mut text = format!("version = {VERSION}\nmap = {}\n", add_image("map", draw(|_| u8::MAX)));
        if map.costs().cells.iter().any(|&cost| cost > 1) {
            text += &format!("cost = {}\n", add_image("cost", draw(|cost| cost)));
        }
        for (number, group) in self.groups.iter().enumerate() {
            let units = match as_image(&group.positions, map) {
                Some(image) => format!("image = {}", add_image(&format!("units-{number}"), image)),
                None => format!("at = [\n{}]", list(&group.positions)),
            };
            text += &format!("\n[[group]]\n{}units = {{ {units} }}\n", settings(group));
        }
        text.extend(self.events.iter().map(event));
        files.push((format!("{name}.toml"), text.into_bytes()));
        files
    }
}

/// A pixel for each place, if there are many and each is the centre of a tile of its own.
fn as_image(places: &[Vec2], map: &Map) -> Option<GrayImage> {
    let mut image = (places.len() > MOST_LISTED).then(|| GrayImage::new(map.width(), map.height()))?;
    for place in places.iter().map(|&place| (place == place.floor().abs() + 0.5).then(|| place.as_uvec2())) {
        image.get_pixel_mut_checked(place?.x, place?.y).filter(|pixel| pixel[0] == 0)?[0] = u8::MAX;
    }
    Some(image)
}

fn list(places: &[Vec2]) -> String {
    let mut text = String::new();
    for line in places.chunks(PLACES_PER_LINE) {
        let line: Vec<_> = line.iter().map(|place| format!("{:?}", place.to_array())).collect();
        writeln!(text, "    {},", line.join(", ")).expect("a string grows to fit");
    }
    text
}

fn goal(at: Vec2, radius: f32) -> String {
    format!("goal = {{ at = {:?}, radius = {radius:?} }}", at.to_array())
}

fn settings(Group { body, order, .. }: &Group) -> String {
    let mut lines = vec![
        goal(order.goal, order.radius),
        format!("radius = {:?}", body.radius()),
        format!("speed = {:?}", body.speed()),
        format!("method = \"{}\"", order.method),
    ];
    lines.extend((order.on_arrival == OnArrival::Stay).then(|| "on_arrival = \"stay\"".to_owned()));
    lines.extend((order.min_stream_size != 1).then(|| format!("min_stream_size = {}", order.min_stream_size)));
    lines.extend(order.max_streams.map(|most| format!("max_streams = {most}")));
    let tuned = |Tuning { sector_size, sector_levels, ratios, catch_up, replan, replan_limit }| {
        [
            format!("sector_size = {sector_size}"),
            format!("sector_levels = {sector_levels}"),
            format!("ratios = \"{ratios}\""),
            format!("catch_up = {catch_up}"),
            format!("replan = {replan}"),
            format!("replan_limit = {replan_limit}"),
        ]
    };
    let defaults = tuned(Tuning::default());
    lines.extend(tuned(order.tuning).into_iter().filter(|line| !defaults.contains(line)));
    lines.join("\n") + "\n"
}

fn event(event: &Event) -> String {
    let action = match event.action {
        Action::Edit(Edit::Block(rect)) => format!("block = {rect:?}"),
        Action::Edit(Edit::Unblock(rect)) => format!("unblock = {rect:?}"),
        Action::Edit(Edit::Cost(rect, value)) => format!("cost = {{ rect = {rect:?}, value = {value} }}"),
        Action::Order { group, goal: at, radius } => format!("order = {{ group = {group}, {} }}", goal(at, radius)),
    };
    format!("\n[[event]]\ntime = {:?}\n{action}\n", event.time)
}
