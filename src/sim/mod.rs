//! The simulation that a user holds.

mod draft;
mod edits;
mod embed;
mod footing;
mod metering;
mod missions;
mod plans;
mod queries;
mod reviews;
mod roll;
mod schedule;
mod settings;
pub(crate) mod snapshot;
mod soundness;
mod timing;
mod trace;
mod views;

use std::collections::BTreeMap;
use std::time::Duration;

use glam::{IVec2, Vec2};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

pub use self::embed::UnitBuffer;
use self::metering::Metering;
use self::missions::Mission;
pub use self::plans::{DistanceField, DividerInfo, PlanInfo, SectionInfo, StreamInfo};
pub use self::queries::Readback;
use self::roll::{Duty, Roll};
use self::schedule::Scheduled;
pub use self::settings::{Backend, Body, OnArrival, Order, Settings};
pub use self::timing::StageTimes;
pub use self::views::{Activity, Arrival, Footprint, PlanSummary, Progress, UnitState};
use crate::analysis::Analysis;
pub use crate::backend::constants::STEP_SECONDS;
pub(crate) use crate::backend::constants::seconds;
use crate::backend::cpu::CpuEngine;
use crate::backend::gpu::{Adapter, GpuEngine};
use crate::backend::layout::{Logged, Params, Unit, pack, point_to_fixed};
use crate::backend::{Engine, Selection, Stage};
use crate::error::{Error, Result, require};
use crate::map::Map;
use crate::methods::atlas::Atlas;
use crate::methods::{Method, Tuning};
pub(crate) use crate::unit_id::UnitId;

/// Units on a map: spawn them, order them, edit the map, step, and ask where they are.
///
/// The same calls give the same bits on every back end, machine and thread count. Any method
/// that touches the GPU returns [`Error::Device`] once the device is lost.
pub struct Simulation {
    atlas: Atlas,
    adapter: Option<Adapter>,
    state: State,
    /// Units to write to the back end before it is next used. Of two with one id, the later counts.
    changes: Vec<Unit>,
    /// Whether the back end has the missions' tables, and so the current state of their dividers.
    is_guidance_handed_over: bool,
    /// The step up to which the back end's arrivals are in `state`.
    caught_up_to: u32,
    /// What the stages have taken, while they are timed.
    stage_times: Option<StageTimes>,
    metering: Option<Metering>,
    /// The wall time of reviews and of planning orders again, since it was last taken.
    pub(crate) replan_time: Duration,
}

/// What the host knows.
#[derive(Default, Serialize, Deserialize)]
struct State {
    seed: u32,
    step: u32,
    roll: Roll,
    /// The largest radius and stride that any unit has had.
    largest: IVec2,
    missions: BTreeMap<u16, Mission>,
    /// Earliest first.
    schedule: Vec<Scheduled>,
    arrived: u64,
    last_arrival_step: u32,
    soft_repaths: u32,
    hard_repaths: u32,
    plans_made: u64,
    edits_made: u64,
}

fn open_engine(backend: Backend) -> Result<Box<dyn Engine>> {
    let gpu = match backend {
        Backend::Cpu => None,
        Backend::Gpu => Some(GpuEngine::on_best_adapter()?),
        Backend::Auto => GpuEngine::on_hardware(),
    };
    Ok(gpu.map_or_else(|| Box::new(CpuEngine::default()) as Box<dyn Engine>, |gpu| Box::new(gpu)))
}

impl Simulation {
    /// The most units at once: one for each tile of the largest map. A GPU may [hold fewer](Self::unit_limit).
    pub const MAX_UNITS: usize = Map::MAX_TILES as usize;

    /// An empty world on `map`.
    ///
    /// # Errors
    /// [`Backend::Gpu`] was asked for and there is no adapter, or the map does not fit on it.
    pub fn new(map: Map, settings: &Settings) -> Result<Self> {
        Self::on_engine(map, open_engine(settings.backend)?, settings.seed)
    }

    pub(crate) fn on_engine(map: Map, mut engine: Box<dyn Engine>, seed: u64) -> Result<Self> {
        Ok(Self {
            adapter: engine.as_gpu().map(|gpu| gpu.adapter().clone()),
            atlas: Atlas::new(map, engine)?,
            state: State { seed: xxh3_64(&seed.to_le_bytes()) as u32, ..State::default() },
            changes: Vec::new(),
            is_guidance_handed_over: false,
            caught_up_to: 0,
            stage_times: None,
            metering: None,
            replan_time: Duration::ZERO,
        })
    }

