//! The shaders: how their files are put together, and how one entry point is bound and dispatched.

use std::fmt::Write;

use super::device::Gpu;
use crate::backend::constants;

/// Threads in a workgroup, in every shader.
pub(super) const WORKGROUP: u32 = 64;
/// Workgroups in one row of a dispatch, under the limit of 65,535 for a dimension.
pub(super) const DISPATCH_ROW: u32 = 1 << 15;
/// Buckets that each thread of the scan sums.
pub(super) const SCAN_RUN: u32 = 16;
/// Levels in the scan's tree of totals: enough for 2³¹ buckets.
pub(super) const SCAN_LEVELS: u32 = 4;
/// The side of a block of a field, which one workgroup relaxes.
pub(super) const BLOCK: u32 = WORKGROUP.isqrt();

/// A shader module: the shared declarations, then its own files.
#[derive(Clone, Copy)]
pub(super) struct Shader {
    pub name: &'static str,
    files: &'static [&'static str],
}

macro_rules! shader {
    ($name:literal $(, $helper:literal)*) => {
        Shader {
            name: $name,
            files: &[
                include_str!("../../../shaders/layout.wgsl"),
                $(include_str!(concat!("../../../shaders/", $helper, ".wgsl")),)*
                include_str!(concat!("../../../shaders/", $name, ".wgsl")),
            ],
        }
    };
}

impl Shader {
    pub(super) const FIELD: Self = shader!("field", "tiles");
    pub(super) const PROBE: Self = shader!("probe");
    pub(super) const ROSTER: Self = shader!("roster");
    pub(super) const HASH: Self = shader!("hash");
    pub(super) const SCAN: Self = shader!("scan");
    pub(super) const ADVANCE: Self = shader!("advance", "tiles", "around", "walls", "steer", "collide");
    pub(super) const METER: Self = shader!("meter", "tiles", "around", "walls");
    pub(super) const GUIDE: Self = shader!("guide", "tiles", "heading", "waypoints");
    pub(super) const DIVIDE: Self = shader!("divide");

    pub(super) fn source(self) -> String {
        let mut source = constants::as_wgsl();
        for (name, value) in [
            ("WORKGROUP", WORKGROUP),
            ("DISPATCH_ROW", DISPATCH_ROW),
            ("SCAN_RUN", SCAN_RUN),
            ("SCAN_LEVELS", SCAN_LEVELS),
            ("BLOCK", BLOCK),
        ] {
            writeln!(source, "const {name}: u32 = {value};").expect("a string grows to fit");
        }
        source + &self.files.concat()
    }

    /// A kernel for each of the named entry points.
    pub(super) fn compile<const N: usize>(self, gpu: &Gpu, entries: [&'static str; N]) -> [Kernel; N] {
        let source = wgpu::ShaderSource::Wgsl(self.source().into());
        let module = gpu.guarded(|device| {
            device.create_shader_module(wgpu::ShaderModuleDescriptor { label: Some(self.name), source })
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
            Kernel(gpu.guarded(|device| device.create_compute_pipeline(&descriptor)))
        })
    }
}

pub(super) struct Kernel(wgpu::ComputePipeline);

impl Kernel {
    /// Binds the buffers that the entry point uses, each by its binding number.
    pub(super) fn bind(&self, gpu: &Gpu, buffers: &[(u32, &wgpu::Buffer)]) -> Bound {
        let entries: Vec<_> = buffers
            .iter()
            .map(|&(binding, buffer)| wgpu::BindGroupEntry { binding, resource: buffer.as_entire_binding() })
            .collect();
        let group = gpu.guarded(|device| {
            let layout = &self.0.get_bind_group_layout(0);
            device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
        });
        Bound { pipeline: self.0.clone(), group }
    }
}

/// A kernel with its buffers.
pub(super) struct Bound {
    pipeline: wgpu::ComputePipeline,
    group: wgpu::BindGroup,
}

impl Bound {
    /// Runs at least `threads` threads, and at least one.
    pub(super) fn dispatch(&self, pass: &mut wgpu::ComputePass, threads: usize) {
        let groups = threads.div_ceil(WORKGROUP as usize).max(1) as u32;
        self.select(pass);
        pass.dispatch_workgroups(groups.min(DISPATCH_ROW), groups.div_ceil(DISPATCH_ROW), 1);
    }

    /// Runs as many workgroups as the device has written to `size`.
    pub(super) fn dispatch_indirect(&self, pass: &mut wgpu::ComputePass, size: &wgpu::Buffer) {
        self.select(pass);
        pass.dispatch_workgroups_indirect(size, 0);
    }

    fn select(&self, pass: &mut wgpu::ComputePass) {
        pass.set_pipeline(&self.pipeline);
        pass.set_bind_group(0, &self.group, &[]);
    }
}
