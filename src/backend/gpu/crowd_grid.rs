//! The crowd grid on the device, and the dispatches of `crowd_grid.wgsl`.

use wgpu::Buffer;

use super::bindings::*;
use super::crowd::CrowdBuffers;
use super::device::{Gpu, encode};
use super::pipeline::Pipeline;
use super::shaders;
use crate::backend::crowd_grid::{CrowdNode, GridParams};
use crate::error::Result;

const PIPELINES: [Pipeline; 2] = [Pipeline(shaders::CROWD_GRID, "fade"), Pipeline(shaders::CROWD_GRID, "add")];

/// It exists only once an order adapts.
pub(super) struct GpuCrowdGrid {
    pub nodes: Buffer,
    pub params: Buffer,
}

impl GpuCrowdGrid {
    /// The dispatches for one update.
    pub(super) const DISPATCHES: u64 = 2;

    pub(super) fn new(gpu: &Gpu, grid: &GridParams) -> Result<Self> {
        let nodes = gpu.storage("crowd grid's nodes", grid.node_count() * size_of::<CrowdNode>())?;
        let usage = wgpu::BufferUsages::UNIFORM | wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::COPY_SRC;
        Ok(Self { nodes, params: gpu.buffer("crowd grid's params", encode(grid).len() as u64, usage)? })
    }

    /// The bindings with which a kernel reads or writes the grid.
    pub(super) fn bindings(&self) -> [(u32, &Buffer); 2] {
        [(GRID_PARAMS_BINDING, &self.params), (CROWD_GRID_BINDING, &self.nodes)]
    }

    pub(super) fn update(&self, gpu: &Gpu, crowd: &CrowdBuffers, tiles: &Buffer) -> Result<()> {
        let units = [(COUNTERS_BINDING, &crowd.counters), (UNITS_BINDING, &crowd.units), (TILES_BINDING, tiles)];
        let buffers = [&self.bindings()[..], &units].concat();
        PIPELINES.into_iter().try_for_each(|pipeline| pipeline.bind(gpu, &buffers)?.record(gpu, crowd.unit_count))
    }
}
