//! A device whose faults come back as errors, never as panics.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use bytemuck::Pod;
use wgpu::BufferUsages;

use super::faults;
use super::kernel_cache::KernelCache;
use super::memory::{MemoryUse, size_text};
use super::shaders::ShaderFile;
use super::stream::{CommandStream, MAX_THREADS_PER_SUBMISSION, Submission};
use crate::error::{Error, Result};
use crate::locks::lock;

/// The device that was opened last. Later simulations on its adapter share it, and so find their kernels compiled.
static LAST_OPENED: Mutex<Option<Gpu>> = Mutex::new(None);

/// One simulation's use of a device.
#[derive(Clone)]
pub(super) struct Gpu {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    /// Whether kernels are compiled with the code for floors, ramps, zones and links.
    pub has_features: bool,
    kernels: Arc<KernelCache>,
    /// Why a device that Throng has opened is of no more use to any simulation.
    loss: Arc<OnceLock<String>>,
    /// The first fault in this simulation's work. Later ones are dropped, because they only follow from it.
    fault: Arc<OnceLock<String>>,
    stream: Arc<Mutex<CommandStream>>,
    memory: Arc<Mutex<MemoryUse>>,
}

impl Gpu {
    pub(super) fn shared_on(adapter: &wgpu::Adapter) -> Result<Self> {
        let mut last = lock(&LAST_OPENED);
        last.take_if(|gpu| gpu.check().is_err() || gpu.device.adapter_info() != adapter.get_info());
        let Self { device, queue, loss, .. } = match &mut *last {
            Some(gpu) => gpu,
            None => last.insert(Self::open(adapter)?),
        };
        Ok(Self::new(device.clone(), queue.clone(), loss.clone()))
    }

    fn new(device: wgpu::Device, queue: wgpu::Queue, loss: Arc<OnceLock<String>>) -> Self {
        let (kernels, (fault, stream, memory)) = (KernelCache::of(&device), Default::default());
        Self { device, queue, has_features: false, kernels, loss, fault, stream, memory }
    }

    pub(super) fn open(adapter: &wgpu::Adapter) -> Result<Self> {
        let descriptor = wgpu::DeviceDescriptor {
            label: Some("throng"),
            required_features: adapter.features() & wgpu::Features::TIMESTAMP_QUERY,
            required_limits: adapter.limits(),
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(adapter.request_device(&descriptor))
            .map_err(|cause| Error::Device(format!("cannot open {}: {cause}", adapter.get_info().name)))?;

        let loss = Arc::new(OnceLock::new());
        let (on_loss, on_error) = (loss.clone(), loss.clone());
        device.set_device_lost_callback(move |reason, detail| {
            on_loss.get_or_init(|| format!("the GPU was lost ({reason:?}) {detail}").trim_end().to_owned());
        });
        device.on_uncaptured_error(Arc::new(move |error| _ = on_error.set(faults::describe(error))));
        Ok(Self::new(device, queue, loss))
    }

    /// Uses a device that a game has opened. Its handlers for faults belong to the game, so they are left alone.
    pub(super) fn borrow(device: &wgpu::Device, queue: &wgpu::Queue) -> Result<Self> {
        let (given, needed) = (device.limits(), wgpu::Limits::default());
        if given.max_storage_buffers_per_shader_stage < needed.max_storage_buffers_per_shader_stage
            || given.max_compute_workgroups_per_dimension < needed.max_compute_workgroups_per_dimension
        {
            return Err(Error::Device("the device must be opened with wgpu's default limits or higher ones".into()));
        }
        Ok(Self::new(device.clone(), queue.clone(), Arc::default()))
    }

    pub(super) fn compiled(&self, kernel: ShaderFile, entry: &'static str) -> Result<wgpu::ComputePipeline> {
        self.check()?;
        let (pipeline, is_new) = self.kernels.get((kernel, entry), self.has_features).map_err(Error::Device)?;
        self.stream().kernels_compiled += u64::from(is_new);
        Ok(pipeline)
    }

    pub(super) fn memory(&self) -> MutexGuard<'_, MemoryUse> {
        lock(&self.memory)
    }

