//! The kernel and the buffers that measure units. There are none until that is asked for.

use wgpu::Buffer;

use super::device::Gpu;
use super::kernel::{Kernel, Shader};
use crate::backend::meter::{Crossed, Meter, Spot, Tally, steps_logged};
use crate::error::Result;

/// The count before the log of crossings.
const COUNT_BYTES: usize = size_of::<u32>();

pub(super) struct GpuMeter {
    gpu: Gpu,
    pub kernel: Kernel,
    pub tallies: Buffer,
    pub spots: Buffer,
    pub crossings: Buffer,
    unit_count: usize,
    spot_count: usize,
}

impl GpuMeter {
    pub(super) fn new(gpu: &Gpu, spots: &[Spot]) -> Result<Self> {
        let [kernel] = Shader::METER.compile(gpu, ["meter"]);
        Ok(Self {
            gpu: gpu.clone(),
            kernel,
            tallies: gpu.storage("units' counters", 0)?,
            spots: gpu.upload("movement maps", bytemuck::cast_slice(spots))?,
            crossings: gpu.storage("gate crossings", 0)?,
            unit_count: 0,
            spot_count: spots.len(),
        })
    }

    /// Makes room for `unit_count` units. The log must be empty if they are more than before.
    pub(super) fn reserve(&mut self, unit_count: usize) -> Result<()> {
        let (old, needed) = (self.tallies.clone(), unit_count * size_of::<Tally>());
        if needed as u64 > old.size() {
            let tallies = self.gpu.storage("units' counters", needed)?;
            self.gpu.submit(|encoder| encoder.copy_buffer_to_buffer(&old, 0, &tallies, 0, old.size()))?;
            self.tallies = tallies;
        }
        let needed = COUNT_BYTES + unit_count * steps_logged(unit_count) as usize * size_of::<Crossed>();
        if needed as u64 > self.crossings.size() {
            self.crossings = self.gpu.storage("gate crossings", needed)?;
        }
        self.unit_count = unit_count;
        Ok(())
    }
}

impl Meter for GpuMeter {
    fn clear(&mut self, ids: &[u32]) -> Result<()> {
        ids.chunk_by(|id, next| id + 1 == *next)
            .try_for_each(|run| self.gpu.write(&self.tallies, run[0] as usize, &vec![Tally::default(); run.len()]))
    }

    fn take_crossings(&mut self) -> Result<Vec<Crossed>> {
        let count = self.gpu.read::<u32>(&self.crossings, 1)?[0] as usize;
        let log = self.gpu.download(&self.crossings, COUNT_BYTES, count * size_of::<Crossed>())?;
        self.gpu.write(&self.crossings, 0, &[0u32])?;
        log.wait()
    }

    fn read(&mut self) -> Result<(Vec<Tally>, Vec<Spot>)> {
        Ok((self.gpu.read(&self.tallies, self.unit_count)?, self.gpu.read(&self.spots, self.spot_count)?))
    }
}
