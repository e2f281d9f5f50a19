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

    /// Gives back the memory of all cells after the `used` ones, unless there is none for the copy.
    pub(crate) fn release_spare_cells(&mut self, used: usize) -> Result<()> {
        let bytes = used * size_of::<u32>();
        if (bytes as u64) < self.nav.cells.size()
            && let Ok(smaller) = self.gpu.storage("fields", bytes)
        {
            self.gpu.submit(|encoder| encoder.copy_buffer_to_buffer(&self.nav.cells, 0, &smaller, 0, bytes as u64))?;
            (self.nav.cells, self.step) = (smaller, None);
        }
        Ok(())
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
