//! The plans' streams as lines to draw.

use throng::PlanInfo;
use throng::glam::Vec2;

use super::theme::PALETTE;

/// More routes of one plan than this would only hide each other.
const MOST_ROUTES: usize = 24;
/// The points of a route that are tried for its label, and those of others that it keeps clear of.
const SAMPLES: usize = 48;

pub(super) struct Route {
    pub colour: usize,
    pub units: u32,
    pub path: Vec<Vec2>,
    /// Where it is farthest from the others, so that its label cannot be taken for theirs.
    pub label_at: Vec2,
}

/// A stream's place in the palette. It does not change when other plans come and go.
pub(super) fn colour_of(plan: &PlanInfo, stream: usize) -> usize {
    (plan.number as usize * (PALETTE.len() / 2) + stream) % PALETTE.len()
}

pub(super) fn routes_of(plan: &PlanInfo) -> impl Iterator<Item = Route> {
    let streams = &plan.streams[..plan.streams.len().min(MOST_ROUTES)];
    let samples = |path: &[Vec2]| path.iter().copied().step_by(path.len() / SAMPLES + 1).collect::<Vec<_>>();
    streams.iter().enumerate().map(move |(index, stream)| {
        let others = streams.iter().enumerate().filter(|&(other, _)| other != index);
        let mut shunned: Vec<_> = others.flat_map(|(_, other)| samples(&other.path)).collect();
        shunned.extend([stream.path[0], plan.goal]);
        let room = |at: &Vec2| shunned.iter().map(|other| other.distance_squared(*at)).fold(f32::MAX, f32::min);
        let label_at = samples(&stream.path).into_iter().max_by_key(|at| room(at).to_bits()).unwrap_or(plan.goal);
        Route { colour: colour_of(plan, index), units: stream.units, path: stream.path.clone(), label_at }
    })
}
