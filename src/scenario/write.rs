//! Writes a scenario as the files that [`Scenario::load`] reads.

use std::fmt::Write;
use std::io::Cursor;

use glam::Vec2;
use image::{DynamicImage, GrayImage, ImageFormat};

use super::schema::VERSION;
use super::spread::Spread;
use super::write_map::{format_floor, format_map, surface_name};
use super::{Action, Event, Group, Scenario};
use crate::map::{Edit, Map, Mobility, Place};
use crate::methods::Tuning;
use crate::sim::{Follow, Formation, IfUnreachable, OnArrival, Order, Stance};

/// A group with more units than this is written as an image if possible, because a long list is slow to read.
const MAX_LISTED_UNITS: usize = 20_000;
const POSITIONS_PER_LINE: usize = 6;

impl Scenario {
    /// The names and contents of the files that hold this scenario: its images, then `NAME.toml`. Put them in one
    /// folder. Loading them gives an equal scenario, except that the units of a group of over 20,000 may be listed in a
    /// different sequence, that an order to follow a point becomes one to go there, and that heights are rounded to
    /// 65,536 steps.
    pub fn to_files(&self, name: &str) -> Vec<(String, Vec<u8>)> {
        let (map, mut files) = (&self.map, Vec::new());
        let mut add_image = |part: &str, image: DynamicImage| {
            let (file, mut png) = (format!("{name}.{part}.png"), Cursor::new(Vec::new()));
            image.write_to(&mut png, ImageFormat::Png).expect("a map is a valid image");
            files.push((file.clone(), png.into_inner()));
            toml::Value::String(file).to_string()
        };
        let mut text = format!("version = {VERSION}\n{}", format_map(map, self.highest_surface(), &mut add_image));
        for (number, group) in self.groups.iter().enumerate() {
            let units = match as_image(&group.positions, map) {
                Some(image) => format!("image = {}", add_image(&format!("units-{number}"), image.into())),
                None => format!("at = [\n{}]", format_positions(&group.positions)),
            };
            text +=
                &format!("\n[[group]]\n{}units = {{ {units}{} }}\n", format_settings(group), format_floor(group.floor));
        }
        text.extend(self.events.iter().map(format_event));
        files.push((format!("{name}.toml"), text.into_bytes()));
        files
    }

    /// Of those that the map, a group or an event has.
    fn highest_surface(&self) -> u8 {
        let crossed = |&surface: &u8| self.groups.iter().any(|group| group.body.mobility().cost(surface).is_some());
        let painted = self.events.iter().filter_map(|event| match event.action.edit() {
            Some((_, Edit::Surface(_, surface))) => Some(surface),
            _ => None,
        });
        let on_map = self.map.surfaces().unwrap_or_default().iter().copied();
        (0..Map::SURFACES).filter(crossed).chain(painted).chain(on_map).fold(0, u8::max)
    }
}

/// A units image of `positions`, if there are too many to list and each is the centre of a different tile.
fn as_image(positions: &[Vec2], map: &Map) -> Option<GrayImage> {
    let mut image = (positions.len() > MAX_LISTED_UNITS).then(|| GrayImage::new(map.width(), map.height()))?;
    for position in
        positions.iter().map(|&position| (position == position.floor().abs() + 0.5).then(|| position.as_uvec2()))
    {
        image.get_pixel_mut_checked(position?.x, position?.y).filter(|pixel| pixel[0] == 0)?[0] = u8::MAX;
    }
    Some(image)
}

fn format_positions(positions: &[Vec2]) -> String {
    let mut text = String::new();
    for line in positions.chunks(POSITIONS_PER_LINE) {
        let line: Vec<_> = line.iter().map(|position| format!("{:?}", position.to_array())).collect();
        writeln!(text, "    {},", line.join(", ")).expect("a string grows to fit");
    }
    text
}

fn format_goal(&Order { goal, radius, extent, follow, floor, .. }: &Order) -> String {
    let place = match (follow, extent) {
        (Some(Follow::Unit(unit)), _) => format!("follow = {}", unit.index),
        (_, Vec2::ZERO) => format!("at = {:?}", goal.to_array()),
        _ => format!("rect = {:?}", [goal - extent, goal + extent].map(|corner| corner.to_array()).as_flattened()),
    };
    let floor = format_floor(if matches!(follow, Some(Follow::Unit(_))) { 0 } else { floor });
    format!("goal = {{ {place}, radius = {radius:?}{floor} }}")
}

