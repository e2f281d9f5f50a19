//! The buffers that grow with the number of units.

use std::mem::offset_of;

use encase::ShaderType;
use glam::IVec2;
use wgpu::{Buffer, BufferUsages};

use super::device::{Gpu, encode};
use super::workgroups::{BUCKETS_PER_THREAD, SCAN_LEVELS, WORKGROUP_SIZE};
use crate::backend::records::{ArrivalRecord, Counters, Home, Params, Unit};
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
    pub bucket_counts: Buffer,
    pub bucket_starts: Buffer,
    pub scan_totals: Buffer,
    /// What `params` holds.
    pub current_params: Params,
    pub unit_count: usize,
    pub bucket_count: usize,
    capacity: usize,
}

impl CrowdBuffers {
    pub(super) fn empty(gpu: &Gpu) -> Result<Self> {
        let mut crowd = Self::with_capacity(gpu, 0)?;
        crowd.extend(gpu, &[], Params::new(IVec2::ZERO, 0, 0, IVec2::ZERO)).map(|()| crowd)
    }

    fn with_capacity(gpu: &Gpu, capacity: usize) -> Result<Self> {
        let words = |what, count: usize| gpu.storage(what, count * size_of::<u32>());
        let bucket_count = Params::new(IVec2::ZERO, 0, capacity, IVec2::ZERO).bucket_count();
        Ok(Self {
            units: gpu.storage("units", capacity * size_of::<Unit>())?,
            homes: gpu.storage("units' homes", capacity * size_of::<Home>())?,
            sorted: gpu.storage("sorted units", capacity * size_of::<Unit>())?,
            params: gpu.buffer("params", Params::min_size().get(), BufferUsages::UNIFORM | BufferUsages::COPY_DST),
            counters: gpu.storage("counters", size_of::<Counters>() + capacity * size_of::<ArrivalRecord>())?,
            keys: words("units' broad-phase keys", capacity)?,
            bucket_counts: words("bucket counts", bucket_count)?,
            bucket_starts: words("bucket starts", bucket_count + 1)?,
            scan_totals: words(
                "scan totals",
                2 * bucket_count / (WORKGROUP_SIZE * BUCKETS_PER_THREAD) as usize + SCAN_LEVELS as usize,
            )?,
            current_params: Params::default(),
            unit_count: 0,
            bucket_count,
            capacity,
        })
    }

    /// The most units that one binding holds.
    pub(super) fn limit(gpu: &Gpu) -> usize {
        gpu.max_storage_bytes() as usize / size_of::<Unit>()
    }

    pub(super) fn bytes(&self) -> usize {
        let Self { params, counters, units, homes, sorted, keys, bucket_counts, bucket_starts, scan_totals, .. } = self;
        [params, counters, units, homes, sorted, keys, bucket_counts, bucket_starts, scan_totals]
            .map(Buffer::size)
            .iter()
            .sum::<u64>() as usize
    }

    /// Appends units, and has the next sort look at all of them.
    pub(super) fn extend(&mut self, gpu: &Gpu, units: &[Unit], params: Params) -> Result<()> {
        let count = self.unit_count + units.len();
        if count > self.capacity {
            // The buffers grow by little, because device memory is scarce and a copy on the device is cheap.
            let grown =
                Self::with_capacity(gpu, (self.capacity + self.capacity / 32).min(Self::limit(gpu)).max(count))?;
            gpu.submit(|encoder| {
                encoder.copy_buffer_to_buffer(&self.counters, 0, &grown.counters, 0, self.counters.size());
                encoder.copy_buffer_to_buffer(&self.homes, 0, &grown.homes, 0, self.homes.size());
                encoder.copy_buffer_to_buffer(
                    &self.units,
                    0,
                    &grown.units,
                    0,
                    (self.unit_count * size_of::<Unit>()) as u64,
                );
            })?;
            *self = Self { unit_count: self.unit_count, ..grown };
        }
        gpu.write(&self.units, self.unit_count, units)?;
        (self.unit_count, self.bucket_count, self.current_params) = (count, params.bucket_count(), params);
        gpu.write(&self.params, 0, &encode(&params))?;
        gpu.write(&self.counters, offset_of!(Counters, listed) / size_of::<u32>(), &[count as u32])
    }
}
