//! Takes the navigation data back to an earlier state, at the cost of what has changed since.
//!
//! A checkpoint shares the lists of regions and gates, which are copied on write. It holds no tiles at first. Before
//! any tile changes, each live checkpoint is given the square of words round it, and those words are enough to restore
//! the size classes' maps and the regions' labels too. The user's map is preserved in the same squares.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, Weak};

use super::{Entry, NavCache};
use crate::backend::FieldEngine;
use crate::backend::constants::ANY_REGION;
use crate::backend::tiles::{self, TileStore, Tiles};
use crate::error::Result;
use crate::grid::{Area, Grid};
use crate::locks::lock;
use crate::map::Map;
use crate::nav::region_graph::RegionGraph;
use crate::nav::regions::NO_LABEL;
use crate::nav::sectors::Sectors;

/// The side of the squares in which tiles are preserved.
const BLOCK_SIDE: i32 = 16;

/// A size class's regions without their labels, and its sectors.
type SavedClass = (Option<RegionGraph>, Vec<Arc<Sectors>>);

#[derive(Clone)]
pub(crate) struct NavCheckpoint {
    classes: Arc<[SavedClass]>,
    obstacles: Arc<BTreeMap<[i32; 2], u32>>,
    open_links: Arc<[bool]>,
    preserved: Arc<Mutex<Preserved>>,
}

/// The tiles of a checkpoint, as far as they differ from the present ones.
#[derive(Default)]
struct Preserved {
    /// By the size class's first tile and the square.
    blocks: BTreeMap<(u32, [i32; 2]), Arc<[u32]>>,
    /// The squares of the user's map.
    map_blocks: BTreeMap<[i32; 2], Map>,
    /// All there was when a size class or its regions were next added or dropped. The blocks then differ from this.
    all: Option<(Vec<Entry>, TileStore)>,
}

/// The checkpoints that are still held.
#[derive(Default)]
pub(super) struct Checkpoints(Vec<Weak<Mutex<Preserved>>>);

impl Checkpoints {
    fn for_each(&mut self, mut visit: impl FnMut(&mut Preserved)) {
        self.0.retain(|checkpoint| checkpoint.upgrade().inspect(|preserved| visit(&mut lock(preserved))).is_some());
    }

    /// Call this before the words of a size class change in `area`.
    pub(super) fn preserve(&mut self, tiles: Tiles, first_tile: u32, area: Area) {
        self.for_each(|preserved| {
            for block in area.in_blocks(BLOCK_SIDE).tiles().filter(|_| preserved.all.is_none()) {
                let words =
                    Area::of_block(block, BLOCK_SIDE).intersection(tiles.area()).tiles().map(|tile| tiles.word(tile));
                preserved.blocks.entry((first_tile, block.into())).or_insert_with(|| words.collect());
            }
        });
    }

    /// Call this before the user's map changes in `area`.
    pub(super) fn preserve_map(&mut self, map: &Map, area: Area) {
        self.for_each(|preserved| {
            for block in area.in_blocks(BLOCK_SIDE).tiles() {
                preserved.map_blocks.entry(block.into()).or_insert_with(|| map.crop(Area::of_block(block, BLOCK_SIDE)));
            }
        });
    }

    /// Call this before the set of size classes, or of those with regions, changes.
    pub(super) fn preserve_all(&mut self, entries: &[Entry], store: &TileStore) {
        self.for_each(|preserved| _ = preserved.all.get_or_insert_with(|| (entries.to_vec(), store.clone())));
    }
}

impl NavCache {
    pub(crate) fn checkpoint(&mut self) -> NavCheckpoint {
        let unlabelled = |regions: &Arc<RegionGraph>| regions.with_labels(Grid::filled(Default::default(), 0));
        let class = |entry: &Entry| (entry.regions.as_ref().map(unlabelled), entry.sectors.clone());
        let (classes, obstacles) = (self.entries.iter().map(class).collect(), self.obstacles.clone());
        let open_links = self.map.links().iter().map(|link| link.is_open).collect();
        let checkpoint = NavCheckpoint { classes, obstacles, open_links, preserved: Arc::default() };
        self.checkpoints.0.retain(|earlier| earlier.strong_count() > 0);
        self.checkpoints.0.push(Arc::downgrade(&checkpoint.preserved));
        checkpoint
    }

    /// Whether it made a checkpoint.
    pub(crate) fn has_made(&self, checkpoint: &NavCheckpoint) -> bool {
        self.checkpoints.0.iter().any(|own| own.as_ptr() == Arc::as_ptr(&checkpoint.preserved))
    }

    /// Goes to the state of a checkpoint that it has made.
    pub(crate) fn restore(&mut self, engine: &mut dyn FieldEngine, checkpoint: &NavCheckpoint) -> Result<()> {
        let Preserved { blocks, map_blocks, all } = std::mem::take(&mut *lock(&checkpoint.preserved));
        if let Some((entries, store)) = all {
            self.checkpoints.preserve_all(&self.entries, &self.store);
            (self.entries, self.store) = (entries, store);
            self.share_tiles(engine)?;
            for Entry { size_class, .. } in &self.entries {
                self.pool.changes.note(size_class.first_tile, size_class.map.area(), size_class.map.area().tiles());
            }
        }
        for (link, &is_open) in checkpoint.open_links.iter().enumerate() {
            if [self.map.links()[link].is_open, self.store.features.links[link].is_open] != [is_open; 2] {
                self.set_link_open(engine, link as u32, is_open)?;
            }
        }
        let area = self.map().area();
        self.obstacles = checkpoint.obstacles.clone();
        for (block, part) in map_blocks {
            let block = Area::of_block(block.into(), BLOCK_SIDE).intersection(area);
            self.map_mut(block).paste(&part, block.min, block);
        }
        for ((first_tile, block), words) in blocks {
            let (index, block) = (first_tile as usize / area.tile_count(), Area::of_block(block.into(), BLOCK_SIDE));
            let block = block.intersection(area);
            let Entry { size_class, regions, .. } = &mut self.entries[index];
            let costs = Grid { size: block.size(), cells: words.iter().map(|&word| tiles::cost(word) as u8).collect() };
            Arc::make_mut(&mut size_class.map).paste(&Map::from_costs(costs), block.min, block);
            if let Some(regions) = regions.as_mut().map(Arc::make_mut) {
                for (tile, region) in block.tiles().zip(words.iter().map(|&word| tiles::region(word))) {
                    regions.region_map.labels[tile] = if region == ANY_REGION { NO_LABEL } else { region };
                }
            }
            let size_class = size_class.clone();
            self.replace_words(engine, &size_class, block, words.iter().copied())?;
        }
        for (entry, (saved, sectors)) in self.entries.iter_mut().zip(checkpoint.classes.iter()) {
            if let Some((regions, saved)) = entry.regions.as_mut().map(Arc::make_mut).zip(saved.as_ref()) {
                let labels = std::mem::replace(&mut regions.region_map.labels, Grid::filled(Default::default(), 0));
                *regions = saved.with_labels(labels);
            }
            entry.sectors = sectors.clone();
        }
        // The present is now the checkpoint's state, so it has nothing to preserve.
        *lock(&checkpoint.preserved) = Preserved::default();
        Ok(())
    }
}
