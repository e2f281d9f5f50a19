//! How long the stages of a step take.

use std::time::Duration;

use super::Simulation;
use crate::error::Result;

/// The total time of each stage over some steps. On a GPU with timestamp queries it is the device's
/// own time; otherwise it is wall time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct StageTimes {
    /// The steps timed.
    pub steps: u32,
    /// Sorting the units by cell.
    pub hash: Duration,
    /// Steering, collision and moving.
    pub advance: Duration,
    /// Arrivals and headings.
    pub guide: Duration,
    /// Resizing the dividers' sections.
    pub divide: Duration,
}

impl Simulation {
    /// Times the stages of every [`step`](Self::step) from now on. That changes no result, but on
    /// the GPU each step then waits for the device.
    pub fn start_timing(&mut self) {
        self.stage_times = Some(StageTimes::default());
    }

    /// Stops timing, and returns the times since [`start_timing`](Self::start_timing).
    pub fn stop_timing(&mut self) -> StageTimes {
        self.stage_times.take().unwrap_or_default()
    }

    pub(super) fn run_timed(&mut self, steps: u32) -> Result<()> {
        for _ in 0..steps {
            let [hash, advance, guide, divide] = self.engine()?.time_step()?;
            let total = self.stage_times.get_or_insert_default();
            total.steps += 1;
            total.hash += hash;
            total.advance += advance;
            total.guide += guide;
            total.divide += divide;
        }
        Ok(())
    }
}
