//! Copies from the device to the host.

use std::ops::Range;
use std::sync::{Arc, Mutex, mpsc};

use bytemuck::Pod;
use wgpu::{Buffer, BufferUsages};

use super::device::Gpu;
use super::stream::Ticket;
use crate::backend::later::{Later, Patience};
use crate::error::{Error, Result};
use crate::locks::lock;

/// The most staging buffers that are kept for reuse.
const MAX_SPARE_BUFFERS: usize = 8;
/// A larger one is not kept, nor given room to spare.
const MAX_SPARE_BYTES: u64 = 1 << 26;
/// The smallest one.
const MIN_STAGING_BYTES: u64 = 1 << 12;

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

    /// A buffer to copy at least so many bytes to. One that has been read is used again.
    fn staging_buffer(&self, bytes: u64) -> Result<Buffer> {
        let size = if bytes > MAX_SPARE_BYTES { bytes } else { bytes.max(MIN_STAGING_BYTES).next_power_of_two() };
        let spare = self.stream().spare_staging.extract_if(.., |spare| spare.size() == size).next();
        spare.map(Ok).unwrap_or_else(|| {
            self.stream().staging_buffers_made += 1;
            self.buffer("bytes to read back", size, BufferUsages::MAP_READ | BufferUsages::COPY_DST)
        })
    }

    /// Records one copy of several runs of bytes, end to end. It starts with the next submission.
    pub(super) fn record_download(&self, parts: &[(&Buffer, Range<usize>)]) -> Result<Download> {
        let bytes: usize = parts.iter().map(|(_, run)| run.len()).sum();
        let staging = self.staging_buffer(bytes as u64)?;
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
pub(super) struct Download {
    gpu: Gpu,
    staging: Buffer,
    bytes: usize,
    ticket: Ticket,
    /// Says whether the mapping succeeded. That is asked for late, as a buffer cannot be mapped until it is submitted.
    mapped: Mutex<Option<mpsc::Receiver<bool>>>,
}

impl Download {
    /// What `decode` makes of the words, to be asked for by any number of holders.
    pub(super) fn into_later<T: Send + Sync + 'static>(
        self,
        decode: impl Fn(Vec<u32>) -> Result<T> + Send + Sync + 'static,
    ) -> Later<Arc<T>> {
        let state = Mutex::new((Some(self), None));
        Later::new(move |patience| {
            let (download, answer) = &mut *lock(&state);
            if answer.is_none() {
                let failed = || Error::Device("an earlier read from the GPU failed".into());
                let words = match patience {
                    Patience::Wait => Some(download.take().ok_or_else(failed)?.wait()?),
                    Patience::Poll => download.as_ref().ok_or_else(failed)?.poll()?,
                };
                download.take_if(|_| words.is_some());
                *answer = words.map(&decode).transpose()?.map(Arc::new);
            }
            Ok(answer.clone())
        })
    }

    pub(super) fn wait<T: Pod>(self) -> Result<Vec<T>> {
        let submission = self.ticket.get().cloned().map_or_else(|| self.gpu.submit(|_| ()), Ok)?;
        self.with_mapping(|mapped| {
            self.gpu.wait(&submission)?;
            self.records(mapped.recv().unwrap_or(false))
        })
    }

    /// The records if they have arrived, without waiting. They are returned only once.
    fn poll<T: Pod>(&self) -> Result<Option<Vec<T>>> {
        self.with_mapping(|mapped| {
            self.gpu.poll(wgpu::PollType::Poll)?;
            mapped.try_recv().ok().map(|is_mapped| self.records(is_mapped)).transpose()
        })
    }

    fn with_mapping<T>(&self, visit: impl FnOnce(&mpsc::Receiver<bool>) -> T) -> T {
        visit(lock(&self.mapped).get_or_insert_with(|| {
            let (sender, mapped) = mpsc::channel();
            let report = move |outcome: std::result::Result<(), _>| _ = sender.send(outcome.is_ok());
            self.gpu.guarded(|_| self.staging.map_async(wgpu::MapMode::Read, .., report));
            mapped
        }))
    }

    fn records<T: Pod>(&self, is_mapped: bool) -> Result<Vec<T>> {
        let view = is_mapped.then(|| self.staging.get_mapped_range(..).ok()).flatten();
        let view = view.ok_or_else(|| Error::Device("the GPU was lost while reading from it".into()))?;
        let records = bytemuck::pod_collect_to_vec(&view[..self.bytes]);
        drop(view);
        self.gpu.guarded(|_| self.staging.unmap());
        if self.staging.size() <= MAX_SPARE_BYTES {
            let spares = &mut self.gpu.stream().spare_staging;
            spares.insert(0, self.staging.clone());
            spares.truncate(MAX_SPARE_BUFFERS);
        }
        Ok(records)
    }
}

/// Takes `count` records off the front of `words`.
pub(super) fn take<T: Pod>(words: &mut &[u32], count: usize) -> Vec<T> {
    let front = words.split_off(..count * size_of::<T>() / size_of::<u32>()).expect("all parts were copied");
    bytemuck::cast_slice(front).to_vec()
}
