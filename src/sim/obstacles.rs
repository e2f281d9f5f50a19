//! Makes routes go round the units that will not make way: those that hold their position, and those that have blocked
//! another team. The tiles under them cost as much as any can, and plans follow that as they follow an edit.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::map_change::Change;
use super::placement::covered;
use super::settings::Stance;
use super::simulation::Synced;
use crate::backend::Selection;
use crate::backend::constants::{GONE, IS_OBSTACLE, MOVING, ONE};
use crate::backend::records::Unit;
use crate::error::Result;
use crate::grid::Area;
use crate::logging::{Stopwatch, log_cost};

/// A tile is under a unit if the unit reaches more than this into it. So a default unit fits a tile between two others.
const MIN_DEPTH: i32 = ONE / 10;
/// The changes in each square of this side count as one edit.
const BLOCK_SIDE: i32 = 16;

impl Synced<'_> {
    /// Makes obstacles of the units that hold their position and are at rest, and of no others among them. Their
    /// records have yet to be written.
    pub(super) fn review_obstacles(&mut self, units: &mut [Unit]) -> Result<()> {
        for unit in units.iter_mut().filter(|unit| unit.phase() != MOVING) {
            let holds = self.units.traits.of(unit).stance == Stance::Hold && unit.rests() && unit.phase() != GONE;
            unit.status = (unit.status & !IS_OBSTACLE) | (u32::from(holds) * IS_OBSTACLE);
        }
        self.set_obstacles(units.iter().map(|unit| (unit.id, tiles_under(unit))))
    }

    /// Takes over the back end's obstacles. It has counted so many `changes` to them.
    pub(super) fn read_obstacles(&mut self, changes: u32) -> Result<()> {
        self.watch.obstacle_changes = changes;
        let mut all: BTreeMap<_, _> = self.watch.obstacles.keys().map(|&index| (index, None)).collect();
        all.extend(
            self.engine.read_units_unsorted(Selection::Obstacles)?.iter().map(|unit| (unit.id, tiles_under(unit))),
        );
        self.set_obstacles(all)
    }

    /// Sets the tiles that routes avoid for each of some units, by index.
    pub(super) fn set_obstacles(&mut self, obstacles: impl IntoIterator<Item = (u32, Option<Area>)>) -> Result<()> {
        let (mut blocks, mut is_easier, map) = (BTreeMap::new(), false, self.nav.map().area());
        let features = self.nav.features().clone();
        for (index, new) in obstacles {
            let old = self.watch.obstacles.get(&index).copied();
            if old == new {
                continue;
            }
            let all = Arc::make_mut(&mut self.watch.obstacles);
            all.remove(&index);
            all.extend(new.map(|new| (index, new)));
            for (area, is_added) in [(new, true), (old, false)] {
                let tiles = area.into_iter().flat_map(|area| area.intersection(map).tiles());
                let tiles = tiles.flat_map(|tile| features.shared_tiles(tile));
                for tile in tiles.filter(|&tile| self.nav.count_obstacle(tile, is_added)) {
                    let changed = blocks.entry((tile / BLOCK_SIDE).to_array()).or_insert(Area::EMPTY);
                    (*changed, is_easier) = (changed.union(Area::of_tile(tile)), is_easier || !is_added);
                }
            }
        }
        if blocks.is_empty() {
            return Ok(());
        }
        let mut change =
            Change { areas: blocks.into_values().collect(), is_easier, costs_differ: true, ..Change::default() };
        let stopwatch = Stopwatch::start(self.engine.work());
        self.follow_map(&mut change)?;
        log_cost!(
            DEBUG,
            stopwatch.stop(self.engine.work()),
            obstacles = self.watch.obstacles.len(),
            "changed the obstacles"
        );
        self.review_change(&change)
    }
}

fn tiles_under(unit: &Unit) -> Option<Area> {
    unit.is_obstacle().then(|| covered(unit.position, unit.radius() - MIN_DEPTH))
}
