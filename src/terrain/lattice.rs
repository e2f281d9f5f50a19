//! Keeps the fields and the network in proportion to the ground, where its own narrows would not.
//!
//! A region has a field for each gate, and links between all pairs of them. That is too much for a hall
//! with thousands of doors, and for a thicket, where every gap between two trees is a gate. Both are cut
//! along a square lattice instead.

use std::collections::BTreeSet;

use glam::IVec2;

use super::gates::Joining;
use super::{NONE, Region, Terrain, regions};
use crate::grid::{Area, Grid};
use crate::map::Map;

/// The field cells for each tile that are afforded. Strategy games' maps need up to 11.
const CELLS_PER_TILE: usize = 16;
/// So many cells are always afforded, and a small map keeps all its narrows.
const FREE_CELLS: usize = 1 << 21;
/// About how far a field reaches beyond its region, in tiles.
const MARGIN: i32 = 2;
/// The side of a square in a thicket: as long as gates are joined to.
const SQUARE: i32 = 14;
/// The side of the blocks that are thicket or not as a whole, and of a hall's smallest pieces.
const BLOCK: i32 = 4 * SQUARE;
/// A large region with more gates than this is a hall.
const HALL_GATES: usize = 12;

impl Region {
    fn field_cells(&self) -> usize {
        self.exits.len() * self.bounds.grown(MARGIN).tile_count()
    }

    /// For a hall, the side of pieces that leave room for the gates on their own four sides.
    fn pitch(&self) -> Option<i32> {
        let (gates, side) = (self.exits.len(), self.bounds.size().max_element());
        let even = (self.bounds.tile_count() * (HALL_GATES - 4) / gates.max(1)).isqrt() as i32;
        // A piece may take in a sliver, so one of a block's size is left alone with room to spare.
        (gates > HALL_GATES && side > BLOCK + SQUARE).then(|| BLOCK << (even.min(side / 2) / BLOCK).max(1).ilog2())
    }
}

impl Terrain {
    /// Cuts the `loose` regions, which lie in `window`, until their fields are affordable. Adds the numbers used.
    pub(super) fn afford(&mut self, map: &Map, window: Area, loose: &mut BTreeSet<u32>) {
        let budget = (CELLS_PER_TILE * window.tile_count()).max(FREE_CELLS);
        let is_dear = |terrain: &Self, loose: &BTreeSet<u32>| {
            loose.iter().map(|&region| terrain.regions[region as usize].field_cells()).sum::<usize>() > budget
        };
        // Each round at least halves the halls.
        for _ in 0..=window.size().max_element().max(1).ilog2() {
            let has_halls = || loose.iter().any(|&region| self.regions[region as usize].pitch().is_some());
            if !is_dear(self, loose) || !has_halls() {
                break;
            }
            let pitches: Vec<_> = self.regions.iter().map(|region| region.pitch().unwrap_or(i32::MAX)).collect();
            self.cut(map, window, loose, |region, tile| (region, tile / pitches[region as usize]));
        }
        if is_dear(self, loose) {
            let is_thicket = self.thickets(loose);
            let piece =
                |region, tile| if is_thicket[tile / BLOCK] { (NONE, tile / SQUARE) } else { (region, IVec2::ZERO) };
            self.cut(map, window, loose, piece);
        }
    }

    /// For each block, whether it takes most of what is afforded. Judging by all would leave a thicket in patches.
    fn thickets(&self, loose: &BTreeSet<u32>) -> Grid<bool> {
        let mut cells = Grid::filled((self.labels.size + BLOCK - 1) / BLOCK, 0);
        let ground =
            |block: IVec2| Area { min: block * BLOCK, max: (block + 1) * BLOCK }.intersection(self.labels.area());
        for region in loose.iter().map(|&region| &self.regions[region as usize]) {
            let window = region.bounds.grown(MARGIN).intersection(self.labels.area());
            for block in (Area { min: window.min / BLOCK, max: (window.max + BLOCK - 1) / BLOCK }).tiles() {
                cells[block] += region.exits.len() * window.intersection(ground(block)).tile_count();
            }
        }
        Grid::from_fn(cells.size, |block| 4 * cells[block] > 3 * CELLS_PER_TILE * ground(block).tile_count())
    }

    /// Makes a region of each connected set of loose tiles that are in one `piece`, given their region and place.
    fn cut(&mut self, map: &Map, window: Area, loose: &mut BTreeSet<u32>, piece: impl Fn(u32, IVec2) -> (u32, IVec2)) {
        let piece_at = |tile: IVec2| self.region_at(window.min + tile).map(|region| piece(region, window.min + tile));
        let pieces = regions::label_pieces(&self.ground_of(map, window, loose), piece_at);
        self.replace(window, loose, pieces, Joining::Always);
    }
}
