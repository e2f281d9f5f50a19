//! The search over doors, which says what sectors lie between units and their goal.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap, HashMap, HashSet};

use glam::IVec2;

use super::sectors::{Level, Sectors};
use crate::backend::constants::{ANY_REGION, TILE_COST};
use crate::backend::tiles::Tiles;
use crate::grid::Area;
use crate::methods::paths::search_over;
use crate::search::octile;

/// A* over the doors in an area, outward from where the paths end, that can be resumed for further starts.
pub(super) struct DoorSearch<F> {
    area: Area,
    /// The level whose links to use at a door.
    level_at: F,
    focus: IVec2,
    /// Each door's length, and the next door on its way; itself at the end.
    closed: HashMap<IVec2, (u64, IVec2)>,
    open: BinaryHeap<(Reverse<u64>, u64, [[i32; 2]; 2])>,
}

impl<'a, F: Fn(IVec2) -> &'a Level> DoorSearch<F> {
    pub(super) fn new(area: Area, level_at: F, ends: impl IntoIterator<Item = (IVec2, u64)>, focus: IVec2) -> Self {
        let mut search = Self { area, level_at, focus, closed: HashMap::new(), open: BinaryHeap::new() };
        ends.into_iter().for_each(|(end, length)| search.reach(end, length, end));
        search
    }

    pub(super) fn length_from(&mut self, start: IVec2) -> Option<u64> {
        while !self.closed.contains_key(&start) {
            let (_, length, doors) = self.open.pop()?;
            let [door, next] = doors.map(IVec2::from);
            if *self.closed.entry(door).or_insert((length, next)) == (length, next) {
                let level = (self.level_at)(door);
                level
                    .sector(level.sector_of(door))
                    .links(door)
                    .for_each(|(near, step)| self.reach(near, length + step, door));
            }
        }
        Some(self.closed[&start].0)
    }

    /// The doors from `start`, whose length is known, to the end.
    fn path_from(&self, start: IVec2) -> impl Iterator<Item = IVec2> {
        std::iter::successors(Some(start), |door| Some(self.closed[door].1).filter(|next| next != door))
    }

    fn reach(&mut self, door: IVec2, length: u64, next: IVec2) {
        if self.area.contains(door) && !self.closed.contains_key(&door) {
            self.open.push((Reverse(length + octile(door, self.focus, TILE_COST)), length, [door.into(), next.into()]));
        }
    }
}

/// The smallest sectors on the ways from `starts` to the nearest of `goals`, and how many ways were searched for.
pub(super) fn sectors_between(
    sectors: &Sectors,
    ground: Tiles,
    starts: &[IVec2],
    goals: &[IVec2],
) -> (BTreeSet<usize>, u32) {
    let (fine, coarse) = (&sectors.levels[0], &sectors.levels[sectors.levels.len() - 1]);
    let by_sector = |tiles: &[IVec2]| {
        let mut parts = BTreeMap::<_, Vec<_>>::new();
        tiles.iter().for_each(|&tile| parts.entry(fine.sector_of(tile)).or_default().push(tile));
        parts
    };
    let within =
        |sector: usize, ends: &[IVec2]| search_over(ground, (fine.area(sector), ANY_REGION), ends.to_vec(), ends[0]);
    let (goal_parts, mut ends) = (by_sector(goals), Vec::new());
    for (&sector, tiles) in &goal_parts {
        let mut inside = within(sector, tiles);
        ends.extend(
            fine.sector(sector).doors.iter().filter_map(|door| Some((door.tile, inside.length_from(door.tile)?))),
        );
    }
    // Large sectors serve only where no way starts or ends.
    let detailed: HashSet<_> = starts.iter().chain(goals).map(|&tile| coarse.sector_of(tile)).collect();
    let level_at = |door| if detailed.contains(&coarse.sector_of(door)) { fine } else { coarse };
    let mut search = DoorSearch::new(ground.area(), level_at, ends, starts.first().copied().unwrap_or_default());

    let (mut found, mut passed, mut searches) =
        (goal_parts.keys().copied().collect::<BTreeSet<_>>(), HashSet::new(), 0);
    for (sector, mut waiting) in by_sector(starts) {
        // Walls may cut a sector into parts, each with its own way.
        while let Some(start) = waiting.pop() {
            let mut inside = within(sector, &[start]);
            waiting.retain(|&tile| inside.length_from(tile).is_none());
            if goal_parts.get(&sector).into_iter().flatten().any(|&goal| inside.length_from(goal).is_some()) {
                continue;
            }
            searches += 1;
            let whole_way =
                |door: IVec2| Some((inside.length_from(door)? + search.length_from(door)?, door.to_array()));
            let Some((_, first)) = fine.sector(sector).doors.iter().map(|door| door.tile).filter_map(whole_way).min()
            else {
                continue;
            };
            let mut last = IVec2::from(first);
            for door in search.path_from(last) {
                found.extend(refine(fine, coarse, last, door).into_iter().map(|door| fine.sector_of(door)));
                last = door;
                if !passed.insert(door) {
                    break;
                }
            }
        }
    }
    (found, searches)
}

/// The doors of small sectors that one link stands for.
fn refine(fine: &Level, coarse: &Level, from: IVec2, to: IVec2) -> Vec<IVec2> {
    if coarse.sector_of(from) != coarse.sector_of(to)
        || fine.sector_of(from) == fine.sector_of(to) && std::ptr::eq(fine, coarse)
    {
        return vec![to];
    }
    let mut search = DoorSearch::new(coarse.area(coarse.sector_of(to)), |_| fine, [(to, 0)], from);
    search.length_from(from).map(|_| search.path_from(from).collect()).unwrap_or_default()
}
