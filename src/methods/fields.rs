//! A back end, and the book of which fields lie where among its cells.

use std::collections::BTreeMap;

use glam::IVec2;

use crate::backend::constants::FIELD_MARGIN;
use crate::backend::layout::Field;
use crate::backend::{Engine, FieldJob};
use crate::error::{Error, Result};
use crate::grid::Area;

/// The most cells in all fields together, at four bytes each.
const MAX_CELLS: usize = 1 << 30;

impl FieldJob {
    /// A field over the tiles of `region` within `bounds`, not yet given any cells.
    pub(crate) fn new(first_tile: u32, bounds: Area, region: u32, seeds: Vec<(IVec2, u32)>) -> Self {
        let window = bounds.grown(FIELD_MARGIN);
        let field = Field { origin: window.min, size: window.size(), first_cell: 0, region };
        Self { field, first_tile, seeds, tolls: Vec::new() }
    }
}

pub(crate) struct Fields {
    pub engine: Box<dyn Engine>,
    /// By first cell.
    live: BTreeMap<u32, FieldJob>,
    /// Whether this is a planning thread's own, which lacks the fields that were prepared for the map.
    pub is_scratch: bool,
}

impl Fields {
    pub(crate) fn new(engine: Box<dyn Engine>, is_scratch: bool) -> Self {
        Self { engine, live: BTreeMap::new(), is_scratch }
    }

    pub(crate) fn solve(&mut self, mut jobs: Vec<FieldJob>) -> Result<Vec<Field>> {
        self.place(&mut jobs)?;
        self.restore(jobs)
    }

    /// Solves fields in the cells that they already name.
    pub(crate) fn restore(&mut self, jobs: Vec<FieldJob>) -> Result<Vec<Field>> {
        self.engine.solve_fields(&jobs)?;
        let fields = jobs.iter().map(|job| job.field).collect();
        self.live.extend(jobs.into_iter().map(|job| (job.field.first_cell, job)));
        Ok(fields)
    }

    /// Copies a field from another book, so that it need not be solved again.
    pub(crate) fn adopt(&mut self, field: Field, from: &mut Self) -> Result<Field> {
        let mut job = from.job(field).clone();
        self.place(std::slice::from_mut(&mut job))?;
        self.engine.write_cells(job.field.first_cell as usize, &from.values(field)?)?;
        Ok(self.live.entry(job.field.first_cell).or_insert(job).field)
    }

    pub(crate) fn free(&mut self, field: Field) {
        self.live.remove(&field.first_cell);
    }

    pub(crate) fn job(&self, field: Field) -> &FieldJob {
        &self.live[&field.first_cell]
    }

    pub(crate) fn jobs(&self) -> impl Iterator<Item = &FieldJob> {
        self.live.values()
    }

    pub(crate) fn values(&mut self, field: Field) -> Result<Vec<u32>> {
        self.engine.read_cells(&field.cells().map(|cell| cell as u32).collect::<Vec<_>>())
    }

    /// A field's values at any tiles.
    pub(crate) fn values_at(&mut self, field: Field, tiles: &[IVec2]) -> Result<Vec<u32>> {
        self.engine.read_cells(&tiles.iter().map(|&tile| field.nearest_cell(tile)).collect::<Vec<_>>())
    }

    /// Gives each job the first gap that holds it.
    fn place(&self, jobs: &mut [FieldJob]) -> Result<()> {
        let (mut gaps, mut end) = (Vec::new(), 0);
        for cells in self.live.values().map(|job| job.field.cells()) {
            gaps.extend((end < cells.start).then_some(end..cells.start));
            end = cells.end;
        }
        gaps.push(end..MAX_CELLS);
        for field in jobs.iter_mut().map(|job| &mut job.field) {
            let size = field.window().tile_count();
            let Some(gap) = gaps.iter_mut().find(|gap| gap.len() >= size) else {
                return Err(Error::Invalid(format!("the fields would need more than {} GiB", MAX_CELLS >> 28)));
            };
            field.first_cell = gap.start as u32;
            gap.start += size;
        }
        Ok(())
    }
}
