//! Changing the map under a running simulation.

use std::collections::BTreeSet;
use std::time::Instant;

use super::free_places::move_to_free_places;
use super::map_change::Change;
use super::outdated_plans::MAX_DELAY_STEPS;
use super::placement::is_in_wall;
use super::simulation::{Simulation, Synced};
use super::unit_table::UnitStatus;
use crate::backend::Selection;
use crate::backend::constants::{FRACTION_BITS, ONE};
use crate::backend::records::Unit;
use crate::error::Result;
use crate::grid::Area;
use crate::logging::{Stopwatch, log_cost};
use crate::map::{Edit, Map};

/// A unit must have its new way by the time that it can come within this many tiles of the edit.
const TURNING_TILES: i32 = 4;

impl Simulation {
    /// Changes the map by each of `edits` in turn.
    ///
    /// Units that are built over go to the nearest free places that they could have walked to. The plans that the
    /// change bears on are repaired or made again, so units turn from a closed door, and those with no way wait or go
    /// on. The call does that for the units near the edit, and for as many others as is quick. The rest follow within
    /// the next 40 steps.
    ///
    /// A small building in the open costs little. A larger edit, or one that opens or closes a way, splits the regions
    /// that it touches again, so give all such edits of one moment in one call.
    ///
    /// # Errors
    /// An edit is not valid, or it would leave no place for a unit. Then nothing is changed.
    pub fn edit(&mut self, edits: &[Edit]) -> Result<()> {
        let original = |edit: &Edit| edit.area_on(self.map()).map(|area| (area, self.map().crop(area)));
        let originals = edits.iter().map(original).collect::<Result<Vec<_>>>()?;
        let _span = tracing::info_span!("edit", step = self.steps_taken(), edits = edits.len()).entered();
        let mut synced = self.sync()?;
        let stopwatch = Stopwatch::start(synced.engine.work());
        edits.iter().try_for_each(|&edit| synced.nav.map_mut().apply(edit))?;
        let mut change = Change::between(&originals, synced.nav.map());
        if change.areas.is_empty() {
            return Ok(());
        }
        let evicted = synced.evict(&originals, &mut change).inspect_err(|_| {
            originals.iter().for_each(|(area, original)| synced.nav.map_mut().paste(original, area.min, *area));
        })?;
        synced.follow_map(&mut change, evicted, stopwatch)?;

        let clock = Instant::now();
        for number in synced.orders.iter().map(|(number, _)| number).collect::<Vec<_>>() {
            synced.review_edit(number, &change)?;
        }
        synced.work_on_backlog()?;
        self.replan_time += clock.elapsed();
        Ok(())
    }
}

impl Synced<'_> {
    /// The units that the map now builds over, at their new places. Notes in the `change` who is near.
    fn evict(&mut self, originals: &[(Area, Map)], change: &mut Change) -> Result<Vec<Unit>> {
        let (map, bounds) = (self.nav.map(), change.areas.iter().copied().fold(Area::EMPTY, Area::union));
        let largest = self.engine.largest_body();
        let reach = largest.x + TURNING_TILES * ONE + largest.y * MAX_DELAY_STEPS as i32;
        let near = Selection::Within { min: bounds.min * ONE - reach, max: bounds.max * ONE + reach };
        let mut evicted = self.engine.read_units(near)?;
        for unit in &evicted {
            let UnitStatus::Moving(number) = self.units.status(unit.id) else { continue };
            let tile = Area::of_tile(unit.position >> FRACTION_BITS);
            let tiles = change.areas.iter().map(|area| area.distance(tile)).fold(f64::MAX, f64::min);
            let way = (tiles - f64::from(TURNING_TILES)) * f64::from(ONE) - f64::from(unit.radius());
            let steps = ((way / f64::from(unit.max_step())) as u32).min(MAX_DELAY_STEPS);
            change.steps_to_spare.entry(number).and_modify(|least| *least = steps.min(*least)).or_insert(steps);
        }
        evicted.retain(|unit| is_in_wall(map, unit.position, unit.radius()));
        let ids: Vec<_> = evicted.iter().map(|unit| unit.id).collect();
        if !ids.is_empty() {
            move_to_free_places(map, originals, &mut evicted, |min, max| {
                let mut others = self.engine.read_units_unsorted(Selection::Within { min, max })?;
                others.retain(|unit| ids.binary_search(&unit.id).is_err());
                Ok(others)
            })?;
        }
        let under_way = ids.iter().map(|&id| self.units.status(id)).filter(|status| status.is_under_way());
        change.evicted = under_way.filter_map(UnitStatus::order).collect();
        Ok(evicted)
    }

    /// Brings all but the plans up to date with the map, and completes the record of the `change`.
    fn follow_map(&mut self, change: &mut Change, evicted: Vec<Unit>, stopwatch: Stopwatch) -> Result<()> {
        self.schedule.drop_plans();
        change.rebuilt_regions = self.nav.update(self.engine.fields(), &change.areas, change.costs_differ)?;
        self.orders.loads.forget_exits();
        self.ticks.unreviewed.iter_mut().for_each(|unreviewed| unreviewed.loads.forget_exits());
        log_cost!(
            INFO,
            stopwatch.stop(self.engine.work()),
            rebuilt_regions = change.rebuilt_regions.values().map(BTreeSet::len).sum::<usize>(),
            moved_units = evicted.len(),
            "changed the map"
        );
        self.engine.write_units(evicted);
        self.counts.edits_made += 1;
        Ok(())
    }
}
