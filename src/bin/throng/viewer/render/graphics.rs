//! The wgpu device that the viewer draws with, and helpers for its buffers and shaders.

use std::sync::{Arc, OnceLock};

use throng::wgpu::{self, BufferUsages};

use super::{constants, theme};
use crate::failure::Failure;

#[derive(Clone)]
pub(crate) struct Graphics {
    pub adapter: wgpu::Adapter,
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    /// It is compiled for the first pane, and serves all.
    pub(super) tracker_pipeline: Arc<OnceLock<wgpu::ComputePipeline>>,
    /// The device's first error. Later errors are only its consequences.
    error: Arc<OnceLock<String>>,
}

impl Graphics {
    pub(crate) fn instance(mut descriptor: wgpu::InstanceDescriptor) -> wgpu::Instance {
        // Only the simulation makes indirect calls, and it sizes them within the limits. To check each, wgpu would add
        // another.
        descriptor.flags.remove(wgpu::InstanceFlags::VALIDATION_INDIRECT_CALL);
        wgpu::Instance::new(descriptor.with_env())
    }

    pub(crate) fn open(instance: &wgpu::Instance, surface: Option<&wgpu::Surface>) -> Result<Self, Failure> {
        let options = wgpu::RequestAdapterOptions {
            power_preference: wgpu::PowerPreference::HighPerformance,
            compatible_surface: surface,
            ..Default::default()
        };
        let adapter = pollster::block_on(instance.request_adapter(&options)).map_err(|_| {
            "drawing needs a Vulkan, Metal or DirectX 12 driver, and none was found; a software one such as Mesa's will do"
        })?;
        let descriptor = wgpu::DeviceDescriptor {
            required_features: adapter.features() & wgpu::Features::TIMESTAMP_QUERY,
            required_limits: adapter.limits(),
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(adapter.request_device(&descriptor))
            .map_err(|cause| format!("cannot open {}: {cause}", adapter.get_info().name))?;

        let error = Arc::new(OnceLock::new());
        let (on_loss, on_error) = (error.clone(), error.clone());
        device.set_device_lost_callback(move |_, detail| _ = on_loss.set(format!("the GPU was lost: {detail}")));
        device.on_uncaptured_error(Arc::new(move |error| _ = on_error.set(format!("the GPU failed: {error}"))));
        Ok(Self { adapter, device, queue, tracker_pipeline: Arc::default(), error })
    }

    /// Fails if the device has reported an error.
    pub(crate) fn check(&self) -> Result<(), Failure> {
        self.error.get().map_or(Ok(()), |error| Err(error.as_str().into()))
    }

    /// Waits for all submitted work.
    pub(crate) fn wait(&self) -> Result<(), Failure> {
        // wgpu panics on a device that is lost while it polls, after reporting the loss.
        let poll = std::panic::AssertUnwindSafe(|| self.device.poll(wgpu::PollType::wait_indefinitely()));
        let outcome = self.check().map(|()| std::panic::catch_unwind(poll))?;
        self.check()?;
        outcome.map_err(|_| "the GPU was lost")?.map(drop).map_err(Into::into)
    }

    pub(crate) fn is_hardware(&self) -> bool {
        self.adapter.get_info().device_type != wgpu::DeviceType::Cpu
    }

    /// A storage buffer of zeroes.
    pub(super) fn zeroed_buffer(&self, words: usize) -> wgpu::Buffer {
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: (words.max(1) * size_of::<u32>()) as u64,
            usage: BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST,
            mapped_at_creation: false,
        })
    }

    /// A buffer for storage or uniforms.
    pub(crate) fn upload<T: bytemuck::Pod>(&self, records: &[T]) -> wgpu::Buffer {
        if records.is_empty() {
            return self.zeroed_buffer(1);
        }
        let (size, usage) = (size_of_val(records) as u64, BufferUsages::STORAGE | BufferUsages::UNIFORM);
        let buffer =
            self.device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: true });
        // Mapping fails only after a device error, which the next `check` reports. wgpu's own helper would panic.
        if buffer.get_mapped_range_mut(..).map(|mut view| view.copy_from_slice(bytemuck::cast_slice(records))).is_ok() {
            buffer.unmap();
        }
        buffer
    }

    /// Compiles a shader, with the declarations that all of the viewer's shaders share in front of it.
    pub(super) fn shader(&self, source: &str) -> wgpu::ShaderModule {
        let source =
            [throng::UnitBuffer::WGSL, &constants::as_wgsl(), &theme::as_wgsl(), include_str!("shared.wgsl"), source]
                .concat();
        let source = wgpu::ShaderSource::Wgsl(source.into());
        self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source })
    }

    /// Makes a bind group from resources and their binding numbers.
    pub(super) fn bind(
        &self,
        layout: &wgpu::BindGroupLayout,
        resources: &[(u32, wgpu::BindingResource)],
    ) -> wgpu::BindGroup {
        let entry = |(binding, resource)| wgpu::BindGroupEntry { binding, resource };
        let entries: Vec<_> = resources.iter().cloned().map(entry).collect();
        self.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
    }
}
