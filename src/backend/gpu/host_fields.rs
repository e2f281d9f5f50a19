//! The host's own copies of fields, for planning that must not wait for the GPU.
//!
//! A copy is solved when it is first needed, by the CPU back end's solver, which gives the same bits.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::backend::FieldJob;
use crate::backend::cpu::field::{repair, solve_all};
use crate::backend::records::Field;
use crate::backend::tiles::TileStore;
use crate::grid::Area;

#[derive(Default)]
pub(super) struct HostFields {
    pub tiles: TileStore,
    /// By first cell.
    pub copies: BTreeMap<usize, Vec<u32>>,
    pub relaxations: u64,
}

impl HostFields {
    pub(super) fn values(&mut self, job: &FieldJob) -> &[u32] {
        self.copies.entry(job.field.first_cell as usize).or_insert_with(|| {
            let (alone, mut values) =
                (FieldJob { field: Field { first_cell: 0, ..job.field }, ..job.clone() }, Vec::new());
            self.relaxations += solve_all(&[&alone], self.tiles.tiles(), &mut values);
            values
        })
    }

    pub(super) fn repair(&mut self, job: &FieldJob, changed: &[Area]) -> Option<Vec<u32>> {
        let tiles = self.tiles.tiles();
        let (values, relaxations) = repair(job, tiles, &self.copies[&job.field.cells().start], changed);
        self.relaxations += relaxations;
        values
    }

    /// Drops the copies of fields that had any of these cells.
    pub(super) fn forget(&mut self, cells: Range<usize>) {
        while let Some((&first, values)) = self.copies.range(..cells.end).next_back()
            && first + values.len() > cells.start
        {
            self.copies.remove(&first);
        }
    }
}
