//! A device whose faults come back as errors, never as panics.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use bytemuck::Pod;
use wgpu::BufferUsages;

use super::faults;
use super::stream::{CommandStream, Submission};
use crate::error::{Error, Result};
use crate::locks::lock;

#[derive(Clone)]
pub(super) struct Gpu {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    /// Whether kernels are compiled with the code for floors, ramps, zones and links.
    pub has_features: bool,
    /// The first fault. Later ones are dropped, because they only follow from it.
    fault: Arc<OnceLock<String>>,
    stream: Arc<Mutex<CommandStream>>,
}

impl Gpu {
    pub(super) fn open(adapter: &wgpu::Adapter) -> Result<Self> {
        let descriptor = wgpu::DeviceDescriptor {
            label: Some("throng"),
            required_features: adapter.features() & wgpu::Features::TIMESTAMP_QUERY,
            required_limits: adapter.limits(),
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(adapter.request_device(&descriptor))
            .map_err(|cause| Error::Device(format!("cannot open {}: {cause}", adapter.get_info().name)))?;

        let fault = Arc::new(OnceLock::new());
        let (on_loss, on_error) = (fault.clone(), fault.clone());
        device.set_device_lost_callback(move |reason, detail| {
            on_loss.get_or_init(|| format!("the GPU was lost ({reason:?}) {detail}").trim_end().to_owned());
        });
        device.on_uncaptured_error(Arc::new(move |error| _ = on_error.set(faults::describe(error))));
        Ok(Self { device, queue, fault, has_features: false, stream: Arc::default() })
    }

    /// Uses a device that a game has opened. Its handlers for faults belong to the game, so they are left alone.
    pub(super) fn borrow(device: &wgpu::Device, queue: &wgpu::Queue) -> Result<Self> {
        let (given, needed) = (device.limits(), wgpu::Limits::default());
        if given.max_storage_buffers_per_shader_stage < needed.max_storage_buffers_per_shader_stage
            || given.max_compute_workgroups_per_dimension < needed.max_compute_workgroups_per_dimension
        {
            return Err(Error::Device("the device must be opened with wgpu's default limits or higher ones".into()));
        }
        Ok(Self {
            device: device.clone(),
            queue: queue.clone(),
            fault: Arc::default(),
            has_features: false,
            stream: Arc::default(),
        })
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
        self.fault.get().map_or(Ok(()), |fault| Err(Error::Device(fault.clone())))
    }

    /// A zeroed storage buffer. `what` names its contents in an error.
    pub(super) fn storage(&self, what: &str, bytes: usize) -> Result<wgpu::Buffer> {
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
        let buffer = self.buffer(what, (bytes as u64).max(MIN_BYTES), usage);
        self.check().map(|()| buffer)
    }

    pub(super) fn max_storage_bytes(&self) -> u64 {
        let limits = self.device.limits();
        limits.max_storage_buffer_binding_size.min(limits.max_buffer_size)
    }

    /// Makes a storage buffer hold at least `bytes`, keeping its contents. Returns whether it had to be replaced.
    pub(super) fn reserve(&self, buffer: &mut wgpu::Buffer, what: &str, bytes: usize) -> Result<bool> {
        let is_short = bytes as u64 > buffer.size();
        if is_short {
            let with_room = (bytes + bytes / 8).min(self.max_storage_bytes() as usize) & !3;
            let grown = self.storage(what, bytes.max(with_room))?;
            self.record(|encoder| encoder.copy_buffer_to_buffer(buffer, 0, &grown, 0, buffer.size()))?;
            *buffer = grown;
        }
        Ok(is_short)
    }

    /// A new storage buffer with these contents.
    pub(super) fn upload(&self, what: &str, bytes: &[u8]) -> Result<wgpu::Buffer> {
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

    pub(super) fn buffer(&self, label: &str, size: u64, usage: BufferUsages) -> wgpu::Buffer {
        let descriptor = wgpu::BufferDescriptor { label: Some(label), size, usage, mapped_at_creation: false };
        self.guarded(|device| device.create_buffer(&descriptor))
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
