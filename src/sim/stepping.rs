//! Stepping: the back end runs batches of steps, and between them the host does the work that falls due.

use std::time::Instant;

use super::reports::StageTimes;
use super::simulation::Simulation;
use super::watch::Findings;
use crate::error::{Result, require};

impl Simulation {
    /// Advances by `steps` steps of [`STEP_SECONDS`](crate::STEP_SECONDS). On the GPU it may return before they are
    /// done.
    ///
    /// # Errors
    /// The units do not fit on the GPU.
    pub fn step(&mut self, steps: u32) -> Result<()> {
        let end = self.steps_taken() + self.check_steps(steps)?;
        while self.steps_taken() < end {
            let (from, is_timed) = (self.steps_taken(), self.stage_times.is_some());
            let batch = self.do_what_is_due()?.min(self.adapt()?).min(end - from);
            let (engine, uploaded) = self.ready_engine()?;
            if is_timed {
                let times = engine.time_step(uploaded)?;
                self.stage_times.get_or_insert_default().add_step(times);
            } else {
                let steps = engine.run(uploaded, batch)?;
                tracing::trace!(from, steps, "stepped");
            }
        }
        Ok(())
    }

    /// Steps taken.
    pub fn steps_taken(&self) -> u32 {
        self.engine.clock().step
    }

    /// Times the stages of every [`step`](Self::step) from now on. That changes no result, but on
    /// the GPU each step then waits for the device.
    pub fn start_timing(&mut self) {
        self.stage_times = Some(StageTimes::default());
    }

    /// Stops timing, and returns the times since [`start_timing`](Self::start_timing).
    pub fn stop_timing(&mut self) -> StageTimes {
        self.stage_times.take().unwrap_or_default()
    }

    pub(super) fn check_steps(&self, steps: u32) -> Result<u32> {
        require!(steps < u32::MAX - self.steps_taken(), "a simulation takes fewer than {} steps in all", u32::MAX);
        Ok(steps)
    }

    /// Lets the orders adapt, if that is due. A step must follow. Returns the steps until it is due again.
    pub(super) fn adapt(&mut self) -> Result<u32> {
        let clock = Instant::now();
        let steps = self.adapting().do_what_is_due()?;
        self.replan_time += clock.elapsed();
        Ok(steps)
    }

    /// Gives the scheduled orders, keeps watch, works on the backlog and holds the reviews, as far as they are due.
    /// Returns the steps until more is.
    pub(super) fn do_what_is_due(&mut self) -> Result<u32> {
        let now = self.steps_taken();
        let is_due = |step: Option<u32>| step.is_some_and(|step| step <= now);
        if is_due(self.schedule.next_step()) {
            self.sync()?.give_due_orders()?;
        }
        if self.watching().watch.spawns.due.is_some() {
            self.sync()?.spread_piles()?;
        }
        if let Some(Findings { obstacle_changes, chases }) = self.watching().do_what_is_due()? {
            let mut synced = self.sync()?;
            obstacle_changes.map(|count| synced.read_obstacles(count)).transpose()?;
            chases.into_iter().try_for_each(|(number, followed)| synced.chase(number, followed))?;
        }
        if self.next_review_and_task().into_iter().any(is_due) {
            let mut synced = self.sync()?;
            // The clock starts here, as the wait for the GPU's steps is no part of a review.
            let clock = Instant::now();
            synced.work_on_backlog()?;
            synced.hold_due_reviews()?;
            self.replan_time += clock.elapsed();
        }
        let next = self.next_review_and_task().into_iter().chain([self.schedule.next_step()]);
        Ok(next.flatten().min().map_or(u32::MAX, |step| step - now).min(self.watching().steps_to_next()))
    }
}
