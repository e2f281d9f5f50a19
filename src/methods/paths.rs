//! Paths as points for units to steer to, and the searches that make them.

use std::collections::BTreeMap;

use glam::IVec2;
use serde::{Deserialize, Serialize};

use super::middle;
use crate::backend::constants::*;
use crate::backend::cpu::waypoints::{can_see, look};
use crate::backend::layout::{Waypoint, tile_centre};
use crate::backend::tiles::{Tiles, crossing_cost};
use crate::grid::Area;
use crate::search::GridSearch;

/// The most steps of a grid path between two of its points.
const STEPS_PER_POINT: usize = 4;
/// A unit may share a path that starts in its own square of this side, or in one of the eight around.
const SHARING_SQUARE: i32 = 32;
/// Points that may pile up before those that nobody follows are swept out.
const SPARE_POINTS: usize = 4096;

/// All of an order's paths. Each is a run of points, numbered from its end back to its start.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Paths {
    pub points: Vec<Waypoint>,
    /// The tile at which they end.
    pub goal: IVec2,
    /// How many of the first points are the plan's own, and stay.
    planned: usize,
    /// How many there were after the last sweep.
    kept: usize,
}

/// A unit's place on a path.
#[derive(Clone, Copy)]
pub(super) struct Berth {
    /// The path's first point.
    pub first: u32,
    /// The point that the unit heads for.
    pub leg: u32,
}

/// A search that keeps clear of walls as the fields do, over one region or [`ANY_REGION`].
pub(super) fn search_over(
    ground: Tiles,
    (area, region): (Area, u32),
    ends: impl IntoIterator<Item = IVec2>,
    focus: IVec2,
) -> GridSearch<impl Fn(IVec2) -> u32> {
    GridSearch::new(area, move |tile| crossing_cost(ground.word(tile), region), TILE_COST, ends, focus)
}

/// Some tiles of a grid path, its ends among them. From anywhere in one, the next is in sight.
pub(super) fn thin(ground: Tiles, path: &[IVec2]) -> Vec<IVec2> {
    let cost = |tile| crossing_cost(ground.word(tile), ANY_REGION);
    let is_plain = |from: IVec2, to: IVec2| {
        let allowed = 1..=cost(from).max(cost(to));
        Area::of_tile(from).union(Area::of_tile(to)).tiles().all(|tile| allowed.contains(&cost(tile)))
    };
    let next = |&at: &usize| {
        let mut later = (at + 1..path.len().min(at + STEPS_PER_POINT + 1)).rev();
        later.find(|&index| index == at + 1 || is_plain(path[at], path[index]))
    };
    std::iter::successors(Some(0), next).map(|index| path[index]).collect()
}

impl Paths {
    pub(super) fn to(goal: IVec2) -> Self {
        Self { goal, ..Self::default() }
    }

    /// Adds a path through `tiles` that goes on to the point `next`, and returns its first point.
    pub(super) fn add(&mut self, tiles: &[IVec2], mut next: u32) -> u32 {
        for (index, &tile) in tiles.iter().enumerate().rev() {
            self.points.push(Waypoint::new(tile, next, index == 0));
            next = self.points.len() as u32 - 1;
        }
        next
    }

