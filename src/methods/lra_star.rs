//! Local Repair A*: a unit that others block searches for a way round them, back to its path.

use std::collections::HashSet;

use glam::IVec2;

use super::astar;
use super::goal::walk;
use super::paths::Paths;
use super::review::{Marcher, Outcome, Review};
use crate::backend::constants::{ANY_REGION, NONE, TILE_COST};
use crate::backend::cpu::waypoints::can_see;
use crate::backend::tiles::{Tiles, crossing_cost};
use crate::grid::Area;
use crate::search::GridSearch;

/// A unit slower than this is blocked, and blocks others.
const BLOCKED_SLOWNESS: f64 = 0.75;
/// How far a unit counts others as obstacles, in its own widths.
const NEIGHBOUR_RANGE: i32 = 3;
/// How far it searches, likewise.
const REPAIR_RANGE: i32 = 6;

pub(super) fn review(review: &mut Review) -> Outcome {
    let is_blocked = |unit: &Marcher| unit.slowness() > BLOCKED_SLOWNESS;
    for unit in review.units.iter_mut() {
        let paths = &review.course.paths;
        // Those that it went round have moved since.
        let resumed = end_of_repairs(paths, unit.leg);
        if resumed != unit.leg && can_see(review.ground, unit.place, paths.tile(resumed)) {
            (unit.leg, unit.is_lost) = (resumed, false);
        }
        // One that stands on a point of a repair and sees nothing beyond it would stay there.
        let point = paths.points[unit.leg as usize];
        unit.is_lost |= point.next != NONE
            && point.tile() == unit.tile
            && !can_see(review.ground, unit.place, paths.tile(point.next));
    }
    let mut outcome = astar::review(review);
    let (paths, span) = (&mut review.course.paths, review.layer.span);
    let blockers = review.units.iter().filter(|unit| is_blocked(unit));
    let taken: HashSet<_> = blockers.flat_map(|unit| Area::of_tile(unit.tile).grown(span - 1).tiles()).collect();

    for unit in review.units.iter_mut().filter(|unit| is_blocked(unit) && !unit.is_lost) {
        let resumed = end_of_repairs(paths, unit.leg);
        let Some(turns) = way_round(review.ground, &taken, span, unit.tile, paths.tile(resumed)) else { continue };
        let first = paths.add(&turns, resumed);
        unit.leg = first - 1;
        paths.points[(first + 1) as usize - turns.len()..first as usize].iter_mut().for_each(|turn| turn.set_reach(1));
        (outcome.hard_repaths, outcome.has_new_tables) = (outcome.hard_repaths + 1, true);
    }
    if outcome.has_new_tables {
        paths.sweep(review.units.iter_mut().map(|unit| &mut unit.leg));
    }
    outcome
}

/// The first point from `leg` on that is not part of an earlier repair, whose turns are firm.
fn end_of_repairs(paths: &Paths, leg: u32) -> u32 {
    let last_turn = paths.onward(leg).enumerate().take_while(|&(index, point)| index == 0 || is_turn(paths, point));
    last_turn
        .last()
        .filter(|&(_, point)| is_turn(paths, point))
        .map_or(leg, |(_, turn)| paths.points[turn as usize].next)
}

fn is_turn(paths: &Paths, point: u32) -> bool {
    paths.points[point as usize].reach() > 0
}

/// `start`, and the turns of a way round the taken tiles near it, if any is in its line to `target`.
fn way_round(ground: Tiles, taken: &HashSet<IVec2>, span: i32, start: IVec2, target: IVec2) -> Option<Vec<IVec2>> {
    let around = |widths: i32| Area::of_tile(start).grown(widths * span);
    let is_obstacle = |tile: IVec2| {
        around(NEIGHBOUR_RANGE).contains(tile) && (tile - start).abs().max_element() >= span && taken.contains(&tile)
    };
    let line: Vec<_> = walk(start, target).take_while(|&tile| around(REPAIR_RANGE).contains(tile)).collect();
    let end = line.iter().any(|&tile| is_obstacle(tile)).then(|| line[line.len() - 1])?;
    // Backing out of a queue is what sends the paper's units round in cycles.
    let ahead = (target - start).as_dvec2().normalize_or_zero();
    let is_behind = |tile: IVec2| (tile - start).as_dvec2().dot(ahead) < -0.5;
    let cost =
        |tile: IVec2| u32::from(!is_obstacle(tile) && !is_behind(tile)) * crossing_cost(ground.word(tile), ANY_REGION);
    // Outward from the unit, which fails at once if it is hemmed in.
    let path = GridSearch::new(around(REPAIR_RANGE), cost, TILE_COST, [start], end).path_from(end)?;
    let turns = path.windows(3).rev().filter(|tiles| tiles[1] - tiles[0] != tiles[2] - tiles[1]).map(|tiles| tiles[1]);
    Some([start].into_iter().chain(turns).collect::<Vec<_>>()).filter(|turns| turns.len() > 1)
}

#[cfg(test)]
mod tests {
    use glam::ivec2;

    use super::*;
    use crate::backend::tiles::encode;
    use crate::map::Map;

    #[test]
    fn a_unit_goes_round_those_in_its_line_and_waits_when_they_close_the_way() {
        let words = encode(&Map::from_fn(20, 7, |_, _| true).unwrap());
        let way = |rows: std::ops::Range<i32>| {
            let taken = rows.map(|y| ivec2(4, y)).collect();
            way_round(Tiles { size: words.size, words: &words.cells }, &taken, 1, ivec2(3, 3), ivec2(19, 3))
        };
        assert_eq!(way(0..4).unwrap()[..2], [ivec2(3, 3), ivec2(3, 4)]);
        assert_eq!((way(0..3), way(0..7)), (None, None));
    }
}
