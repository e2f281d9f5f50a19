//! The summaries that have been asked for and not yet acted on.

use std::ops::Range;
use std::sync::Arc;

use glam::IVec2;
use serde::{Deserialize, Serialize};

use super::placement::standing_tile;
use crate::backend::constants::ONE;
use crate::backend::later::Later;
use crate::backend::records::loyalty;
use crate::backend::summary::{Summary, Tally};
use crate::error::Result;
use crate::grid::Area;
use crate::map::Map;
use crate::methods::summary_review::{LegSummary, SampledUnit, TICK_STEPS};
use crate::nav::cache::SizeClass;
use crate::nav::gate_loads::{GateLoad, GateLoads};

/// A step reviews at least this many orders if there are any. Each batch of detour fields has a fixed cost, and other
/// orders hear of a plan that is made after the tick's own step one tick later.
const MIN_REVIEWS_PER_STEP: usize = 64;

/// Where one order's part of a summary lies.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct SummaryPart {
    pub order: u16,
    pub tallies: Range<usize>,
    pub sections: Range<usize>,
    pub obstructions: Range<usize>,
}

/// A summary, and what the host knew when it asked for it.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct SummaryRecord {
    /// The step at which it is acted on.
    pub due: u32,
    pub parts: Vec<SummaryPart>,
    /// What the plans sent through gates.
    pub loads: Vec<GateLoad>,
    /// Empty while it is in flight.
    pub summary: Summary,
}

impl SummaryRecord {
    /// Whether one from a snapshot has all its parts, and numbers that a summary can have.
    pub(super) fn is_valid(&self, map: Area) -> bool {
        let Summary { tallies, samples, sections, obstructions } = &self.summary;
        let is_there = |part: &SummaryPart| {
            tallies.get(part.tallies.clone()).is_some()
                && sections.get(part.sections.clone()).is_some()
                && obstructions.get(part.obstructions.clone()).is_some()
        };
        self.parts.iter().all(is_there)
            && tallies.iter().all(|tally| samples.get(tally.samples()).is_some())
            && tallies.iter().map(|tally| u64::from(tally.units)).sum::<u64>() <= Map::MAX_TILES
            && samples.iter().all(|sample| map.contains(IVec2::from(sample.position).div_euclid(IVec2::splat(ONE))))
            && sections.iter().all(|section| section.passed >= 0 && section.taken >= 0)
            && self.loads.iter().all(|load| load.window.iter().all(|time| time.is_finite()))
    }

    /// Whether an order had any unit on its way.
    fn has_units(&self, part: &SummaryPart) -> bool {
        self.summary.tallies[part.tallies.clone()].iter().any(|tally| tally.units > 0)
    }

    /// An order's tallies and samples on the map of its size class, and the tiles of its sampled lost units. Those
    /// count among the last of the legs.
    pub(super) fn legs(&self, part: &SummaryPart, size_class: &SizeClass) -> (Vec<LegSummary>, Vec<IVec2>) {
        let leg = |tally: &Tally| {
            let taken = self.summary.samples[tally.samples()].iter().filter(|sample| sample.key != 0);
            let sampled = taken.filter_map(|sample| {
                let tile = standing_tile(&size_class.map, size_class.class.width_tiles, sample.position.into())?;
                Some(SampledUnit { tile, loyalty: loyalty(sample.key), weight: 0 })
            });
            let mut samples: Vec<_> = sampled.take(tally.units as usize).collect();
            let count = samples.len() as u32;
            for (index, sample) in (0..).zip(&mut samples) {
                sample.weight = tally.units / count + u32::from(index < tally.units % count);
            }
            LegSummary { units: tally.units, blocked: tally.blocked, bounds: tally.bounds(), samples }
        };
        let mut legs: Vec<_> = self.summary.tallies[part.tallies.clone()].iter().map(leg).collect();
        let (Some(lost), Some(others)) = (legs.pop(), legs.last_mut()) else { return (legs, Vec::new()) };
        (others.units, others.blocked) = (others.units + lost.units, others.blocked + lost.blocked);
        others.samples.extend(&lost.samples);
        (legs, lost.samples.iter().map(|unit| unit.tile).collect())
    }
}

/// A summary that has been asked for. Checkpoints share it.
#[derive(Clone)]
pub(super) struct PendingSummary {
    /// With an empty summary.
    record: Arc<SummaryRecord>,
    summary: Later<Summary>,
}

impl PendingSummary {
    pub(super) fn new(record: SummaryRecord, summary: Later<Summary>) -> Self {
        Self { record: Arc::new(record), summary }
    }

    pub(super) fn arrived(mut record: SummaryRecord) -> Self {
        let summary = Later::ready(std::mem::take(&mut record.summary));
        Self::new(record, summary)
    }

    pub(super) fn due(&self) -> u32 {
        self.record.due
    }

    /// The record with its summary, once that has come.
    pub(super) fn wait(self) -> Result<SummaryRecord> {
        Ok(SummaryRecord { summary: self.summary.wait()?, ..Arc::unwrap_or_clone(self.record) })
    }
}

/// A summary that has come, and whose orders are being reviewed. Checkpoints share it.
#[derive(Clone)]
pub(super) struct UnreviewedSummary {
    /// With only the parts that call for a review, and the loads of orders that had units on their way.
    pub record: Arc<SummaryRecord>,
    pub loads: GateLoads,
}

impl UnreviewedSummary {
    pub(super) fn new(mut record: SummaryRecord) -> Self {
        let mut parts: Vec<_> = record.parts.iter().filter(|part| record.has_units(part)).cloned().collect();
        record.loads.retain(|load| parts.binary_search_by_key(&load.order, |part| part.order).is_ok());
        // An order with one tally was only counted.
        parts.retain(|part| part.tallies.len() > 1);
        Self::of_kept_parts(SummaryRecord { parts, ..record })
    }

    /// From the [`record`](Self::record) of another.
    pub(super) fn of_kept_parts(record: SummaryRecord) -> Self {
        Self { loads: GateLoads::new(&record.loads), record: Arc::new(record) }
    }

    /// The parts to review before a step, and whether they are the last.
    pub(super) fn share_of(&self, step: u32) -> (&[SummaryPart], bool) {
        let parts = &self.record.parts;
        let size = parts.len().div_ceil(TICK_STEPS as usize).max(MIN_REVIEWS_PER_STEP);
        let index = step.saturating_sub(self.record.due) as usize;
        (parts.chunks(size).nth(index).unwrap_or_default(), size * (index + 1) >= parts.len())
    }
}
