//! The GPU back end: buffers and dispatches for the compute shaders in `shaders/`.

mod adapter;
mod crowd;
mod device;
mod faults;
mod field;
mod kernel;
mod meter;
mod roster;
mod step;
#[cfg(test)]
mod tests;
mod timing;

use std::sync::Arc;
use std::time::Duration;

use glam::IVec2;
use wgpu::Buffer;

pub use self::adapter::{Adapter, adapters};
use self::crowd::Crowd;
pub(crate) use self::device::Download;
use self::device::{Gpu, encode};
pub(crate) use self::faults::filled_buffer;
use self::field::FieldSolver;
use self::meter::GpuMeter;
use self::roster::Roster;
use self::step::{Step, StepKernels};
use super::constants::BY_WAYPOINTS;
use super::layout::{Branch, Counters, Logged, Params, Unit};
use super::meter::{Meter, Spot};
use super::{Engine, FieldJob, Guidance, Selection, Stage, Work};
use crate::error::{Error, Result};

/// About the most unit-steps in one submission. Operating systems kill long ones.
const UNIT_STEPS_PER_SUBMISSION: usize = 1 << 22;
const MAX_STEPS_PER_SUBMISSION: usize = 64;

/// The map, and the way over it.
struct World {
    map_size: IVec2,
    tiles: Buffer,
    cells: Buffer,
    orders: Buffer,
    legs: Buffer,
    tables: Buffer,
    branches: Buffer,
    branch_count: usize,
    has_paths: bool,
}

pub(crate) struct GpuEngine {
    gpu: Gpu,
    adapter: Adapter,
    solver: FieldSolver,
    roster: Roster,
    kernels: StepKernels,
    world: World,
    crowd: Crowd,
    meter: Option<GpuMeter>,
    /// Dropped whenever a buffer is replaced.
    step: Option<Step>,
    /// The steps submitted last.
    in_flight: Option<wgpu::SubmissionIndex>,
    work: Work,
}

impl GpuEngine {
    pub(crate) fn on_best_adapter() -> Result<Self> {
        let missing = "no GPU adapter found; install a Vulkan, Metal or DirectX 12 driver, or use the CPU back end";
        Self::on(adapter::best_first().first().ok_or_else(|| Error::Device(missing.into()))?)
    }

    /// An engine on the best hardware GPU that opens.
    pub(crate) fn on_hardware() -> Option<Self> {
        let found = adapter::best_first();
        found
            .iter()
            .filter(|adapter| Adapter::describe(adapter.get_info()).is_hardware)
            .find_map(|adapter| Self::on(adapter).ok())
    }

    fn on(adapter: &wgpu::Adapter) -> Result<Self> {
        Self::new(Gpu::open(adapter)?)
    }

    pub(crate) fn on_device(device: &wgpu::Device, queue: &wgpu::Queue) -> Result<Self> {
        Self::new(Gpu::borrow(device, queue)?)
    }

    fn new(gpu: Gpu) -> Result<Self> {
        let empty = || gpu.storage("empty table", 0);
        let world = World {
            map_size: IVec2::ZERO,
            tiles: empty()?,
            cells: empty()?,
            orders: empty()?,
            legs: empty()?,
            tables: empty()?,
            branches: empty()?,
            branch_count: 0,
            has_paths: false,
        };
        let (solver, roster, kernels) = (FieldSolver::new(&gpu), Roster::new(&gpu), StepKernels::new(&gpu));
        let (adapter, crowd) = (Adapter::describe(gpu.device.adapter_info()), Crowd::empty(&gpu)?);
        Ok(Self {
            gpu,
            adapter,
            solver,
            roster,
            kernels,
            world,
            crowd,
            meter: None,
            step: None,
            in_flight: None,
            work: Work::default(),
        })
    }

    pub(crate) fn adapter(&self) -> &Adapter {
        &self.adapter
    }

    /// The buffer of units, that of the counters, and how many units there are.
    pub(crate) fn unit_buffer(&self) -> (Buffer, Buffer, usize) {
        (self.crowd.units.clone(), self.crowd.counters.clone(), self.crowd.unit_count)
    }

    pub(crate) fn download_units(&self) -> Result<Download> {
        self.gpu.download(&self.crowd.units, 0, self.crowd.unit_count * size_of::<Unit>())
    }

    /// Records `stages` in turn, `times` times over.
    pub(crate) fn record(&mut self, encoder: &mut wgpu::CommandEncoder, stages: &[Stage], times: u32) -> Result<()> {
        self.work.step_dispatches += u64::from(times) * self.bound_step().dispatch_count() as u64;
        // A faulty binding would spoil the encoder, which may be the host's.
        self.gpu.check()?;
        let mut pass = encoder.begin_compute_pass(&Default::default());
        (0..times).for_each(|_| self.bound_step().record(&mut pass, stages));
        Ok(())
    }

    fn bound_step(&mut self) -> &Step {
        self.step.get_or_insert_with(|| self.kernels.bind(&self.gpu, &self.world, &self.crowd, self.meter.as_ref()))
    }

