//! Saves a simulation as a snapshot, and loads one. `crate::snapshot` has the file format.

mod cache;
mod checks;
mod load_cache;
mod load_world;
mod map;
mod orders;
mod save_world;
mod ticks;
mod traits;
mod watch;

use self::cache::CacheContents;
use self::load_world::LoadedWorld;
use super::engine;
use super::settings::Backend;
use super::simulation::Simulation;
use crate::backend::gpu::GpuEngine;
use crate::backend::{Engine, Selection};
use crate::error::{Error, Result};
use crate::logging::{Stopwatch, log_cost};
use crate::snapshot::{self, Snapshot};

pub(crate) struct Loaded {
    pub simulation: Simulation,
    /// Why the snapshot's cache was dropped, if it was.
    pub cache_fault: Option<String>,
}

impl Simulation {
    /// The whole simulation, scheduled orders included, as a snapshot for [`load`](Self::load).
    ///
    /// # Errors
    /// The GPU was lost.
    pub fn save(&mut self) -> Result<Vec<u8>> {
        Ok(snapshot::write(&self.take_snapshot()?))
    }

    /// A simulation from [`save`](Self::save) or [`Run::save`](crate::Run::save). It takes the same
    /// [`UnitId`](crate::UnitId)s as the one that was saved.
    ///
    /// In the release that wrote the snapshot, it goes on exactly as the saved one does, on either back end. A later
    /// release keeps the map, units, orders and counts, and plans each order again from where its units are. It logs a
    /// warning then.
    ///
    /// # Errors
    /// The snapshot is damaged or has a newer format, or as for [`new`](Self::new).
    pub fn load(snapshot: &[u8], backend: Backend) -> Result<Self> {
        Ok(Self::from_snapshot(snapshot::read(snapshot)?, backend)?.simulation)
    }

    /// As [`load`](Self::load), on a device that the caller has.
    ///
    /// # Errors
    /// As for [`load`](Self::load) and [`on_device`](Self::on_device).
    pub fn load_on_device(snapshot: &[u8], device: &wgpu::Device, queue: &wgpu::Queue) -> Result<Self> {
        Ok(Self::load_on(snapshot::read(snapshot)?, Box::new(GpuEngine::on_device(device, queue)?))?.simulation)
    }

    pub(crate) fn take_snapshot(&mut self) -> Result<Snapshot> {
        let mut synced = self.sync()?;
        let units = synced.engine.read_units(Selection::All)?;
        let link_states = synced.engine.read_link_states()?;
        let cache = CacheContents::of(&mut synced, &units)?.encode();
        tracing::info!(
            step = synced.engine.clock().step,
            units = units.len(),
            cache_bytes = cache.bytes.len(),
            "saved"
        );
        Ok(Snapshot { world: save_world::world(&synced, &units, &link_states), cache: Some(cache) })
    }

    pub(crate) fn from_snapshot(snapshot: Snapshot, backend: Backend) -> Result<Loaded> {
        Self::load_on(snapshot, engine::open(backend)?)
    }

    fn load_on(Snapshot { world, cache }: Snapshot, engine: Box<dyn Engine>) -> Result<Loaded> {
        let (_span, stopwatch) = (tracing::info_span!("load").entered(), Stopwatch::start(engine.work()));
        let (map, world) = LoadedWorld::check(world)?;
        let mut simulation = Self::starting_at(map, engine, world.clock)?;
        let mut synced = simulation.sync()?;
        let mut cache_fault = None;
        match CacheContents::decode(cache).and_then(|cache| load_cache::check(cache, &world, &mut synced)) {
            Ok(plans) => world.install(plans, &mut synced)?,
            Err(Error::Snapshot(cause) | Error::Invalid(cause)) => {
                tracing::warn!(cause, "cannot use the snapshot's cache");
                world.install_and_plan(&mut synced)?;
                cache_fault = Some(cause);
            }
            Err(other) => return Err(other),
        }
        log_cost!(INFO, stopwatch.stop(synced.engine.work()), step = synced.engine.clock().step, "loaded");
        Ok(Loaded { simulation, cache_fault })
    }
}
