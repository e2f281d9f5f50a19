//! Checks from outside how units moved in one step, on a map with ramps, zones or links.

use std::collections::HashMap;

use rayon::prelude::*;
use serde::Serialize;
use throng::glam::{IVec2, Vec2};
use throng::{Map, Place, STEP_SECONDS, UnitState};

use super::audit::ROUNDING;
use crate::shared_ground::{FloorSet, SharedGround, tiles_of};

/// Counts of units, summed over the audits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub(crate) struct MoveFindings {
    /// Units that went farther than their top speed and the pace of their ground allow.
    pub too_fast: u64,
    /// Units that changed floors off a ramp, or came out of a link outside its exit.
    pub misplaced: u64,
}

impl MoveFindings {
    pub(crate) fn merge(self, other: Self) -> Self {
        Self { too_fast: self.too_fast + other.too_fast, misplaced: self.misplaced + other.misplaced }
    }

    pub(crate) fn is_clean(self) -> bool {
        self == Self::default()
    }
}

/// Compares the units `before` a step with the same units `after` it.
pub(crate) fn audit_moves(map: &Map, before: &[UnitState], after: &[UnitState]) -> MoveFindings {
    let (ground, paces) = (SharedGround::new(map), paces(map));
    let floors_at = |Place { point, floor, .. }| ground.floors_at(floor, point.floor().as_ivec2());
    let check = |(old, new): (&UnitState, &UnitState)| {
        let (is_too_fast, is_misplaced) = match (old.link, new.link) {
            (None, None) => {
                let pace_on = |floor| paces.get(&(floor, old.position.floor().as_ivec2())).copied();
                let pace = floors_at(old.place()).iter().filter_map(pace_on).fold(1.0, f32::min);
                let longest = old.body.speed() * pace * STEP_SECONDS as f32;
                let is_joined = floors_at(new.place()).intersects(FloorSet::of(old.floor))
                    || floors_at(old.place()).intersects(FloorSet::of(new.floor));
                (old.position.distance(new.position) > longest + 2.0 * ROUNDING, !is_joined)
            }
            (Some(link), None) => {
                let exit = map.links()[link as usize].to;
                let [x0, y0, x1, y1] = exit.rect.map(|edge| edge as f32);
                let is_inside = new.position.clamp(Vec2::new(x0, y0), Vec2::new(x1, y1)) == new.position;
                (false, !is_inside || !floors_at(new.place()).intersects(FloorSet::of(exit.floor)))
            }
            (_, Some(_)) => (false, false),
        };
        MoveFindings { too_fast: is_too_fast.into(), misplaced: is_misplaced.into() }
    };
    before.par_iter().zip(after).map(check).reduce(MoveFindings::default, MoveFindings::merge)
}

/// The pace of each tile of a ramp or a zone, by its floor and its place.
fn paces(map: &Map) -> HashMap<(u32, IVec2), f32> {
    let ramps = map.ramps().iter().map(|ramp| (ramp.floors[0], ramp.rect, ramp.pace));
    let zones = map.zones().iter().map(|zone| (zone.ground.floor, zone.ground.rect, zone.pace));
    let mut paces = HashMap::new();
    for (floor, rect, pace) in ramps.chain(zones) {
        for tile in tiles_of(rect) {
            paces.entry((floor, tile)).and_modify(|slowest| *slowest = pace.min(*slowest)).or_insert(pace);
        }
    }
    paces
}

#[cfg(test)]
mod tests {
    use throng::glam::vec2;
    use throng::{Backend, Body, FloorRect, Link, Ramp, Settings, Simulation, Zone};

    use super::*;

    #[test]
    fn it_finds_units_that_outrun_their_ground_or_turn_up_in_the_wrong_place() {
        let mut map = Map::from_fn(12, 2, |_, _| true).unwrap();
        map.add_floor(&map.clone()).unwrap();
        map.add_ramp(Ramp::new([0, 1], [2, 0, 4, 2]).with_pace(0.5)).unwrap();
        map.add_zone(Zone::new(FloorRect::new([6, 0, 8, 2], 1), 0.5)).unwrap();
        map.add_link(Link::new([0, 0, 1, 2], FloorRect::new([10, 0, 12, 2], 1))).unwrap();
        let mut world = Simulation::new(map.clone(), &Settings::default().with_backend(Backend::Cpu)).unwrap();
        world.spawn(&[vec2(1.0, 1.0)], Body::default()).unwrap();
        let unit = world.units().unwrap()[0];
        let state = |(x, floor, link)| {
            let mut state = unit;
            (state.position.x, state.floor, state.link) = (x, floor, link);
            state
        };
        for (old, new, too_fast, misplaced) in [
            ((1.0, 0, None), (1.1, 0, None), 0, 0),
            ((1.0, 0, None), (1.11, 0, None), 1, 0),
            ((3.0, 0, None), (3.05, 1, None), 0, 0),
            ((3.0, 1, None), (3.1, 1, None), 1, 0),
            ((7.0, 0, None), (7.1, 0, None), 0, 0),
            ((7.0, 1, None), (7.1, 1, None), 1, 0),
            ((5.0, 0, None), (5.0, 1, None), 0, 1),
            ((0.5, 0, None), (11.0, 1, Some(0)), 0, 0),
            ((11.0, 1, Some(0)), (10.5, 1, None), 0, 0),
            ((11.0, 1, Some(0)), (9.5, 1, None), 0, 1),
            ((11.0, 1, Some(0)), (11.0, 0, None), 0, 1),
        ] {
            let findings = audit_moves(&map, &[state(old)], &[state(new)]);
            assert_eq!(findings, MoveFindings { too_fast, misplaced }, "{old:?} to {new:?}");
        }
    }
}
