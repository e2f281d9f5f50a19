//! Changing the map under a running simulation.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

use super::orders::Reason;
use super::placement::{is_in_wall, move_to_free_places};
use super::simulation::{Simulation, Synced};
use super::unit_table::UnitStatus;
use crate::backend::Selection;
use crate::backend::constants::ONE;
use crate::backend::records::Unit;
use crate::error::Result;
use crate::grid::Area;
use crate::logging::{Stopwatch, log_cost};
use crate::map::{Edit, Map};
use crate::methods::review::{EditOutcome, EditReview};

/// What some edits did, as far as it bears on plans.
#[derive(Default)]
struct Change {
    /// The areas in which tiles differ.
    areas: Vec<Area>,
    /// Whether any tile was opened or made cheaper.
    is_easier: bool,
    /// The statuses of the units that were built over.
    evicted: BTreeSet<UnitStatus>,
    /// For each width of unit.
    rebuilt_regions: BTreeMap<i32, BTreeSet<u32>>,
}

impl Change {
    /// Compares a map from before `edits` with the one after them.
    fn between(old: &Map, new: &Map, edits: &[Edit]) -> Result<Self> {
        // A wall's cost of 0 wraps round to the most costly of all.
        let effort = |map: &Map, tile| map.cost(tile).wrapping_sub(1);
        let mut change = Self::default();
        for edit in edits {
            let differing = edit.area_on(new)?.tiles().filter(|&tile| new.cost(tile) != old.cost(tile));
            let noted = differing.inspect(|&tile| change.is_easier |= effort(new, tile) < effort(old, tile));
            let Some(area) = noted.map(Area::of_tile).reduce(Area::union) else { continue };
            // A brush makes thousands of small edits side by side, and each area has a fixed cost.
            match change.areas.last_mut().filter(|last| last.grown(1).intersection(area).tile_count() > 0) {
                Some(last) => *last = last.union(area),
                None => change.areas.push(area),
            }
        }
        Ok(change)
    }
}

impl Simulation {
    /// Changes the map by each of `edits` in turn.
    ///
    /// Units that are built over go to the nearest free places. Orders that the change may affect are
    /// planned again, so units turn from a closed door, and those with no way wait or go on.
    ///
    /// Each call copies the map, rebuilds the regions that it touches with their fields, and rebuilds
    /// the whole network of gates. So give all edits of one moment in one call.
    ///
    /// # Errors
    /// An edit is not valid, or it would leave no place for a unit. Then nothing is changed.
    pub fn edit(&mut self, edits: &[Edit]) -> Result<()> {
        let mut map = self.map().clone();
        edits.iter().try_for_each(|&edit| map.apply(edit))?;
        let mut change = Change::between(self.map(), &map, edits)?;
        if change.areas.is_empty() {
            return Ok(());
        }
        let _span = tracing::info_span!("edit", step = self.steps_taken(), edits = edits.len()).entered();
        let mut synced = self.sync()?;
        synced.change_map(&map, &mut change)?;

        let clock = Instant::now();
        for number in synced.orders.iter().map(|(number, _)| number).collect::<Vec<_>>() {
            if let Some(reason) = synced.reason_to_replan(number, &change)? {
                synced.replan(number, reason)?;
            }
        }
        self.replan_time += clock.elapsed();
        Ok(())
    }
}

impl Synced<'_> {
    /// Changes to `map`, and completes the record of the `change`.
    fn change_map(&mut self, map: &Map, change: &mut Change) -> Result<()> {
        let stopwatch = Stopwatch::start(self.engine.work());
        let evicted = self.evict(map, &change.areas)?;
        change.rebuilt_regions = self.nav.update(self.engine.fields(), map, &change.areas)?;
        change.evicted = evicted.iter().map(|unit| self.units.status(unit.id)).collect();
        log_cost!(
            INFO,
            stopwatch.stop(self.engine.work()),
            rebuilt_regions = change.rebuilt_regions.values().map(BTreeSet::len).sum::<usize>(),
            moved_units = evicted.len(),
            "changed the map"
        );
        self.engine.write_units(evicted);
        self.schedule.drop_plans();
        self.counts.edits_made += 1;
        Ok(())
    }

    /// The units that `map` builds over, at their new places.
    fn evict(&mut self, map: &Map, changed: &[Area]) -> Result<Vec<Unit>> {
        let (bounds, reach) = (changed.iter().copied().fold(Area::EMPTY, Area::union), self.engine.largest_body().x);
        let near = Selection::Within { min: bounds.min * ONE - reach, max: bounds.max * ONE + reach };
        let mut evicted = self.engine.read_units(near)?;
        evicted.retain(|unit| is_in_wall(map, unit.position, unit.radius()));
        if !evicted.is_empty() {
            let everyone = self.engine.read_units(Selection::All)?;
            let others =
                everyone.iter().filter(|unit| evicted.binary_search_by_key(&unit.id, |moved| moved.id).is_err());
            let others: Vec<_> = others.collect();
            move_to_free_places(map, &mut evicted, others)?;
        }
        Ok(evicted)
    }

    /// Why an order needs a new plan after a change, if it does.
    fn reason_to_replan(&mut self, number: u16, change: &Change) -> Result<Option<Reason>> {
        let Some(active) = self.orders.get(number) else { return Ok(None) };
        let (width_tiles, tuning, goal) =
            (active.width_tiles, active.order.tuning, active.record().goal_field.window());
        let touches_goal = |area: &Area| area.grown(width_tiles).intersection(goal).tile_count() > 0;
        // Even a wall can help units that wait: built on the goal, it moves the goal to their side.
        if self.units.count(UnitStatus::Waiting(number)) > 0 {
            return Ok(Some(Reason::UnitsWaiting));
        } else if active.plan().is_none() {
            return Ok(None);
        } else if change.is_easier {
            return Ok(Some(Reason::WayOpened));
        } else if change.areas.iter().any(touches_goal) {
            return Ok(Some(Reason::GoalEdited));
        } else if change.evicted.contains(&UnitStatus::Moving(number)) {
            return Ok(Some(Reason::UnitsBuiltOver));
        }

        let (stopwatch, rebuilt_regions) =
            (Stopwatch::start(self.engine.work()), &change.rebuilt_regions[&width_tiles]);
        let Some(active) = self.orders.get_mut(number) else { return Ok(None) };
        let outcome = active.with_plan(|route_plan, state| {
            let mut edit = EditReview { width_tiles, tuning, route_plan, changed: &change.areas, rebuilt_regions };
            state.review_edit(self.nav, self.engine.fields(), &mut edit)
        })?;
        match outcome {
            Some(EditOutcome::RoutesTouched) => return Ok(Some(Reason::RouteEdited)),
            Some(EditOutcome::Unchecked) => return Ok(Some(Reason::AnyEdit)),
            Some(EditOutcome::PlanHolds) | None => {}
        }
        log_cost!(DEBUG, stopwatch.stop(self.engine.work()), order = number, "kept the plan");
        Ok(None)
    }
}