    /// The map, with all edits so far.
    pub fn map(&self) -> &Map {
        self.atlas.map()
    }

    /// The back end in use: [`Backend::Gpu`] or [`Backend::Cpu`].
    pub fn backend(&self) -> Backend {
        if self.adapter.is_some() { Backend::Gpu } else { Backend::Cpu }
    }

    /// The adapter in use, on the GPU back end.
    pub fn adapter(&self) -> Option<&Adapter> {
        self.adapter.as_ref()
    }

    /// Does now what `method` works out from the map alone for units of this size, which the
    /// first such order would otherwise wait for. Edits mend that work and do not redo it, so
    /// peers in lockstep must all call this between the same two edits.
    ///
    /// # Errors
    /// The fields do not fit in memory.
    pub fn prepare(&mut self, method: Method, body: Body) -> Result<()> {
        self.prepare_tuned(method, Tuning::default(), body)
    }

    /// As [`prepare`](Self::prepare), for orders with this tuning.
    ///
    /// # Errors
    /// The tuning is out of range, or the fields do not fit in memory.
    pub fn prepare_tuned(&mut self, method: Method, tuning: Tuning, body: Body) -> Result<()> {
        method.prepare(&mut self.atlas, body.span(), tuning.check()?)
    }

    /// The regions, gates and network that [`Method::Rfg`] uses for units of this size.
    ///
    /// # Errors
    /// As for [`prepare`](Self::prepare).
    pub fn analyze(&self, body: Body) -> Result<Analysis> {
        let layer = self.atlas.layers.iter().find(|layer| layer.span == body.span());
        let regions = match layer.and_then(|layer| layer.regions.clone()) {
            Some(regions) => regions,
            // Apart from this simulation, so that looking does not change it.
            None => Atlas::new(self.map().clone(), Box::new(CpuEngine::default()))?.regions(body.span())?,
        };
        Ok(Analysis::new(&regions, body.span(), body.radius().into(), body.speed().into()))
    }

    /// Adds an idle unit at each position. One that would be in a wall goes to the nearest free place.
    ///
    /// # Errors
    /// A position is outside the map, there is no free place, or the units are too many. Then no unit is added.
    pub fn spawn(&mut self, positions: &[Vec2], body: Body) -> Result<Vec<UnitId>> {
        self.require_room(positions.len())?;
        positions.iter().try_for_each(|&position| self.map().require_inside("a unit", position))?;
        let unit =
            |&position| Unit { position: point_to_fixed(position), body: pack(body.to_fixed()), ..Unit::default() };
        let mut new: Vec<_> = positions.iter().map(unit).collect();

        let (misplaced, placed): (Vec<_>, Vec<_>) =
            new.iter_mut().partition(|unit| footing::is_in_wall(self.map(), unit.position, unit.radius()));
        if !misplaced.is_empty() {
            let others = self.select(Selection::All)?;
            footing::move_to_free_places(self.map(), misplaced, placed.into_iter().map(|unit| &*unit).chain(&others))?;
        }
        self.take_crossings()?;
        let ids: Vec<_> = new.iter().map(|_| self.state.roll.enlist()).collect();
        self.changes.extend(new.into_iter().zip(&ids).map(|(unit, id)| Unit { id: id.index, ..unit }));
        self.state.largest = self.state.largest.max(body.to_fixed());
        Ok(ids)
    }

    /// Says whether so many more units could be spawned, before any work goes into placing them.
    ///
    /// # Errors
    /// They would be over the [`unit_limit`](Self::unit_limit), which the message gives.
    pub fn require_room(&self, units: usize) -> Result<()> {
        let (count, limit) = (units.saturating_add(self.state.roll.count_where(|_| true) as usize), self.unit_limit());
        match &self.adapter {
            _ if count <= limit => Ok(()),
            Some(adapter) => Err(Error::Device(format!(
                "{count} units are too many for {adapter}, on which {limit} would fit; the CPU back end holds {}",
                Self::MAX_UNITS
            ))),
            None => Err(Error::Invalid(format!("{count} units are too many; a simulation holds at most {limit}"))),
        }
    }

