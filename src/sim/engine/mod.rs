//! The back end, behind an interface whose calls are safe in any order.
//!
//! A raw [`Engine`] has rules: changed units must be written before they are read or stepped, and its logs must be
//! emptied before they overflow or are resized. They are all kept here.

mod memory;
mod transfer;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::time::Duration;

use glam::IVec2;
use rayon::prelude::*;

use self::memory::Undo;
use super::settings::Backend;
use crate::backend::cpu::CpuEngine;
use crate::backend::crowd_grid::{CrowdNode, GridParams};
use crate::backend::detour::DetourJob;
use crate::backend::gpu::{Adapter, GpuEngine};
use crate::backend::guidance::GuidancePatch;
use crate::backend::later::Later;
use crate::backend::link::LinkState;
use crate::backend::meter::{CrossingRecord, Meter, TileCounters, UnitCounters, steps_logged};
use crate::backend::params::{BodyCounts, Params};
use crate::backend::records::{ArrivalRecord, Counters, Home, Section, Tracker, Traits, Unit};
use crate::backend::summary::{Summary, SummaryRequest};
use crate::backend::unit_index::keep_latest;
use crate::backend::{Engine, EngineCheckpoint, FieldEngine, Selection, Stage, Watch, Work};
use crate::error::{Error, Result, require};

pub(super) fn open(backend: Backend) -> Result<Box<dyn Engine>> {
    let gpu = match backend {
        Backend::Cpu => None,
        Backend::Gpu => Some(GpuEngine::on_best_adapter()?),
        Backend::Auto => GpuEngine::on_hardware(),
    };
    Ok(gpu.map_or_else(|| Box::new(CpuEngine::default()) as Box<dyn Engine>, |gpu| Box::new(gpu)))
}

/// Proof that the back end holds guidance tables. Stepping needs it, and whoever changes the tables gives it up.
#[derive(Clone)]
pub(super) struct Uploaded(());

/// Where a simulation stands in time. A new one starts with only a seed.
#[derive(Clone, Copy, Default)]
pub(super) struct Clock {
    pub seed: u32,
    /// The steps taken.
    pub step: u32,
    /// As of the last time that the arrivals were collected.
    pub soft_repaths: u32,
}

/// What the host has collected of one of the back end's logs.
struct Log<T> {
    records: Vec<T>,
    /// The step up to which `records` is complete.
    step: u32,
}

impl<T> Log<T> {
    fn starting_at(step: u32) -> Self {
        Self { records: Vec::new(), step }
    }
}

struct Measuring {
    crossings: Log<CrossingRecord>,
    /// For each index whose unit was removed, the step of that. Crossings up to then are not those of its next unit.
    reset_steps: BTreeMap<u32, u32>,
}

#[derive(Clone)]
pub(super) struct BufferedCheckpoint {
    engine: EngineCheckpoint,
    pub clock: Clock,
    unit_count: usize,
    bodies: BodyCounts,
    moves: u32,
}

/// A back end, with a buffer for the units that the host has changed, so that many changes go in one write.
pub(super) struct BufferedEngine {
    engine: Box<dyn Engine>,
    adapter: Option<Adapter>,
    map_size: IVec2,
    clock: Clock,
    /// Of two with one id, the later counts.
    unwritten: Vec<Unit>,
    /// The traits and trackers that the back end lacks.
    unwritten_tables: GuidancePatch,
    /// The unit records that the back end holds, without new ones in `unwritten`.
    unit_count: usize,
    bodies: BodyCounts,
    arrivals: Log<ArrivalRecord>,
    /// How many of those the caller has had by polling.
    polled_arrivals: usize,
    measuring: Option<Measuring>,
    memory_budget: Option<u64>,
    undo: Option<Undo>,
    /// How often the back end has been replaced.
    moves: u32,
}

