//! The spatial hash: a counting sort of the units by cell. The twin of `hash.wgsl`.

use std::ops::Range;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use glam::IVec2;
use rayon::prelude::*;

use super::broad_phase::BroadPhaseKey;
use super::scan::counts_to_starts;
use super::tasks::UNITS_PER_TASK;
use crate::backend::constants::ONE;
use crate::backend::records::{Counters, Params, Unit};
use crate::grid::Area;

/// Hash cells that lie side by side get consecutive buckets, so a row of three cells is one run of the sorted units.
#[inline(always)]
pub(crate) fn bucket(position: IVec2, params: &Params) -> u32 {
    let cell = position.as_uvec2() / params.cell_size;
    cell.y.wrapping_mul(params.row_step).wrapping_add(cell.x) & params.bucket_mask
}

/// Sorting a unit is far less work than moving it, so a task takes more of them.
const SORTED_PER_TASK: usize = 8 * UNITS_PER_TASK;

/// The units in bucket order, and then those in links and the gone ones. The order within a bucket is left to the threads, and nothing
/// depends on it.
#[derive(Default)]
pub(super) struct SpatialHash {
    pub sorted: Vec<Unit>,
    /// The key of each unit in `sorted`.
    pub keys: Vec<BroadPhaseKey>,
    /// Where each bucket starts in `sorted`, and then where the riders and the gone units do.
    starts: Vec<AtomicU32>,
    /// For each place in `sorted`, the index of the unsorted unit that goes there.
    sources: Vec<AtomicU32>,
    /// What it was last sorted with.
    params: Params,
}

impl SpatialHash {
    pub(super) fn sort(&mut self, units: &[Unit], params: &Params, counters: &mut Counters) {
        self.params = *params;
        let Self { sorted, keys, starts, sources, .. } = self;
        let (riders, listed) = (params.bucket_count(), &units[..counters.listed as usize]);
        sorted.resize(listed.len(), Unit::default());
        keys.resize(listed.len(), BroadPhaseKey::default());
        sources.resize_with(listed.len(), AtomicU32::default);
        let gone = riders + 1;
        starts.resize_with(gone + 1, AtomicU32::default);
        starts.par_chunks_mut(4 * SORTED_PER_TASK).for_each(|counts| counts.fill_with(AtomicU32::default));

        // Until the keys are written, their memory holds each unit's bucket and its rank within that bucket.
        let ranks: &mut [[u32; 2]] = bytemuck::cast_slice_mut(keys);
        ranks.par_chunks_mut(SORTED_PER_TASK).zip(listed.par_chunks(SORTED_PER_TASK)).for_each(|(ranks, units)| {
            for (entry, unit) in ranks.iter_mut().zip(units) {
                let off_map = if unit.is_riding() { riders } else { gone };
                entry[0] = if unit.is_on_map() { bucket(unit.position, params) } else { off_map as u32 };
            }
            ranks.iter_mut().for_each(|[bucket, rank]| *rank = starts[*bucket as usize].fetch_add(1, Relaxed));
        });
        counts_to_starts(starts);
        ranks.par_chunks(SORTED_PER_TASK).enumerate().for_each(|(task, ranks)| {
            for (unit, &[bucket, rank]) in ((task * SORTED_PER_TASK) as u32..).zip(ranks) {
                sources[(starts[bucket as usize].load(Relaxed) + rank) as usize].store(unit, Relaxed);
            }
        });
        let tasks = (
            sorted.par_chunks_mut(SORTED_PER_TASK),
            keys.par_chunks_mut(SORTED_PER_TASK),
            sources.par_chunks(SORTED_PER_TASK),
        );
        tasks.into_par_iter().for_each(|(sorted, keys, sources)| {
            for ((unit, key), source) in sorted.iter_mut().zip(keys).zip(sources) {
                let found = &listed[source.load(Relaxed) as usize];
                (*unit, *key) = (*found, BroadPhaseKey::of(found));
            }
        });
        counters.present = starts[riders].load(Relaxed);
        counters.riding = starts[gone].load(Relaxed) - counters.present;
    }

    pub(super) fn bytes(&self) -> usize {
        let Self { sorted, keys, starts, sources, .. } = self;
        size_of_val(&sorted[..]) + size_of_val(&keys[..]) + size_of_val(&starts[..]) + size_of_val(&sources[..])
    }

    /// The places in `sorted` of all units that one step could take into a box. `None` if the box is so large that
    /// looking at all units is quicker.
    pub(super) fn places_near(&self, min: IVec2, max: IVec2) -> Option<impl Iterator<Item = usize>> {
        let (side, end) = ((self.params.cell_size as i32).max(1), self.params.map_size * ONE);
        let cell = move |point: IVec2| point.clamp(IVec2::ZERO, end) / side;
        let reach = IVec2::splat(side / 2);
        let cells = Area { min: cell(min.saturating_sub(reach)), max: cell(max.saturating_add(reach)) + 1 };
        let places = cells.tiles().flat_map(move |own| {
            let start = |bucket: u32| self.starts[bucket as usize].load(Relaxed) as usize;
            let bucket = bucket(own * side, &self.params);
            (start(bucket)..start(bucket + 1)).filter(move |&place| cell(self.sorted[place].position) == own)
        });
        (4 * cells.tile_count() < self.sorted.len()).then_some(places)
    }

    /// The places in `sorted` of the units in the 3×3 cells round a position, and of some others.
    pub(super) fn places_round(&self, position: IVec2, params: &Params) -> impl Iterator<Item = usize> + use<> {
        self.runs_near(&[Unit { position, ..Unit::default() }], params).into_iter().flatten()
    }

    /// The ranges of `sorted` that hold every neighbour of `batch`, which is itself a run of `sorted`. They do not
    /// overlap.
    #[inline(always)]
    pub(super) fn runs_near(&self, batch: &[Unit], params: &Params) -> [Range<usize>; 6] {
        let count = params.bucket_count();
        let first = bucket(batch[0].position, params) as usize;
        let row_buckets = (bucket(batch[batch.len() - 1].position, params) as usize - first + 3).min(count);
        let row = params.row_step as usize;
        let mut begins = [count - row, 0, row].map(|step| (first + step + count - 1) & (count - 1));
        begins.sort_unstable();

        // The table is a ring. Each row stops where the next begins, and may wrap round the end.
        let start = |bucket: usize| self.starts[bucket].load(Relaxed) as usize;
        let mut runs = [const { 0..0 }; 6];
        for (index, &begin) in begins.iter().enumerate() {
            let end = (begin + row_buckets).min(begins.get(index + 1).copied().unwrap_or(begins[0] + count));
            runs[index] = start(begin)..start(end.min(count));
            runs[index + 3] = 0..start(end.saturating_sub(count));
        }
        runs
    }
}
