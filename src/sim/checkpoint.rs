//! Going back to an earlier state, for netcode that rolls back.

use std::fmt;

use super::adapting::Ticks;
use super::engine::BufferedCheckpoint;
use super::order_table::OrderTable;
use super::schedule::Schedule;
use super::simulation::{Counts, Simulation, Synced};
use super::unit_table::UnitTable;
use super::watch::WatchState;
use crate::error::{Result, require};
use crate::nav::cache::NavCheckpoint;

/// A simulation's state at one moment, from [`Simulation::checkpoint`].
///
/// It has a copy of the units, and shares the map, the fields and the plans with the simulation and with other
/// checkpoints. It keeps the fields of its plans from being freed, so drop it once it is too old to go back to.
#[derive(Clone)]
pub struct Checkpoint {
    engine: BufferedCheckpoint,
    host: HostState,
}

/// All of a simulation's state that the back end does not hold.
#[derive(Clone)]
pub(super) struct HostState {
    nav: NavCheckpoint,
    units: UnitTable,
    orders: OrderTable,
    counts: Counts,
    ticks: Ticks,
    schedule: Schedule,
    watch: WatchState,
}

impl Checkpoint {
    /// The steps that had been taken.
    pub fn step(&self) -> u32 {
        self.engine.clock.step
    }
}

impl fmt::Debug for Checkpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Checkpoint").field("step", &self.step()).finish_non_exhaustive()
    }
}

impl Simulation {
    /// The present state, to [`restore`](Self::restore) later. That is far quicker than a [snapshot](Self::save), but
    /// serves only this simulation. On the GPU it waits for the steps so far, as a question does.
    ///
    /// # Errors
    /// The GPU was lost, or has no memory for a copy of the units.
    pub fn checkpoint(&mut self) -> Result<Checkpoint> {
        let Synced { engine, nav, orders, ticks, .. } = self.sync()?;
        let uploaded = orders.upload(engine)?;
        let engine = engine.checkpoint(uploaded, &ticks.grid(nav))?;
        Ok(Checkpoint { engine, host: self.copy_host_state()? })
    }

    pub(super) fn copy_host_state(&mut self) -> Result<HostState> {
        let Synced { nav, units, orders, counts, schedule, ticks, watch, .. } = self.sync()?;
        let (units, orders, counts, ticks) = (units.clone(), orders.clone(), *counts, ticks.clone());
        let (schedule, watch) = (schedule.clone(), watch.clone());
        Ok(HostState { nav: nav.checkpoint(), units, orders, counts, ticks, schedule, watch })
    }

    pub(super) fn restore_host_state(&mut self, state: HostState) -> Result<()> {
        let HostState { nav, units, orders, counts, ticks, schedule, watch } = state;
        self.nav.restore(self.engine.fields(), &nav)?;
        self.set_tables(units, orders, counts, ticks, watch);
        self.schedule = schedule;
        Ok(())
    }

    /// Goes to the state of a checkpoint: its map, units, orders and counts. The same calls then give the same results
    /// as they did after it was made, the same [`UnitId`](crate::UnitId)s too. All checkpoints stay valid, later ones
    /// as well. Metrics stop being measured. It never waits for the GPU.
    ///
    /// # Errors
    /// Another simulation made the checkpoint, this one has [moved](Self::move_to) since, or the GPU was lost.
    pub fn restore(&mut self, checkpoint: &Checkpoint) -> Result<()> {
        require!(
            self.nav.has_made(&checkpoint.host.nav),
            "the checkpoint is of another simulation; use `save` and `load` for that"
        );
        require!(
            self.engine.can_restore(&checkpoint.engine),
            "the checkpoint is from before the simulation moved to another back end"
        );
        self.restore_host_state(checkpoint.host.clone())?;
        self.engine.restore(&checkpoint.engine, &checkpoint.host.ticks.grid(&self.nav))?;
        self.metrics_baseline = None;
        tracing::debug!(step = checkpoint.step(), "restored a checkpoint");
        Ok(())
    }
}
