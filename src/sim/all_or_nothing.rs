//! Takes back what an order has changed, if the GPU has no memory for the rest of it.

use super::simulation::Simulation;
use crate::error::{Error, Result};

/// Preparing a size class and planning one stage of an order need fewer cells than this for each tile of the map.
const MAX_CELLS_PER_TILE: usize = 16;

impl Simulation {
    /// Runs `give`, which plans so many `stages` and takes no step, within the memory budget. If the device fails it,
    /// the simulation is left as it was.
    pub(super) fn all_or_nothing<T>(&mut self, stages: usize, give: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.adapter().is_none() {
            return give(self);
        }
        // A copy of the tables takes time for each order in force, so none is made while nothing could fail.
        let most_cells = (MAX_CELLS_PER_TILE * self.map().area().tile_count()).saturating_mul(stages);
        if self.engine.reserve_spare_cells(self.nav.pool.size().1, most_cells) {
            return give(self);
        }
        let before = self.copy_host_state()?;
        self.engine.begin_changes()?;
        let outcome = give(self);
        let has_failed = matches!(outcome, Err(Error::Device(_)));
        self.engine.end_changes(has_failed);
        if has_failed {
            self.restore_host_state(before)?;
            self.nav.pool.end_loans();
            self.engine.release_spare_cells(self.nav.pool.size().1)?;
        }
        outcome
    }
}
