//! Solves many distance fields at once, relaxing only the blocks that a wavefront has reached.

use bytemuck::{Pod, Zeroable};
use encase::ShaderType;
use glam::{IVec2, UVec2};

use super::device::{Gpu, encode};
use super::kernel::{BLOCK, Kernel, Shader, WORKGROUP};
use crate::backend::FieldJob;
use crate::backend::constants::NONE;
use crate::backend::layout::Field;
use crate::error::Result;

/// Rounds between two looks at whether any block is still active.
const ROUNDS_PER_SUBMISSION: usize = 32;

#[derive(ShaderType)]
pub(super) struct Job {
    field: Field,
    map_size: IVec2,
    /// Its window's size in blocks.
    blocks: UVec2,
    first_block: u32,
    first_tile: u32,
    first_toll: u32,
}

#[derive(ShaderType)]
pub(super) struct Seed {
    /// The tile within its job's window.
    place: IVec2,
    job: u32,
    value: u32,
}

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Wavefront {
    round: u32,
    /// Blocks in this round's list.
    current: u32,
    /// Blocks in the next round's list so far.
    upcoming: u32,
    job_count: u32,
    seed_count: u32,
    block_count: u32,
    /// The times that a block was swept.
    sweeps: u32,
}

pub(super) struct FieldSolver {
    clear: Kernel,
    sow: Kernel,
    turn: Kernel,
    relax: Kernel,
    probe: Kernel,
}

impl FieldSolver {
    pub(super) fn new(gpu: &Gpu) -> Self {
        let [clear, sow, turn, relax] = Shader::FIELD.compile(gpu, ["clear", "sow", "turn", "relax"]);
        let [probe] = Shader::PROBE.compile(gpu, ["probe"]);
        Self { clear, sow, turn, relax, probe }
    }

    /// Returns how many relaxations it took.
    pub(super) fn solve(
        &self,
        gpu: &Gpu,
        batch: &[FieldJob],
        map_size: IVec2,
        tiles: &wgpu::Buffer,
        cells: &wgpu::Buffer,
    ) -> Result<u64> {
        let (mut jobs, mut seeds, mut tolls, mut block_count) = (Vec::new(), Vec::new(), Vec::new(), 0);
        for (job, &FieldJob { field, first_tile, seeds: ref own, tolls: ref due }) in (0..).zip(batch) {
            let blocks = (field.size.as_uvec2() + BLOCK - 1) / BLOCK;
            let first_toll = if due.is_empty() { NONE } else { tolls.len() as u32 };
            tolls.resize(tolls.len() + usize::from(!due.is_empty()) * field.cells().len(), 0);
            due.iter()
                .for_each(|&(tile, toll)| tolls[(first_toll + (field.cell(tile) - field.first_cell)) as usize] = toll);
            jobs.push(Job { field, map_size, blocks, first_block: block_count, first_tile, first_toll });
            seeds.extend(own.iter().map(|&(tile, value)| Seed { place: tile - field.origin, job, value }));
            block_count += blocks.element_product();
        }
        let (job_count, seed_count) = (jobs.len() as u32, seeds.len() as u32);
        let wavefront = Wavefront { job_count, seed_count, block_count, ..Wavefront::default() };

        let wavefront = (0, &gpu.upload("wavefront", bytemuck::bytes_of(&wavefront))?);
        let jobs = (1, &gpu.upload("field jobs", &encode(&jobs))?);
        let seeds = (2, &gpu.upload("field seeds", &encode(&seeds))?);
        let tolls = (7, &gpu.upload("field tolls", bytemuck::cast_slice(&tolls))?);
        let (tiles, cells) = ((8, tiles), (3, cells));
        let lists = (4, &gpu.storage("active blocks", 2 * block_count as usize * size_of::<UVec2>())?);
        let listed_for = (5, &gpu.storage("block marks", block_count as usize * size_of::<u32>())?);
        let size = gpu.buffer("dispatch size", 16, wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::INDIRECT);

        let clear = self.clear.bind(gpu, &[wavefront, jobs, cells]);
        let sow = self.sow.bind(gpu, &[wavefront, jobs, seeds, cells, lists, listed_for]);
        let turn = self.turn.bind(gpu, &[wavefront, (6, &size)]);
        let relax = self.relax.bind(gpu, &[wavefront, jobs, tiles, tolls, cells, lists, listed_for]);
        gpu.submit(|encoder| {
            let mut pass = encoder.begin_compute_pass(&Default::default());
            clear.dispatch(&mut pass, block_count as usize * WORKGROUP as usize);
            sow.dispatch(&mut pass, seed_count as usize);
        })?;
        loop {
            gpu.submit(|encoder| {
                let mut pass = encoder.begin_compute_pass(&Default::default());
                for _ in 0..ROUNDS_PER_SUBMISSION {
                    turn.dispatch(&mut pass, 1);
                    relax.dispatch_indirect(&mut pass, &size);
                }
            })?;
            if let Wavefront { upcoming: 0, sweeps, .. } = gpu.read(wavefront.1, 1)?[0] {
                return Ok(u64::from(sweeps) * u64::from(WORKGROUP));
            }
        }
    }

    pub(super) fn read(&self, gpu: &Gpu, cells: &wgpu::Buffer, wanted: &[u32]) -> Result<Vec<u32>> {
        let mut values = Vec::with_capacity(wanted.len());
        for part in wanted.chunks(gpu.max_storage_bytes() as usize / size_of::<u32>()) {
            let probes = gpu.upload("probes", bytemuck::cast_slice(part))?;
            let probe = self.probe.bind(gpu, &[(0, cells), (1, &probes)]);
            gpu.submit(|encoder| probe.dispatch(&mut encoder.begin_compute_pass(&Default::default()), part.len()))?;
            values.extend(gpu.read::<u32>(&probes, part.len())?);
        }
        Ok(values)
    }
}
