//! Solves many distance fields at once, relaxing only the blocks that a wavefront has reached.

use bytemuck::{Pod, Zeroable};
use encase::ShaderType;
use glam::{IVec2, UVec2};

use super::bindings::*;
use super::connections;
use super::device::{Gpu, encode};
use super::pipeline::Pipeline;
use super::shaders;
use super::stream::MAX_THREADS_PER_SUBMISSION;
use super::workgroups::WORKGROUP_SIZE;
use crate::backend::FieldJob;
use crate::backend::constants::{BLOCK_SIDE, CONNECTION_ROUNDS, NONE};
use crate::backend::records::Field;
use crate::backend::tiles::Tiles;
use crate::error::Result;

/// After this many rounds, the host reads back whether any block is still active.
const ROUNDS_PER_READ: u32 = 8 * CONNECTION_ROUNDS;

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

const CLEAR: Pipeline = Pipeline(shaders::FIELD, "clear");
const WRITE_SEEDS: Pipeline = Pipeline(shaders::FIELD, "write_seeds");
const NEXT_ROUND: Pipeline = Pipeline(shaders::FIELD, "next_round");
const RELAX: Pipeline = Pipeline(shaders::FIELD, "relax");
const CARRY_OVER: Pipeline = Pipeline(shaders::FIELD, "carry_over");
const PROBE: Pipeline = Pipeline(shaders::PROBE, "probe");

/// Solves a batch of fields into `cells`, and returns how many relaxations that took.
pub(super) fn solve(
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
            congestion_costs[(first_congestion_cost + (field.cell(tile) - field.first_cell)) as usize] = congestion_cost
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
    let size = gpu.buffer("dispatch size", 16, wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::INDIRECT)?;

    let clear = CLEAR.bind(gpu, &[wavefront, jobs, cells])?;
    let write_seeds = WRITE_SEEDS.bind(gpu, &[wavefront, jobs, seeds, cells, active_blocks, last_active_round])?;
    let next_round = NEXT_ROUND.bind(gpu, &[wavefront, (DISPATCH_SIZE_BINDING, &size)])?;
    let relax =
        RELAX.bind(gpu, &[wavefront, jobs, tiles, congestion_costs, cells, active_blocks, last_active_round])?;
    let connections = connections::upload(gpu, batch.iter().map(|job| job.connections(on_host)))?;
    let carry_over = connections.map(|(buffer, count)| {
        let buffers = [wavefront, jobs, cells, active_blocks, last_active_round, (CONNECTIONS_BINDING, &buffer)];
        CARRY_OVER.bind(gpu, &buffers).map(|bound| (bound, count))
    });
    let carry_over = carry_over.transpose()?;
    clear.record(gpu, block_count as usize * WORKGROUP_SIZE as usize)?;
    write_seeds.record(gpu, seed_count as usize)?;
    loop {
        record_rounds(gpu, ROUNDS_PER_READ, block_count, |pass, round| {
            next_round.dispatch(pass, 1);
            relax.dispatch_indirect(pass, &size);
            if let Some((carry_over, count)) = carry_over.as_ref().filter(|_| round % CONNECTION_ROUNDS == 0) {
                carry_over.dispatch(pass, *count);
            }
        })?;
        if let Wavefront { upcoming: 0, sweeps, .. } = gpu.read(wavefront.1, 1)?[0] {
            return Ok(u64::from(sweeps) * u64::from(WORKGROUP_SIZE));
        }
    }
}

/// Records rounds, counted from 1, in each of which any of so many `blocks` may be relaxed.
pub(super) fn record_rounds(
    gpu: &Gpu,
    rounds: u32,
    blocks: u32,
    record: impl Fn(&mut wgpu::ComputePass, u32),
) -> Result<()> {
    let threads = (u64::from(blocks) * u64::from(WORKGROUP_SIZE)).max(1);
    let at_once = (MAX_THREADS_PER_SUBMISSION / threads).clamp(1, rounds.max(1).into()) as u32;
    (1..=rounds).step_by(at_once as usize).try_for_each(|first| {
        let own = first..(first + at_once).min(rounds + 1);
        gpu.record_pass(threads * own.len() as u64, |pass| own.for_each(|round| record(pass, round)))
    })
}

/// Reads back the `wanted` cells.
pub(super) fn read(gpu: &Gpu, cells: &wgpu::Buffer, wanted: &[u32]) -> Result<Vec<u32>> {
    let mut values = Vec::with_capacity(wanted.len());
    for part in wanted.chunks(gpu.max_storage_bytes() as usize / size_of::<u32>()) {
        let probes = gpu.upload("probes", bytemuck::cast_slice(part))?;
        let probe = PROBE.bind(gpu, &[(CELLS_BINDING, cells), (PROBES_BINDING, &probes)])?;
        probe.record(gpu, part.len())?;
        values.extend(gpu.read::<u32>(&probes, part.len())?);
    }
    Ok(values)
}
