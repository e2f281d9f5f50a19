//! What some edits changed.

use std::collections::{BTreeMap, BTreeSet};

use glam::IVec2;

use crate::grid::Area;
use crate::map::Map;
use crate::nav::class::NavClass;

/// What some edits did, as far as it bears on plans.
#[derive(Default)]
pub(super) struct Change {
    /// The areas in which tiles differ.
    pub areas: Vec<Area>,
    /// Whether any tile was opened or made cheaper.
    pub is_easier: bool,
    /// Whether any tile that stayed open has another cost.
    pub costs_differ: bool,
    /// The orders of the moving units that were built over.
    pub evicted: BTreeSet<u16>,
    /// For each order with moving units nearby: the steps until the first can be at the edit.
    pub steps_to_spare: BTreeMap<u16, u32>,
    /// For each class that has regions.
    pub rebuilt_regions: BTreeMap<NavClass, BTreeSet<u32>>,
}

impl Change {
    /// Compares the parts of a map from before some edits with the map after them.
    pub(super) fn between(originals: &[(Area, Map)], new: &Map) -> Self {
        let mut change = Self::default();
        for (area, original) in originals {
            let costs = area.tiles().map(|tile| (tile, original.cost(tile - area.min), new.cost(tile)));
            // A new surface can be easier for one kind of unit, and harder for another.
            let has_new_surface = |tile: IVec2| original.surface(tile - area.min) != new.surface(tile);
            let noted =
                costs.filter(|&(tile, old, new)| old != new || has_new_surface(tile)).map(|(tile, old, new)| {
                    // A wall's cost of 0 wraps round to the most costly of all.
                    change.is_easier |= new.wrapping_sub(1) < old.wrapping_sub(1) || has_new_surface(tile);
                    change.costs_differ |= old.min(new) > 0;
                    Area::of_tile(tile)
                });
            let Some(area) = noted.reduce(Area::union) else { continue };
            // A brush makes thousands of small edits side by side, and each area has a fixed cost.
            match change.areas.last_mut().filter(|last| last.grown(1).overlaps(area)) {
                Some(last) => *last = last.union(area),
                None => change.areas.push(area),
            }
        }
        change
    }
}