    /// Takes units out of the simulation for good, and frees their indices. Remove those that
    /// have left the map too, once they are of no more interest.
    ///
    /// # Errors
    /// A unit is stale. Then none is removed.
    pub fn remove(&mut self, units: &[UnitId]) -> Result<()> {
        let indices = self.state.roll.indices(units)?;
        self.catch_up()?;
        self.forget_metrics(&indices)?;
        self.cancel_scheduled(&indices);
        for index in indices {
            self.state.roll.strike(index);
            self.changes.push(Unit::removed(index));
        }
        self.sweep();
        Ok(())
    }

    /// Advances by `steps` steps of [`STEP_SECONDS`]. On the GPU it may return before they are done.
    ///
    /// # Errors
    /// The units do not fit on the GPU.
    pub fn step(&mut self, steps: u32) -> Result<()> {
        let end = self.state.step + self.check_steps(steps)?;
        while self.state.step < end {
            let batch = self.do_what_is_due()?.min(end - self.state.step);
            match self.stage_times {
                Some(_) => self.run_timed(batch)?,
                None => self.engine()?.run(&Stage::STEP, batch)?,
            }
            self.state.step += batch;
        }
        Ok(())
    }

    /// Does the host's work before the next step, and returns the steps until there is more.
    fn do_what_is_due(&mut self) -> Result<u32> {
        Ok(self.give_due_orders()?.min(self.hold_due_reviews()?).min(self.take_due_crossings()?))
    }

    fn check_steps(&self, steps: u32) -> Result<u32> {
        require!(steps < u32::MAX - self.state.step, "a simulation takes fewer than {} steps in all", u32::MAX);
        Ok(steps)
    }

    /// Takes note of the arrivals in the steps so far.
    fn catch_up(&mut self) -> Result<()> {
        if self.caught_up_to == self.state.step {
            return Ok(());
        }
        let (counters, log) = self.atlas.fields.engine.take_news()?;
        require!(
            counters.step == self.state.step,
            "the recorded steps must be submitted before the simulation is used again"
        );
        let state = &mut self.state;
        for &Logged { step, id } in &log {
            let Duty::Moving(number) = state.roll.duty(id) else {
                return Err(Error::Device("the GPU reported an arrival that cannot be".into()));
            };
            let stays = state.missions[&number].order.on_arrival == OnArrival::Stay;
            state.roll.assign(id, if stays { Duty::Staying(number) } else { Duty::Left });
            state.roll.note_arrival(id, step);
            state.last_arrival_step = state.last_arrival_step.max(step);
        }
        (state.arrived, state.soft_repaths) = (state.arrived + log.len() as u64, counters.soft_repaths);
        self.caught_up_to = state.step;
        if !log.is_empty() {
            self.sweep();
        }
        Ok(())
    }

    /// The back end, with all changes handed over.
    pub(crate) fn engine(&mut self) -> Result<&mut dyn Engine> {
        if !self.is_guidance_handed_over {
            let guidance = self.pack_guidance();
            self.atlas.fields.engine.set_guidance(&guidance)?;
            self.is_guidance_handed_over = true;
        }
        self.write_changes()?;
        Ok(self.atlas.fields.engine.as_mut())
    }

    fn write_changes(&mut self) -> Result<()> {
        if self.changes.is_empty() {
            return Ok(());
        }
        self.changes.sort_by_key(|unit| unit.id);
        self.changes.dedup_by(|later, earlier| {
            let is_same = later.id == earlier.id;
            *earlier = if is_same { *later } else { *earlier };
            is_same
        });
        let params = Params::new(self.map().size(), self.state.seed, self.state.roll.len(), self.state.largest);
        self.atlas.fields.engine.write_units(&self.changes, params)?;
        self.changes = Vec::new();
        Ok(())
    }

    /// Units as they are now, in the order of their indices.
    pub(crate) fn select(&mut self, selection: Selection) -> Result<Vec<Unit>> {
        self.catch_up()?;
        self.write_changes()?;
        let mut units = self.atlas.fields.engine.read_units(selection)?;
        units.par_sort_unstable_by_key(|unit| unit.id);
        Ok(units)
    }

    fn fetch(&mut self, indices: &[u32]) -> Result<Vec<Unit>> {
        self.select(if indices.len() == self.state.roll.len() { Selection::All } else { Selection::Ids(indices) })
    }
}

impl std::fmt::Debug for Simulation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Simulation").field("map", self.map()).field("backend", &self.backend()).finish_non_exhaustive()
    }
}
