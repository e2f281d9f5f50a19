//! Notes where tiles have changed and when, so that a field can tell whether it is still right.

use std::collections::BTreeMap;

use glam::IVec2;

use crate::grid::{Area, Grid};

/// Changes are noted for squares with this side.
const BLOCK_SIDE: i32 = 8;

#[derive(Default)]
pub(super) struct TileChanges {
    /// Counts the changes. It never goes back, not even when a checkpoint is restored.
    pub clock: u64,
    /// For each size class, by its first tile: the clock after the last change in each square.
    stamps: BTreeMap<u32, Grid<u64>>,
}

impl TileChanges {
    pub(super) fn note(&mut self, first_tile: u32, map: Area, tiles: impl Iterator<Item = IVec2>) {
        self.clock += 1;
        let stamps = self.stamps.entry(first_tile).or_insert_with(|| Grid::filled(map.in_blocks(BLOCK_SIDE).max, 0));
        tiles.for_each(|tile| stamps[tile / BLOCK_SIDE] = self.clock);
    }

    /// The parts of `window` that may have changed since the clock read `since`.
    pub(super) fn since(&self, since: u64, first_tile: u32, window: Area) -> Vec<Area> {
        let Some(stamps) = self.stamps.get(&first_tile).filter(|_| since < self.clock) else { return Vec::new() };
        let blocks = window.in_blocks(BLOCK_SIDE).intersection(stamps.area()).tiles();
        blocks.filter(|&block| stamps[block] > since).map(|block| Area::of_block(block, BLOCK_SIDE)).collect()
    }
}
