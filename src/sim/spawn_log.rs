//! Notes where units are spawned, to know when to look for a pile.

use std::collections::BTreeMap;

use glam::IVec2;
use serde::{Deserialize, Serialize};

use crate::grid::Area;

/// A tile is looked at once this many units have been spawned on it.
const SPAWNS_PER_LOOK: u32 = 32;
/// All tiles with spawns are looked at once they are more than this many.
const MAX_NOTED_TILES: usize = 4096;

/// Where units have been spawned. Many calls can make a pile together, and a look after each would wait for the GPU.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct SpawnLog {
    counts: BTreeMap<[i32; 2], u32>,
    /// The tiles to look at before the next step.
    pub due: Option<Area>,
}

impl SpawnLog {
    pub(super) fn note(&mut self, tiles: impl ExactSizeIterator<Item = IVec2>) {
        if self.counts.len() + tiles.len() > MAX_NOTED_TILES {
            let noted = std::mem::take(&mut self.counts).into_keys().map(IVec2::from);
            return self.look_at(Area::around(noted.chain(tiles)));
        }
        for tile in tiles {
            let count = self.counts.entry(tile.into()).or_default();
            *count = (*count % SPAWNS_PER_LOOK + 1) % SPAWNS_PER_LOOK;
            if *count == 0 {
                self.look_at(Area::of_tile(tile));
            }
        }
    }

    /// Whether one from a snapshot fits the `map`.
    pub(super) fn is_valid(&self, map: Area) -> bool {
        self.counts.keys().all(|&tile| map.contains(tile.into()))
            && self.due.is_none_or(|due| due.intersection(map) == due)
    }

    pub(super) fn is_due(&self, area: Area) -> bool {
        self.due.is_some_and(|due| due.union(area) == due)
    }

    pub(super) fn look_at(&mut self, area: Area) {
        self.due = Some(self.due.map_or(area, |due| due.union(area)));
    }
}
