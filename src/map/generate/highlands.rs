//! Generates the highlands: a plain in the middle of two rings of mountains, each cut by many passes.

use glam::{DVec2, dvec2};
use rayon::prelude::*;

use super::rng::Rng;
use crate::error::Result;
use crate::grid::Grid;
use crate::map::{Map, checked_size};

// All lengths are in tiles at a scale of 1.

const SIZE: DVec2 = dvec2(1160.0, 880.0);
/// The radius of each ring, and its number of passes.
const RINGS: [(f64, u32); 2] = [(228.0, 22), (338.0, 28)];
/// Half of a ring's mean thickness.
const HALF_THICKNESS: f64 = 17.0;
/// How far a ring strays from its circle.
const WANDER: f64 = 16.0;
/// The narrowest and the widest pass.
const PASS_WIDTHS: [f64; 2] = [16.0, 50.0];
/// No mountain is this near to the middle.
pub(crate) const PLAIN_RADIUS: f64 = 170.0;
/// No mountain is this far from the middle.
pub(crate) const OUTER_RADIUS: f64 = 390.0;

/// The same land at any `scale`.
pub(crate) fn generate(scale: f64) -> Result<Map> {
    let size = checked_size((SIZE.x * scale) as u32, (SIZE.y * scale) as u32)?;
    let mut rng = Rng::new(7);
    let [wander, coarse, fine] = [130.0, 34.0, 11.0].map(|wavelength| rng.noise(wavelength));
    let rings = RINGS.map(|(radius, count)| {
        let pass = |index| {
            let turns = (f64::from(index) + rng.between(0.3, 0.7)) / f64::from(count);
            (direction(turns), rng.between(PASS_WIDTHS[0], PASS_WIDTHS[1]))
        };
        (radius, (0..count).map(pass).collect::<Vec<_>>())
    });
    let is_rock = |point: DVec2| {
        let depth = |(radius, passes): &(f64, Vec<(DVec2, f64)>)| {
            let in_ring = HALF_THICKNESS - (point.length() + WANDER * wander.at(point) - radius).abs();
            let beside = passes.iter().filter(|(way, _)| way.dot(point) > 0.0);
            let from_pass = beside.map(|(way, width)| way.perp_dot(point).abs() - width / 2.0).fold(f64::MAX, f64::min);
            // Taking the two depths together rounds the corners.
            HALF_THICKNESS - dvec2(HALF_THICKNESS - in_ring, (HALF_THICKNESS - from_pass).max(0.0)).length()
        };
        (PLAIN_RADIUS..OUTER_RADIUS).contains(&point.length())
            && rings.iter().map(depth).fold(f64::MIN, f64::max) + 5.0 * coarse.at(point) + 1.5 * fine.at(point) > 0.0
    };
    let mut costs = Grid::filled(size, 1);
    costs.cells.par_chunks_mut(size.x as usize).enumerate().for_each(|(y, row)| {
        for (x, cost) in row.iter_mut().enumerate() {
            *cost = u8::from(!is_rock((dvec2(x as f64, y as f64) + 0.5 - size.as_dvec2() / 2.0) / scale));
        }
    });
    Ok(Map::from_costs(costs))
}

/// The direction at about this share of a full turn. It avoids `sin` and `cos`, whose bits differ between systems.
fn direction(turns: f64) -> DVec2 {
    let slope = std::f64::consts::TAU * turns / 64.0;
    (0..6).fold(dvec2(1.0, slope).normalize(), |way, _| way.rotate(way).normalize())
}