impl BufferedEngine {
    /// Takes over a back end that has no units yet.
    pub(super) fn new(mut engine: Box<dyn Engine>, map_size: IVec2, clock: Clock) -> Result<Self> {
        engine.set_counters(Counters { step: clock.step, soft_repaths: clock.soft_repaths, ..Counters::default() })?;
        Ok(Self {
            adapter: engine.as_gpu().map(|gpu| gpu.adapter().clone()),
            engine,
            map_size,
            clock,
            unwritten: Vec::new(),
            unwritten_tables: GuidancePatch::default(),
            unit_count: 0,
            bodies: BodyCounts::default(),
            arrivals: Log::starting_at(clock.step),
            polled_arrivals: 0,
            measuring: None,
            memory_budget: None,
            undo: None,
            moves: 0,
        })
    }

    pub(super) fn adapter(&self) -> Option<&Adapter> {
        self.adapter.as_ref()
    }

    pub(super) fn clock(&self) -> Clock {
        self.clock
    }

    pub(super) fn work(&self) -> Work {
        self.engine.work()
    }

    pub(super) fn unit_limit(&self) -> usize {
        self.engine.unit_limit()
    }

    pub(super) fn unit_bytes(&self) -> usize {
        self.engine.unit_bytes()
    }

    /// The largest radius and max step that any unit has had. They set the size of the spatial hash's cells.
    pub(super) fn largest_body(&self) -> IVec2 {
        self.bodies.largest
    }

    /// Counts a radius and a max step among those that units have had.
    pub(super) fn allow_for(&mut self, body: IVec2) {
        self.bodies.largest = self.bodies.largest.max(body);
    }

    /// The part that holds the map and the fields, which has no such rules.
    pub(super) fn fields(&mut self) -> &mut dyn FieldEngine {
        self.engine.as_mut()
    }

    /// As [`write_units`](Self::write_units), for ids that may be the next new ones. While measuring, it waits for the
    /// GPU.
    pub(super) fn add_units(&mut self, units: impl IntoIterator<Item = Unit>) -> Result<()> {
        // New units may make the back end replace that log.
        self.collect_crossings()?;
        self.unwritten.extend(units.into_iter().inspect(|unit| self.bodies.add(unit)));
        Ok(())
    }

    /// Replaces the units with these ids, and wakes them.
    pub(super) fn write_units(&mut self, units: impl IntoIterator<Item = Unit>) {
        self.unwritten.extend(units.into_iter().map(Unit::woken).inspect(|unit| self.bodies.add(unit)));
    }

    pub(super) fn write_traits(&mut self, index: u32, traits: Traits) {
        match self.unwritten_tables.traits.last_mut() {
            Some((first, run)) if *first + run.len() == index as usize => run.push(traits),
            _ => self.unwritten_tables.traits.push((index as usize, vec![traits])),
        }
    }

    pub(super) fn write_trackers(&mut self, first: u32, trackers: Vec<Tracker>) {
        self.unwritten_tables.trackers.push((first as usize, trackers));
    }

    pub(super) fn request_watch(&mut self, trackers: u32) -> Result<Later<Watch>> {
        self.with_tables()?.request_watch(trackers as usize)
    }

    /// By index. Only those of units with [`HAS_HOME`](crate::backend::constants::HAS_HOME) mean anything.
    pub(super) fn read_homes(&mut self) -> Result<Vec<Home>> {
        self.flushed()?.read_homes()
    }

    pub(super) fn write_homes(&mut self, homes: &[Home]) -> Result<()> {
        self.flushed()?.write_homes(homes)
    }

    /// By the links' numbers.
    pub(super) fn read_link_states(&mut self) -> Result<Vec<LinkState>> {
        self.engine.read_link_states()
    }

    pub(super) fn write_link_states(&mut self, states: &[LinkState]) -> Result<()> {
        self.engine.write_link_states(states)
    }

