//! The device that draws.

use std::sync::{Arc, OnceLock};

use throng::wgpu::{self, BufferUsages};

use crate::output::Failure;

#[derive(Clone)]
pub(crate) struct Graphics {
    pub adapter: wgpu::Adapter,
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    /// The first fault. Whatever follows is only its effect.
    fault: Arc<OnceLock<String>>,
}

impl Graphics {
    pub(crate) fn open(instance: &wgpu::Instance, surface: Option<&wgpu::Surface>) -> Result<Self, Failure> {
        let wishes = wgpu::RequestAdapterOptions {
            power_preference: wgpu::PowerPreference::HighPerformance,
            compatible_surface: surface,
            ..Default::default()
        };
        let adapter = pollster::block_on(instance.request_adapter(&wishes)).map_err(|_| {
            "drawing needs a Vulkan, Metal or DirectX 12 driver, and none was found; a software one such as Mesa's will do"
        })?;
        let descriptor = wgpu::DeviceDescriptor {
            required_features: adapter.features() & wgpu::Features::TIMESTAMP_QUERY,
            required_limits: adapter.limits(),
            ..Default::default()
        };
        let (device, queue) = pollster::block_on(adapter.request_device(&descriptor))
            .map_err(|cause| format!("cannot open {}: {cause}", adapter.get_info().name))?;

        let fault = Arc::new(OnceLock::new());
        let (on_loss, on_error) = (fault.clone(), fault.clone());
        device.set_device_lost_callback(move |_, detail| _ = on_loss.set(format!("the GPU was lost: {detail}")));
        device.on_uncaptured_error(Arc::new(move |error| _ = on_error.set(format!("the GPU failed: {error}"))));
        Ok(Self { adapter, device, queue, fault })
    }

    pub(crate) fn check(&self) -> Result<(), Failure> {
        self.fault.get().map_or(Ok(()), |fault| Err(fault.as_str().into()))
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
    pub(super) fn zeroes(&self, words: usize) -> wgpu::Buffer {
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
            return self.zeroes(1);
        }
        let (size, usage) = (size_of_val(records) as u64, BufferUsages::STORAGE | BufferUsages::UNIFORM);
        let buffer =
            self.device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: true });
        // It fails only after a fault, which the next check reports. wgpu's own helper would panic.
        if buffer.get_mapped_range_mut(..).map(|mut view| view.copy_from_slice(bytemuck::cast_slice(records))).is_ok() {
            buffer.unmap();
        }
        buffer
    }

    /// A shader, after the declarations that all of the viewer's share.
    pub(super) fn shader(&self, source: &str) -> wgpu::ShaderModule {
        let source = [throng::UnitBuffer::WGSL, &super::theme::as_wgsl(), include_str!("shared.wgsl"), source].concat();
        let source = wgpu::ShaderSource::Wgsl(source.into());
        self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source })
    }

    /// Binds resources to the numbers from 0 up.
    pub(super) fn bind(&self, layout: &wgpu::BindGroupLayout, resources: &[wgpu::BindingResource]) -> wgpu::BindGroup {
        let entry = |(binding, resource)| wgpu::BindGroupEntry { binding, resource };
        let entries: Vec<_> = (0..).zip(resources.iter().cloned()).map(entry).collect();
        self.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
    }
}
