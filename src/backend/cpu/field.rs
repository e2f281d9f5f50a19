//! Distance fields by a wavefront kept in buckets. The twin of `field.wgsl`.
//!
//! The update is monotone, so the order of relaxation changes the work but never the result.

use std::cell::RefCell;

use glam::ivec2;
use rayon::prelude::*;

use crate::backend::FieldJob;
use crate::backend::constants::*;
use crate::backend::tiles::{Tiles, crossing_cost, with_toll};

/// Fewer cells than this are solved sooner than other threads could be woken for them.
const CELLS_FOR_THREADS: usize = 1 << 16;

/// Solves every job into its own cells, and returns how many relaxations that took.
pub(super) fn solve_all(jobs: &[FieldJob], tiles: Tiles, cells: &mut Vec<u32>) -> u64 {
    let needed = jobs.iter().map(|job| job.field.cells().end).max().unwrap_or(0);
    cells.resize(needed.max(cells.len()), UNREACHED);

    let mut in_order: Vec<_> = jobs.iter().collect();
    in_order.sort_by_key(|job| job.field.first_cell);
    let (mut rest, mut passed) = (cells.as_mut_slice(), 0);
    let mut work = Vec::with_capacity(jobs.len());
    for job in in_order {
        let range = job.field.cells();
        let (own, after) = rest[range.start - passed..].split_at_mut(range.len());
        (rest, passed) = (after, range.end);
        work.push((job, own));
    }
    let is_small = jobs.iter().map(|job| job.field.cells().len()).sum::<usize>() < CELLS_FOR_THREADS;
    let solve = |(job, values)| {
        RING.with_borrow_mut(|buckets| Solver { costs: Vec::new(), buckets, relaxations: 0 }.solve(job, tiles, values))
    };
    work.into_par_iter().with_min_len(if is_small { usize::MAX } else { 1 }).map(solve).sum()
}

/// The first-order upwind solution of the eikonal equation, rounded down, from the lower
/// neighbour on each axis.
#[inline(always)]
pub(crate) fn relax(across: u32, down: u32, cost: u32) -> u32 {
    let spread = across.abs_diff(down);
    if spread >= cost {
        return across.min(down) + cost;
    }
    // A double holds the root of any 32-bit number closely enough to round down exactly.
    (across + down + f64::from(2 * cost * cost - spread * spread).sqrt() as u32) / 2
}

/// Values within 2^this of each other share a bucket: a fraction of one tile's cost.
const BUCKET_BITS: u32 = 5;
/// Enough buckets to hold the dearest tile's cost, so that the ring never laps itself.
const BUCKETS: usize = 2048;

/// Cells whose value fell, each with that value.
type Bucket = Vec<(u32, u32)>;

thread_local! {
    /// Empty between fields. Allocating it anew would cost more than solving a small one.
    static RING: RefCell<Vec<Bucket>> = RefCell::new(vec![Vec::new(); BUCKETS]);
}

struct Solver<'a> {
    costs: Vec<u16>,
    buckets: &'a mut [Bucket],
    relaxations: u64,
}

impl Solver<'_> {
    fn solve(&mut self, job: &FieldJob, tiles: Tiles, values: &mut [u32]) -> u64 {
        self.load_costs(job, tiles.layer(job.first_tile));
        values.fill(UNREACHED);
        let mut seeds: Vec<_> =
            job.seeds.iter().map(|&(tile, value)| (value, job.field.cell(tile) - job.field.first_cell)).collect();
        seeds.sort_unstable_by(|a, b| b.cmp(a));
        for &(value, cell) in &seeds {
            values[cell as usize] = value;
        }

        let width = job.field.size.x as usize;
        let (mut level, mut waiting) = (0, 0);
        while waiting > 0 || !seeds.is_empty() {
            if waiting == 0 {
                level = seeds[seeds.len() - 1].0 >> BUCKET_BITS;
            }
            while let Some(seed) = seeds.pop_if(|seed| seed.0 >> BUCKET_BITS <= level) {
                self.buckets[level as usize % BUCKETS].push(seed);
                waiting += 1;
            }
            let mut next = 0;
            while let Some(&(value, cell)) = self.buckets[level as usize % BUCKETS].get(next) {
                next += 1;
                if values[cell as usize] == value {
                    waiting += self.spread(cell as usize, width, level, values);
                }
            }
            self.buckets[level as usize % BUCKETS].clear();
            waiting -= next;
            level += 1;
        }
        self.relaxations
    }

    /// Relaxes the neighbours of a cell, and returns how many of them fell.
    #[inline(always)]
    fn spread(&mut self, cell: usize, width: usize, level: u32, values: &mut [u32]) -> usize {
        let mut fallen = 0;
        for near in [cell - 1, cell + 1, cell - width, cell + width] {
            let cost = u32::from(self.costs[near]);
            if cost == 0 || values[near] <= values[cell] {
                continue;
            }
            self.relaxations += 1;
            let across = values[near - 1].min(values[near + 1]);
            let value = relax(across, values[near - width].min(values[near + width]), cost);
            if value < values[near] {
                values[near] = value;
                self.buckets[(value >> BUCKET_BITS).max(level) as usize % BUCKETS].push((value, near as u32));
                fallen += 1;
            }
        }
        fallen
    }

    fn load_costs(&mut self, job: &FieldJob, tiles: Tiles) {
        let field = job.field;
        let inner = field.window().grown(-FIELD_MARGIN);
        self.costs.resize(field.window().tile_count(), 0);
        for y in inner.min.y..inner.max.y {
            let first = (field.cell(ivec2(inner.min.x, y)) - field.first_cell) as usize;
            let words = &tiles.words[(y * tiles.size.x + inner.min.x) as usize..][..inner.size().x as usize];
            for (cost, &word) in self.costs[first..].iter_mut().zip(words) {
                *cost = crossing_cost(word, field.region) as u16;
            }
        }
        for &(tile, toll) in &job.tolls {
            let cost = &mut self.costs[(field.cell(tile) - field.first_cell) as usize];
            *cost = with_toll((*cost).into(), toll) as u16;
        }
    }
}
