//! The buffers that grow with the number of units.

use std::mem::offset_of;

use encase::ShaderType;
use glam::IVec2;
use wgpu::{Buffer, BufferUsages};

use super::device::{Gpu, encode};
use super::workgroups::{BUCKETS_PER_THREAD, SCAN_LEVELS, WORKGROUP_SIZE};
use crate::backend::params::Params;
use crate::backend::records::{ArrivalRecord, Counters, Home, Unit};
use crate::error::Result;

pub(super) struct CrowdBuffers {
    pub params: Buffer,
    /// The counters, then the arrival log.
    pub counters: Buffer,
    pub units: Buffer,
    /// By id.
    pub homes: Buffer,
    /// The units in bucket order, as they were before the step's move.
    pub sorted: Buffer,
    /// The broad-phase key of each unit in `sorted`.
    pub keys: Buffer,
    pub ranks: Buffer,
    pub bucket_counts: Buffer,
    pub bucket_starts: Buffer,
    pub scan_totals: Buffer,
    /// What `params` holds.
    pub current_params: Params,
    pub unit_count: usize,
    pub bucket_count: usize,
}

/// The most bytes that the buffers need for each unit, when there are many.
pub(super) const MAX_UNIT_BYTES: u64 = 116;

impl CrowdBuffers {
    pub(super) fn empty(gpu: &Gpu) -> Result<Self> {
        let params = gpu.buffer("params", Params::min_size().get(), BufferUsages::UNIFORM | BufferUsages::COPY_DST)?;
        let [counters, units, homes, sorted, keys, ranks, bucket_counts, bucket_starts, scan_totals] =
            sizes_for(0).map(|(what, bytes)| gpu.storage(what, bytes));
        let mut crowd = Self {
            params,
            counters: counters?,
            units: units?,
            homes: homes?,
            sorted: sorted?,
            keys: keys?,
            ranks: ranks?,
            bucket_counts: bucket_counts?,
            bucket_starts: bucket_starts?,
            scan_totals: scan_totals?,
            current_params: Params::default(),
            unit_count: 0,
            bucket_count: 0,
        };
        crowd.extend(gpu, &[], Params::new(IVec2::ZERO, 0, 0, &Default::default())).map(|()| crowd)
    }

    /// In the order of [`sizes_for`].
    fn buffers(&mut self) -> [&mut Buffer; 9] {
        let Self { counters, units, homes, sorted, keys, ranks, bucket_counts, bucket_starts, scan_totals, .. } = self;
        [counters, units, homes, sorted, keys, ranks, bucket_counts, bucket_starts, scan_totals]
    }

    /// The most units that one binding holds, and that the whole memory budget is sure to.
    pub(super) fn limit(gpu: &Gpu) -> usize {
        let by_budget = gpu.memory().budget.map_or(u64::MAX, |budget| budget / MAX_UNIT_BYTES);
        by_budget.min(gpu.max_storage_bytes() / size_of::<Unit>() as u64) as usize
    }

    pub(super) fn bytes(gpu: &Gpu) -> usize {
        sizes_for(0).into_iter().map(|(what, _)| gpu.memory().size_of(what)).sum::<u64>() as usize
    }

    /// The bytes by which the buffers would have to grow to hold so many units.
    pub(super) fn lack(&mut self, count: usize) -> u64 {
        let lacks = sizes_for(count).into_iter().zip(self.buffers());
        lacks.map(|((_, bytes), buffer)| (bytes as u64).saturating_sub(buffer.size())).sum()
    }

    /// Makes room for so many units. The buffers are replaced one at a time, so that little more memory is needed
    /// meanwhile, and all stay usable if one cannot grow.
    pub(super) fn reserve(&mut self, gpu: &Gpu, count: usize) -> Result<()> {
        // They grow by little, because device memory is scarce and a copy on the device is cheap.
        let lack = self.lack(count);
        let spare_count =
            if gpu.memory().room() < lack + count as u64 * MAX_UNIT_BYTES / 32 { 0 } else { self.unit_count / 32 };
        for ((what, bytes), buffer) in sizes_for(count).into_iter().zip(self.buffers()) {
            if gpu.reserve_with_room(buffer, what, bytes, bytes / count.max(1) * spare_count)? {
                gpu.submit(|_| ())?;
            }
        }
        Ok(())
    }

    /// Appends units, and has the next sort look at all of them.
    pub(super) fn extend(&mut self, gpu: &Gpu, units: &[Unit], params: Params) -> Result<()> {
        let count = self.unit_count + units.len();
        self.reserve(gpu, count)?;
        gpu.write(&self.units, self.unit_count, units)?;
        (self.unit_count, self.bucket_count, self.current_params) = (count, params.bucket_count(), params);
        gpu.write(&self.params, 0, &encode(&params))?;
        self.list_all(gpu)
    }

    /// Has the next step look at all units, even if they are gone or sleep.
    pub(super) fn list_all(&self, gpu: &Gpu) -> Result<()> {
        [offset_of!(Counters, listed), offset_of!(Counters, stepped)]
            .into_iter()
            .try_for_each(|offset| gpu.write(&self.counters, offset / size_of::<u32>(), &[self.unit_count as u32]))
    }
}

/// What each buffer holds, and its bytes for so many units.
fn sizes_for(count: usize) -> [(&'static str, usize); 9] {
    let buckets: usize = Params::new(IVec2::ZERO, 0, count, &Default::default()).bucket_counts().iter().sum();
    let (chunks, word) = (buckets / (WORKGROUP_SIZE * BUCKETS_PER_THREAD) as usize, size_of::<u32>());
    [
        ("counters", size_of::<Counters>() + count * size_of::<ArrivalRecord>()),
        ("units", count * size_of::<Unit>()),
        ("units' homes", count * size_of::<Home>()),
        ("sorted units", count * size_of::<Unit>()),
        ("units' broad-phase keys", count * word),
        ("units' ranks", count * word),
        ("bucket counts", buckets * word),
        ("bucket starts", (buckets + 4) * word),
        ("scan totals", (2 * chunks + SCAN_LEVELS as usize) * word),
    ]
}
