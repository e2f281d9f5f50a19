//! Lays routes out as paths, and brings each unit on to its own.

use std::collections::BTreeMap;

use glam::IVec2;

use super::Route;
use super::chart::Stop;
use crate::backend::constants::NONE;
use crate::backend::cpu::waypoints::can_see;
use crate::backend::layout::tile_centre;
use crate::backend::tiles::Tiles;
use crate::methods::paths::{Berth, Paths, search_over, thin};
use crate::terrain::Terrain;

/// A route as a path.
pub(crate) struct Laid {
    pub first: u32,
    /// The point at the end of each hop.
    pub stops: Vec<u32>,
    /// The share of its length that lies before each of those.
    pub shares: Vec<f64>,
}

/// The tile at which a route comes to a stop from `region`. `step` is its place across a gate, if not the middle.
pub(super) fn tile_at(terrain: &Terrain, stop: Stop, step: Option<[IVec2; 2]>, region: u32) -> IVec2 {
    match stop {
        Stop::Tile(tile) => tile.into(),
        Stop::Gate(gate) => {
            let gate = &terrain.gates[gate as usize];
            let side = usize::from(gate.regions[1] == region);
            step.map_or_else(|| gate.middle_tile(side), |step| step[side])
        }
    }
}

/// Adds a path for each route, by A* from stop to stop.
pub(super) fn lay(paths: &mut Paths, ground: Tiles, terrain: &Terrain, start: IVec2, routes: &[Route]) -> Vec<Laid> {
    let mut known = BTreeMap::new();
    let lay_one = |route: &Route| {
        let (mut tiles, mut ends, mut last) = (Vec::new(), Vec::new(), (Stop::Tile(start.into()), None));
        for (hop, &step) in route.hops.iter().zip(&route.steps) {
            let [from, to] = [last, (hop.to, step)].map(|(stop, step)| tile_at(terrain, stop, step, hop.region));
            let stretch = known.entry([from, to].map(|tile| tile.to_array())).or_insert_with(|| {
                let within = (terrain.regions[hop.region as usize].bounds, hop.region);
                thin(ground, &search_over(ground, within, [to], from).path_from(from).expect("a region is connected"))
            });
            tiles.extend(&stretch[usize::from(tiles.last() == Some(&from))..]);
            ends.push(tiles.len() as u32 - 1);
            last = (hop.to, step);
        }
        let first = paths.add(&tiles, NONE);
        let mut walked = vec![0.0];
        for (index, pair) in tiles.windows(2).enumerate() {
            walked.push(walked[index] + (pair[1] - pair[0]).as_dvec2().length());
        }
        let shares = ends.iter().map(|&end| walked[end as usize] / walked[tiles.len() - 1].max(1.0)).collect();
        Laid { first, shares, stops: ends.into_iter().map(|end| first - end).collect() }
    };
    routes.iter().map(lay_one).collect()
}

/// The berths of units on the path from `first`. Those that see neither its start nor its nearest point are led to it.
pub(super) fn join(paths: &mut Paths, ground: Tiles, first: u32, units: &[IVec2]) -> Vec<Option<Berth>> {
    let points: Vec<_> = paths.onward(first).map(|point| (paths.tile(point), point)).collect();
    let in_sight = |&unit: &IVec2| {
        let (_, nearest) = *points.iter().min_by_key(|(tile, _)| tile.distance_squared(unit))?;
        let seen = [nearest, first].into_iter().find(|&point| can_see(ground, tile_centre(unit), paths.tile(point)))?;
        Some(Berth { first, ..paths.berth(ground, tile_centre(unit), seen) })
    };
    let berths: Vec<_> = units.iter().map(in_sight).collect();
    let hidden: Vec<_> =
        units.iter().zip(&berths).filter(|(_, berth)| berth.is_none()).map(|(&unit, _)| unit).collect();
    let ends = points.into_iter().map(|(tile, point)| (tile.into(), point)).collect();
    let mut led = paths.lead_to(ground, &hidden, &ends).into_iter();
    berths.into_iter().map(|berth| berth.or_else(|| led.next()?)).collect()
}
