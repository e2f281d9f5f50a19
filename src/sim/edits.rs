//! Changing the map under a running simulation.

use std::collections::BTreeSet;
use std::time::Instant;

use super::free_places::{IfFull, Site};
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
        self.edit_on(0, edits)
    }

    /// As [`edit`](Self::edit), on any floor. An edit on a ramp changes both its floors.
    ///
    /// # Errors
    /// As for [`edit`](Self::edit), or there is no such floor.
    pub fn edit_on(&mut self, floor: u32, edits: &[Edit]) -> Result<()> {
        let mut parts = Vec::new();
        for &edit in edits {
            parts.extend(edit.areas_on(self.map(), floor)?.into_iter().map(|area| (area, edit)));
        }
        // A brush's edits are merged where they follow each other, so each floor's must stay together.
        parts.sort_by_key(|(area, _)| self.map().floors().floor_of(area.min));
        let originals: Vec<_> = parts.iter().map(|&(area, _)| (area, self.map().crop(area))).collect();
        let _span = tracing::info_span!("edit", step = self.steps_taken(), edits = edits.len()).entered();
        let mut synced = self.sync()?;
        let stopwatch = Stopwatch::start(synced.engine.work());
        parts.into_iter().for_each(|(area, edit)| synced.nav.map_mut(area).apply_in(area, edit));
        let mut change = Change::between(&originals, synced.nav.map());
        if change.areas.is_empty() {
            return Ok(());
        }
        let mut evicted = synced.evict(&originals, &mut change).inspect_err(|_| {
            originals.iter().for_each(|&(area, ref original)| synced.nav.map_mut(area).paste(original, area.min, area));
        })?;
        synced.follow_map(&mut change)?;
        log_cost!(
            INFO,
            stopwatch.stop(synced.engine.work()),
            rebuilt_regions = change.rebuilt_regions.values().map(BTreeSet::len).sum::<usize>(),
            moved_units = evicted.len(),
            "changed the map"
        );
        synced.counts.edits_made += 1;

        let clock = Instant::now();
        synced.review_change(&change)?;
        evicted.iter_mut().for_each(Unit::forget_home);
        synced.review_obstacles(&mut evicted)?;
        synced.engine.write_units(evicted);
        synced.work_on_backlog()?;
        self.replan_time += clock.elapsed();
        Ok(())
    }

    /// Opens or shuts a link. Plans follow as they do an [`edit`](Self::edit) that opens or closes a door. Units that
    /// are in the link still come out.
    ///
    /// # Errors
    /// There is no such link.
    pub fn set_link_open(&mut self, link: u32, is_open: bool) -> Result<()> {
        self.map().require_link(link)?;
        let record = self.nav.features().links[link as usize];
        if record.is_open == is_open {
            return Ok(());
        }
        let _span = tracing::info_span!("link", step = self.steps_taken(), link, is_open).entered();
        let (mut synced, clock) = (self.sync()?, Instant::now());
        synced.nav.set_link_open(synced.engine.fields(), link, is_open)?;
        let mut change = Change { areas: vec![record.entrance, record.exit], is_easier: is_open, ..Change::default() };
        synced.follow_map(&mut change)?;
        synced.counts.edits_made += 1;
        synced.review_change(&change)?;
        synced.work_on_backlog()?;
        self.replan_time += clock.elapsed();
        Ok(())
    }
}

impl Synced<'_> {
    /// The units that the map now builds over, at their new places. Notes in the `change` who is near, and wakes
    /// those who can sense it.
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
        let senses_change = |unit: &&Unit| {
            let corners = [-1, 1].map(|side| (unit.position + side * unit.wall_reach()) >> FRACTION_BITS);
            change.areas.iter().any(|area| area.overlaps(Area::around(corners)))
        };
        let sleepers: Vec<_> =
            evicted.iter().filter(|unit| unit.woken() != **unit).filter(senses_change).copied().collect();
        let traits = &self.units.traits;
        evicted.retain(|unit| is_in_wall(map, traits.of(unit).mobility, unit.position, unit.radius()));
        let site = Site { originals, ..Site::new(self.nav, IfFull::CrossWalls) };
        let evicted = Self::free_places_for(self.engine, traits, site, &evicted)?;
        self.engine.write_units(sleepers);
        let under_way = evicted.iter().map(|unit| self.units.status(unit.id)).filter(|status| status.is_under_way());
        change.evicted = under_way.filter_map(UnitStatus::order).collect();
        Ok(evicted)
    }

    /// Brings all but the plans up to date with the map, and completes the record of the `change`.
    pub(super) fn follow_map(&mut self, change: &mut Change) -> Result<()> {
        self.schedule.drop_plans();
        change.rebuilt_regions = self.nav.update(self.engine.fields(), &change.areas, change.costs_differ)?;
        self.orders.loads.forget_exits();
        self.ticks.unreviewed.iter_mut().for_each(|unreviewed| unreviewed.loads.forget_exits());
        Ok(())
    }

    /// Adds the orders that a change bears on to the backlog.
    pub(super) fn review_change(&mut self, change: &Change) -> Result<()> {
        let numbers: Vec<_> = self.orders.iter().map(|(number, _)| number).collect();
        numbers.into_iter().try_for_each(|number| self.review_edit(number, change))
    }
}
