//! Asking a simulation about its units. No question changes what it goes on to do.

use glam::Vec2;

use super::roll::{Duty, Roll};
use super::views::states;
use super::{Arrival, Footprint, Progress, Simulation, UnitId, UnitState};
use crate::backend::gpu::Download;
use crate::backend::layout::{Unit, point_to_fixed};
use crate::backend::{Selection, Work};
use crate::error::Result;

/// Every unit's state at one step, on its way from the GPU. From [`Simulation::request_units`].
pub struct Readback {
    step: u32,
    roll: Roll,
    download: Option<Download>,
    units: Vec<Unit>,
}

impl Readback {
    /// The steps that had been taken at the request.
    pub fn step(&self) -> u32 {
        self.step
    }

    /// The units, in the order of their indices, if they have come. It never waits.
    ///
    /// # Errors
    /// The GPU was lost.
    pub fn poll(&mut self) -> Result<Option<Vec<UnitState>>> {
        if let Some(download) = &self.download {
            let Some(units) = download.poll()? else { return Ok(None) };
            (self.units, self.download) = (units, None);
        }
        Ok(Some(states(&self.units, &self.roll)))
    }

    /// The units, once they have come.
    ///
    /// # Errors
    /// The GPU was lost.
    pub fn wait(self) -> Result<Vec<UnitState>> {
        Ok(states(&self.download.map_or(Ok(self.units), Download::wait)?, &self.roll))
    }
}

impl std::fmt::Debug for Readback {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Readback").field("step", &self.step).finish_non_exhaustive()
    }
}

/// On the GPU, each of these that returns a `Result` waits for the steps so far, unless it says
/// otherwise, and fails if the GPU was lost.
impl Simulation {
    /// Steps taken.
    pub fn steps_taken(&self) -> u32 {
        self.state.step
    }

    /// Whether a unit that this simulation spawned is still in it.
    pub fn contains(&self, unit: UnitId) -> bool {
        self.state.roll.contains(unit)
    }

    /// The counts so far. Only they and the new arrivals are read back.
    pub fn progress(&mut self) -> Result<Progress> {
        self.catch_up()?;
        let state = &self.state;
        Ok(Progress {
            step: state.step,
            on_map: state.roll.count_where(|duty| duty != Duty::Left),
            moving: state.roll.count_where(|duty| matches!(duty, Duty::Moving(_))),
            waiting: state.roll.count_where(|duty| matches!(duty, Duty::Waiting(_))),
            scheduled: self.scheduled_units(),
            arrived: state.arrived,
            last_arrival_step: state.last_arrival_step,
            soft_repaths: state.soft_repaths,
            hard_repaths: state.hard_repaths,
            plans_made: state.plans_made,
            edits_made: state.edits_made,
        })
    }

    /// The arrivals since the last call, earliest first. A unit that arrived twice has only its
    /// latest, and one that was removed has none.
    pub fn take_arrivals(&mut self) -> Result<Vec<Arrival>> {
        self.catch_up()?;
        Ok(self.state.roll.take_arrivals())
    }

    /// Every unit, in the order of their indices.
    pub fn units(&mut self) -> Result<Vec<UnitState>> {
        self.request_units()?.wait()
    }

    /// Starts to read every unit, without waiting for the GPU. The simulation can step on meanwhile.
    pub fn request_units(&mut self) -> Result<Readback> {
        let engine = self.engine()?;
        let download = engine.as_gpu().map(|gpu| gpu.download_units()).transpose()?;
        let units = if download.is_some() { Vec::new() } else { engine.read_units(Selection::All)? };
        Ok(Readback { step: self.state.step, roll: self.state.roll.clone(), download, units })
    }

    /// Some units, in the order given. Only they are read back.
    ///
    /// # Errors
    /// A unit is stale.
    pub fn states(&mut self, units: &[UnitId]) -> Result<Vec<UnitState>> {
        let indices = self.state.roll.indices(units)?;
        let found = states(&self.fetch(&indices)?, &self.state.roll);
        Ok(units.iter().map(|unit| found[indices.partition_point(|&index| index < unit.index)]).collect())
    }

    /// The units on the map with their centres in the rectangle between two opposite corners.
    pub fn units_in_rect(&mut self, corner: impl Into<Vec2>, opposite: impl Into<Vec2>) -> Result<Vec<UnitState>> {
        let (a, b) = (corner.into(), opposite.into());
        let units = self.select(Selection::Within { min: point_to_fixed(a.min(b)), max: point_to_fixed(a.max(b)) })?;
        Ok(states(&units, &self.state.roll))
    }

    /// The units on the map with their centres in a circle.
    pub fn units_in_circle(&mut self, centre: impl Into<Vec2>, radius: f32) -> Result<Vec<UnitState>> {
        let centre = centre.into();
        let mut units = self.units_in_rect(centre - radius, centre + radius)?;
        units.retain(|unit| unit.position.distance(centre) <= radius);
        Ok(units)
    }

    /// A digest of every unit's index, position, velocity and arrival step. Peers in lockstep
    /// that differ in it have fallen out of step. It is summed where the units are, so only
    /// eight bytes are read back.
    pub fn state_hash(&mut self) -> Result<u64> {
        self.engine()?.digest()
    }

    /// What the back end has done so far. It never waits.
    pub fn work(&self) -> Work {
        self.atlas.fields.engine.work()
    }

    /// The most units that this simulation can hold at once. On the GPU, that depends on the device.
    pub fn unit_limit(&self) -> usize {
        self.atlas.fields.engine.unit_limit().min(Self::MAX_UNITS)
    }

    /// What the simulation holds on to.
    pub fn footprint(&mut self) -> Result<Footprint> {
        self.catch_up()?;
        let ends = || self.atlas.fields.jobs().map(|job| job.field.cells().end);
        Ok(Footprint {
            unit_records: self.state.roll.len(),
            unit_bytes: self.atlas.fields.engine.unit_bytes(),
            plans: self.state.missions.values().filter(|mission| mission.course.is_some()).count(),
            fields: ends().count(),
            field_bytes: ends().max().unwrap_or(0) * size_of::<u32>(),
        })
    }
}
