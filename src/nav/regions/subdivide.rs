//! Splits regions along a square grid when their distance fields would take too much memory.
//!
//! A region has a field for each of its gates, and a link for each pair of gates. Two kinds of map make that too
//! costly:
//!
//! - A *hub* is a large region with many gates, such as a corridor with thousands of doors.
//! - In a *cluttered* area, such as a forest, every gap between two obstacles is a gate.
//!
//! A large *maze* whose passages have one width is split too. It has no bottlenecks, so every order would need a field
//! over all of it.

use std::collections::BTreeSet;

use glam::IVec2;

use super::gates::PillarMerging;
use super::{ClassGround, NO_LABEL, RebuildReport, Region, RegionMap, labelling};
use crate::grid::{Area, Grid, SIDES};

/// The memory budget, in field cells for each tile. Maps from strategy games need up to 11.
const BUDGET_CELLS_PER_TILE: usize = 16;
/// The budget is never less than this, so a small map keeps all its bottlenecks as gates.
const MIN_BUDGET_CELLS: usize = 1 << 21;
/// About how far a field reaches beyond its region, in tiles.
const ESTIMATED_FIELD_MARGIN: i32 = 2;
/// The side of the squares that a cluttered area is split into. It equals the length of the longest merged gate.
const SQUARE_SIDE: i32 = 14;
/// The side of the blocks that are each classed as cluttered or not. It is also the smallest side of a hub's pieces.
const BLOCK_SIDE: i32 = 4 * SQUARE_SIDE;
/// A large region with more gates than this is a hub.
const HUB_GATES: usize = 12;
/// A region is a maze if its edge is this many times as long as that of the rectangle round it.
const MAZE_WINDING: usize = 8;
/// A maze with a side of at most this is left whole.
const MIN_MAZE_SIDE: i32 = 4 * BLOCK_SIDE;

impl Region {
    /// About how many cells the fields of all this region's exits take.
    fn field_cells(&self) -> usize {
        self.exits.len() * self.bounds.grown(ESTIMATED_FIELD_MARGIN).tile_count()
    }

    /// The side of the square pieces to split this region into, or `None` if it is not a hub. The side is chosen so
    /// that a piece has about [`HUB_GATES`] gates, counting the four new ones on its own edges.
    fn hub_piece_side(&self) -> Option<i32> {
        let (gates, side) = (self.exits.len(), self.bounds.size().max_element());
        let ideal_side = (self.bounds.tile_count() * (HUB_GATES - 4) / gates.max(1)).isqrt() as i32;
        // A piece can grow by absorbing a sliver, so a region slightly larger than a block is not split again.
        (gates > HUB_GATES && side > BLOCK_SIDE + SQUARE_SIDE)
            .then(|| BLOCK_SIDE << (ideal_side.min(side / 2) / BLOCK_SIDE).max(1).ilog2())
    }
}

impl RegionMap {
    /// Splits the report's regions, which lie in `window`, to bring their fields within the budget. Adds the numbers of
    /// the new regions to the report.
    pub(super) fn subdivide_to_budget(&mut self, ground: ClassGround, window: Area, report: &mut RebuildReport) {
        let mazes: BTreeSet<_> = report.regions.iter().copied().filter(|&region| self.is_maze(region)).collect();
        if !mazes.is_empty() {
            let key = |region, tile| (region, if mazes.contains(&region) { tile / BLOCK_SIDE } else { IVec2::ZERO });
            self.split_by_key(ground, window, report, key);
        }
        let budget = (BUDGET_CELLS_PER_TILE * window.tile_count()).max(MIN_BUDGET_CELLS);
        let is_over_budget = |region_map: &Self, selected: &BTreeSet<u32>| {
            selected.iter().map(|&region| region_map.regions[region as usize].field_cells()).sum::<usize>() > budget
        };
        // Each round at least halves the side of every hub.
        for _ in 0..=window.size().max_element().max(1).ilog2() {
            let has_hubs =
                || report.regions.iter().any(|&region| self.regions[region as usize].hub_piece_side().is_some());
            if !is_over_budget(self, &report.regions) || !has_hubs() {
                break;
            }
            let piece_sides: Vec<_> =
                self.regions.iter().map(|region| region.hub_piece_side().unwrap_or(i32::MAX)).collect();
            self.split_by_key(ground, window, report, |region, tile| (region, tile / piece_sides[region as usize]));
        }
        if is_over_budget(self, &report.regions) {
            let is_cluttered = self.cluttered_blocks(&report.regions);
            let key = |region, tile| {
                if is_cluttered[tile / BLOCK_SIDE] { (NO_LABEL, tile / SQUARE_SIDE) } else { (region, IVec2::ZERO) }
            };
            self.split_by_key(ground, window, report, key);
        }
    }

    fn is_maze(&self, region: u32) -> bool {
        let bounds = self.regions[region as usize].bounds;
        let is_inside = |tile| self.labels.get(tile) == Some(region);
        let edges =
            || bounds.tiles().filter(|&tile| is_inside(tile) && SIDES.iter().any(|side| !is_inside(tile + side)));
        bounds.size().min_element() > MIN_MAZE_SIDE
            && self.exits_of(region).len() <= HUB_GATES
            && edges().count() > MAZE_WINDING * 2 * bounds.size().element_sum() as usize
    }

    /// Whether each block is cluttered: whether the fields over it take more than three quarters of its budget. With
    /// the whole budget as the threshold, only patches of a forest would count.
    fn cluttered_blocks(&self, selected: &BTreeSet<u32>) -> Grid<bool> {
        let mut cells = Grid::filled((self.labels.size + BLOCK_SIDE - 1) / BLOCK_SIDE, 0);
        let block_area = |block: IVec2| {
            Area { min: block * BLOCK_SIDE, max: (block + 1) * BLOCK_SIDE }.intersection(self.labels.area())
        };
        for region in selected.iter().map(|&region| &self.regions[region as usize]) {
            let window = region.bounds.grown(ESTIMATED_FIELD_MARGIN).intersection(self.labels.area());
            for block in
                (Area { min: window.min / BLOCK_SIDE, max: (window.max + BLOCK_SIDE - 1) / BLOCK_SIDE }).tiles()
            {
                cells[block] += region.exits.len() * window.intersection(block_area(block)).tile_count();
            }
        }
        Grid::from_fn(cells.size, |block| 4 * cells[block] > 3 * BUDGET_CELLS_PER_TILE * block_area(block).tile_count())
    }

    /// Relabels the report's regions, so that each connected set of tiles with the same `key(region, tile)` becomes
    /// one region.
    fn split_by_key(
        &mut self,
        ground: ClassGround,
        window: Area,
        report: &mut RebuildReport,
        key: impl Fn(u32, IVec2) -> (u32, IVec2),
    ) {
        let key_at = |tile: IVec2| self.region_at(window.min + tile).map(|region| key(region, window.min + tile));
        let pieces = labelling::label_by_key(&self.masked_map(ground.map, window, &report.regions), key_at);
        self.replace(ground, window, report, pieces, PillarMerging::Always);
    }
}
