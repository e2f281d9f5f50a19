//! The kernel and the buffers that measure units. They exist only once metrics are turned on.

use wgpu::Buffer;

use super::device::Gpu;
use super::pipeline::Pipeline;
use super::shaders;
use crate::backend::meter::{CrossingRecord, Meter, TileCounters, UnitCounters, steps_logged};
use crate::error::Result;

/// Where the log starts in the buffer of crossings. The count of its entries comes first.
pub(super) const LOG_OFFSET: usize = size_of::<u32>();

pub(super) struct GpuMeter {
    gpu: Gpu,
    /// Those for contacts and for motion.
    pub pipelines: [Pipeline; 2],
    pub unit_counters: Buffer,
    pub tile_counters: Buffer,
    pub crossings: Buffer,
    unit_count: usize,
    tile_count: usize,
}

impl GpuMeter {
    pub(super) fn new(gpu: &Gpu, tile_counters: &[TileCounters]) -> Result<Self> {
        let pipelines = Pipeline::compile(gpu, shaders::METER, ["count_contacts", "measure_motion"]);
        Ok(Self {
            gpu: gpu.clone(),
            pipelines,
            unit_counters: gpu.storage("units' counters", 0)?,
            tile_counters: gpu.upload("movement maps", bytemuck::cast_slice(tile_counters))?,
            crossings: gpu.storage("gate crossings", 0)?,
            unit_count: 0,
            tile_count: tile_counters.len(),
        })
    }

    /// Makes room for `unit_count` units. If that is more than before, the log of crossings must be empty.
    pub(super) fn reserve(&mut self, unit_count: usize) -> Result<()> {
        let (old, needed) = (self.unit_counters.clone(), unit_count * size_of::<UnitCounters>());
        if needed as u64 > old.size() {
            let unit_counters = self.gpu.storage("units' counters", needed)?;
            self.gpu.submit(|encoder| encoder.copy_buffer_to_buffer(&old, 0, &unit_counters, 0, old.size()))?;
            self.unit_counters = unit_counters;
        }
        let needed = LOG_OFFSET + unit_count * steps_logged(unit_count) as usize * size_of::<CrossingRecord>();
        if needed as u64 > self.crossings.size() {
            self.crossings = self.gpu.storage("gate crossings", needed)?;
        }
        self.unit_count = unit_count;
        Ok(())
    }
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

    fn read(&mut self) -> Result<(Vec<UnitCounters>, Vec<TileCounters>)> {
        Ok((self.gpu.read(&self.unit_counters, self.unit_count)?, self.gpu.read(&self.tile_counters, self.tile_count)?))
    }
}
