//! Solves detour fields on the device, by dispatching `detour.wgsl` for a fixed number of rounds.

use bytemuck::{Pod, Zeroable};
use encase::ShaderType;
use glam::{IVec2, UVec2};
use wgpu::Buffer;

use super::bindings::*;
use super::connections;
use super::crowd_grid::GpuCrowdGrid;
use super::device::{Gpu, encode};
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

/// The kernels, and the memory that they work in. That is kept from one solve to the next.
pub(super) struct DetourSolver {
    prepare: Pipeline,
    next_round: Pipeline,
    relax: Pipeline,
    /// The two that carry values over ramps and links. Only a map with features has them.
    offers: Option<[Pipeline; 2]>,
    costs: Buffer,
    active_blocks: Buffer,
    marks: Buffer,
    dispatch_size: Buffer,
}

impl DetourSolver {
    pub(super) fn new(gpu: &Gpu) -> Result<Self> {
        let [prepare, next_round, relax] = Pipeline::compile(gpu, shaders::DETOUR, ["prepare", "next_round", "relax"]);
        let empty = || gpu.storage("detour fields' blocks", 0);
        let dispatch_size = gpu.buffer("dispatch size", 16, wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::INDIRECT);
        Ok(Self {
            prepare,
            next_round,
            relax,
            offers: gpu.has_features.then(|| Pipeline::compile(gpu, shaders::DETOUR, ["make_offers", "take_offers"])),
            costs: empty()?,
            active_blocks: empty()?,
            marks: empty()?,
            dispatch_size,
        })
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
        gpu.reserve(&mut self.active_blocks, "active blocks", 2 * blocks * size_of::<UVec2>())?;
        gpu.reserve(&mut self.marks, "block marks", blocks * size_of::<u32>())?;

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
        let prepare = self.prepare.bind(gpu, &[&shared[..], &grid.bindings(), &[(TILES_BINDING, &nav.tiles)]].concat());
        let next_round = self.next_round.bind(gpu, &[rounds, (DISPATCH_SIZE_BINDING, &self.dispatch_size)]);
        let relax = self.relax.bind(gpu, &shared);
        let connections = connections::upload(gpu, batch.iter().map(|job| job.connections(on_host)))?;
        let offers = self.offers.as_ref().zip(connections).map(|([make, take], (buffer, count))| {
            let ([rounds, jobs, cells, _, active_blocks, marks], own) = (shared, (CONNECTIONS_BINDING, &buffer));
            let take = take.bind(gpu, &[rounds, jobs, cells, active_blocks, marks, own]);
            [(make.bind(gpu, &[jobs, cells, own]), count), (take, count)]
        });
        gpu.record(|encoder| {
            encoder.clear_buffer(&self.marks, 0, Some((blocks * size_of::<u32>()) as u64));
            let mut pass = encoder.begin_compute_pass(&Default::default());
            prepare.dispatch(&mut pass, blocks * WORKGROUP_SIZE as usize);
            for round in 1..=round_count {
                next_round.dispatch(&mut pass, 1);
                relax.dispatch_indirect(&mut pass, &self.dispatch_size);
                for (bound, count) in offers.iter().flatten().filter(|_| round % CONNECTION_ROUNDS == 0) {
                    bound.dispatch(&mut pass, *count);
                }
            }
        })?;
        Ok(1 + 2 * u64::from(round_count + u32::from(offers.is_some()) * round_count / CONNECTION_ROUNDS))
    }
}
