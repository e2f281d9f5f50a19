//! The spatial hash: a counting sort of the units by cell. The twin of `hash.wgsl` and `scan.wgsl`.

use std::ops::Range;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use glam::IVec2;
use rayon::prelude::*;

use super::UNITS_PER_TASK;
use super::around::Outline;
use crate::backend::constants::GONE;
use crate::backend::layout::{Counters, Params, Unit};

/// Cells side by side get consecutive buckets, so a row of three is one run of the sorted units.
#[inline(always)]
pub(crate) fn bucket(position: IVec2, params: &Params) -> u32 {
    let cell = position.as_uvec2() / params.cell_size;
    cell.y.wrapping_mul(params.row_step).wrapping_add(cell.x) & params.bucket_mask
}

/// Sorting a unit is far less work than moving it.
const PER_TASK: usize = 8 * UNITS_PER_TASK;

/// The units in bucket order, gone ones last. Within a bucket the order is left to the threads, and nothing depends on it.
#[derive(Default)]
pub(super) struct SpatialHash {
    pub sorted: Vec<Unit>,
    pub outlines: Vec<Outline>,
    /// Where each bucket starts in `sorted`, and then where the gone units do.
    starts: Vec<AtomicU32>,
    /// For each place in `sorted`, the unit that goes there.
    sources: Vec<AtomicU32>,
}

impl SpatialHash {
    pub(super) fn sort(&mut self, units: &[Unit], params: &Params, counters: &mut Counters) {
        let Self { sorted, outlines, starts, sources } = self;
        let (gone, listed) = (params.bucket_count(), &units[..counters.listed as usize]);
        sorted.resize(listed.len(), Unit::default());
        outlines.resize(listed.len(), Outline::default());
        sources.resize_with(listed.len(), AtomicU32::default);
        starts.resize_with(gone + 1, AtomicU32::default);
        starts.par_chunks_mut(4 * PER_TASK).for_each(|counts| counts.fill_with(AtomicU32::default));

        // Until the outlines are due, their memory holds each unit's bucket and its rank in that.
        let keys: &mut [[u32; 2]] = bytemuck::cast_slice_mut(outlines);
        keys.par_chunks_mut(PER_TASK).zip(listed.par_chunks(PER_TASK)).for_each(|(keys, units)| {
            for (key, unit) in keys.iter_mut().zip(units) {
                key[0] = if unit.phase() == GONE { gone as u32 } else { bucket(unit.position, params) };
            }
            keys.iter_mut().for_each(|[bucket, rank]| *rank = starts[*bucket as usize].fetch_add(1, Relaxed));
        });
        counts_to_starts(starts);
        keys.par_chunks(PER_TASK).enumerate().for_each(|(task, keys)| {
            for (unit, &[bucket, rank]) in ((task * PER_TASK) as u32..).zip(keys) {
                sources[(starts[bucket as usize].load(Relaxed) + rank) as usize].store(unit, Relaxed);
            }
        });
        let tasks = (sorted.par_chunks_mut(PER_TASK), outlines.par_chunks_mut(PER_TASK), sources.par_chunks(PER_TASK));
        tasks.into_par_iter().for_each(|(sorted, outlines, sources)| {
            for ((unit, outline), source) in sorted.iter_mut().zip(outlines).zip(sources) {
                let found = &listed[source.load(Relaxed) as usize];
                (*unit, *outline) = (*found, Outline::of(found));
            }
        });
        counters.present = starts[gone].load(Relaxed);
    }

    pub(super) fn bytes(&self) -> usize {
        let Self { sorted, outlines, starts, sources } = self;
        size_of_val(&sorted[..]) + size_of_val(&outlines[..]) + size_of_val(&starts[..]) + size_of_val(&sources[..])
    }

    /// Runs of `sorted` that hold every neighbour of a run of it, each unit at most once.
    #[inline(always)]
    pub(super) fn around(&self, batch: &[Unit], params: &Params) -> [Range<usize>; 6] {
        let count = params.bucket_count();
        let first = bucket(batch[0].position, params) as usize;
        let span = (bucket(batch[batch.len() - 1].position, params) as usize - first + 3).min(count);
        let row = params.row_step as usize;
        let mut begins = [count - row, 0, row].map(|step| (first + step + count - 1) & (count - 1));
        begins.sort_unstable();

        // The table is a ring. Each row stops where the next begins, and may wrap round the end.
        let start = |bucket: usize| self.starts[bucket].load(Relaxed) as usize;
        let mut runs = [const { 0..0 }; 6];
        for (index, &begin) in begins.iter().enumerate() {
            let end = (begin + span).min(begins.get(index + 1).copied().unwrap_or(begins[0] + count));
            runs[index] = start(begin)..start(end.min(count));
            runs[index + 3] = 0..start(end.saturating_sub(count));
        }
        runs
    }
}

fn counts_to_starts(counts: &mut [AtomicU32]) {
    const CHUNK: usize = 4 * PER_TASK;

    let total = |chunk: &mut [AtomicU32]| chunk.iter_mut().map(|count| *count.get_mut()).sum::<u32>();
    let mut firsts: Vec<_> = counts.par_chunks_mut(CHUNK).map(total).collect();
    firsts.iter_mut().fold(0, |start, first| start + std::mem::replace(first, start));
    counts.par_chunks_mut(CHUNK).zip(firsts).for_each(|(chunk, first)| {
        chunk.iter_mut().fold(first, |start, count| start + std::mem::replace(count.get_mut(), start));
    });
}
