//! Binds the buffers of a kernel's entry points, and dispatches them.

use super::device::Gpu;
use super::shaders::ShaderFile;
use super::workgroups::{WORKGROUP_SIZE, WORKGROUPS_PER_ROW};
use crate::error::Result;

/// One entry point of a kernel. It is compiled when it is first bound on a device.
#[derive(Clone, Copy)]
pub(super) struct Pipeline(pub ShaderFile, pub &'static str);

impl Pipeline {
    /// Binds buffers, each by its binding number. They must be exactly those that the entry point uses.
    pub(super) fn bind(self, gpu: &Gpu, buffers: &[(u32, &wgpu::Buffer)]) -> Result<BoundPipeline> {
        let pipeline = gpu.compiled(self.0, self.1)?;
        let entries: Vec<_> = buffers
            .iter()
            .map(|&(binding, buffer)| wgpu::BindGroupEntry { binding, resource: buffer.as_entire_binding() })
            .collect();
        let group = gpu.guarded(|device| {
            let layout = &pipeline.get_bind_group_layout(0);
            device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
        });
        Ok(BoundPipeline { pipeline, group })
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

    /// [`dispatch`](Self::dispatch) in a pass of its own.
    pub(super) fn record(&self, gpu: &Gpu, threads: usize) -> Result<()> {
        gpu.record_pass(threads as u64, |pass| self.dispatch(pass, threads))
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