    /// The back end with all changes written, ready to step.
    fn with_tables(&mut self) -> Result<&mut dyn Engine> {
        if !(self.unwritten_tables.traits.is_empty() && self.unwritten_tables.trackers.is_empty()) {
            self.engine.write_guidance(&std::mem::take(&mut self.unwritten_tables))?;
        }
        self.flushed()
    }

    /// The back end with all changed units written.
    fn flushed(&mut self) -> Result<&mut dyn Engine> {
        keep_latest(&mut self.unwritten);
        self.keep_for_undo()?;
        if let Some(last) = self.unwritten.last() {
            let unit_count = self.unit_count.max(last.id as usize + 1);
            let params = Params::new(self.map_size, self.clock.seed, unit_count, &self.bodies);
            self.engine.write_units(&self.unwritten, params)?;
            (self.unwritten, self.unit_count) = (Vec::new(), unit_count);
        }
        Ok(self.engine.as_mut())
    }

    /// Units as they are now, in the order of their ids.
    pub(super) fn read_units(&mut self, selection: Selection) -> Result<Vec<Unit>> {
        let mut units = self.read_units_unsorted(selection)?;
        if !units.is_sorted_by_key(|unit| unit.id) {
            units.par_sort_unstable_by_key(|unit| unit.id);
        }
        Ok(units)
    }

    pub(super) fn read_units_unsorted(&mut self, selection: Selection) -> Result<Vec<Unit>> {
        self.flushed()?;
        let is_all = matches!(selection, Selection::Ids(ids) if ids.len() == self.unit_count);
        self.engine.read_units(if is_all { Selection::All } else { selection })
    }

