//! Grows the buffers for units and fields, as far as the device and the memory budget allow.

use super::GpuEngine;
use crate::error::Result;

impl GpuEngine {
    pub(crate) fn set_memory_budget(&mut self, bytes: Option<u64>) {
        self.gpu.memory().budget = bytes;
    }

    pub(crate) fn device_bytes(&self) -> u64 {
        self.gpu.memory().total()
    }

    /// Makes room for so many units. The log of crossings must be empty.
    pub(crate) fn reserve_units(&mut self, count: usize) -> Result<()> {
        let lack = self.crowd.lack(count) + self.meter.as_ref().map_or(0, |meter| meter.lack(count));
        self.gpu.memory().require_room("units", lack)?;
        self.step.take_if(|_| lack > 0);
        self.meter.iter_mut().try_for_each(|meter| meter.reserve(count))?;
        self.crowd.reserve(&self.gpu, count)
    }

    /// Makes room for so many cells of fields.
    pub(crate) fn reserve_cells(&mut self, count: usize) -> Result<()> {
        let bytes = count * size_of::<u32>();
        if self.keeps_to_budget {
            self.gpu.memory().require_room("fields", (bytes as u64).saturating_sub(self.nav.cells.size()))?;
        }
        if self.gpu.reserve(&mut self.nav.cells, "fields", bytes)? {
            self.step = None;
        }
        Ok(())
    }
}
