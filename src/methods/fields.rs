//! A back end, and the book of which fields lie where among its cells.

use std::collections::BTreeMap;

use glam::IVec2;

use crate::backend::constants::{CLOSED, FIELD_MARGIN, UNREACHED};
use crate::backend::layout::Field;
use crate::backend::{Engine, FieldJob};
use crate::error::{Result, require};
use crate::grid::Area;

/// The most cells in all fields together, at four bytes each.
const MAX_CELLS: usize = 1 << 30;

pub(crate) fn require_cells(cells: usize) -> Result<()> {
    require!(
        cells <= MAX_CELLS,
        "the fields would need more than {} GiB; give fewer orders, or use `astar`",
        MAX_CELLS >> 28
    );
    Ok(())
}

impl FieldJob {
    /// A field over the tiles of `region` within `bounds`, not yet given any cells.
    pub(crate) fn new(first_tile: u32, bounds: Area, region: u32, seeds: Vec<(IVec2, u32)>) -> Self {
        let window = bounds.grown(FIELD_MARGIN);
        let field = Field { origin: window.min, size: window.size(), first_cell: 0, region };
        Self { field, first_tile, seeds, tolls: Vec::new() }
    }

    /// Whether jobs from a snapshot lie on the `map`, on known layers, and in cells of their own.
    pub(crate) fn are_sound(jobs: &[Self], map: Area, first_tiles: &[u32]) -> bool {
        let is_sound = |Self { field, first_tile, seeds, tolls }: &Self| {
            let window = Area { min: field.origin, max: field.origin.saturating_add(field.size) };
            (field.size.min_element() > 2 * FIELD_MARGIN && window.intersection(map.grown(FIELD_MARGIN)) == window)
                && (field.cells().end <= MAX_CELLS && first_tiles.contains(first_tile))
                && seeds.iter().all(|&(tile, value)| window.grown(-1).contains(tile) && value <= UNREACHED)
                && tolls.iter().all(|&(tile, toll)| window.contains(tile) && toll <= CLOSED)
        };
        jobs.iter().all(is_sound)
            && jobs.windows(2).all(|pair| pair[0].field.cells().end <= pair[1].field.cells().start)
    }
}

pub(crate) struct Fields {
    pub engine: Box<dyn Engine>,
    /// By first cell.
    live: BTreeMap<u32, FieldJob>,
    /// The start and the end of each run of free cells. A large map has too many fields to look between them all.
    gaps: BTreeMap<usize, usize>,
    /// Whether this is a planning thread's own, which lacks the fields that were prepared for the map.
    pub is_scratch: bool,
}

impl Fields {
    pub(crate) fn new(engine: Box<dyn Engine>, is_scratch: bool) -> Self {
        Self { engine, live: BTreeMap::new(), gaps: BTreeMap::from([(0, MAX_CELLS)]), is_scratch }
    }

    pub(crate) fn solve(&mut self, mut jobs: Vec<FieldJob>) -> Result<Vec<Field>> {
        self.place(&mut jobs)?;
        self.restore(jobs)
    }

    /// Solves fields in the cells that they already name.
    pub(crate) fn restore(&mut self, jobs: Vec<FieldJob>) -> Result<Vec<Field>> {
        self.engine.solve_fields(&jobs)?;
        let fields = jobs.iter().map(|job| job.field).collect();
        jobs.into_iter().for_each(|job| _ = self.enter(job));
        Ok(fields)
    }

    /// Copies a field from another book, so that it need not be solved again.
    pub(crate) fn adopt(&mut self, field: Field, from: &mut Self) -> Result<Field> {
        let mut job = from.job(field).clone();
        self.place(std::slice::from_mut(&mut job))?;
        self.engine.write_cells(job.field.first_cell as usize, &from.values(field)?)?;
        Ok(self.enter(job))
    }

    fn enter(&mut self, job: FieldJob) -> Field {
        let (field, cells) = (job.field, job.field.cells());
        // It may be solved again where it lies.
        self.free(field);
        let (&start, &end) = self.gaps.range(..=cells.start).next_back().expect("its cells are free");
        self.gaps.remove(&start);
        self.gaps.extend([(start, cells.start), (cells.end, end)].into_iter().filter(|(start, end)| start < end));
        self.live.insert(field.first_cell, job);
        field
    }

    pub(crate) fn free(&mut self, field: Field) {
        let Some(cells) = self.live.remove(&field.first_cell).map(|job| job.field.cells()) else { return };
        let before = self.gaps.range(..cells.start).next_back().filter(|&(_, &end)| end == cells.start);
        let start = before.map_or(cells.start, |(&start, _)| start);
        let end = self.gaps.remove(&cells.end).unwrap_or(cells.end);
        self.gaps.insert(start, end);
    }

    pub(crate) fn has(&self, field: Field) -> bool {
        self.live.get(&field.first_cell).is_some_and(|job| job.field == field)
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
        let mut gaps: Vec<_> = self.gaps.iter().map(|(&start, &end)| start..end).collect();
        for field in jobs.iter_mut().map(|job| &mut job.field) {
            let size = field.window().tile_count();
            let Some(gap) = gaps.iter_mut().find(|gap| gap.len() >= size) else {
                return require_cells(usize::MAX);
            };
            field.first_cell = gap.start as u32;
            gap.start += size;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::backend::cpu::CpuEngine;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(50))]

        #[test]
        fn the_gaps_are_just_the_runs_between_the_fields(turns in prop::collection::vec((any::<bool>(), 1..9i32), 0..60)) {
            let mut book = Fields::new(Box::new(CpuEngine::default()), false);
            for (frees, number) in turns {
                let old = book.jobs().nth(number as usize - 1).map(|job| job.field).filter(|_| frees);
                if let Some(field) = old {
                    book.free(field);
                } else {
                    let mut job = FieldJob::new(0, Area { min: IVec2::ZERO, max: IVec2::splat(number) }, 0, Vec::new());
                    book.place(std::slice::from_mut(&mut job)).unwrap();
                    book.enter(job);
                }
                let edges = book.jobs().flat_map(|job| [job.field.cells().start, job.field.cells().end]);
                let edges: Vec<_> = [0].into_iter().chain(edges).chain([MAX_CELLS]).collect();
                prop_assert!(edges.is_sorted());
                let between = edges.chunks(2).map(|run| (run[0], run[1])).filter(|(start, end)| start < end);
                prop_assert_eq!(&between.collect::<BTreeMap<_, _>>(), &book.gaps);
            }
        }
    }
}