    pub(super) fn stream(&self) -> MutexGuard<'_, CommandStream> {
        lock(&self.stream)
    }

    /// Runs calls to wgpu. A fault in them is kept for the next [`check`](Self::check).
    pub(super) fn guarded<T>(&self, work: impl FnOnce(&wgpu::Device) -> T) -> T {
        let (outcome, fault) = faults::catch(&self.device, || work(&self.device));
        fault.into_iter().for_each(|fault| _ = self.fault.set(fault));
        outcome
    }

    pub(super) fn check(&self) -> Result<()> {
        self.loss.get().or(self.fault.get()).map_or(Ok(()), |fault| Err(Error::Device(fault.clone())))
    }

    /// A zeroed storage buffer. `what` names its contents, and no other buffer that is still in use.
    pub(super) fn storage(&self, what: &'static str, bytes: usize) -> Result<wgpu::Buffer> {
        /// A binding must hold at least one record, and no record is larger than this.
        const MIN_BYTES: u64 = 256;

        let limit = self.max_storage_bytes();
        if bytes as u64 > limit {
            let (needed, limit) = (bytes.div_ceil(1 << 20), limit >> 20);
            return Err(Error::Device(format!(
                "the {what} need {needed} MiB, but this GPU binds at most {limit} MiB; use the CPU back end"
            )));
        }
        let usage = BufferUsages::STORAGE | BufferUsages::VERTEX | BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
        let buffer = self.buffer(what, (bytes as u64).max(MIN_BYTES), usage)?;
        self.memory().note(what, buffer.size());
        Ok(buffer)
    }

    pub(super) fn max_storage_bytes(&self) -> u64 {
        let limits = self.device.limits();
        limits.max_storage_buffer_binding_size.min(limits.max_buffer_size)
    }

    /// Makes a storage buffer hold at least `bytes`, keeping its contents. Returns whether it had to be replaced.
    pub(super) fn reserve(&self, buffer: &mut wgpu::Buffer, what: &'static str, bytes: usize) -> Result<bool> {
        self.reserve_with_room(buffer, what, bytes, bytes / 8)
    }

    /// As [`reserve`](Self::reserve). A new buffer gets `spare` bytes more, if there is memory for them.
    pub(super) fn reserve_with_room(
        &self,
        buffer: &mut wgpu::Buffer,
        what: &'static str,
        bytes: usize,
        spare: usize,
    ) -> Result<bool> {
        let is_short = bytes as u64 > buffer.size();
        if is_short {
            let most = buffer.size().saturating_add(self.memory().room()).min(self.max_storage_bytes());
            let with_room = bytes.max(most.min((bytes + spare) as u64) as usize & !3);
            let grown = self.storage(what, with_room).or_else(|_| self.storage(what, bytes))?;
            self.record(|encoder| encoder.copy_buffer_to_buffer(buffer, 0, &grown, 0, buffer.size()))?;
            *buffer = grown;
        }
        Ok(is_short)
    }

    /// A new storage buffer with these contents.
    pub(super) fn upload(&self, what: &'static str, bytes: &[u8]) -> Result<wgpu::Buffer> {
        let buffer = self.storage(what, bytes.len())?;
        self.guarded(|_| self.queue.write_buffer(&buffer, 0, bytes));
        self.check().map(|()| buffer)
    }

    /// Overwrites records of a buffer, from the one at `first`, after all commands so far.
    pub(super) fn write<T: Pod>(&self, buffer: &wgpu::Buffer, first: usize, records: &[T]) -> Result<()> {
        let (offset, bytes) = (first * size_of::<T>(), bytemuck::cast_slice(records));
        if self.stream().open.is_some() {
            // The queue's own writes would overtake the commands that are not yet submitted.
            return self.write_all(&[(buffer, offset, bytes)]);
        }
        self.guarded(|_| self.queue.write_buffer(buffer, offset as u64, bytes));
        self.check()
    }

    /// Records writes of bytes to buffers, each at an offset. They share one upload.
    pub(super) fn write_all(&self, writes: &[(&wgpu::Buffer, usize, &[u8])]) -> Result<()> {
        let all: Vec<_> = writes.iter().map(|&(_, _, bytes)| bytes).collect();
        let source = self.upload("changes", &all.concat())?;
        self.record(|encoder| {
            let mut copied = 0;
            for &(buffer, offset, bytes) in writes.iter().filter(|(_, _, bytes)| !bytes.is_empty()) {
                encoder.copy_buffer_to_buffer(&source, copied, buffer, offset as u64, bytes.len() as u64);
                copied += bytes.len() as u64;
            }
        })
    }

    /// If there is no memory for it, nothing is spoilt, and the device can still be used.
    pub(super) fn buffer(&self, what: &str, size: u64, usage: BufferUsages) -> Result<wgpu::Buffer> {
        let descriptor = wgpu::BufferDescriptor { label: Some(what), size, usage, mapped_at_creation: false };
        let (buffer, fault) = faults::catch(&self.device, || self.device.create_buffer(&descriptor));
        #[cfg(test)]
        let fault =
            fault.or(self.memory().refused_from.filter(|&most| size >= most).map(|_| faults::OUT_OF_MEMORY.into()));
        match fault {
            Some(fault) if fault == faults::OUT_OF_MEMORY => {
                return Err(Error::Device(format!("{fault}: the {what} need {}", size_text(size))));
            }
            fault => fault.into_iter().for_each(|fault| _ = self.fault.set(fault)),
        }
        self.check().map(|()| buffer)
    }

    /// Records dispatches that are about as much work as so many `threads` of a step. What came before is submitted
    /// first, if together they would be too much for one submission.
    pub(super) fn record_pass(&self, threads: u64, record: impl FnOnce(&mut wgpu::ComputePass)) -> Result<()> {
        let is_full = {
            let stream = self.stream();
            !stream.is_lent && stream.threads > 0 && stream.threads + threads > MAX_THREADS_PER_SUBMISSION
        };
        if is_full {
            self.submit(|_| ())?;
        }
        self.stream().add_threads(threads);
        self.record(|encoder| record(&mut encoder.begin_compute_pass(&Default::default())))
    }

    /// Adds commands to those for the next submission.
    pub(super) fn record(&self, record: impl FnOnce(&mut wgpu::CommandEncoder)) -> Result<()> {
        // A faulty buffer or binding would spoil the encoder, which may belong to a game.
        self.check()?;
        self.guarded(|device| {
            record(self.stream().open.get_or_insert_with(|| device.create_command_encoder(&Default::default())))
        });
        self.check()
    }

    /// Adds commands, and submits all so far.
    pub(super) fn submit(&self, record: impl FnOnce(&mut wgpu::CommandEncoder)) -> Result<Submission> {
        self.record(record)?;
        let submission = self.guarded(|_| self.stream().submit(&self.queue));
        self.check().map(|()| submission)
    }

    /// Swaps a game's encoder in, so that commands go into it. A second call swaps it out again.
    pub(super) fn swap_encoder(&self, encoder: &mut wgpu::CommandEncoder) -> Result<()> {
        let mut stream = self.stream();
        if stream.is_lent {
            stream.open.take().into_iter().for_each(|own| *encoder = own);
        } else {
            // This also gives the downloads in the game's last encoder a submission to wait for.
            self.check()?;
            self.guarded(|_| stream.submit(&self.queue));
            let stand_in = self.guarded(|device| device.create_command_encoder(&Default::default()));
            stream.open = Some(std::mem::replace(encoder, stand_in));
        }
        stream.is_lent = !stream.is_lent;
        Ok(())
    }

    pub(super) fn wait(&self, submission: &Submission) -> Result<()> {
        {
            let mut stream = self.stream();
            stream.stalls += u64::from(stream.steps_submitted == submission.steps);
        }
        self.poll(wgpu::PollType::Wait { submission_index: Some(submission.index.clone()), timeout: None })
    }

    pub(super) fn poll(&self, kind: wgpu::PollType) -> Result<()> {
        // wgpu panics on a device that is lost while it polls, after reporting the loss.
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| self.device.poll(kind)));
        self.check()?;
        match outcome {
            Ok(Ok(_)) => Ok(()),
            Ok(Err(cause)) => Err(Error::Device(format!("the GPU failed: {cause}"))),
            Err(_) => Err(Error::Device("the GPU was lost".into())),
        }
    }
}

/// Encodes records in the layout that WGSL gives them.
pub(super) fn encode<T: encase::ShaderType + encase::internal::WriteInto + ?Sized>(records: &T) -> Vec<u8> {
    let mut bytes = encase::StorageBuffer::new(Vec::new());
    bytes.write(records).expect("a vector grows to fit");
    bytes.into_inner()
}

/// The whole records among some bytes in that layout.
pub(super) fn decode<T: encase::ShaderSize>(bytes: Vec<u8>) -> Vec<T>
where
    Vec<T>: encase::ShaderType + encase::internal::CreateFrom,
{
    encase::StorageBuffer::new(bytes).create().expect("a buffer holds at least one record")
}
