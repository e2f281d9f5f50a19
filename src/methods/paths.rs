//! Paths of waypoints for units to steer to, and the searches that make them.

use std::collections::BTreeMap;

use glam::IVec2;
use serde::{Deserialize, Serialize};

use crate::backend::constants::*;
use crate::backend::records::{Waypoint, tile_centre};
use crate::backend::sight::{can_see, look};
use crate::backend::tiles::{Tiles, crossing_cost};
use crate::grid::{Area, middle};
use crate::nav::search::search_over;

/// Two waypoints in a row are at most this many steps apart on the grid path.
const MAX_WAYPOINT_SPACING: usize = 4;
/// A unit may share a path that starts in its own square of this many tiles a side, or in one of the eight around it.
const SHARING_SQUARE_SIDE: i32 = 32;
/// Garbage is collected once the number of waypoints has doubled and then grown by this many more.
const GARBAGE_ALLOWANCE: usize = 4096;

/// All of an order's paths. Each path is a run of waypoints in `points`, stored from its end back to its start. So a
/// lower index is nearer to the goal.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Paths {
    pub points: Vec<Waypoint>,
    /// The tile at which the paths end.
    pub goal: IVec2,
    /// The waypoints below this index belong to the original plan, and are never collected.
    permanent_count: usize,
    /// The number of waypoints after the last garbage collection.
    count_after_collection: usize,
}

/// The path that a unit was given, and where the unit joins it.
#[derive(Clone, Copy)]
pub(crate) struct PathEntry {
    /// The path's first waypoint.
    pub first: u32,
    /// The waypoint that the unit heads for.
    pub cursor: u32,
}

/// Picks the waypoints of a grid path, including both its ends. Each is in sight from anywhere in the tile of the one
/// before it.
pub(super) fn simplify(tiles: Tiles, path: &[IVec2]) -> Vec<IVec2> {
    let cost = |tile| crossing_cost(tiles.word(tile), ANY_REGION);
    let is_short_cut_safe = |from: IVec2, to: IVec2| {
        let allowed = 1..=cost(from).max(cost(to));
        Area::of_tile(from).union(Area::of_tile(to)).tiles().all(|tile| allowed.contains(&cost(tile)))
    };
    let next = |&at: &usize| {
        let mut later = (at + 1..path.len().min(at + MAX_WAYPOINT_SPACING + 1)).rev();
        later.find(|&index| index == at + 1 || is_short_cut_safe(path[at], path[index]))
    };
    std::iter::successors(Some(0), next).map(|index| path[index]).collect()
}

impl Paths {
    /// An empty set of paths to `goal`.
    pub(super) fn to(goal: IVec2) -> Self {
        Self { goal, ..Self::default() }
    }

    /// Adds a path through `tiles` that continues at the waypoint `next`, and returns its first waypoint.
    pub(super) fn add(&mut self, tiles: &[IVec2], mut next: u32) -> u32 {
        for (index, &tile) in tiles.iter().enumerate().rev() {
            self.points.push(Waypoint::new(tile, next, index == 0));
            next = self.points.len() as u32 - 1;
        }
        next
    }

