//! Solves detour fields on the device, by dispatching `detour.wgsl` for a fixed number of rounds.

use bytemuck::{Pod, Zeroable};
use encase::ShaderType;
use glam::{IVec2, UVec2};
use wgpu::Buffer;

use super::bindings::*;
use super::connections;
use super::crowd_grid::GpuCrowdGrid;
use super::device::{Gpu, encode};
use super::field::record_rounds;
use super::nav::NavBuffers;
use super::pipeline::Pipeline;
use super::shaders;
use super::workgroups::WORKGROUP_SIZE;
use crate::backend::constants::CONNECTION_ROUNDS;
use crate::backend::detour::DetourJob;
use crate::backend::tiles::Tiles;
use crate::error::Result;

/// A job, and where its blocks are among those of the batch.
#[derive(ShaderType)]
pub(super) struct PlacedJob {
    pub job: DetourJob,
    /// The size of the field's window, in blocks.
    pub blocks: IVec2,
    /// The number of blocks in all earlier jobs.
    pub first_block: u32,
}

/// The state of a solve.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Rounds {
    /// How many rounds have started.
    pub started: u32,
    /// How many blocks are active in this round.
    pub current: u32,
    /// How many blocks of each colour are listed for a later round.
    pub waiting: [u32; 2],
    pub job_count: u32,
    pub block_count: u32,
}

const PREPARE: Pipeline = Pipeline(shaders::DETOUR, "prepare");
const NEXT_ROUND: Pipeline = Pipeline(shaders::DETOUR, "next_round");
const RELAX: Pipeline = Pipeline(shaders::DETOUR, "relax");
const MAKE_OFFERS: Pipeline = Pipeline(shaders::DETOUR, "make_offers");
const TAKE_OFFERS: Pipeline = Pipeline(shaders::DETOUR, "take_offers");

/// The memory that the kernels work in. It is kept from one solve to the next.
pub(super) struct DetourSolver {
    costs: Buffer,
    active_blocks: Buffer,
    marks: Buffer,
    dispatch_size: Buffer,
}

impl DetourSolver {
    pub(super) fn new(gpu: &Gpu) -> Result<Self> {
        let empty = || gpu.storage("detour fields' blocks", 0);
        let dispatch_size =
            gpu.buffer("dispatch size", 16, wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::INDIRECT)?;
        Ok(Self { costs: empty()?, active_blocks: empty()?, marks: empty()?, dispatch_size })
    }

    /// Records the solve of a batch, and returns its number of dispatches.
    pub(super) fn solve(
        &mut self,
        gpu: &Gpu,
        batch: &[DetourJob],
        (nav, on_host): (&NavBuffers, Tiles),
        grid: &GpuCrowdGrid,
    ) -> Result<u64> {
        let (mut jobs, mut block_count) = (Vec::new(), 0);
        for &job in batch {
            jobs.push(PlacedJob { job, blocks: job.blocks(), first_block: block_count });
            block_count += job.blocks().element_product() as u32;
        }
        let (blocks, round_count) = (block_count as usize, batch.iter().map(|job| job.rounds).max().unwrap_or(0));
        gpu.reserve(&mut self.costs, "detour fields' costs", blocks * WORKGROUP_SIZE as usize * size_of::<u32>())?;
        gpu.reserve(&mut self.active_blocks, "detour fields' active blocks", 2 * blocks * size_of::<UVec2>())?;
        gpu.reserve(&mut self.marks, "detour fields' block marks", blocks * size_of::<u32>())?;

        let rounds = Rounds { job_count: jobs.len() as u32, block_count, ..Rounds::default() };
        let rounds = (WAVEFRONT_BINDING, &gpu.upload("rounds", bytemuck::bytes_of(&rounds))?);
        let shared = [
            rounds,
            (JOBS_BINDING, &gpu.upload("detour jobs", &encode(&jobs))?),
            (CELLS_BINDING, &nav.cells),
            (CONGESTION_COSTS_BINDING, &self.costs),
            (ACTIVE_BLOCKS_BINDING, &self.active_blocks),
            (BLOCK_MARKS_BINDING, &self.marks),
        ];
        let prepare = PREPARE.bind(gpu, &[&shared[..], &grid.bindings(), &[(TILES_BINDING, &nav.tiles)]].concat())?;
        let next_round = NEXT_ROUND.bind(gpu, &[rounds, (DISPATCH_SIZE_BINDING, &self.dispatch_size)])?;
        let relax = RELAX.bind(gpu, &shared)?;
        let connections = connections::upload(gpu, batch.iter().map(|job| job.connections(on_host)))?;
        let mut offers = Vec::new();
        if let Some((buffer, count)) = connections {
            let ([rounds, jobs, cells, _, active_blocks, marks], own) = (shared, (CONNECTIONS_BINDING, &buffer));
            offers.push((MAKE_OFFERS.bind(gpu, &[jobs, cells, own])?, count));
            offers.push((TAKE_OFFERS.bind(gpu, &[rounds, jobs, cells, active_blocks, marks, own])?, count));
        }
        gpu.record(|encoder| encoder.clear_buffer(&self.marks, 0, Some((blocks * size_of::<u32>()) as u64)))?;
        prepare.record(gpu, blocks * WORKGROUP_SIZE as usize)?;
        // A round has one colour, and a wavefront is on few of its blocks at once.
        record_rounds(gpu, round_count, block_count.div_ceil(4), |pass, round| {
            next_round.dispatch(pass, 1);
            relax.dispatch_indirect(pass, &self.dispatch_size);
            for (bound, count) in offers.iter().filter(|_| round % CONNECTION_ROUNDS == 0) {
                bound.dispatch(pass, *count);
            }
        })?;
        Ok(1 + 2 * u64::from(round_count) + offers.len() as u64 * u64::from(round_count / CONNECTION_ROUNDS))
    }
}