    /// The points from `first` to the goal.
    pub(super) fn onward(&self, first: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(first), |&index| Some(self.points[index as usize].next).filter(|&next| next != NONE))
    }

    pub(crate) fn tile(&self, point: u32) -> IVec2 {
        self.points[point as usize].tile()
    }

    /// Where a unit at `place` that sees the point `first` heads for.
    pub(super) fn berth(&self, ground: Tiles, place: IVec2, first: u32) -> Berth {
        Berth { first, leg: look(&self.points, ground, place, first, NONE).unwrap_or(first) }
    }

    /// Gives each start a path to the goal, or none if there is no way. See [`lead_to`](Self::lead_to).
    pub(super) fn lead_to_goal(&mut self, ground: Tiles, starts: &[IVec2]) -> Vec<Option<Berth>> {
        self.lead_to(ground, starts, &BTreeMap::from([(self.goal.into(), NONE)]))
    }

    /// Gives each start a path to the nearest of `ends`, which are tiles with the points that follow
    /// them. A start from which a new path's first point is in sight shares that path.
    pub(super) fn lead_to(
        &mut self,
        ground: Tiles,
        starts: &[IVec2],
        ends: &BTreeMap<[i32; 2], u32>,
    ) -> Vec<Option<Berth>> {
        let Some(centre) = middle(starts.iter().copied()) else { return Vec::new() };
        let whole = (ground.area(), ANY_REGION);
        let mut search = search_over(ground, whole, ends.keys().map(|&tile| tile.into()), centre);
        // From the middle outward, so that the path most shared suits most of them.
        let mut turns: Vec<_> = (0..starts.len()).collect();
        turns.sort_by_key(|&unit| starts[unit].distance_squared(centre));

        let (mut berths, mut firsts) = (vec![None; starts.len()], BTreeMap::<[i32; 2], Vec<u32>>::new());
        for unit in turns {
            let (place, square) = (tile_centre(starts[unit]), starts[unit] / SHARING_SQUARE);
            let near = Area::of_tile(square).grown(1).tiles().filter_map(|square| firsts.get(&square.to_array()));
            let shared = near.flatten().copied().find(|&first| can_see(ground, place, self.tile(first)));
            let first = shared.or_else(|| {
                let path = search.path_from(starts[unit])?;
                let first = self.add(&thin(ground, &path), ends[&path[path.len() - 1].to_array()]);
                firsts.entry(square.into()).or_default().push(first);
                Some(first)
            });
            berths[unit] = first.map(|first| self.berth(ground, place, first));
        }
        berths
    }

    /// Whether paths from a snapshot lie in `area`, and lead only to earlier points.
    pub(super) fn is_sound(&self, area: Area) -> bool {
        let is_sound = |(index, point): (u32, &Waypoint)| {
            area.contains(point.tile()) && (point.next == NONE || point.next < index) && point.reach() <= VIEW_RANGE
        };
        (area.contains(self.goal) && self.planned.max(self.kept) <= self.points.len())
            && self.points.last().is_none_or(|last| last.is_first())
            && (0..).zip(&self.points).all(is_sound)
    }

    /// Makes the points so far the plan's own.
    pub(super) fn pin(&mut self) {
        (self.planned, self.kept) = (self.points.len(), self.points.len());
    }

    /// Once enough have piled up, drops the later paths that none of `held` is on or leads to, and renumbers those.
    pub(super) fn sweep<'a>(&mut self, held: impl Iterator<Item = &'a mut u32>) {
        if self.points.len() <= 2 * self.kept + SPARE_POINTS {
            return;
        }
        let held: Vec<_> = held.filter(|point| **point != NONE).collect();
        let mut is_kept: Vec<_> = (0..self.points.len()).map(|index| index < self.planned).collect();
        held.iter().for_each(|point| is_kept[**point as usize] = true);
        // A path leads only to earlier ones, so one pass from the last settles all.
        let mut end = self.points.len();
        for path in self.points.split_inclusive(|point| point.is_first()).rev() {
            let run = end - path.len()..end;
            if is_kept[run.clone()].contains(&true) {
                is_kept[run.clone()].fill(true);
                is_kept.get_mut(path[0].next as usize).into_iter().for_each(|joined| *joined = true);
            }
            end = run.start;
        }

        let count_before =
            |count: &mut u32, &is_kept: &bool| Some(std::mem::replace(count, *count + u32::from(is_kept)));
        let numbers: Vec<_> = is_kept.iter().scan(0, count_before).collect();
        let mut verdicts = is_kept.into_iter();
        self.points.retain(|_| verdicts.next() == Some(true));
        let links = self.points.iter_mut().map(|point| &mut point.next).filter(|next| **next != NONE);
        links.for_each(|next| *next = numbers[*next as usize]);
        held.into_iter().for_each(|point| *point = numbers[*point as usize]);
        self.kept = self.points.len();
    }
}

#[cfg(test)]
mod tests {
    use glam::ivec2;
    use proptest::prelude::*;

    use super::*;
    use crate::backend::tiles::encode;
    use crate::testing::{any_edited_map, seeded};

    #[test]
    fn a_sweep_keeps_the_plan_and_every_way_that_is_held() {
        let mut paths = Paths::default();
        let planned = paths.add(&[ivec2(1, 1), ivec2(0, 0)], NONE);
        paths.pin();
        let firsts: Vec<_> = (0..5000).map(|x| paths.add(&[ivec2(x, 3), ivec2(x, 2)], planned)).collect();
        let mut held = [paths.add(&[ivec2(7, 7)], firsts[900] - 1), firsts[40], NONE];
        let ways = |paths: &Paths, held: &[u32]| -> Vec<Vec<_>> {
            held[..2].iter().map(|&point| paths.onward(point).map(|point| paths.tile(point)).collect()).collect()
        };
        let before = ways(&paths, &held);
        paths.sweep(held.iter_mut());
        assert_eq!((paths.points.len(), held[2], ways(&paths, &held)), (7, NONE, before));
    }

    proptest! {
        #![proptest_config(seeded(40))]

        #[test]
        fn the_next_point_is_in_sight_from_every_corner_of_a_point((mut map, edits) in any_edited_map()) {
            edits.into_iter().for_each(|edit| map.apply(edit).unwrap());
            let open: Vec<_> = map.area().tiles().filter(|&tile| map.is_open_at(tile)).step_by(7).collect();
            prop_assume!(!open.is_empty());
            let (words, mut paths) = (encode(&map), Paths::to(open[0]));
            let ground = Tiles { size: map.size(), words: &words.cells };
            for (&start, berth) in open.iter().zip(paths.lead_to_goal(ground, &open)) {
                prop_assert_eq!(berth.is_some(), map.shortest_path(start, open[0]).unwrap().is_some());
            }
            for point in paths.points.iter().filter(|point| point.next != NONE) {
                for corner in (Area { min: IVec2::ZERO, max: IVec2::splat(2) }).tiles() {
                    prop_assert!(can_see(ground, point.tile() * ONE + corner * (ONE - 1), paths.tile(point.next)));
                }
            }
        }
    }
}