    /// The waypoints from `first` to the goal.
    pub(super) fn onward(&self, first: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(first), |&index| Some(self.points[index as usize].next).filter(|&next| next != NONE))
    }

    pub(crate) fn tile(&self, point: u32) -> IVec2 {
        self.points[point as usize].tile()
    }

    /// Areas that together hold all the paths.
    pub(super) fn surroundings(&self) -> impl Iterator<Item = Area> {
        self.points.iter().map(|point| Area::of_tile(point.tile()).grown(MAX_WAYPOINT_SPACING as i32))
    }

    /// The length of the longest path in tiles, weighted by the costs of the tiles at its waypoints.
    pub(crate) fn longest(&self, tiles: Tiles) -> f64 {
        let mut lengths = Vec::<f64>::with_capacity(self.points.len());
        for point in &self.points {
            let cost =
                f64::from(crossing_cost(tiles.word(point.tile()), ANY_REGION).max(TILE_COST)) / f64::from(TILE_COST);
            let onward = |length: &f64| length + cost * (self.tile(point.next) - point.tile()).as_dvec2().length();
            lengths.push(lengths.get(point.next as usize).map_or(0.0, onward));
        }
        lengths.into_iter().fold(0.0, f64::max)
    }

    /// Where a unit at `position` joins the path from `first`, which it can see. It skips to a later waypoint in sight.
    pub(super) fn entry(&self, tiles: Tiles, position: IVec2, first: u32) -> PathEntry {
        PathEntry { first, cursor: look(&self.points, tiles, position, first, NONE).unwrap_or(first) }
    }

    /// Gives each start a path to the goal, or `None` if it has none. See [`find_paths_to`](Self::find_paths_to).
    pub(super) fn find_paths_to_goal(&mut self, tiles: Tiles, starts: &[IVec2]) -> Vec<Option<PathEntry>> {
        self.find_paths_to(tiles, starts, &BTreeMap::from([(self.goal.into(), NONE)]))
    }

    /// Gives each start a path to the nearest of `ends`, which maps each end tile to the waypoint that follows it. A
    /// start shares the path of an earlier start if it can see that path's first waypoint.
    pub(super) fn find_paths_to(
        &mut self,
        tiles: Tiles,
        starts: &[IVec2],
        ends: &BTreeMap<[i32; 2], u32>,
    ) -> Vec<Option<PathEntry>> {
        let Some(centre) = middle(starts.iter().copied()) else { return Vec::new() };
        let whole_map = (tiles.area(), ANY_REGION);
        let mut search = search_over(tiles, whole_map, ends.keys().map(|&tile| tile.into()), centre);
        // The starts in the middle go first, because their paths suit the most units.
        let mut centre_first: Vec<_> = (0..starts.len()).collect();
        centre_first.sort_by_key(|&unit| starts[unit].distance_squared(centre));

        let (mut entries, mut first_points) = (vec![None; starts.len()], BTreeMap::<[i32; 2], Vec<u32>>::new());
        for unit in centre_first {
            let (position, square) = (tile_centre(starts[unit]), starts[unit] / SHARING_SQUARE_SIDE);
            let near = Area::of_tile(square).grown(1).tiles().filter_map(|square| first_points.get(&square.to_array()));
            let shared = near.flatten().copied().find(|&first| can_see(tiles, position, self.tile(first)));
            let first = shared.or_else(|| {
                let path = search.path_from(starts[unit])?;
                let first = self.add(&simplify(tiles, &path), ends[&path[path.len() - 1].to_array()]);
                first_points.entry(square.into()).or_default().push(first);
                Some(first)
            });
            entries[unit] = first.map(|first| self.entry(tiles, position, first));
        }
        entries
    }

    /// Checks paths from a snapshot: each waypoint must lie in `area`, and lead to a lower index.
    pub(super) fn is_valid(&self, area: Area) -> bool {
        let is_valid = |(index, point): (u32, &Waypoint)| {
            area.contains(point.tile()) && (point.next == NONE || point.next < index) && point.reach() <= VIEW_RANGE
        };
        (area.contains(self.goal) && self.permanent_count.max(self.count_after_collection) <= self.points.len())
            && self.points.last().is_none_or(|last| last.is_first())
            && (0..).zip(&self.points).all(is_valid)
    }

    /// Protects all the waypoints so far from garbage collection.
    pub(super) fn mark_permanent(&mut self) {
        (self.permanent_count, self.count_after_collection) = (self.points.len(), self.points.len());
    }

    /// Drops the paths that are not permanent and that none of `cursors` is on or leads to, and renumbers the cursors.
    /// Does nothing until enough waypoints have piled up.
    pub(super) fn collect_garbage<'a>(&mut self, cursors: impl Iterator<Item = &'a mut u32>) {
        if self.points.len() <= 2 * self.count_after_collection + GARBAGE_ALLOWANCE {
            return;
        }
        let cursors: Vec<_> = cursors.filter(|point| **point != NONE).collect();
        let mut is_kept: Vec<_> = (0..self.points.len()).map(|index| index < self.permanent_count).collect();
        cursors.iter().for_each(|point| is_kept[**point as usize] = true);
        // A path leads only to earlier paths, so one backward pass marks all that are in use.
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
        let new_indices: Vec<_> = is_kept.iter().scan(0, count_before).collect();
        let mut keep_flags = is_kept.into_iter();
        self.points.retain(|_| keep_flags.next() == Some(true));
        let links = self.points.iter_mut().map(|point| &mut point.next).filter(|next| **next != NONE);
        links.for_each(|next| *next = new_indices[*next as usize]);
        cursors.into_iter().for_each(|point| *point = new_indices[*point as usize]);
        self.count_after_collection = self.points.len();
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
    fn garbage_collection_keeps_the_permanent_paths_and_all_that_a_cursor_leads_to() {
        let mut paths = Paths::default();
        let permanent = paths.add(&[ivec2(1, 1), ivec2(0, 0)], NONE);
        paths.mark_permanent();
        let first_points: Vec<_> = (0..5000).map(|x| paths.add(&[ivec2(x, 3), ivec2(x, 2)], permanent)).collect();
        let mut cursors = [paths.add(&[ivec2(7, 7)], first_points[900] - 1), first_points[40], NONE];
        let tiles_ahead = |paths: &Paths, cursors: &[u32]| -> Vec<Vec<_>> {
            cursors[..2].iter().map(|&point| paths.onward(point).map(|point| paths.tile(point)).collect()).collect()
        };
        let before = tiles_ahead(&paths, &cursors);
        paths.collect_garbage(cursors.iter_mut());
        assert_eq!((paths.points.len(), cursors[2], tiles_ahead(&paths, &cursors)), (7, NONE, before));
    }

    proptest! {
        #![proptest_config(seeded(40))]

        #[test]
        fn the_next_waypoint_is_in_sight_from_every_corner_of_a_waypoints_tile((mut map, edits) in any_edited_map()) {
            edits.into_iter().for_each(|edit| map.apply(edit).unwrap());
            let open: Vec<_> = map.area().tiles().filter(|&tile| map.is_open_at(tile)).step_by(7).collect();
            prop_assume!(!open.is_empty());
            let (words, mut paths) = (encode(&map), Paths::to(open[0]));
            let tiles = Tiles { size: map.size(), words: &words.cells, features: &crate::testing::NO_FEATURES };
            for (&start, entry) in open.iter().zip(paths.find_paths_to_goal(tiles, &open)) {
                prop_assert_eq!(entry.is_some(), map.shortest_path(start, open[0]).unwrap().is_some());
            }
            for point in paths.points.iter().filter(|point| point.next != NONE) {
                for corner in (Area { min: IVec2::ZERO, max: IVec2::splat(2) }).tiles() {
                    prop_assert!(can_see(tiles, point.tile() * ONE + corner * (ONE - 1), paths.tile(point.next)));
                }
            }
        }
    }
}
