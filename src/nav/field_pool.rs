//! The pool of distance fields. Their values lie in one array of cells in the back end, and the pool allocates those
//! cells.
//!
//! A field's values never change. Whoever needs a field holds a [`FieldRef`] to it, and its cells are free once nobody
//! does. So orders to one place share their fields, and a checkpoint keeps its fields without copying them. After an
//! edit, asking for a field again gives a repaired copy if the edit has changed it.

use std::collections::{BTreeMap, HashMap};
use std::ops::{Deref, Range};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, Weak};

use glam::IVec2;
use xxhash_rust::xxh3::xxh3_64;

use super::tile_changes::TileChanges;
use crate::allocator::RangeAllocator;
use crate::backend::constants::{ANY_REGION, CLOSED, FIELD_MARGIN, MAX_MAX_STEP, UNREACHED};
use crate::backend::records::Field;
use crate::backend::tiles::Tiles;
use crate::backend::{FieldEngine, FieldJob};
use crate::error::{Result, require};
use crate::grid::Area;
use crate::locks::lock;
use crate::logging::{Stopwatch, log_cost};

/// The host solves up to this many cells at once itself. That takes a few milliseconds, as do the round trips to a GPU.
const HOST_CELLS: usize = 1 << 18;
/// It keeps its own copy of a region's field up to this size, as orders read and repair that again and again.
const HOST_REGION_CELLS: usize = 1 << 21;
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
        Self { field, first_tile, seeds, congestion_costs: Vec::new(), link_step: 0 }
    }

    pub(crate) fn seed_tiles(&self) -> Vec<IVec2> {
        self.seeds.iter().map(|&(tile, _)| tile).collect()
    }

    /// Whether two jobs give the same values, wherever those are stored.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        (Field { first_cell: other.field.first_cell, ..self.field }, self.first_tile) == (other.field, other.first_tile)
            && (&self.seeds, &self.congestion_costs) == (&other.seeds, &other.congestion_costs)
            && self.link_step == other.link_step
    }

    /// A hash that is equal for jobs that are the [same](Self::is_same).
    fn key(&self) -> u64 {
        let Field { origin, size, region, .. } = self.field;
        let tiles = [(origin, region), (size, self.first_tile), (IVec2::ZERO, self.link_step as u32)].into_iter();
        let tiles = tiles.chain(self.seeds.iter().chain(&self.congestion_costs).copied());
        let words: Vec<_> = tiles.map(|(tile, value)| [tile.x as u32, tile.y as u32, value]).collect();
        xxh3_64(bytemuck::cast_slice(&words))
    }

    /// Whether jobs from a snapshot lie on the `map`, on known size classes, and in cells of their own.
    pub(crate) fn are_valid(jobs: &[&Self], map: Area, first_tiles: &[u32]) -> bool {
        let is_valid = |Self { field, first_tile, seeds, congestion_costs, link_step }: &Self| {
            let window = Area { min: field.origin, max: field.origin.saturating_add(field.size) };
            (field.size.min_element() > 2 * FIELD_MARGIN && window.intersection(map.grown(FIELD_MARGIN)) == window)
                && (field.cells().end <= MAX_CELLS && first_tiles.contains(first_tile))
                && (0..=MAX_MAX_STEP).contains(link_step)
                && seeds.iter().all(|&(tile, value)| window.grown(-1).contains(tile) && value <= UNREACHED)
                && congestion_costs
                    .iter()
                    .all(|&(tile, congestion_cost)| window.contains(tile) && congestion_cost <= CLOSED)
        };
        jobs.iter().copied().all(is_valid)
            && jobs.windows(2).all(|pair| pair[0].field.cells().end <= pair[1].field.cells().start)
    }
}

/// A field in the pool, and what it was solved from.
pub(crate) struct StoredField {
    pub job: FieldJob,
    /// The job's key. It is `None` if the values came from elsewhere, as those of a detour field do.
    key: Option<u64>,
    /// The [`TileChanges::clock`] at which its values were last known to be right.
    checked: AtomicU64,
    dropped: Arc<DroppedFields>,
}

pub(crate) type FieldRef = Arc<StoredField>;

/// The cells and the key of each field that nobody holds any more.
type DroppedFields = Mutex<Vec<(Range<usize>, Option<u64>)>>;

impl Drop for StoredField {
    fn drop(&mut self) {
        lock(&self.dropped).push((self.job.field.cells(), self.key));
    }
}

impl Deref for StoredField {
    type Target = FieldJob;

