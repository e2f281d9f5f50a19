//! Answers that are on their way from the GPU.

use std::fmt;

use super::reports::UnitState;
use crate::backend::later::Later;
use crate::error::Result;

/// Units' states at one step, on their way from the GPU. From [`request_units`](crate::Simulation::request_units) and
/// its like.
pub struct Readback {
    pub(super) step: u32,
    pub(super) units: Later<Vec<UnitState>>,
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
        self.units.poll()
    }

    /// The units, once they have come.
    ///
    /// # Errors
    /// The GPU was lost.
    pub fn wait(self) -> Result<Vec<UnitState>> {
        self.units.wait()
    }
}

impl fmt::Debug for Readback {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Readback").field("step", &self.step).finish_non_exhaustive()
    }
}

/// The state hash at one step, on its way from the GPU. From
/// [`request_state_hash`](crate::Simulation::request_state_hash).
pub struct HashReadback {
    pub(super) step: u32,
    pub(super) hash: Later<u64>,
}

impl HashReadback {
    /// The steps that had been taken at the request.
    pub fn step(&self) -> u32 {
        self.step
    }

    /// The hash, if it has come. It never waits.
    ///
    /// # Errors
    /// The GPU was lost.
    pub fn poll(&mut self) -> Result<Option<u64>> {
        self.hash.poll()
    }

    /// The hash, once it has come.
    ///
    /// # Errors
    /// The GPU was lost.
    pub fn wait(self) -> Result<u64> {
        self.hash.wait()
    }
}

impl fmt::Debug for HashReadback {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("HashReadback").field("step", &self.step).finish_non_exhaustive()
    }
}
