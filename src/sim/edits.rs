//! Changing the map under a running simulation.

use std::time::Instant;

use super::Simulation;
use super::footing::{is_in_wall, move_to_free_places};
use super::roll::Duty;
use crate::backend::Selection;
use crate::backend::constants::ONE;
use crate::backend::layout::Unit;
use crate::error::Result;
use crate::grid::Area;
use crate::map::{Edit, Map};

impl Simulation {
    /// Changes the map by each of `edits` in turn.
    ///
    /// Only the regions touched, and their fields, are made anew. Units that are built over go to
    /// the nearest free places. Orders that the change may affect are planned again, so units turn
    /// from a closed door, and those with no way wait or go on.
    ///
    /// # Errors
    /// An edit is not valid, or it would leave no place for a unit. Then nothing is changed.
    pub fn edit(&mut self, edits: &[Edit]) -> Result<()> {
        let mut map = self.map().clone();
        edits.iter().try_for_each(|&edit| map.apply(edit))?;
        let (mut changed, mut is_easier) = (Vec::<Area>::new(), false);
        for edit in edits {
            let differs = edit.area_on(&map)?.tiles().filter(|&tile| map.cost(tile) != self.map().cost(tile));
            // A wall's cost of 0 wraps round to the dearest of all.
            let effort = |map: &Map, tile| map.cost(tile).wrapping_sub(1);
            let noted = differs.inspect(|&tile| is_easier |= effort(&map, tile) < effort(self.map(), tile));
            let Some(area) = noted.map(Area::of_tile).reduce(Area::union) else { continue };
            // A brush makes thousands of small edits side by side, and each area has a fixed cost.
            match changed.last_mut().filter(|last| last.grown(1).intersection(area).tile_count() > 0) {
                Some(last) => *last = last.union(area),
                None => changed.push(area),
            }
        }
        if changed.is_empty() {
            return Ok(());
        }

        let evicted = self.evict(&map, &changed)?;
        self.reclaim_branches()?;
        let touched = self.atlas.update(&map, &changed)?;
        self.state.edits_made += 1;
        self.state.schedule.iter_mut().for_each(|scheduled| scheduled.is_outdated = true);
        let duties_moved: Vec<_> = evicted.iter().map(|unit| self.state.roll.duty(unit.id)).collect();
        self.changes.extend(evicted);

        let clock = Instant::now();
        for number in self.state.missions.keys().copied().collect::<Vec<_>>() {
            let mission = self.state.missions.get_mut(&number).expect("replanning one mission ends no other");
            let index =
                self.atlas.layers.iter().position(|layer| layer.span == mission.span).expect("it was planned on one");
            let is_waited_on = self.state.roll.count(Duty::Waiting(number)) > 0;
            let is_goal_changed = changed
                .iter()
                .any(|area| area.grown(mission.span).intersection(mission.record.goal_field.window()).tile_count() > 0);
            let needs_plan = match &mut mission.course {
                // Even a wall can help those that wait: built on the goal, it moves the goal to their side.
                _ if is_waited_on => true,
                None => false,
                Some(_) if is_easier || is_goal_changed || duties_moved.contains(&Duty::Moving(number)) => true,
                Some(course) => !mission.order.method.keep(
                    &self.atlas.layers[index],
                    &mut self.atlas.fields,
                    course,
                    mission.order.tuning,
                    (&changed, &touched[index]),
                )?,
            };
            if needs_plan {
                self.replan(number)?;
            }
        }
        self.replan_time += clock.elapsed();
        Ok(())
    }

    /// The units that `map` builds over, at their new places.
    fn evict(&mut self, map: &Map, changed: &[Area]) -> Result<Vec<Unit>> {
        let (around, reach) = (changed.iter().copied().fold(Area::EMPTY, Area::union), self.state.largest.x);
        let mut evicted =
            self.select(Selection::Within { min: around.min * ONE - reach, max: around.max * ONE + reach })?;
        evicted.retain(|unit| is_in_wall(map, unit.position, unit.radius()));
        if !evicted.is_empty() {
            let everyone = self.select(Selection::All)?;
            let others =
                everyone.iter().filter(|unit| evicted.binary_search_by_key(&unit.id, |moved| moved.id).is_err());
            let others: Vec<_> = others.collect();
            move_to_free_places(map, &mut evicted, others)?;
        }
        Ok(evicted)
    }
}
