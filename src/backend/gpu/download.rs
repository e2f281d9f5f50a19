//! Copies from the device to the host.

use std::ops::Range;
use std::sync::{Mutex, PoisonError, mpsc};

use bytemuck::Pod;
use wgpu::{Buffer, BufferUsages};

use super::device::Gpu;
use super::stream::Ticket;
use crate::error::{Error, Result};

impl Gpu {
    /// The first `count` records of a buffer, once all work so far is done.
    pub(super) fn read<T: Pod>(&self, source: &Buffer, count: usize) -> Result<Vec<T>> {
        self.download(source, 0, count * size_of::<T>())?.wait()
    }

    /// Starts to copy some bytes of a buffer to the host.
    pub(super) fn download(&self, source: &Buffer, offset: usize, bytes: usize) -> Result<Download> {
        let download = self.record_download(&[(source, offset..offset + bytes)])?;
        self.submit(|_| ()).map(|_| download)
    }

    /// Records one copy of several runs of bytes, end to end. It starts with the next submission.
    pub(super) fn record_download(&self, parts: &[(&Buffer, Range<usize>)]) -> Result<Download> {
        let bytes: usize = parts.iter().map(|(_, run)| run.len()).sum();
        let staging = self.buffer("read-back", bytes.max(4) as u64, BufferUsages::MAP_READ | BufferUsages::COPY_DST);
        self.record(|encoder| {
            let mut filled = 0;
            for (source, run) in parts.iter().filter(|(_, run)| !run.is_empty()) {
                encoder.copy_buffer_to_buffer(source, run.start as u64, &staging, filled, run.len() as u64);
                filled += run.len() as u64;
            }
        })?;
        let (mut stream, ticket) = (self.stream(), Ticket::default());
        stream.read_backs += 1;
        stream.read_back_bytes += bytes as u64;
        stream.tickets.push(ticket.clone());
        Ok(Download { gpu: self.clone(), staging, bytes, ticket, mapped: Mutex::default() })
    }
}

/// Bytes on their way from the device.
pub(crate) struct Download {
    gpu: Gpu,
    staging: Buffer,
    bytes: usize,
    ticket: Ticket,
    /// Says whether the mapping succeeded. That is asked for late, as a buffer cannot be mapped until it is submitted.
    mapped: Mutex<Option<mpsc::Receiver<bool>>>,
}

impl Download {
    pub(crate) fn wait<T: Pod>(self) -> Result<Vec<T>> {
        let submission = self.ticket.get().cloned().map_or_else(|| self.gpu.submit(|_| ()), Ok)?;
        self.with_mapping(|mapped| {
            self.gpu.wait(&submission)?;
            self.records(mapped.recv().unwrap_or(false))
        })
    }

    /// The records if they have arrived, without waiting. They are returned only once.
    pub(crate) fn poll<T: Pod>(&self) -> Result<Option<Vec<T>>> {
        self.with_mapping(|mapped| {
            self.gpu.poll(wgpu::PollType::Poll)?;
            mapped.try_recv().ok().map(|is_mapped| self.records(is_mapped)).transpose()
        })
    }

    fn with_mapping<T>(&self, visit: impl FnOnce(&mpsc::Receiver<bool>) -> T) -> T {
        visit(self.mapped.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert_with(|| {
            let (sender, mapped) = mpsc::channel();
            let report = move |outcome: std::result::Result<(), _>| _ = sender.send(outcome.is_ok());
            self.gpu.guarded(|_| self.staging.map_async(wgpu::MapMode::Read, .., report));
            mapped
        }))
    }

    fn records<T: Pod>(&self, is_mapped: bool) -> Result<Vec<T>> {
        let view = is_mapped.then(|| self.staging.get_mapped_range(..).ok()).flatten();
        let view = view.ok_or_else(|| Error::Device("the GPU was lost while reading from it".into()))?;
        Ok(bytemuck::pod_collect_to_vec(&view[..self.bytes]))
    }
}
