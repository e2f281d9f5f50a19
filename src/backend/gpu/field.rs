//! Solves many distance fields at once, relaxing only the blocks that a wavefront has reached.

use bytemuck::{Pod, Zeroable};
use encase::ShaderType;
use glam::{IVec2, UVec2};

use super::bindings::*;
use super::connections;
use super::device::{Gpu, encode};
use super::pipeline::Pipeline;
use super::shaders;
use super::workgroups::WORKGROUP_SIZE;
use crate::backend::FieldJob;
use crate::backend::constants::{BLOCK_SIDE, CONNECTION_ROUNDS, NONE};
use crate::backend::records::Field;
use crate::backend::tiles::Tiles;
use crate::error::Result;

/// After this many rounds, the host reads back whether any block is still active.
const ROUNDS_PER_SUBMISSION: u32 = 8 * CONNECTION_ROUNDS;

/// A [`FieldJob`] as the kernel reads it.
#[derive(ShaderType)]
pub(super) struct Job {
    pub field: Field,
    pub map_size: IVec2,
    /// The size of the field's window, in blocks.
    pub blocks: UVec2,
    /// The number of blocks in all earlier jobs.
    pub first_block: u32,
    pub first_tile: u32,
    /// Where the job's congestion costs start, or [`NONE`] if it has none.
    pub first_congestion_cost: u32,
}

#[derive(ShaderType)]
pub(super) struct Seed {
    /// The tile, counted from the corner of the job's window.
    pub place: IVec2,
    pub job: u32,
    pub value: u32,
}

/// The state of a solve.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Wavefront {
    pub round: u32,
    /// How many blocks are active in this round.
    pub current: u32,
    /// How many blocks have been activated for the next round so far.
    pub upcoming: u32,
    pub job_count: u32,
    pub seed_count: u32,
    pub block_count: u32,
    /// How many sweeps there have been. One sweep relaxes every cell of one block.
    pub sweeps: u32,
}

pub(super) struct FieldSolver {
    clear: Pipeline,
    write_seeds: Pipeline,
    next_round: Pipeline,
    relax: Pipeline,
    /// Only for a map with features.
    carry_over: Option<Pipeline>,
    probe: Pipeline,
}

impl FieldSolver {
    pub(super) fn new(gpu: &Gpu) -> Self {
        let [clear, write_seeds, next_round, relax] =
            Pipeline::compile(gpu, shaders::FIELD, ["clear", "write_seeds", "next_round", "relax"]);
        let [probe] = Pipeline::compile(gpu, shaders::PROBE, ["probe"]);
        let carry_over =
            gpu.has_features.then(|| Pipeline::compile(gpu, shaders::FIELD, ["carry_over"])).map(|[own]| own);
        Self { clear, write_seeds, next_round, relax, carry_over, probe }
    }

