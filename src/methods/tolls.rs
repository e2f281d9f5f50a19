//! Tolls for the ground where crowds are, or have lately been.

use super::review::Marcher;
use crate::backend::Toll;
use crate::backend::constants::{CLOSED, MAX_CROSSING_COST, TILE_COST};
use crate::grid::{Area, Grid};

/// The share of a toll that outlasts a review. Less swings the crowd to and fro; more avoids jams long gone.
const MEMORY: f64 = 0.4;
/// What a packed crowd at full speed adds to a tile's cost, in tiles. It spreads a column before that jams.
const PRESENCE: f64 = 0.15;
/// How far a unit's toll spreads, in its own widths.
const SPREAD: i32 = 2;
/// The space between units in a packed crowd, in tiles.
const PACKED_GAP: f64 = 0.2;

pub(super) struct Tolls {
    pub area: Area,
    values: Grid<f32>,
}

impl Tolls {
    /// The `old` tolls, faded, and new ones for the units within `bounds`. `jam` is what a packed
    /// crowd adds by standing still.
    pub(super) fn new<'a>(
        bounds: Area,
        old: &[Toll],
        units: impl Iterator<Item = &'a Marcher>,
        radius: f64,
        jam: f64,
    ) -> Self {
        let reach = SPREAD * (2.0 * radius).ceil() as i32;
        let area = bounds.grown(reach);
        let mut values = Grid::filled(area.size(), 0.0f32);
        for &(tile, toll) in old.iter().filter(|&&(tile, toll)| toll != CLOSED && area.contains(tile)) {
            values[tile - area.min] = toll as f32 * MEMORY as f32;
        }

        let spacing = 2.0 * radius + PACKED_GAP;
        let scale = (1.0 - MEMORY) * f64::from(TILE_COST) * spacing * spacing / f64::from((reach + 1).pow(4));
        let tent: Vec<_> = (-reach..=reach).map(|offset| (reach + 1 - offset.abs()) as f32).collect();
        for unit in units.filter(|unit| bounds.contains(unit.tile)) {
            let weight = (scale * (PRESENCE + jam * unit.slowness())) as f32;
            let first = values.index_of(unit.tile - reach - area.min);
            for (row, height) in values.cells[first..].chunks_mut(area.size().x as usize).zip(&tent) {
                row.iter_mut().zip(&tent).for_each(|(toll, share)| *toll += weight * (height * share));
            }
        }
        Self { area, values }
    }

    /// Those that count in a part of the area.
    pub(super) fn due_in(&self, part: Area) -> impl Iterator<Item = Toll> {
        let tolls = part.tiles().map(|tile| (tile, self.values[tile - self.area.min]));
        tolls.filter(|&(_, toll)| toll >= 1.0).map(|(tile, toll)| (tile, (toll as u32).min(MAX_CROSSING_COST)))
    }
}
