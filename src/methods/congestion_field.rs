//! A whole-map field that is solved again and again, with a toll where slow crowds have lately
//! been (after Treuille, Cooper and Popović's Continuum Crowds).

use glam::IVec2;

use super::review::{Marcher, Outcome, Review};
use crate::backend::constants::{MAX_CROSSING_COST, TILE_COST};
use crate::backend::{FieldJob, Toll};
use crate::error::Result;
use crate::grid::{Area, Grid};

pub(super) const REVIEW_STEPS: u32 = 40;
/// What a packed crowd that stands still adds to a tile's cost, in tiles.
const JAM_TOLL: f64 = 2.5;
/// What one at full speed adds, which spreads a column before it jams.
const PRESENCE_TOLL: f64 = 0.15;
/// The share of a toll that outlasts a review. Less swings the crowd to and fro; more avoids jams long gone.
const MEMORY: f64 = 0.4;
/// How far a unit's toll spreads, in its own widths.
const SPREAD: i32 = 2;
/// The space between units in a packed crowd, in tiles.
const PACKED_GAP: f64 = 0.2;

pub(super) fn review(review: &mut Review) -> Result<Outcome> {
    let leg = &mut review.course.legs[0];
    let old = review.book.job(leg.field);
    let map = &review.layer.map;
    let mut tolls = next_tolls(&old.tolls, review.units, review.radius);
    tolls.retain(|&(tile, _)| map.is_open_at(tile));
    if tolls == old.tolls {
        return Ok(Outcome::default());
    }
    let job = FieldJob { tolls, seeds: old.seeds.clone(), ..*old };
    review.book.restore(vec![job])?;
    Ok(Outcome { has_new_field: true, ..Outcome::default() })
}

/// The old tolls, faded, and new ones for where the units are.
fn next_tolls(old: &[Toll], units: &[Marcher], radius: f64) -> Vec<Toll> {
    let reach = SPREAD * (2.0 * radius).ceil() as i32;
    let places = old.iter().map(|&(tile, _)| tile).chain(units.iter().map(|unit| unit.tile));
    let area = places.map(Area::of_tile).fold(Area::EMPTY, Area::union).grown(reach);
    let mut tolls = Grid::filled(area.size(), 0.0f32);
    old.iter().for_each(|&(tile, toll)| tolls[tile - area.min] = toll as f32 * MEMORY as f32);

    let spacing = 2.0 * radius + PACKED_GAP;
    let scale = (1.0 - MEMORY) * f64::from(TILE_COST) * spacing * spacing / f64::from((reach + 1).pow(4));
    for unit in units {
        let weight = (scale * (PRESENCE_TOLL + JAM_TOLL * unit.slowness())) as f32;
        for offset in Area::of_tile(IVec2::ZERO).grown(reach).tiles() {
            tolls[unit.tile + offset - area.min] += weight * (reach + 1 - offset.abs()).element_product() as f32;
        }
    }
    let due = area.tiles().zip(tolls.cells).filter(|&(_, toll)| toll >= 1.0);
    due.map(|(tile, toll)| (tile, (toll as u32).min(MAX_CROSSING_COST))).collect()
}