    /// Makes room for `count` cells, keeping those there are.
    fn reserve_cells(&mut self, count: usize) -> Result<()> {
        let (old, needed) = (self.world.cells.clone(), count * size_of::<u32>());
        if needed as u64 > old.size() {
            let with_room = (needed + needed / 8).min(self.gpu.max_storage_bytes() as usize) & !3;
            let cells = self.gpu.storage("fields", needed.max(with_room))?;
            self.gpu.submit(|encoder| encoder.copy_buffer_to_buffer(&old, 0, &cells, 0, old.size()))?;
            (self.world.cells, self.step) = (cells, None);
        }
        Ok(())
    }
}

impl Engine for GpuEngine {
    fn set_tiles(&mut self, map_size: IVec2, tiles: &Arc<Vec<u32>>) -> Result<()> {
        self.world.tiles = self.gpu.upload("map's tiles", bytemuck::cast_slice(tiles.as_slice()))?;
        (self.world.map_size, self.step) = (map_size, None);
        Ok(())
    }

    fn write_tiles(&mut self, first: usize, words: &[u32]) -> Result<()> {
        self.gpu.write(&self.world.tiles, first, words)
    }

    fn write_cells(&mut self, first: usize, values: &[u32]) -> Result<()> {
        self.reserve_cells(first + values.len())?;
        self.gpu.write(&self.world.cells, first, values)
    }

    fn solve_fields(&mut self, jobs: &[FieldJob]) -> Result<()> {
        let Some(needed) = jobs.iter().map(|job| job.field.cells().end).max() else { return Ok(()) };
        self.reserve_cells(needed)?;
        let World { map_size, tiles, cells, .. } = &self.world;
        self.work.relaxations += self.solver.solve(&self.gpu, jobs, *map_size, tiles, cells)?;
        Ok(())
    }

    fn read_cells(&mut self, cells: &[u32]) -> Result<Vec<u32>> {
        self.solver.read(&self.gpu, &self.world.cells, cells)
    }

    fn set_guidance(&mut self, guidance: &Guidance) -> Result<()> {
        self.step = None;
        self.world.orders = self.gpu.upload("orders", &encode(&guidance.orders))?;
        self.world.legs = self.gpu.upload("legs", &encode(&guidance.legs))?;
        self.world.tables = self.gpu.upload("guidance tables", bytemuck::cast_slice(&guidance.tables))?;
        self.world.branches = self.gpu.upload("dividers", bytemuck::cast_slice(&guidance.branches))?;
        self.world.branch_count = guidance.branches.len();
        self.world.has_paths = guidance.orders.iter().any(|order| order.guidance == BY_WAYPOINTS);
        Ok(())
    }

    fn read_branches(&mut self) -> Result<Vec<Branch>> {
        self.gpu.read(&self.world.branches, self.world.branch_count)
    }

    fn write_units(&mut self, units: &[Unit], params: Params) -> Result<()> {
        let (known, new) = units.split_at(units.partition_point(|unit| (unit.id as usize) < self.crowd.unit_count));
        self.step = None;
        self.roster.replace(&self.gpu, &self.crowd, known)?;
        self.meter.iter_mut().try_for_each(|meter| meter.reserve(self.crowd.unit_count + new.len()))?;
        self.crowd.extend(&self.gpu, new, params)
    }

    fn read_units(&mut self, selection: Selection) -> Result<Vec<Unit>> {
        self.roster.select(&self.gpu, &self.crowd, selection)
    }

    fn digest(&mut self) -> Result<u64> {
        self.roster.digest(&self.gpu, &self.crowd)
    }

    fn set_clock(&mut self, step: u32, soft_repaths: u32) -> Result<()> {
        self.gpu.write(&self.crowd.counters, 0, &[Counters { step, soft_repaths, ..Counters::default() }])
    }

    fn take_news(&mut self) -> Result<(Counters, Vec<Logged>)> {
        self.crowd.take_news(&self.gpu)
    }

    fn start_meter(&mut self, spots: Vec<Spot>) -> Result<()> {
        let mut meter = GpuMeter::new(&self.gpu, &spots)?;
        meter.reserve(self.crowd.unit_count)?;
        (self.meter, self.step) = (Some(meter), None);
        Ok(())
    }

    fn meter(&mut self) -> Option<&mut dyn Meter> {
        Some(self.meter.as_mut()?)
    }

    fn work(&self) -> Work {
        Work { read_backs: self.gpu.read_backs(), ..self.work }
    }

    fn unit_limit(&self) -> usize {
        Crowd::limit(&self.gpu)
    }

    fn unit_bytes(&self) -> usize {
        self.crowd.bytes()
    }

    fn as_gpu(&mut self) -> Option<&mut Self> {
        Some(self)
    }

    fn run(&mut self, stages: &[Stage], times: u32) -> Result<()> {
        let gpu = self.gpu.clone();
        let batch = (UNIT_STEPS_PER_SUBMISSION / self.crowd.unit_count.max(1)).clamp(1, MAX_STEPS_PER_SUBMISSION);
        for done in (0..times).step_by(batch) {
            let submission =
                gpu.submit(|encoder| _ = self.record(encoder, stages, (times - done).min(batch as u32)))?;
            // One submission stays queued, so the device never idles and the queue never piles up.
            self.in_flight.replace(submission).map(|earlier| self.gpu.wait(earlier)).transpose()?;
        }
        Ok(())
    }

    fn time_step(&mut self) -> Result<[Duration; 4]> {
        self.work.step_dispatches += self.bound_step().dispatch_count() as u64;
        timing::time_step(&self.gpu.clone(), self.bound_step())
    }
}