fn format_waypoint(&Place { point, floor }: &Place) -> String {
    let at = format!("{:?}", point.to_array());
    if floor == 0 { at } else { format!("{{ at = {at}{} }}", format_floor(floor)) }
}

fn format_spread(number: f32, spread: Option<Spread>) -> String {
    match spread {
        None => format!("{number:?}"),
        Some(Spread::Uniform { min, max }) => format!("{{ min = {min:?}, max = {max:?} }}"),
        Some(Spread::Normal { mean, deviation }) => format!("{{ mean = {mean:?}, deviation = {deviation:?} }}"),
    }
}

fn format_settings(
    Group { body, order, radii, speeds, team, stance, via, is_idle, positions: _, floor: _ }: &Group,
) -> String {
    let mut lines = Vec::from_iter((!is_idle).then(|| format_goal(order)));
    let via: Vec<_> = via.iter().filter(|_| !is_idle).map(format_waypoint).collect();
    lines.extend((!via.is_empty()).then(|| format!("via = [{}]", via.join(", "))));
    lines.push(format!("radius = {}", format_spread(body.radius(), *radii)));
    lines.push(format!("speed = {}", format_spread(body.speed(), *speeds)));
    if body.mobility() != Mobility::default() {
        let cost = |surface| Some(format!("{} = {}", surface_name(surface), body.mobility().cost(surface)?));
        lines.push(format!("surfaces = {{ {} }}", (0..Map::SURFACES).filter_map(cost).collect::<Vec<_>>().join(", ")));
    }
    lines.push(format!("method = \"{}\"", order.method));
    lines.extend((*team != 0).then(|| format!("team = {team}")));
    lines.extend((*stance == Stance::Hold).then(|| "stance = \"hold\"".to_owned()));
    lines.extend((order.formation == Formation::Keep).then(|| "formation = \"keep\"".to_owned()));
    lines.extend((order.if_unreachable == IfUnreachable::Approach).then(|| "if_unreachable = \"approach\"".to_owned()));
    lines.extend((order.on_arrival == OnArrival::Stay).then(|| "on_arrival = \"stay\"".to_owned()));
    lines.extend((order.min_stream_size != 1).then(|| format!("min_stream_size = {}", order.min_stream_size)));
    lines.extend(order.max_streams.map(|max| format!("max_streams = {max}")));
    let tuning_lines = |Tuning { sector_size, sector_levels, ratios, catch_up, replan, replan_limit }| {
        [
            format!("sector_size = {sector_size}"),
            format!("sector_levels = {sector_levels}"),
            format!("ratios = \"{ratios}\""),
            format!("catch_up = {catch_up}"),
            format!("replan = {replan}"),
            format!("replan_limit = {replan_limit}"),
        ]
    };
    let defaults = tuning_lines(Tuning::default());
    lines.extend(tuning_lines(order.tuning).into_iter().filter(|line| !defaults.contains(line)));
    lines.join("\n") + "\n"
}

fn format_edit(edit: Edit) -> String {
    match edit {
        Edit::Block(rect) => format!("block = {rect:?}"),
        Edit::Unblock(rect) => format!("unblock = {rect:?}"),
        Edit::Cost(rect, value) => format!("cost = {{ rect = {rect:?}, value = {value} }}"),
        Edit::Surface(rect, surface) => {
            format!("surface = {{ name = \"{}\", rect = {rect:?} }}", surface_name(surface))
        }
    }
}

fn format_event(event: &Event) -> String {
    let action = match event.action {
        Action::Edit(edit) => format_edit(edit),
        Action::EditOn { floor, edit } => format!("floor = {floor}\n{}", format_edit(edit)),
        Action::Order { group, goal: at, radius } => {
            format!("order = {{ group = {group}, {} }}", format_goal(&Order::to(at, radius)))
        }
        Action::GoalOf { group, order } => format!("order = {{ group = {group}, {} }}", format_goal(&order)),
        Action::Link { link, is_open } => format!("{}_link = {link}", if is_open { "open" } else { "shut" }),
    };
    format!("\n[[event]]\ntime = {:?}\n{action}\n", event.time)
}
