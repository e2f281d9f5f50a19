//! The plans' streams as lines to draw.

use throng::glam::Vec2;
use throng::{PlanInfo, StreamInfo};

use super::theme::PALETTE;
use crate::shared_ground::{FloorSet, SharedGround};

/// More routes of one plan than this would only hide each other.
const MAX_ROUTES: usize = 24;
/// The number of points of each route that are used to find a position for a label.
const SAMPLES: usize = 48;
/// Two points of a path that are farther apart than this, in tiles, are the ends of a link.
const LONGEST_STEP: f32 = 2.5;

/// The part of a stream's way that is on one floor.
pub(super) struct Route {
    pub colour: usize,
    pub units: u32,
    pub floor: u32,
    /// It breaks off where it leaves the floor or takes a link.
    pub lines: Vec<Vec<Vec2>>,
    /// The point farthest from the other routes, so that the label cannot be mistaken for theirs.
    pub label_at: Vec2,
}

/// A stream's index in the palette. It does not change when other plans come and go.
pub(super) fn colour_of(plan: &PlanInfo, stream: usize) -> usize {
    (plan.number as usize * (PALETTE.len() / 2) + stream) % PALETTE.len()
}

pub(super) fn routes_of(plan: &PlanInfo, shared: &SharedGround, has_links: bool) -> Vec<Route> {
    let mut routes = Vec::new();
    for (index, stream) in plan.streams.iter().take(MAX_ROUTES).enumerate() {
        let (colour, units, points) = (colour_of(plan, index), stream.units, points_with_floors(stream, shared));
        for floor in points.iter().fold(FloorSet::default(), |all, &(_, floors)| all.union(floors)).iter() {
            routes.push(Route {
                colour,
                units,
                floor,
                lines: lines_on(floor, &points, has_links),
                label_at: plan.goal,
            });
        }
    }
    let samples: Vec<_> = routes.iter().map(|route| (route.floor, samples_of(route))).collect();
    for (index, route) in routes.iter_mut().enumerate() {
        let others = samples.iter().enumerate().filter(|&(other, (floor, _))| other != index && *floor == route.floor);
        let mut obstacles: Vec<_> = others.flat_map(|(_, (_, points))| points).copied().collect();
        obstacles.extend([route.lines[0][0], plan.goal]);
        let clearance = |at: &Vec2| obstacles.iter().map(|other| other.distance_squared(*at)).fold(f32::MAX, f32::min);
        let farthest = samples[index].1.iter().copied().max_by_key(|at| clearance(at).to_bits());
        route.label_at = farthest.unwrap_or(plan.goal);
    }
    routes
}

/// Each point of a stream's path, with the set of floors that it is on.
fn points_with_floors(stream: &StreamInfo, shared: &SharedGround) -> Vec<(Vec2, FloorSet)> {
    let places = stream.path.iter().zip(&stream.floors);
    places.map(|(&point, &floor)| (point, shared.floors_at(floor, point.as_ivec2()))).collect()
}

fn lines_on(floor: u32, points: &[(Vec2, FloorSet)], has_links: bool) -> Vec<Vec<Vec2>> {
    let is_on_floor = |&(_, floors): &(Vec2, FloorSet)| floors.contains(floor);
    let is_walked = |from: &(Vec2, FloorSet), to: &(Vec2, FloorSet)| {
        is_on_floor(from) && is_on_floor(to) && (!has_links || from.0.distance(to.0) <= LONGEST_STEP)
    };
    let lines = points.chunk_by(is_walked).filter(|line| is_on_floor(&line[0]));
    lines.map(|line| line.iter().map(|&(point, _)| point).collect()).collect()
}

fn samples_of(route: &Route) -> Vec<Vec2> {
    let points = route.lines.iter().flatten().copied();
    points.clone().step_by(points.count() / SAMPLES + 1).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_route_is_on_both_floors_of_a_ramp_and_breaks_off_at_a_link() {
        let [lower, upper] = [0, 1].map(FloorSet::of);
        let both = lower.union(upper);
        let points = [(0, lower), (1, both), (2, upper), (3, both), (4, lower), (20, lower), (21, lower)];
        let points = points.map(|(x, floors)| (Vec2::X * x as f32, floors));
        let columns = |floor| -> Vec<Vec<_>> {
            lines_on(floor, &points, true).iter().map(|line| line.iter().map(|at| at.x as i32).collect()).collect()
        };
        assert_eq!(columns(0), [[0, 1], [3, 4], [20, 21]]);
        assert_eq!(columns(1), [[1, 2, 3]]);
    }
}
