//! The pool of distance fields. Their values lie in one array of cells in the back end, and the pool allocates those
//! cells.

use std::collections::BTreeMap;
use std::ops::Deref;

use glam::IVec2;

use crate::allocator::RangeAllocator;
use crate::backend::constants::{CLOSED, FIELD_MARGIN, UNREACHED};
use crate::backend::records::Field;
use crate::backend::{FieldEngine, FieldJob};
use crate::error::{Result, require};
use crate::grid::Area;
use crate::logging::{Stopwatch, log_cost};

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
        Self { field, first_tile, seeds, congestion_costs: Vec::new() }
    }

    /// Whether jobs from a snapshot lie on the `map`, on known size classes, and in cells of their own.
    pub(crate) fn are_valid(jobs: &[Self], map: Area, first_tiles: &[u32]) -> bool {
        let is_valid = |Self { field, first_tile, seeds, congestion_costs }: &Self| {
            let window = Area { min: field.origin, max: field.origin.saturating_add(field.size) };
            (field.size.min_element() > 2 * FIELD_MARGIN && window.intersection(map.grown(FIELD_MARGIN)) == window)
                && (field.cells().end <= MAX_CELLS && first_tiles.contains(first_tile))
                && seeds.iter().all(|&(tile, value)| window.grown(-1).contains(tile) && value <= UNREACHED)
                && congestion_costs
                    .iter()
                    .all(|&(tile, congestion_cost)| window.contains(tile) && congestion_cost <= CLOSED)
        };
        jobs.iter().all(is_valid)
            && jobs.windows(2).all(|pair| pair[0].field.cells().end <= pair[1].field.cells().start)
    }
}

/// Which fields exist, what each was solved from, and which cells it has.
#[derive(Clone)]
pub(crate) struct FieldPool {
    /// By first cell.
    live: BTreeMap<u32, FieldJob>,
    cells: RangeAllocator,
    is_scratch: bool,
}

impl FieldPool {
    pub(crate) fn new() -> Self {
        Self { live: BTreeMap::new(), cells: RangeAllocator::new(MAX_CELLS), is_scratch: false }
    }

    /// A pool for a planning thread. It lacks the fields that were prepared for the map.
    pub(crate) fn scratch() -> Self {
        Self { is_scratch: true, ..Self::new() }
    }

    pub(crate) fn is_scratch(&self) -> bool {
        self.is_scratch
    }

    /// Joins the pool to the back end that holds its cells.
    pub(crate) fn on<'a>(&'a mut self, engine: &'a mut dyn FieldEngine) -> BoundFieldPool<'a> {
        BoundFieldPool { pool: self, engine, is_on_host: false }
    }

    /// As [`on`](Self::on), for work that must not wait for the GPU. The host then solves and reads copies of its own.
    pub(crate) fn on_host<'a>(&'a mut self, engine: &'a mut dyn FieldEngine) -> BoundFieldPool<'a> {
        BoundFieldPool { pool: self, engine, is_on_host: true }
    }

    /// Gives cells to a field that the caller has the back end fill. The pool knows no seeds for it.
    pub(crate) fn reserve(&mut self, first_tile: u32, bounds: Area, region: u32) -> Result<Field> {
        let mut job = FieldJob::new(first_tile, bounds, region, Vec::new());
        self.allocate(std::slice::from_mut(&mut job))?;
        Ok(self.insert(job))
    }

    fn insert(&mut self, job: FieldJob) -> Field {
        let field = job.field;
        // It may be solved again where it lies.
        self.free(field);
        self.cells.take(field.cells());
        self.live.insert(field.first_cell, job);
        field
    }

    pub(crate) fn free(&mut self, field: Field) {
        if let Some(job) = self.live.remove(&field.first_cell) {
            self.cells.free(job.field.cells());
        }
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

    /// Finds free cells for each job. They stay free until the job is inserted, so a solve that fails leaks none.
    fn allocate(&mut self, jobs: &mut [FieldJob]) -> Result<()> {
        let runs: Vec<_> = jobs.iter().map_while(|job| self.cells.allocate(job.field.window().tile_count())).collect();
        let fits = runs.len() == jobs.len();
        for (job, run) in jobs.iter_mut().zip(runs) {
            job.field.first_cell = run.start as u32;
            self.cells.free(run);
        }
        if fits { Ok(()) } else { require_cells(usize::MAX) }
    }
}

/// A pool together with its back end: all that is needed to solve fields and to read them.
pub(crate) struct BoundFieldPool<'a> {
    pool: &'a mut FieldPool,
    engine: &'a mut dyn FieldEngine,
    is_on_host: bool,
}

impl BoundFieldPool<'_> {
    /// Allocates cells for each job, and solves its field there.
    pub(crate) fn solve(&mut self, mut jobs: Vec<FieldJob>) -> Result<Vec<Field>> {
        self.pool.allocate(&mut jobs)?;
        self.solve_in_place(jobs)
    }

    /// Solves fields in the cells that the jobs already name.
    pub(crate) fn solve_in_place(&mut self, jobs: Vec<FieldJob>) -> Result<Vec<Field>> {
        let stopwatch = Stopwatch::start(self.engine.work());
        if self.is_on_host {
            self.engine.solve_on_host(&jobs)?
        } else {
            self.engine.solve_fields(&jobs)?
        }
        if !jobs.is_empty() {
            let cells = || jobs.iter().map(|job| job.field.cells().len()).sum::<usize>();
            log_cost!(TRACE, stopwatch.stop(self.engine.work()), fields = jobs.len(), cells = cells(), "solved");
        }
        Ok(jobs.into_iter().map(|job| self.pool.insert(job)).collect())
    }

    /// Copies a field from another pool, so that it need not be solved again.
    pub(crate) fn copy_from(&mut self, other: &mut BoundFieldPool, field: Field) -> Result<Field> {
        let mut job = other.job(field).clone();
        self.pool.allocate(std::slice::from_mut(&mut job))?;
        self.engine.write_cells(job.field.first_cell as usize, &other.values(field)?)?;
        Ok(self.pool.insert(job))
    }

    pub(crate) fn free(&mut self, field: Field) {
        self.pool.free(field);
    }

    /// The values of cells of any fields. On the GPU each call is a read-back, so ask for all that is needed at once.
    pub(crate) fn read_cells(&mut self, cells: &[u32]) -> Result<Vec<u32>> {
        if !self.is_on_host {
            return self.engine.read_cells(cells);
        }
        let mut values = Vec::with_capacity(cells.len());
        while let Some(&next) = cells.get(values.len()) {
            let (&first, job) = self.pool.live.range(..=next).next_back().expect("a cell belongs to a field");
            let own = self.engine.host_values(job);
            values.push(own[(next - first) as usize]);
            values.extend(cells[values.len()..].iter().map_while(|cell| own.get(cell.wrapping_sub(first) as usize)));
        }
        Ok(values)
    }

    /// All of a field's values, row by row.
    pub(crate) fn values(&mut self, field: Field) -> Result<Vec<u32>> {
        self.read_cells(&field.cells().map(|cell| cell as u32).collect::<Vec<_>>())
    }

    /// A field's values at any tiles.
    pub(crate) fn values_at(&mut self, field: Field, tiles: &[IVec2]) -> Result<Vec<u32>> {
        self.read_cells(&tiles.iter().map(|&tile| field.nearest_cell(tile)).collect::<Vec<_>>())
    }
}

impl Deref for BoundFieldPool<'_> {
    type Target = FieldPool;

    fn deref(&self) -> &FieldPool {
        self.pool
    }
}
