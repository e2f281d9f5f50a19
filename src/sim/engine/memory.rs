//! Keeps the GPU back end within its memory, and takes back the changes of an order that did not fit.

use std::collections::BTreeMap;

use super::BufferedEngine;
use crate::backend::Selection;
use crate::backend::guidance::GuidancePatch;
use crate::backend::records::Unit;
use crate::error::Result;

/// No more cells than this are set aside in case an order needs them.
const MAX_SPARE_CELLS: usize = 1 << 24;

/// What the back end had before some changes.
pub(super) struct Undo {
    /// The units that have been written since, by id.
    units: BTreeMap<u32, Unit>,
    unwritten_tables: GuidancePatch,
}

impl BufferedEngine {
    pub(in crate::sim) fn set_memory_budget(&mut self, bytes: Option<u64>) {
        self.memory_budget = bytes;
        self.engine.as_gpu().into_iter().for_each(|gpu| gpu.set_memory_budget(bytes));
    }

    pub(in crate::sim) fn has_memory_budget(&self) -> bool {
        self.memory_budget.is_some()
    }

    pub(in crate::sim) fn device_bytes(&mut self) -> u64 {
        self.engine.as_gpu().map_or(0, |gpu| gpu.device_bytes())
    }

    /// Makes room for so many unit records, so that adding them cannot fail. If need be, it takes the memory of the
    /// cells after the `used_cells`. It changes nothing else.
    pub(in crate::sim) fn reserve_units(&mut self, count: usize, used_cells: impl FnOnce() -> usize) -> Result<()> {
        // New units may make the back end replace that log.
        self.collect_crossings()?;
        let Some(gpu) = self.engine.as_gpu() else { return Ok(()) };
        gpu.reserve_units(count).or_else(|_| {
            gpu.release_spare_cells(used_cells())?;
            gpu.reserve_units(count)
        })
    }

    pub(in crate::sim) fn release_spare_cells(&mut self, used: usize) -> Result<()> {
        self.engine.as_gpu().map_or(Ok(()), |gpu| gpu.release_spare_cells(used))
    }

    /// Tries to make room for `spare` cells after the `used` ones, and returns whether there is. It spends nothing of a
    /// budget on that.
    pub(in crate::sim) fn reserve_spare_cells(&mut self, used: usize, spare: usize) -> bool {
        let may_reserve = self.memory_budget.is_none() && spare <= MAX_SPARE_CELLS;
        may_reserve && self.engine.as_gpu().is_none_or(|gpu| gpu.reserve_cells(used + spare).is_ok())
    }

    /// Until [`end_changes`](Self::end_changes), fields must keep to the budget, and changes can be taken back. No step
    /// may be taken meanwhile, and no unit added.
    pub(in crate::sim) fn begin_changes(&mut self) -> Result<()> {
        self.flushed()?.as_gpu().into_iter().for_each(|gpu| gpu.keeps_to_budget = true);
        self.undo = Some(Undo { units: BTreeMap::new(), unwritten_tables: self.unwritten_tables.clone() });
        Ok(())
    }

    pub(in crate::sim) fn end_changes(&mut self, takes_back: bool) {
        self.engine.as_gpu().into_iter().for_each(|gpu| gpu.keeps_to_budget = false);
        if let Some(Undo { units, unwritten_tables }) = self.undo.take().filter(|_| takes_back) {
            (self.unwritten, self.unwritten_tables) = (units.into_values().collect(), unwritten_tables);
        }
    }

    /// Call this before the unwritten units are written. They must be in the order of their ids.
    pub(super) fn keep_for_undo(&mut self) -> Result<()> {
        let Some(Undo { units, .. }) = &mut self.undo else { return Ok(()) };
        let ids: Vec<_> = self.unwritten.iter().map(|unit| unit.id).filter(|id| !units.contains_key(id)).collect();
        if !ids.is_empty() {
            units.extend(self.engine.read_units(Selection::Ids(&ids))?.into_iter().map(|unit| (unit.id, unit)));
        }
        Ok(())
    }
}