    /// Solves a batch of fields into `cells`, and returns how many relaxations that took.
    pub(super) fn solve(
        &self,
        gpu: &Gpu,
        batch: &[&FieldJob],
        (on_host, tiles): (Tiles, &wgpu::Buffer),
        cells: &wgpu::Buffer,
    ) -> Result<u64> {
        let map_size = on_host.size;
        let (mut jobs, mut seeds, mut congestion_costs, mut block_count) = (Vec::new(), Vec::new(), Vec::new(), 0);
        for (job, &&FieldJob { field, first_tile, seeds: ref job_seeds, congestion_costs: ref costs, .. }) in
            (0..).zip(batch)
        {
            let blocks = (field.size.as_uvec2() + BLOCK_SIDE - 1) / BLOCK_SIDE;
            let first_congestion_cost = if costs.is_empty() { NONE } else { congestion_costs.len() as u32 };
            congestion_costs.resize(congestion_costs.len() + usize::from(!costs.is_empty()) * field.cells().len(), 0);
            costs.iter().for_each(|&(tile, congestion_cost)| {
                congestion_costs[(first_congestion_cost + (field.cell(tile) - field.first_cell)) as usize] =
                    congestion_cost
            });
            jobs.push(Job { field, map_size, blocks, first_block: block_count, first_tile, first_congestion_cost });
            seeds.extend(job_seeds.iter().map(|&(tile, value)| Seed { place: tile - field.origin, job, value }));
            block_count += blocks.element_product();
        }
        let (job_count, seed_count) = (jobs.len() as u32, seeds.len() as u32);
        let wavefront = Wavefront { job_count, seed_count, block_count, ..Wavefront::default() };

        let wavefront = (WAVEFRONT_BINDING, &gpu.upload("wavefront", bytemuck::bytes_of(&wavefront))?);
        let jobs = (JOBS_BINDING, &gpu.upload("field jobs", &encode(&jobs))?);
        let seeds = (SEEDS_BINDING, &gpu.upload("field seeds", &encode(&seeds))?);
        let congestion_costs =
            (CONGESTION_COSTS_BINDING, &gpu.upload("congestion costs", bytemuck::cast_slice(&congestion_costs))?);
        let (tiles, cells) = ((TILES_BINDING, tiles), (CELLS_BINDING, cells));
        let active_blocks =
            (ACTIVE_BLOCKS_BINDING, &gpu.storage("active blocks", 2 * block_count as usize * size_of::<UVec2>())?);
        let last_active_round =
            (BLOCK_MARKS_BINDING, &gpu.storage("block marks", block_count as usize * size_of::<u32>())?);
        let size = gpu.buffer("dispatch size", 16, wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::INDIRECT);

        let clear = self.clear.bind(gpu, &[wavefront, jobs, cells]);
        let write_seeds =
            self.write_seeds.bind(gpu, &[wavefront, jobs, seeds, cells, active_blocks, last_active_round]);
        let next_round = self.next_round.bind(gpu, &[wavefront, (DISPATCH_SIZE_BINDING, &size)]);
        let relax =
            self.relax.bind(gpu, &[wavefront, jobs, tiles, congestion_costs, cells, active_blocks, last_active_round]);
        let connections = connections::upload(gpu, batch.iter().map(|job| job.connections(on_host)))?;
        let carry_over = self.carry_over.as_ref().zip(connections).map(|(pipeline, (buffer, count))| {
            let buffers = [wavefront, jobs, cells, active_blocks, last_active_round, (CONNECTIONS_BINDING, &buffer)];
            (pipeline.bind(gpu, &buffers), count)
        });
        gpu.submit(|encoder| {
            let mut pass = encoder.begin_compute_pass(&Default::default());
            clear.dispatch(&mut pass, block_count as usize * WORKGROUP_SIZE as usize);
            write_seeds.dispatch(&mut pass, seed_count as usize);
        })?;
        loop {
            gpu.submit(|encoder| {
                let mut pass = encoder.begin_compute_pass(&Default::default());
                for round in 1..=ROUNDS_PER_SUBMISSION {
                    next_round.dispatch(&mut pass, 1);
                    relax.dispatch_indirect(&mut pass, &size);
                    if let Some((carry_over, count)) = carry_over.as_ref().filter(|_| round % CONNECTION_ROUNDS == 0) {
                        carry_over.dispatch(&mut pass, *count);
                    }
                }
            })?;
            if let Wavefront { upcoming: 0, sweeps, .. } = gpu.read(wavefront.1, 1)?[0] {
                return Ok(u64::from(sweeps) * u64::from(WORKGROUP_SIZE));
            }
        }
    }

    /// Reads back the `wanted` cells.
    pub(super) fn read(&self, gpu: &Gpu, cells: &wgpu::Buffer, wanted: &[u32]) -> Result<Vec<u32>> {
        let mut values = Vec::with_capacity(wanted.len());
        for part in wanted.chunks(gpu.max_storage_bytes() as usize / size_of::<u32>()) {
            let probes = gpu.upload("probes", bytemuck::cast_slice(part))?;
            let probe = self.probe.bind(gpu, &[(CELLS_BINDING, cells), (PROBES_BINDING, &probes)]);
            gpu.submit(|encoder| probe.dispatch(&mut encoder.begin_compute_pass(&Default::default()), part.len()))?;
            values.extend(gpu.read::<u32>(&probes, part.len())?);
        }
        Ok(values)
    }
}
