//! The host's record of each unit: whether it exists, and what it is about. Where it is, only the back end knows.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::{Arrival, UnitId};
use crate::error::{Error, Result};

/// What a unit is about, with the number of its mission where it has one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Duty {
    /// There is no unit with this index now.
    Vacant,
    Idle,
    Left,
    Waiting(u16),
    Moving(u16),
    Staying(u16),
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Entry {
    generation: u32,
    duty: Duty,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Roll {
    entries: Vec<Entry>,
    vacant: BTreeSet<u32>,
    /// How many units have each duty.
    counts: BTreeMap<Duty, u32>,
    /// For each unit, the step of its latest arrival that the user has yet to take; 0 for none.
    unreported: Vec<u32>,
    has_unreported: bool,
}

impl Roll {
    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether the lists and counts of one from a snapshot agree with its entries.
    pub(super) fn is_sound(&self) -> bool {
        let mut counts = BTreeMap::new();
        self.entries.iter().for_each(|entry| *counts.entry(entry.duty).or_default() += 1);
        counts.remove(&Duty::Vacant);
        (counts == self.counts && self.unreported.len() == self.len())
            && self.vacant.iter().eq(&self.indices_where(|duty| duty == Duty::Vacant))
    }

    pub(super) fn id(&self, index: u32) -> UnitId {
        UnitId { index, generation: self.entries[index as usize].generation }
    }

    pub(super) fn duty(&self, index: u32) -> Duty {
        self.entries[index as usize].duty
    }

    pub(super) fn is_waiting(&self, index: u32) -> bool {
        matches!(self.duty(index), Duty::Waiting(_))
    }

    pub(super) fn contains(&self, unit: UnitId) -> bool {
        self.entries
            .get(unit.index as usize)
            .is_some_and(|entry| entry.generation == unit.generation && entry.duty != Duty::Vacant)
    }

    /// The units' indices, in rising order and each once.
    pub(super) fn indices(&self, units: &[UnitId]) -> Result<Vec<u32>> {
        let index = |&unit: &UnitId| self.contains(unit).then_some(unit.index).ok_or(Error::StaleUnit(unit.index));
        let mut indices = units.iter().map(index).collect::<Result<Vec<_>>>()?;
        indices.sort_unstable();
        indices.dedup();
        Ok(indices)
    }

    pub(super) fn count(&self, duty: Duty) -> u32 {
        self.counts.get(&duty).copied().unwrap_or(0)
    }

    pub(super) fn count_where(&self, is_counted: impl Fn(Duty) -> bool) -> u32 {
        self.counts.iter().filter(|&(&duty, _)| is_counted(duty)).map(|(_, count)| count).sum()
    }

    pub(super) fn indices_where(&self, is_wanted: impl Fn(Duty) -> bool) -> Vec<u32> {
        (0..).zip(&self.entries).filter(|(_, entry)| is_wanted(entry.duty)).map(|(index, _)| index).collect()
    }

    /// Adds an idle unit at the lowest free index.
    pub(super) fn enlist(&mut self) -> UnitId {
        let index = self.vacant.pop_first().unwrap_or_else(|| {
            self.entries.push(Entry { generation: 0, duty: Duty::Vacant });
            self.unreported.push(0);
            self.entries.len() as u32 - 1
        });
        self.assign(index, Duty::Idle);
        self.id(index)
    }

    pub(super) fn strike(&mut self, index: u32) {
        self.assign(index, Duty::Vacant);
        let entry = &mut self.entries[index as usize];
        entry.generation = entry.generation.wrapping_add(1);
        self.unreported[index as usize] = 0;
        self.vacant.insert(index);
    }

    pub(super) fn assign(&mut self, index: u32, duty: Duty) {
        let old = std::mem::replace(&mut self.entries[index as usize].duty, duty);
        match self.counts.get_mut(&old) {
            Some(1) => _ = self.counts.remove(&old),
            Some(count) => *count -= 1,
            None => {}
        }
        if duty != Duty::Vacant {
            *self.counts.entry(duty).or_default() += 1;
        }
    }

    pub(super) fn note_arrival(&mut self, index: u32, step: u32) {
        (self.unreported[index as usize], self.has_unreported) = (step, true);
    }

    pub(super) fn take_arrivals(&mut self) -> Vec<Arrival> {
        if !std::mem::take(&mut self.has_unreported) {
            return Vec::new();
        }
        let noted = (0..).zip(&self.unreported).filter(|&(_, &step)| step > 0);
        let mut arrivals: Vec<_> = noted.map(|(index, &step)| Arrival { unit: self.id(index), step }).collect();
        arrivals.iter().for_each(|arrival| self.unreported[arrival.unit.index as usize] = 0);
        arrivals.sort_by_key(|arrival| arrival.step);
        arrivals
    }
}