    fn deref(&self) -> &FieldJob {
        &self.job
    }
}

/// Which fields exist, and which cells each has.
pub(crate) struct FieldPool {
    by_first_cell: BTreeMap<u32, Weak<StoredField>>,
    /// The latest field that was solved for each job.
    by_key: HashMap<u64, Weak<StoredField>>,
    cells: RangeAllocator,
    dropped: Arc<DroppedFields>,
    /// Keeps the fields that were handed out as plain [`Field`]s, until their users hold them.
    lent: Vec<FieldRef>,
    pub(super) changes: TileChanges,
    is_scratch: bool,
}

impl FieldPool {
    pub(crate) fn new() -> Self {
        Self {
            by_first_cell: BTreeMap::new(),
            by_key: HashMap::new(),
            cells: RangeAllocator::new(MAX_CELLS),
            dropped: Arc::default(),
            lent: Vec::new(),
            changes: TileChanges::default(),
            is_scratch: false,
        }
    }

    /// A pool for a planning thread. It lacks the fields that were prepared for the map.
    pub(crate) fn scratch() -> Self {
        Self { is_scratch: true, ..Self::new() }
    }

    pub(crate) fn is_scratch(&self) -> bool {
        self.is_scratch
    }

    /// Joins the pool to the back end that holds its cells. The host does small jobs itself, and the GPU large ones.
    pub(crate) fn on<'a>(&'a mut self, engine: &'a mut dyn FieldEngine) -> BoundFieldPool<'a> {
        BoundFieldPool { pool: self, engine, host_cells: HOST_CELLS }
    }

    /// As [`on`](Self::on), for work that must not wait for the GPU. The host then solves and reads copies of its own.
    pub(crate) fn on_host<'a>(&'a mut self, engine: &'a mut dyn FieldEngine) -> BoundFieldPool<'a> {
        BoundFieldPool { pool: self, engine, host_cells: usize::MAX }
    }

    /// As [`on`](Self::on), with all work done by the back end.
    #[cfg(test)]
    pub(crate) fn on_device<'a>(&'a mut self, engine: &'a mut dyn FieldEngine) -> BoundFieldPool<'a> {
        BoundFieldPool { pool: self, engine, host_cells: 0 }
    }

    /// Gives cells to a field that the caller has the back end fill. The pool knows no seeds for it.
    pub(crate) fn reserve(&mut self, first_tile: u32, bounds: Area, region: u32) -> Result<Field> {
        let stored = self.store(FieldJob::new(first_tile, bounds, region, Vec::new()), None)?;
        Ok(self.lend(stored))
    }

    /// Gives a job free cells. They are freed again when the result is dropped, so a solve that fails leaks none.
    fn store(&mut self, mut job: FieldJob, key: Option<u64>) -> Result<FieldRef> {
        self.free_dropped();
        let run = self.cells.allocate(job.field.window().tile_count());
        require_cells(run.as_ref().map_or(usize::MAX, |run| run.end))?;
        job.field.first_cell = run.unwrap_or_default().start as u32;
        Ok(self.insert(job, key))
    }

    fn insert(&mut self, job: FieldJob, key: Option<u64>) -> FieldRef {
        let checked = AtomicU64::new(self.changes.clock);
        let stored = Arc::new(StoredField { job, key, checked, dropped: self.dropped.clone() });
        self.by_first_cell.insert(stored.field.first_cell, Arc::downgrade(&stored));
        self.by_key.extend(key.map(|key| (key, Arc::downgrade(&stored))));
        stored
    }

    fn free_dropped(&mut self) {
        for (cells, key) in std::mem::take(&mut *lock(&self.dropped)) {
            self.by_first_cell.remove(&(cells.start as u32));
            self.cells.free(cells);
            if let Some(key) = key.filter(|key| self.by_key.get(key).is_some_and(|latest| latest.strong_count() == 0)) {
                self.by_key.remove(&key);
            }
        }
    }

    /// Keeps a field until [`end_loans`](Self::end_loans).
    pub(crate) fn lend(&mut self, stored: FieldRef) -> Field {
        let field = stored.field;
        self.lent.push(stored);
        field
    }

    /// Frees the fields that were handed out, unless somebody has taken hold of them.
    pub(crate) fn end_loans(&mut self) {
        self.lent.clear();
    }

    pub(crate) fn find(&self, field: Field) -> Option<FieldRef> {
        self.by_first_cell.get(&field.first_cell)?.upgrade().filter(|stored| stored.field == field)
    }

