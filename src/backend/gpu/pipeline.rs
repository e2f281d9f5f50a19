//! Compiles the entry points of a kernel, binds their buffers, and dispatches them.

use super::device::Gpu;
use super::shaders::ShaderFile;
use super::workgroups::{WORKGROUP_SIZE, WORKGROUPS_PER_ROW};

/// One compiled entry point of a kernel.
pub(super) struct Pipeline(wgpu::ComputePipeline);

impl Pipeline {
    /// Compiles the named entry points of a kernel.
    pub(super) fn compile<const N: usize>(gpu: &Gpu, kernel: ShaderFile, entries: [&'static str; N]) -> [Self; N] {
        let source = wgpu::ShaderSource::Wgsl(kernel.source(gpu.has_features).into());
        let module = gpu.guarded(|device| {
            device.create_shader_module(wgpu::ShaderModuleDescriptor { label: Some(kernel.name), source })
        });
        entries.map(|entry| {
            let descriptor = wgpu::ComputePipelineDescriptor {
                label: Some(entry),
                layout: None,
                module: &module,
                entry_point: Some(entry),
                // Every shader writes its workgroup memory before reading it.
                compilation_options: wgpu::PipelineCompilationOptions {
                    zero_initialize_workgroup_memory: false,
                    ..Default::default()
                },
                cache: None,
            };
            Self(gpu.guarded(|device| device.create_compute_pipeline(&descriptor)))
        })
    }

    /// Binds buffers, each by its binding number. They must be exactly those that the entry point uses.
    pub(super) fn bind(&self, gpu: &Gpu, buffers: &[(u32, &wgpu::Buffer)]) -> BoundPipeline {
        let entries: Vec<_> = buffers
            .iter()
            .map(|&(binding, buffer)| wgpu::BindGroupEntry { binding, resource: buffer.as_entire_binding() })
            .collect();
        let group = gpu.guarded(|device| {
            let layout = &self.0.get_bind_group_layout(0);
            device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
        });
        BoundPipeline { pipeline: self.0.clone(), group }
    }
}

/// A pipeline with its buffers.
pub(super) struct BoundPipeline {
    pipeline: wgpu::ComputePipeline,
    group: wgpu::BindGroup,
}

impl BoundPipeline {
    /// Runs at least `threads` threads, and at least one.
    pub(super) fn dispatch(&self, pass: &mut wgpu::ComputePass, threads: usize) {
        let groups = threads.div_ceil(WORKGROUP_SIZE as usize).max(1) as u32;
        self.set_on(pass);
        pass.dispatch_workgroups(groups.min(WORKGROUPS_PER_ROW), groups.div_ceil(WORKGROUPS_PER_ROW), 1);
    }

    /// Runs as many workgroups as the device has written to `size`.
    pub(super) fn dispatch_indirect(&self, pass: &mut wgpu::ComputePass, size: &wgpu::Buffer) {
        self.set_on(pass);
        pass.dispatch_workgroups_indirect(size, 0);
    }

    fn set_on(&self, pass: &mut wgpu::ComputePass) {
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.group, &[]);
    }
}
