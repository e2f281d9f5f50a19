//! The buffers that measure units. They exist only once metrics are turned on.

use wgpu::Buffer;

use super::device::Gpu;
use crate::backend::meter::{CrossingRecord, Meter, TileCounters, UnitCounters, steps_logged};
use crate::error::Result;

/// Where the log starts in the buffer of crossings. The count of its entries comes first.
pub(super) const LOG_OFFSET: usize = size_of::<u32>();

pub(super) struct GpuMeter {
    gpu: Gpu,
    pub unit_counters: Buffer,
    pub tile_counters: Buffer,
    pub crossings: Buffer,
    unit_count: usize,
    tile_count: usize,
}

impl GpuMeter {
    pub(super) fn new(gpu: &Gpu, tile_counters: &[TileCounters]) -> Result<Self> {
        Ok(Self {
            gpu: gpu.clone(),
            unit_counters: gpu.storage("units' counters", 0)?,
            tile_counters: gpu.upload("movement maps", bytemuck::cast_slice(tile_counters))?,
            crossings: gpu.storage("gate crossings", 0)?,
            unit_count: 0,
            tile_count: tile_counters.len(),
        })
    }

    /// Makes room for `unit_count` units. If that is more than before, the log of crossings must be empty.
    pub(super) fn set_unit_count(&mut self, unit_count: usize) -> Result<()> {
        self.reserve(unit_count).map(|()| self.unit_count = unit_count)
    }

    /// The bytes by which its buffers would have to grow for so many units.
    pub(super) fn lack(&self, unit_count: usize) -> u64 {
        let sizes = [&self.unit_counters, &self.crossings].into_iter().zip(sizes_for(unit_count));
        sizes.map(|(buffer, bytes)| (bytes as u64).saturating_sub(buffer.size())).sum()
    }

    /// As [`set_unit_count`](Self::set_unit_count), but only the buffers change.
    pub(super) fn reserve(&mut self, unit_count: usize) -> Result<()> {
        let [counters, crossings] = sizes_for(unit_count);
        self.gpu.reserve_with_room(&mut self.unit_counters, "units' counters", counters, 0)?;
        self.gpu.reserve_with_room(&mut self.crossings, "gate crossings", crossings, 0).map(drop)
    }
}

/// The bytes of the units' counters, and of the log of crossings.
fn sizes_for(unit_count: usize) -> [usize; 2] {
    let crossings = unit_count * steps_logged(unit_count) as usize * size_of::<CrossingRecord>();
    [unit_count * size_of::<UnitCounters>(), LOG_OFFSET + crossings]
}

impl Meter for GpuMeter {
    fn clear(&mut self, ids: &[u32]) -> Result<()> {
        ids.chunk_by(|id, next| id + 1 == *next).try_for_each(|run| {
            self.gpu.write(&self.unit_counters, run[0] as usize, &vec![UnitCounters::default(); run.len()])
        })
    }

    fn take_crossings(&mut self) -> Result<Vec<CrossingRecord>> {
        let count = self.gpu.read::<u32>(&self.crossings, 1)?[0] as usize;
        let log = self.gpu.download(&self.crossings, LOG_OFFSET, count * size_of::<CrossingRecord>())?;
        self.gpu.write(&self.crossings, 0, &[0u32])?;
        log.wait()
    }

    fn write(&mut self, counters: &[UnitCounters]) -> Result<()> {
        self.gpu.write(&self.unit_counters, 0, counters)
    }

    fn read(&mut self) -> Result<(Vec<UnitCounters>, Vec<TileCounters>)> {
        Ok((self.gpu.read(&self.unit_counters, self.unit_count)?, self.gpu.read(&self.tile_counters, self.tile_count)?))
    }
}