    /// Takes hold of a field that is lent or held.
    pub(crate) fn get(&self, field: Field) -> FieldRef {
        self.find(field).expect("the field is lent or held")
    }

    /// The number of fields, and of the cells that they span.
    pub(crate) fn size(&mut self) -> (usize, usize) {
        self.free_dropped();
        let last = self.by_first_cell.values().rev().find_map(Weak::upgrade);
        (self.by_first_cell.len(), last.map_or(0, |last| last.field.cells().end))
    }

    /// The areas of a field's window whose tiles may have changed since it was solved.
    fn changes_under(&self, stored: &StoredField) -> Vec<Area> {
        let changed = self.changes.since(stored.checked.load(Relaxed), stored.first_tile, stored.field.window());
        if changed.is_empty() {
            stored.checked.store(self.changes.clock, Relaxed);
        }
        changed
    }
}

/// A pool together with its back end: all that is needed to solve fields and to read them.
pub(crate) struct BoundFieldPool<'a> {
    pool: &'a mut FieldPool,
    engine: &'a mut dyn FieldEngine,
    /// The most cells that the host solves in one call.
    host_cells: usize,
}

impl BoundFieldPool<'_> {
    /// The tiles that its fields are solved on, of all size classes.
    pub(crate) fn tiles(&self) -> Tiles<'_> {
        self.engine.tiles()
    }

    /// A field for each job, on loan. One that the pool has already is shared, and repaired if need be.
    pub(crate) fn solve(&mut self, jobs: Vec<FieldJob>) -> Result<Vec<Field>> {
        Ok(self.solve_and_hold(jobs)?.into_iter().map(|stored| self.pool.lend(stored)).collect())
    }

    pub(crate) fn solve_and_hold(&mut self, jobs: Vec<FieldJob>) -> Result<Vec<FieldRef>> {
        let (mut fields, mut unsolved) = (Vec::with_capacity(jobs.len()), Vec::new());
        for job in jobs {
            let key = job.key();
            let known = self.pool.by_key.get(&key).and_then(Weak::upgrade).filter(|known| known.is_same(&job));
            fields.push(match known.map(|known| self.repaired(known)).transpose()?.flatten() {
                Some(known) => known,
                None => unsolved.push_mut(self.pool.store(job, Some(key))?).clone(),
            });
        }
        self.fill(&unsolved).map(|()| fields)
    }

    /// The field as it is on the present tiles. That is the same one unless an edit has changed it.
    pub(crate) fn refresh(&mut self, stored: &FieldRef) -> Result<FieldRef> {
        if stored.key.is_some() && self.pool.changes_under(stored).is_empty() {
            return Ok(stored.clone());
        }
        let host_cells = if self.suits_host(stored.field) { usize::MAX } else { self.host_cells };
        let mut fields = BoundFieldPool { pool: self.pool, engine: self.engine, host_cells };
        Ok(fields.solve_and_hold(vec![stored.job.clone()])?.remove(0))
    }

    /// Whether the host is to have a field's values, however many others it solves.
    fn suits_host(&self, field: Field) -> bool {
        self.host_cells > 0 && field.region != ANY_REGION && field.cells().len() <= HOST_REGION_CELLS
    }

    /// As [`refresh`](Self::refresh), for a field that is lent or held. The result is on loan.
    pub(crate) fn refresh_field(&mut self, field: Field) -> Result<Field> {
        let fresh = self.refresh(&self.pool.get(field))?;
        Ok(self.pool.lend(fresh))
    }

    /// `None` if the field is out of date, and the host has no values to repair.
    fn repaired(&mut self, stored: FieldRef) -> Result<Option<FieldRef>> {
        let changed = self.pool.changes_under(&stored);
        if changed.is_empty() || !self.engine.has_host_values(&stored.field) {
            return Ok(changed.is_empty().then_some(stored));
        }
        let Some(values) = self.engine.repair(&stored.job, &changed) else {
            stored.checked.store(self.pool.changes.clock, Relaxed);
            return Ok(Some(stored));
        };
        let repaired = self.pool.store(stored.job.clone(), stored.key)?;
        self.engine.write_cells(repaired.field.cells().start, values).map(|()| Some(repaired))
    }

    fn fill(&mut self, unsolved: &[FieldRef]) -> Result<()> {
        if unsolved.is_empty() {
            return Ok(());
        }
        let stopwatch = Stopwatch::start(self.engine.work());
        let jobs: Vec<_> = unsolved.iter().map(|stored| &stored.job).collect();
        let cells = jobs.iter().map(|job| job.field.cells().len()).sum::<usize>();
        if cells <= self.host_cells {
            self.engine.solve_on_host(&jobs)?
        } else {
            self.engine.solve_fields(&jobs)?
        }
        log_cost!(TRACE, stopwatch.stop(self.engine.work()), fields = jobs.len(), cells = cells, "solved");
        Ok(())
    }

    /// Puts the fields of a snapshot into an empty pool, on loan, in the cells that they name. Those without values are
    /// solved.
    pub(crate) fn load(&mut self, fields: Vec<(FieldJob, Option<Vec<u32>>)>) -> Result<()> {
        let mut unsolved = Vec::new();
        for (job, values) in fields {
            self.pool.cells.take(job.field.cells());
            let key = values.is_none().then(|| job.key());
            let stored = self.pool.insert(job, key);
            match values {
                Some(values) => self.engine.write_cells(stored.field.cells().start, values)?,
                None => unsolved.push(stored.clone()),
            }
            self.pool.lend(stored);
        }
        self.fill(&unsolved)
    }

    /// Writes every field to the same cells of another back end.
    pub(crate) fn copy_all_to(&mut self, other: &mut dyn FieldEngine) -> Result<()> {
        /// About so many cells are read at once.
        const CELLS_PER_READ: usize = 1 << 22;

        let mut fields =
            self.pool.by_first_cell.values().filter_map(Weak::upgrade).map(|stored| stored.field.cells()).peekable();
        while fields.peek().is_some() {
            let (mut runs, mut cells) = (Vec::new(), Vec::new());
            while let Some(run) = fields.next_if(|_| cells.len() < CELLS_PER_READ) {
                cells.extend(run.start as u32..run.end as u32);
                runs.push(run);
            }
            let mut values = self.engine.read_cells(&cells)?.into_iter();
            runs.into_iter()
                .try_for_each(|run| other.write_cells(run.start, values.by_ref().take(run.len()).collect()))?;
        }
        Ok(())
    }

    /// Copies a field from another pool with the same tiles, so that it need not be solved again. It is on loan.
    pub(crate) fn copy_from(&mut self, other: &mut BoundFieldPool, field: Field) -> Result<Field> {
        let original = other.get(field);
        if original.key.is_some_and(|key| self.pool.by_key.get(&key).is_some_and(|known| known.strong_count() > 0)) {
            return Ok(self.solve(vec![original.job.clone()])?[0]);
        }
        let copy = self.pool.store(original.job.clone(), original.key)?;
        self.engine.write_cells(copy.field.cells().start, other.values(field)?)?;
        Ok(self.pool.lend(copy))
    }

    /// The values of cells of any fields. On the GPU a call may be a read-back, so ask for all that is needed at once.
    pub(crate) fn read_cells(&mut self, cells: &[u32]) -> Result<Vec<u32>> {
        let (mut values, mut allowance) = (Vec::with_capacity(cells.len()), self.host_cells);
        while let Some(&next) = cells.get(values.len()).filter(|_| self.engine.is_remote()) {
            let holder = self.pool.by_first_cell.range(..=next).next_back().and_then(|(_, stored)| stored.upgrade());
            let stored = holder.expect("a cell belongs to a field");
            if !self.engine.has_host_values(&stored.field) {
                // Work that must not wait reads only fields that are up to date, whether or not the pool can tell.
                let is_current = stored.key.is_some() && self.pool.changes_under(&stored).is_empty();
                let left =
                    allowance.checked_sub(if self.suits_host(stored.field) { 0 } else { stored.field.cells().len() });
                let Some(left) = left.filter(|_| is_current || self.host_cells == usize::MAX) else { break };
                allowance = left;
            }
            let (first, own) = (stored.field.first_cell, self.engine.host_values(&stored.job));
            values.push(own[(next - first) as usize]);
            values.extend(cells[values.len()..].iter().map_while(|cell| own.get(cell.wrapping_sub(first) as usize)));
        }
        if values.len() < cells.len() {
            values.extend(self.engine.read_cells(&cells[values.len()..])?);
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

    /// As [`FieldPool::lend`].
    pub(crate) fn lend(&mut self, stored: FieldRef) -> Field {
        self.pool.lend(stored)
    }
}

impl Deref for BoundFieldPool<'_> {
    type Target = FieldPool;

    fn deref(&self) -> &FieldPool {
        self.pool
    }
}
