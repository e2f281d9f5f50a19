//! Dispatches `roster.wgsl`.

use bytemuck::{Pod, Zeroable};
use glam::IVec2;

use super::crowd::Crowd;
use super::device::Gpu;
use super::kernel::{Kernel, Shader};
use crate::backend::Selection;
use crate::backend::constants::NONE;
use crate::backend::layout::Unit;
use crate::error::Result;

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Query {
    low: IVec2,
    high: IVec2,
    unit_count: u32,
    id_count: u32,
    answer: [u32; 2],
}

pub(super) struct Roster {
    replace: Kernel,
    gather: Kernel,
    digest: Kernel,
}

impl Roster {
    pub(super) fn new(gpu: &Gpu) -> Self {
        let [replace, gather, digest] = Shader::ROSTER.compile(gpu, ["replace", "gather", "digest"]);
        Self { replace, gather, digest }
    }

    pub(super) fn replace(&self, gpu: &Gpu, crowd: &Crowd, units: &[Unit]) -> Result<()> {
        if !units.is_empty() {
            gpu.write(&crowd.sorted, 0, units)?;
            gpu.write(&crowd.outlines, 0, &units.iter().map(|unit| unit.id).collect::<Vec<_>>())?;
            ask(gpu, crowd, &self.replace, 4, Query { id_count: units.len() as u32, ..Query::default() })?;
        }
        Ok(())
    }

    pub(super) fn select(&self, gpu: &Gpu, crowd: &Crowd, selection: Selection) -> Result<Vec<Unit>> {
        match selection {
            Selection::All => gpu.read(&crowd.units, crowd.unit_count),
            Selection::Ids(ids) => {
                gpu.write(&crowd.outlines, 0, ids)?;
                ask(gpu, crowd, &self.gather, 4, Query { id_count: ids.len() as u32, ..Query::default() })?;
                gpu.read(&crowd.sorted, ids.len())
            }
            Selection::Within { min, max } => {
                let query = ask(
                    gpu,
                    crowd,
                    &self.gather,
                    4,
                    Query { low: min, high: max, id_count: NONE, ..Query::default() },
                )?;
                gpu.read(&crowd.sorted, gpu.read::<Query>(&query, 1)?[0].answer[0] as usize)
            }
        }
    }

    pub(super) fn digest(&self, gpu: &Gpu, crowd: &Crowd) -> Result<u64> {
        let [low, high] = gpu.read::<Query>(&ask(gpu, crowd, &self.digest, 2, Query::default())?, 1)?[0].answer;
        Ok(u64::from(high) << 32 | u64::from(low))
    }
}

/// Runs a kernel that uses the first `bindings` buffers, and returns the one that will hold its answer.
fn ask(gpu: &Gpu, crowd: &Crowd, kernel: &Kernel, bindings: usize, query: Query) -> Result<wgpu::Buffer> {
    let query = gpu.upload("query", bytemuck::bytes_of(&Query { unit_count: crowd.unit_count as u32, ..query }))?;
    let bound =
        kernel.bind(gpu, &[(0, &query), (1, &crowd.units), (2, &crowd.sorted), (3, &crowd.outlines)][..bindings]);
    gpu.submit(|encoder| bound.dispatch(&mut encoder.begin_compute_pass(&Default::default()), crowd.unit_count))?;
    Ok(query)
}
