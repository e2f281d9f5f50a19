//! The actions that add to a scenario: spawning units and painting the map.

use std::collections::HashSet;

use throng::glam::{IVec2, Vec2, ivec2};
use throng::{Body, Group, Mobility, Place};

use super::brush::{Stroke, reverse_of};
use super::history::Undo;
use super::orders::LARGEST_RADIUS;
use super::session::Session;
use crate::failure::Failure;

/// The most units from one drag.
const MAX_SPAWNED: usize = 2_000_000;

impl Session {
    /// Fills the free tiles in a box on a floor with units, and selects them. They cross only the surface at its first corner.
    pub(super) fn spawn(&mut self, [from, to]: [Vec2; 2], floor: u32, body: Body, team: u16) -> Result<(), Failure> {
        let (width_tiles, map) = ((2.0 * body.radius()).ceil() as i32, &self.edited.map);
        let size = ivec2(map.width() as i32, map.height() as i32);
        let low = from.min(to).floor().as_ivec2().clamp(IVec2::ZERO, size);
        let high = (from.max(to).floor().as_ivec2() + 1).clamp(low, size);
        let reach = LARGEST_RADIUS + width_tiles as f32;
        let (min, max) = (low.as_vec2() - reach, high.as_vec2() + reach);
        // The units' start positions are not free either, or two units would overlap after a restart.
        let mut discs: Vec<_> =
            self.edited.start_places().filter(|(at, _)| at.point.clamp(min, max) == at.point).collect();
        for pane in &mut self.panes {
            let units = pane.run.simulation().units_in_rect(Place::new(min, floor), max)?;
            discs.extend(units.iter().map(|unit| (Place::new(unit.position, floor), unit.radius)));
        }
        let shared = &self.panes[0].extractor.shared_ground;
        let covered = |(at, radius): (Place, f32)| {
            let under = tiles((at.point - radius).floor().as_ivec2(), (at.point + radius).ceil().as_ivec2(), 1);
            under.filter(move |&tile| shared.floors_at(at.floor, tile).contains(floor))
        };
        let taken: HashSet<_> = discs.into_iter().flat_map(covered).collect();
        let map = self.panes[0].run.simulation().map();
        let surface = map.surface_on(floor, from.x as i32, from.y as i32);
        let body = body.with_mobility(Mobility::NONE.with_cost(surface, 1)?);
        let is_free = |tile: IVec2| {
            map.cost_on(floor, tile.x, tile.y).is_some()
                && map.surface_on(floor, tile.x, tile.y) == surface
                && !taken.contains(&tile)
        };
        let corners =
            tiles(low, high, width_tiles).filter(|&corner| tiles(corner, corner + width_tiles, 1).all(is_free));
        let positions: Vec<_> =
            corners.map(|corner| corner.as_vec2() + width_tiles as f32 / 2.0).take(MAX_SPAWNED).collect();
        if positions.is_empty() {
            return Err("There is no free ground there. Ground on which other units start is kept for them.".into());
        }

        let first = self.units.len();
        for pane in &mut self.panes {
            self.units.truncate(first);
            self.units.extend(pane.run.simulation().spawn_on(floor, &positions, |_| body)?);
            if team != 0 {
                pane.run.simulation().set_team(&self.units[first..], team)?;
            }
        }
        let mut group = Group::idle(positions, body);
        (group.team, group.floor) = (team, floor);
        self.edited.add(group);
        self.history.push(Undo::Spawn);
        (self.selected, self.unit_tags) = ((first..self.units.len()).collect(), None);
        Ok(())
    }

    /// Paints strokes of one drag, which keeps to one floor. `is_continued` if that has had some already, so that all are undone together.
    pub(super) fn paint(&mut self, strokes: &[Stroke], is_continued: bool) -> throng::Result<()> {
        let Some(&Stroke { floor, .. }) = strokes.first() else { return Ok(()) };
        if !is_continued || !matches!(self.history.last_mut(), Some(Undo::Paint { floor: last, .. }) if *last == floor)
        {
            self.history.push(Undo::Paint {
                floor,
                of_scenario: Vec::new(),
                of_panes: vec![Vec::new(); self.panes.len()],
            });
        }
        let Some(Undo::Paint { of_scenario, of_panes, .. }) = self.history.last_mut() else { return Ok(()) };
        // Events may have changed a simulation's map, so the edits are worked out for each map.
        let edits_on = |map: &mut _| strokes.iter().map(|stroke| stroke.apply(map)).collect::<throng::Result<Vec<_>>>();
        for (pane, undo) in self.panes.iter_mut().zip(of_panes) {
            let (_span, world) = (pane.span.enter(), pane.run.simulation());
            let edits = edits_on(&mut world.map().clone())?.concat();
            let reverse = reverse_of(&edits, world.map(), floor);
            world.edit_on(floor, &edits)?;
            undo.extend(reverse);
        }
        let before = self.edited.map.clone();
        of_scenario.extend(reverse_of(&edits_on(&mut self.edited.map)?.concat(), &before, floor));
        Ok(())
    }
}

/// Every `step`th tile from `low` up to `high`.
fn tiles(low: IVec2, high: IVec2, step: i32) -> impl Iterator<Item = IVec2> {
    (low.y..high.y)
        .step_by(step as usize)
        .flat_map(move |y| (low.x..high.x).step_by(step as usize).map(move |x| ivec2(x, y)))
}
