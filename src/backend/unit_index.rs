//! Finds units by id in a list that the host holds, whatever their order.

use super::Selection;
use super::records::Unit;

/// Where each id is in one list of units. It is built when it is first needed after the list was reordered.
#[derive(Clone, Default)]
pub(super) struct UnitIndex {
    /// Empty until it is built.
    places: Vec<u32>,
}

impl UnitIndex {
    /// Call this when the units have changed places in their list.
    pub(super) fn clear(&mut self) {
        self.places.clear();
    }

    pub(super) fn place_of(&mut self, units: &[Unit], id: u32) -> usize {
        if self.places.is_empty() {
            self.places.resize(units.len(), 0);
            (0..).zip(units).for_each(|(place, unit)| self.places[unit.id as usize] = place);
        }
        self.places[id as usize] as usize
    }

    /// Replaces the units with these ids, and adds those with the next new ids.
    pub(super) fn write(&mut self, units: &mut Vec<Unit>, changes: &[Unit]) {
        let (known, new) = changes.split_at(changes.partition_point(|unit| (unit.id as usize) < units.len()));
        for &unit in known {
            let place = self.place_of(units, unit.id);
            units[place] = unit;
        }
        if !self.places.is_empty() {
            self.places.extend(new.iter().map(|unit| unit.id));
        }
        units.extend(new);
    }

    pub(super) fn select(&mut self, units: &[Unit], selection: Selection) -> Vec<Unit> {
        match selection {
            Selection::All => units.to_vec(),
            Selection::Ids(ids) => ids.iter().map(|&id| units[self.place_of(units, id)]).collect(),
            Selection::Within { min, max } => units.iter().filter(|unit| unit.is_within(min, max)).copied().collect(),
            Selection::Obstacles => units.iter().filter(|unit| unit.is_obstacle()).copied().collect(),
        }
    }
}

/// Sorts changes to units by id, and keeps only the latest for each.
pub(crate) fn keep_latest(changes: &mut Vec<Unit>) {
    changes.sort_by_key(|unit| unit.id);
    changes.dedup_by(|later, earlier| {
        let is_same = later.id == earlier.id;
        *earlier = if is_same { *later } else { *earlier };
        is_same
    });
}
