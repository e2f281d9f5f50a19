//! Running on a game's own wgpu device.

use super::engine::cannot_record;
use super::settings::Settings;
use super::simulation::Simulation;
use crate::backend::gpu::{GpuEngine, filled_buffer};
use crate::backend::records::Unit;
use crate::error::{Error, Result};
use crate::map::Map;
use crate::methods::summary_review::TICK_STEPS;

/// The units where they lie on the GPU, to draw from. `docs/embedding.md` gives the layout, and
/// [`WGSL`](Self::WGSL) reads it.
///
/// The records are in no set order, and it changes at every step. Spawning may replace the
/// buffer, so ask for it each frame.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UnitBuffer {
    /// It can be bound as a storage buffer or as an instance buffer. Only read it.
    pub buffer: wgpu::Buffer,
    /// The records in use, those of units that are off the map too.
    pub count: u32,
    /// Its first word is the steps that the records have taken. With it, a thread can draw between
    /// steps while another thread takes them. Bind it as a storage buffer, and only read it.
    pub clock: wgpu::Buffer,
}

impl UnitBuffer {
    /// The bytes from one record to the next.
    pub const STRIDE: u64 = 32;
    /// Declares `ThrongUnit` and functions to read it, to put before a shader of one's own.
    pub const WGSL: &str = include_str!("../../shaders/public/unit.wgsl");
}

impl Simulation {
    /// An empty world on the GPU back end, on a device that the caller has. The settings' choice
    /// of back end does not count. A fault in the simulation's own work is an error here; the device's
    /// handlers stay the caller's, and get all others.
    ///
    /// # Errors
    /// The device has less than wgpu's default limits, or the map does not fit on it.
    pub fn on_device(map: Map, settings: &Settings, device: &wgpu::Device, queue: &wgpu::Queue) -> Result<Self> {
        Self::with_settings(map, Box::new(GpuEngine::on_device(device, queue)?), settings)
    }

    /// Records up to `steps` steps into the caller's encoder, and returns how many. That is fewer only when a scheduled
    /// order falls due, plans are being made again after an edit, metrics have to be read, or a method other than `rfg`
    /// and `congestion-field` has to look at its units. It is at least one.
    ///
    /// While an order adapts, only the last 10 steps of a longer batch go into the encoder. The simulation submits the
    /// others itself, because the later steps depend on what it learns from them. It does the same with steps that
    /// would be too much work for one submission, as a system resets a GPU that is busy with one for too long.
    ///
    /// Submit the encoder before any other call to this simulation but [`unit_buffer`](Self::unit_buffer).
    ///
    /// # Errors
    /// The simulation is on the CPU back end, or the units do not fit on the GPU.
    pub fn record_steps(&mut self, encoder: &mut wgpu::CommandEncoder, steps: u32) -> Result<u32> {
        self.adapter().ok_or_else(cannot_record)?;
        let steps = self.check_steps(steps)?.min(self.do_what_is_due()?);
        // What a tick waits for is then always two submissions old, so the GPU still has steps to run.
        let most = if self.has_summaries() { TICK_STEPS } else { u32::MAX };
        let submitted = steps.saturating_sub(most.min(self.ready_engine()?.0.steps_per_submission()?));
        self.step(submitted)?;

        let recorded = (steps - submitted).min(self.do_what_is_due()?).min(self.engine.borrow_encoder(encoder)?);
        let (end, mut outcome) = (self.steps_taken() + recorded, Ok(0));
        while self.steps_taken() < end && outcome.is_ok() {
            outcome = self.adapt().and_then(|batch| {
                let batch = batch.min(end - self.steps_taken());
                let (engine, uploaded) = self.ready_engine()?;
                engine.run(uploaded, batch)
            });
        }
        self.engine.return_encoder(encoder)?;
        outcome.map(|_| submitted + recorded)
    }

    /// The units on the GPU; none on the CPU back end. It never waits for the steps so far.
    ///
    /// # Errors
    /// The units do not fit on the GPU.
    pub fn unit_buffer(&mut self) -> Result<Option<UnitBuffer>> {
        Ok(self.engine.unit_buffer()?.map(|(buffer, clock, count)| UnitBuffer { buffer, count: count as u32, clock }))
    }

    /// A copy of the units on any device, so that the same shaders can draw either back end.
    ///
    /// # Errors
    /// The units do not fit on that device, or the simulation's own GPU was lost.
    pub fn upload_units(&mut self, device: &wgpu::Device) -> Result<UnitBuffer> {
        let steps = self.steps_taken();
        let units = self.engine.all_units()?;
        let (count, limits) = (units.len() as u32, device.limits());
        let limit = limits.max_storage_buffer_binding_size.min(limits.max_buffer_size) / UnitBuffer::STRIDE;
        if u64::from(count) > limit {
            return Err(Error::Device(format!("there are {count} units, but this GPU can draw at most {limit}")));
        }
        // A binding must hold at least one record.
        let records = if units.is_empty() { &[Unit::removed(0)] } else { &units[..] };
        let usage = wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::VERTEX | wgpu::BufferUsages::COPY_SRC;
        let upload = |contents: &[u8]| filled_buffer(device, contents, usage);
        let clock = upload(bytemuck::bytes_of(&steps))?;
        Ok(UnitBuffer { buffer: upload(bytemuck::cast_slice(records))?, count, clock })
    }
}
