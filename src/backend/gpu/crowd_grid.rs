//! The crowd grid on the device, and the dispatches of `crowd_grid.wgsl`.

use wgpu::Buffer;

use super::bindings::*;
use super::crowd::CrowdBuffers;
use super::device::{Gpu, encode};
use super::pipeline::Pipeline;
use super::shaders;
use crate::backend::crowd_grid::{CrowdNode, GridParams};
use crate::error::Result;

/// The grid and its kernels. They exist only once an order adapts.
pub(super) struct GpuCrowdGrid {
    fade: Pipeline,
    add: Pipeline,
    pub nodes: Buffer,
    pub params: Buffer,
}

impl GpuCrowdGrid {
    /// The dispatches for one update.
    pub(super) const DISPATCHES: u64 = 2;

    pub(super) fn new(gpu: &Gpu, grid: &GridParams) -> Result<Self> {
        let [fade, add] = Pipeline::compile(gpu, shaders::CROWD_GRID, ["fade", "add"]);
        let nodes = gpu.storage("crowd grid's nodes", grid.node_count() * size_of::<CrowdNode>())?;
        let usage = wgpu::BufferUsages::UNIFORM | wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::COPY_SRC;
        Ok(Self { fade, add, nodes, params: gpu.buffer("crowd grid's params", encode(grid).len() as u64, usage) })
    }

    /// The bindings with which a kernel reads or writes the grid.
    pub(super) fn bindings(&self) -> [(u32, &Buffer); 2] {
        [(GRID_PARAMS_BINDING, &self.params), (CROWD_GRID_BINDING, &self.nodes)]
    }

    pub(super) fn update(&self, gpu: &Gpu, crowd: &CrowdBuffers, tiles: &Buffer) -> Result<()> {
        let units = [(COUNTERS_BINDING, &crowd.counters), (UNITS_BINDING, &crowd.units), (TILES_BINDING, tiles)];
        let buffers = [&self.bindings()[..], &units].concat();
        let passes = [&self.fade, &self.add].map(|pipeline| pipeline.bind(gpu, &buffers));
        gpu.record(|encoder| {
            let mut pass = encoder.begin_compute_pass(&Default::default());
            passes.iter().for_each(|bound| bound.dispatch(&mut pass, crowd.unit_count));
        })
    }
}
