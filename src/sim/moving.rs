//! Moves a running simulation to another back end.

use super::engine;
use super::settings::Backend;
use super::simulation::{Simulation, Synced};
use crate::backend::Engine;
use crate::backend::gpu::GpuEngine;
use crate::error::Result;

impl Simulation {
    /// Goes on with the same results on another back end, for example when the crowd has grown. Units, orders, metrics
    /// and the memory budget all stay. Earlier [checkpoints](Self::checkpoint) and [unit buffers](Self::unit_buffer) are
    /// of no more use, and the counts of [`work`](Self::work) start again.
    ///
    /// It copies all units and fields, and waits for the GPU. Nothing happens if the simulation is on that kind of back
    /// end already. [`Backend::Auto`] chooses as it does for a new simulation.
    ///
    /// # Errors
    /// There is no adapter, the simulation does not fit on it, or its own GPU was lost. It then stays where it was.
    pub fn move_to(&mut self, backend: Backend) -> Result<()> {
        if backend == self.backend() {
            return Ok(());
        }
        let mut engine = engine::open(backend)?;
        if engine.as_gpu().is_some() == self.adapter().is_some() { Ok(()) } else { self.move_into(engine) }
    }

    /// As [`move_to`](Self::move_to), for the GPU back end on a device that the caller has.
    ///
    /// # Errors
    /// As for that, or as for [`on_device`](Self::on_device).
    pub fn move_to_device(&mut self, device: &wgpu::Device, queue: &wgpu::Queue) -> Result<()> {
        self.move_into(Box::new(GpuEngine::on_device(device, queue)?))
    }

    fn move_into(&mut self, mut new: Box<dyn Engine>) -> Result<()> {
        let Synced { engine, nav, orders, ticks, .. } = self.sync()?;
        nav.share_tiles(new.as_mut())?;
        nav.pool.on(engine.fields()).copy_all_to(new.as_mut())?;
        let uploaded = orders.upload(engine)?;
        engine.move_into(uploaded, new, &ticks.grid(nav))
    }
}
