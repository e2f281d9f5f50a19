//! Spreads units that have been spawned on top of each other. A step takes time for every pair of units that touch, so
//! a pile of thousands would take seconds.

use rayon::prelude::*;

use super::free_places::{IfFull, Site};
use super::simulation::Synced;
use crate::backend::Selection;
use crate::backend::constants::{FRACTION_BITS, ONE};
use crate::backend::records::Unit;
use crate::error::{Error, Result};
use crate::grid::Area;

/// The units on one tile are a *pile* if their squares, each counted as a tile at most, cover more tiles than this.
const MAX_COVER: i64 = 4;

/// For each unit, whether it is part of a pile.
pub(super) fn find_piles(units: &[Unit]) -> Vec<bool> {
    let tile_of = |unit: &Unit| (unit.position >> FRACTION_BITS).to_array();
    let mut by_tile: Vec<_> = (0..).zip(units).map(|(index, unit): (u32, _)| (tile_of(unit), index)).collect();
    by_tile.par_sort_unstable();
    let cover = |&(_, index): &(_, u32)| i64::from((2 * units[index as usize].radius()).min(ONE)).pow(2);
    let mut is_piled = vec![false; units.len()];
    for on_tile in by_tile.chunk_by(|a, b| a.0 == b.0) {
        if on_tile.iter().map(cover).sum::<i64>() > MAX_COVER * i64::from(ONE).pow(2) {
            on_tile.iter().for_each(|&(_, index)| is_piled[index as usize] = true);
        }
    }
    is_piled
}

/// The tiles round the piles that [`find_piles`] has found, if any.
pub(super) fn area_of_piles(units: &[Unit], is_piled: &[bool]) -> Option<Area> {
    let piled = units.iter().zip(is_piled).filter(|&(_, &is_piled)| is_piled);
    is_piled.contains(&true).then(|| Area::around(piled.map(|(unit, _)| unit.position >> FRACTION_BITS)))
}

impl Synced<'_> {
    /// Spreads the piles on the tiles that are due for a look.
    pub(super) fn spread_piles(&mut self) -> Result<()> {
        let Some(area) = self.watch.spawns.due.take() else { return Ok(()) };
        let area = area.intersection(self.nav.map().area()).grown(1);
        let near = self.engine.read_units(Selection::Within { min: area.min * ONE, max: area.max * ONE })?;
        let piled: Vec<_> =
            near.iter().zip(find_piles(&near)).filter_map(|(&unit, is_piled)| is_piled.then_some(unit)).collect();
        for if_full in [IfFull::Overlap, IfFull::CrossWalls] {
            let site = Site::new(self.nav, if_full);
            match Self::free_places_for(self.engine, &self.units.traits, site, &piled) {
                // They are on the map already, and a step is no place to refuse them.
                Err(Error::Invalid(_)) => {}
                spread => return self.write_moved_units(spread?),
            }
        }
        Ok(())
    }
}
