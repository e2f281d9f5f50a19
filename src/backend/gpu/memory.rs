//! Counts the device memory that a simulation holds, and keeps it within a budget.

use std::collections::BTreeMap;

use crate::error::{Error, Result};

#[derive(Default)]
pub(super) struct MemoryUse {
    /// The bytes of the latest buffer for each kind of contents. A new one replaces the last.
    sizes: BTreeMap<&'static str, u64>,
    pub budget: Option<u64>,
    /// Buffers of this size or more fail as they would on a full device, which a software driver never is.
    #[cfg(test)]
    pub refused_from: Option<u64>,
}

impl MemoryUse {
    pub(super) fn note(&mut self, what: &'static str, bytes: u64) {
        self.sizes.insert(what, bytes);
    }

    pub(super) fn size_of(&self, what: &str) -> u64 {
        self.sizes.get(what).copied().unwrap_or(0)
    }

    pub(super) fn total(&self) -> u64 {
        self.sizes.values().sum()
    }

    /// The bytes that the budget has left.
    pub(super) fn room(&self) -> u64 {
        self.budget.map_or(u64::MAX, |budget| budget.saturating_sub(self.total()))
    }

    /// Fails if `what` cannot have so many more bytes.
    pub(super) fn require_room(&self, what: &str, bytes: u64) -> Result<()> {
        match self.budget.filter(|_| bytes > self.room()) {
            None => Ok(()),
            Some(budget) => Err(Error::Device(format!(
                "the {what} need {} more, but the simulation holds {} and has a memory budget of {}",
                size_text(bytes),
                size_text(self.total()),
                size_text(budget)
            ))),
        }
    }
}

pub(super) fn size_text(bytes: u64) -> String {
    match bytes >> 20 {
        0 => format!("{} KiB", bytes.div_ceil(1 << 10)),
        _ => format!("{:.2} MiB", bytes as f64 / f64::from(1 << 20)),
    }
}