    /// In no set order. The CPU back end makes no copy.
    pub(super) fn all_units(&mut self) -> Result<Cow<'_, [Unit]>> {
        self.flushed()?.all_units()
    }

    /// As [`read_units_unsorted`](Self::read_units_unsorted), without waiting.
    pub(super) fn request_units(&mut self, selection: Selection<'static>) -> Result<Later<Vec<Unit>>> {
        self.flushed()?.request_units(selection)
    }

    pub(super) fn request_state_hash(&mut self) -> Result<Later<u64>> {
        self.flushed()?.request_state_hash()
    }

    pub(super) fn is_caught_up(&mut self) -> Result<bool> {
        self.flushed()?.is_caught_up()
    }

    /// The GPU's buffer of units, that of its counters, and the number of units. `None` on the CPU back end.
    pub(super) fn unit_buffer(&mut self) -> Result<Option<(wgpu::Buffer, wgpu::Buffer, usize)>> {
        self.flushed()?.as_gpu().map(|gpu| gpu.unit_buffer()).transpose()
    }

    pub(super) fn state_hash(&mut self) -> Result<u64> {
        self.flushed()?.state_hash()
    }

    pub(super) fn upload(&mut self, patch: &GuidancePatch) -> Result<Uploaded> {
        self.engine.write_guidance(patch).map(|()| Uploaded(()))
    }

    pub(super) fn update_crowd_grid(&mut self, grid: &GridParams) -> Result<()> {
        self.flushed()?.update_crowd_grid(grid)
    }

    pub(super) fn read_crowd_grid(&mut self, grid: &GridParams) -> Result<Vec<CrowdNode>> {
        self.engine.read_crowd_grid(grid)
    }

    pub(super) fn write_crowd_grid(&mut self, nodes: &[CrowdNode], grid: &GridParams) -> Result<()> {
        self.engine.write_crowd_grid(nodes, grid)
    }

    pub(super) fn solve_detours(&mut self, jobs: &[DetourJob], grid: &GridParams) -> Result<()> {
        self.engine.solve_detours(jobs, grid)
    }

    pub(super) fn request_summary(&mut self, request: &SummaryRequest, grid: &GridParams) -> Result<Later<Summary>> {
        self.flushed()?.request_summary(request, grid)
    }

    /// The dividers' sections as the steps have left them.
    pub(super) fn read_sections(&mut self) -> Result<Vec<Section>> {
        self.engine.read_sections()
    }

    /// Takes up to `steps` steps, and returns how many: at least one, unless none were asked for.
    pub(super) fn run(&mut self, _: &Uploaded, steps: u32) -> Result<u32> {
        self.take_steps(steps, |engine, steps| engine.run(&Stage::STEP, steps))
    }

    /// The most steps that may go into a caller's encoder at once.
    pub(super) fn steps_per_submission(&mut self) -> Result<u32> {
        self.with_tables()?.as_gpu().ok_or_else(cannot_record)?.steps_per_submission()
    }

    /// Makes the GPU's commands go into the caller's encoder until [`return_encoder`](Self::return_encoder). Returns
    /// how many steps can be taken before something has to be read back, which is not possible meanwhile.
    pub(super) fn borrow_encoder(&mut self, encoder: &mut wgpu::CommandEncoder) -> Result<u32> {
        self.with_tables()?;
        let room = self.make_room_for_crossings()?;
        self.engine.as_gpu().ok_or_else(cannot_record)?.swap_encoder(encoder).map(|()| room)
    }

    pub(super) fn return_encoder(&mut self, encoder: &mut wgpu::CommandEncoder) -> Result<()> {
        self.engine.as_gpu().ok_or_else(cannot_record)?.swap_encoder(encoder)
    }

    /// Takes one step, and returns the time of each of its stages.
    pub(super) fn time_step(&mut self, _: &Uploaded) -> Result<[Duration; 4]> {
        let mut times = Default::default();
        self.take_steps(1, |engine, _| engine.time_step().map(|measured| times = measured))?;
        Ok(times)
    }

    fn take_steps(&mut self, steps: u32, take: impl FnOnce(&mut dyn Engine, u32) -> Result<()>) -> Result<u32> {
        self.with_tables()?;
        let steps = steps.min(self.make_room_for_crossings()?);
        take(self.engine.as_mut(), steps)?;
        self.clock.step += steps;
        Ok(steps)
    }

    /// The arrivals since the last call, and how many of the first of them were polled. It waits for the GPU only if
    /// there have been steps since.
    pub(super) fn take_arrivals(&mut self) -> Result<(Vec<ArrivalRecord>, usize)> {
        self.collect_arrivals()?;
        Ok((std::mem::take(&mut self.arrivals.records), std::mem::take(&mut self.polled_arrivals)))
    }

    /// The arrivals that have become known since they were last polled or taken. It never waits.
    pub(super) fn poll_arrivals(&mut self) -> Result<&[ArrivalRecord]> {
        if self.arrivals.step != self.clock.step {
            self.arrivals.records.extend(self.engine.poll_arrivals()?);
        }
        Ok(&self.arrivals.records[std::mem::replace(&mut self.polled_arrivals, self.arrivals.records.len())..])
    }

    /// The arrivals must have been taken, and the tables given.
    pub(super) fn checkpoint(&mut self, _: &Uploaded, grid: &GridParams) -> Result<BufferedCheckpoint> {
        let engine = self.with_tables()?.checkpoint(grid)?;
        Ok(BufferedCheckpoint {
            engine,
            clock: self.clock,
            unit_count: self.unit_count,
            bodies: self.bodies,
            moves: self.moves,
        })
    }

    pub(super) fn can_restore(&self, checkpoint: &BufferedCheckpoint) -> bool {
        checkpoint.moves == self.moves
    }

    pub(super) fn restore(&mut self, checkpoint: &BufferedCheckpoint, grid: &GridParams) -> Result<()> {
        let &BufferedCheckpoint { ref engine, clock, unit_count, bodies, .. } = checkpoint;
        (self.clock, self.unit_count, self.bodies) = (clock, unit_count, bodies);
        (self.arrivals, self.polled_arrivals) = (Log::starting_at(clock.step), 0);
        (self.unwritten, self.unwritten_tables, self.measuring) = Default::default();
        self.engine.restore(engine, grid)
    }

    fn collect_arrivals(&mut self) -> Result<()> {
        if self.arrivals.step != self.clock.step {
            let (counters, records) = self.engine.take_arrivals()?;
            self.arrivals.records.extend(records);
            let is_submitted = counters.step == self.clock.step;
            self.engine.as_gpu().filter(|_| !is_submitted).into_iter().for_each(GpuEngine::forget_reads);
            require!(is_submitted, "the recorded steps must be submitted before the simulation is used again");
            (self.arrivals.step, self.clock.soft_repaths) = (counters.step, counters.soft_repaths);
        }
        Ok(())
    }

    /// Measures every step from now on, starting from zero.
    pub(super) fn start_measuring(&mut self, tiles: Vec<TileCounters>) -> Result<()> {
        self.flushed()?.start_meter(tiles)?;
        self.measuring = Some(Measuring { crossings: Log::starting_at(self.clock.step), reset_steps: BTreeMap::new() });
        Ok(())
    }

    /// The counters by unit and by tile, and the crossings of the units that are still there, earliest first.
    pub(super) fn measurements(&mut self) -> Result<(Vec<UnitCounters>, Vec<TileCounters>, Vec<CrossingRecord>)> {
        self.collect_crossings()?;
        let (units, tiles) = meter(self.flushed()?)?.read()?;
        let crossings = self.measuring.iter().flat_map(|Measuring { crossings, reset_steps }| {
            crossings.records.iter().filter(|crossing| reset_steps.get(&crossing.id) < Some(&crossing.step))
        });
        Ok((units, tiles, crossings.copied().collect()))
    }

    /// Frees the records of units, whose ids are in rising order, and forgets what was measured of them.
    pub(super) fn remove_units(&mut self, ids: &[u32]) -> Result<()> {
        if let Some(measuring) = &mut self.measuring {
            measuring.reset_steps.extend(ids.iter().map(|&id| (id, self.clock.step)));
            meter(self.flushed()?)?.clear(ids)?;
        }
        self.write_units(ids.iter().copied().map(Unit::removed));
        Ok(())
    }

    /// Empties the back end's log of crossings if it could be full, and returns the steps until it could be.
    fn make_room_for_crossings(&mut self) -> Result<u32> {
        let Some(Measuring { crossings, .. }) = &self.measuring else { return Ok(u32::MAX) };
        let room = steps_logged(self.unit_count);
        match room.saturating_sub(self.clock.step - crossings.step) {
            0 => self.collect_crossings().map(|()| room),
            left => Ok(left),
        }
    }

    fn collect_crossings(&mut self) -> Result<()> {
        if self.measuring.as_ref().is_none_or(|measuring| measuring.crossings.step == self.clock.step) {
            return Ok(());
        }
        // That refuses to go on if the steps were recorded and never submitted.
        self.collect_arrivals()?;
        let records = meter(self.engine.as_mut())?.take_crossings()?;
        if let Some(Measuring { crossings, .. }) = &mut self.measuring {
            // Boarding a link is logged a step late, so it may belong among the last step's crossings.
            let complete = crossings.records.partition_point(|crossing| crossing.step < crossings.step);
            crossings.records.extend(records);
            crossings.records[complete..].sort_unstable();
            crossings.step = self.clock.step;
        }
        Ok(())
    }
}

#[cfg(test)]
impl BufferedEngine {
    pub(super) fn raw(&mut self, _: &Uploaded) -> &mut dyn Engine {
        self.with_tables().unwrap()
    }
}

pub(super) fn cannot_record() -> Error {
    Error::Invalid("steps can be recorded only on the GPU back end".into())
}

pub(super) fn not_measuring() -> Error {
    Error::Invalid("there are no metrics before `start_metrics`".into())
}

fn meter(engine: &mut dyn Engine) -> Result<&mut dyn Meter> {
    engine.meter().ok_or_else(not_measuring)
}
