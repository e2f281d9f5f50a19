//! `throng path` on a scenario: the route of a lone unit, over floors, slow ground and links.

use std::path::Path;

use serde::Serialize;
use throng::glam::Vec2;
use throng::{Backend, Body, Place, Route, Scenario, Settings, Simulation};

use crate::failure::Failure;
use crate::output::console::print;
use crate::output::json::to_json;

#[derive(Default, Serialize)]
struct RouteReport {
    version: u32,
    length: Option<f32>,
    duration: Option<f32>,
    points: Vec<Vec2>,
    floors: Vec<u32>,
    links: Vec<u32>,
}

/// Prints the route, and returns whether there is one.
pub(super) fn find(scenario: &Path, [from, to]: [Place; 2], as_json: bool) -> Result<bool, Failure> {
    let in_file = |cause: &dyn std::fmt::Display| format!("{}: {cause}", scenario.display());
    let mut world = Simulation::new(Scenario::load(scenario)?.map, &Settings::default().with_backend(Backend::Cpu))?;
    let route = world.find_route(from, to, Body::default()).map_err(|cause| in_file(&cause))?;
    for (what, end) in [("the start", from), ("the goal", to)] {
        let tile = end.point.floor();
        if world.map().cost_on(end.floor, tile.x as i32, tile.y as i32).is_none() {
            return Err(in_file(&format!("{what} at {} is a wall", Place::new(tile, end.floor))).into());
        }
    }
    let is_found = route.is_some();
    print(&match route {
        _ if as_json => to_json(&report(route))?,
        Some(route) => describe(&route, world.map().floor_count() > 1),
        None => "no path".to_owned(),
    })?;
    Ok(is_found)
}

fn report(route: Option<Route>) -> RouteReport {
    let Some(Route { length, duration, points, floors, links, .. }) = route else {
        return RouteReport { version: 1, ..RouteReport::default() };
    };
    RouteReport { version: 1, length: Some(length), duration: Some(duration), points, floors, links }
}

fn describe(Route { length, duration, points, floors, links, .. }: &Route, has_floors: bool) -> String {
    let format_point = |(point, floor): (&Vec2, &u32)| match has_floors {
        true => format!("{},{},{floor}", point.x, point.y),
        false => format!("{},{}", point.x, point.y),
    };
    let points: Vec<_> = points.iter().zip(floors).map(format_point).collect();
    let links: Vec<_> = links.iter().map(u32::to_string).collect();
    let links = if links.is_empty() { String::new() } else { format!("\nlinks     {}", links.join(" ")) };
    format!("length    {length:.4}\nduration  {duration:.2} s\npoints    {}{links}", points.join(" "))
}
