//! Copies the state to another buffer on the device, and back. Neither waits for the GPU.

use std::collections::BTreeSet;

use wgpu::Buffer;

use super::GpuEngine;
use crate::backend::params::Params;
use crate::backend::records::{Counters, Home, Unit};
use crate::error::Result;

pub(super) struct Checkpoint {
    /// A copy of each of the [`GpuEngine::state_buffers`] that there was.
    copies: Vec<Buffer>,
    unit_count: usize,
    params: Params,
    section_count: usize,
    with_paths: BTreeSet<usize>,
}

impl GpuEngine {
    /// The buffers that a checkpoint holds, each with the bytes in use. None of them ever shrinks.
    fn state_buffers(&self) -> Vec<(&Buffer, u64)> {
        let (crowd, nav) = (&self.crowd, &self.nav);
        let tables = [&nav.orders, &nav.legs, &nav.tables, &nav.sections, &nav.traits, &nav.trackers, &nav.link_states]
            .into_iter();
        let whole =
            tables.chain(self.adapting.as_ref().map(|parts| &parts.grid.nodes)).map(|buffer| (buffer, buffer.size()));
        let units = (&crowd.units, (crowd.unit_count * size_of::<Unit>()) as u64);
        let homes = (&crowd.homes, (crowd.unit_count * size_of::<Home>()) as u64);
        [(&crowd.counters, size_of::<Counters>() as u64), units, homes].into_iter().chain(whole).collect()
    }

    pub(super) fn copy_state(&mut self) -> Result<Checkpoint> {
        self.send_units()?;
        let usage = wgpu::BufferUsages::COPY_SRC | wgpu::BufferUsages::COPY_DST;
        let sources = self.state_buffers();
        let copies = sources.iter().map(|&(_, bytes)| self.gpu.buffer("checkpoint's copies", bytes, usage));
        let copies = copies.collect::<Result<Vec<_>>>()?;
        self.gpu.submit(|encoder| {
            for (&(source, bytes), copy) in sources.iter().zip(&copies) {
                encoder.copy_buffer_to_buffer(source, 0, copy, 0, bytes);
            }
        })?;
        let (unit_count, params) = (self.crowd.unit_count, self.crowd.current_params);
        Ok(Checkpoint {
            copies,
            unit_count,
            params,
            section_count: self.nav.section_count,
            with_paths: self.nav.with_paths.clone(),
        })
    }

    pub(super) fn restore_state(&mut self, checkpoint: &Checkpoint) -> Result<()> {
        self.gpu.submit(|encoder| {
            for (index, (target, _)) in self.state_buffers().into_iter().enumerate() {
                match checkpoint.copies.get(index) {
                    Some(copy) => encoder.copy_buffer_to_buffer(copy, 0, target, 0, copy.size()),
                    None => encoder.clear_buffer(target, 0, None),
                }
            }
        })?;
        (self.nav.section_count, self.nav.with_paths) = (checkpoint.section_count, checkpoint.with_paths.clone());
        (self.crowd.unit_count, self.reads, self.step, self.meter) =
            (checkpoint.unit_count, self.reads.restarted(), None, None);
        self.crowd.extend(&self.gpu, &[], checkpoint.params)
    }
}
