//! Corrects the regions for a small edit, such as a building in the open, without splitting them again.
//!
//! That is allowed if the edit opens and closes no way, and makes no bottleneck. Many small edits can still make one
//! together, so each region adds up its patches, and is split again once they amount to much.

use std::collections::{BTreeSet, VecDeque};

use glam::IVec2;

use super::{NO_LABEL, RegionMap, labelling};
use crate::grid::{Area, Grid, SIDES};
use crate::map::Map;

/// The longest side of an edit that can be patched.
const MAX_SIDE: i32 = 16;
/// The ways round an edit must stay within this many tiles of it.
pub(super) const MARGIN: i32 = 2;
/// A line through an edit must keep this many times as many open tiles as the edit is long.
const MIN_ROOM: i32 = 2;
/// The line reaches this many times the edit's length to each side.
const ROOM_REACH: i32 = 4;
/// Patches may change one part in this many of a region, and one patch as much of a gate.
const MAX_CHANGE_ONE_IN: u32 = 4;

impl RegionMap {
    /// Brings `area` up to date with `map` if that is allowed, and returns whether it was. `changed` has all areas in
    /// which the map differs, and `costs_differ` says whether any open tile has a new cost. The gates that change are
    /// added to `patched_gates`.
    pub(super) fn patch(
        &mut self,
        map: &Map,
        area: Area,
        (changed, costs_differ): (&[Area], bool),
        patched_gates: &mut BTreeSet<u32>,
    ) -> bool {
        let window = area.grown(MARGIN).intersection(map.area());
        if area.size().max_element() > MAX_SIDE || changed.iter().filter(|other| other.overlaps(window)).count() > 1 {
            return false;
        }
        let old = Grid::from_fn(window.size(), |tile| self.labels[window.min + tile]);
        // A region's fields cover only its bounds.
        let may_join = |tile, region: u32| self.regions[region as usize].bounds.contains(window.min + tile);
        let Some(new) = relabel(&old, |tile| map.is_open_at(window.min + tile), may_join) else { return false };
        if new == old && !costs_differ {
            return true;
        }
        let regions: BTreeSet<_> = old.cells.iter().copied().filter(|&label| label != NO_LABEL).collect();
        let differing = || old.area().tiles().filter(|&tile| old[tile] != new[tile]);
        let mut changed_regions: BTreeSet<_> = differing().map(|tile| old[tile].min(new[tile])).collect();
        // Costly ground counts as a wall would, but a gate has no way to allow for it.
        if costs_differ && regions.len() > 1 {
            return false;
        }
        changed_regions.extend(regions.iter().filter(|_| costs_differ));
        // An edit that touches a wall may be one more piece of a long wall across the region.
        let is_clear = |tile| map.is_open_at(tile) && (!costs_differ || map.cost(tile) == 1);
        let is_free_standing = area.grown(1).tiles().all(|tile| area.contains(tile) || is_clear(tile));
        let drift = |region: u32| match is_free_standing {
            true => area.tile_count() as u32,
            false => area.size().max_element() as u32 * self.regions[region as usize].tile_count.isqrt(),
        };
        let drifts: Vec<_> = changed_regions.iter().map(|&region| (region as usize, drift(region))).collect();
        let is_small = drifts.iter().all(|&(region, drift)| {
            self.regions[region].drift.saturating_add(drift) <= self.regions[region].tile_count / MAX_CHANGE_ONE_IN
        });
        if !(is_small && self.has_room_beside(area, &regions) && has_same_pieces(&old, &new)) {
            return false;
        }
        let Some(gates) = self.patched_gates(window, &regions, &new) else { return false };

        drifts.into_iter().for_each(|(region, drift)| self.regions[region].drift += drift);
        for tile in differing() {
            let count = &mut self.regions[old[tile].min(new[tile]) as usize].tile_count;
            *count = if new[tile] == NO_LABEL { *count - 1 } else { *count + 1 };
            self.labels[window.min + tile] = new[tile];
        }
        for (number, tile_pairs) in gates {
            let gate = &mut self.gates[number as usize];
            gate.width = (gate.width * tile_pairs.len() as f64 / gate.tile_pairs.len() as f64).max(1.0);
            gate.tile_pairs = tile_pairs;
            patched_gates.insert(number);
        }
        true
    }

    /// Whether the `regions` are much wider than an area in them, on both axes.
    fn has_room_beside(&self, area: Area, regions: &BTreeSet<u32>) -> bool {
        [IVec2::X, IVec2::Y].into_iter().all(|axis| {
            let (length, middle) = (area.size().dot(axis), (area.min + area.max) / 2);
            let reach = ROOM_REACH * length + length / 2;
            let line = (-reach..=reach).map(|offset| middle + axis * offset).filter(|&tile| !area.contains(tile));
            let open = line.filter(|&tile| self.region_at(tile).is_some_and(|region| regions.contains(&region)));
            open.count() as i32 >= MIN_ROOM * length
        })
    }

    /// The gates that change if `window` gets the `new` labels, each with its new pairs of tiles. `None` if one changes
    /// much, or a border appears where there is no gate.
    fn patched_gates(
        &self,
        window: Area,
        regions: &BTreeSet<u32>,
        new: &Grid<u32>,
    ) -> Option<Vec<(u32, Vec<[IVec2; 2]>)>> {
        let oriented = |[a, b]: [IVec2; 2]| if new[a] < new[b] { [a, b] } else { [b, a] };
        let mut borders: Vec<_> = labelling::border_pairs(new).map(oriented).collect();
        let is_inside = |pair: &[IVec2; 2]| pair.iter().all(|&tile| window.contains(tile));
        let mut gates = Vec::new();
        for &exit in regions.iter().flat_map(|&region| self.exits_of(region)).filter(|&&exit| exit % 2 == 0) {
            let gate = self.gate(exit);
            let (before, mut tile_pairs): (Vec<_>, Vec<_>) = gate.tile_pairs.iter().copied().partition(is_inside);
            if before.is_empty() {
                continue;
            }
            let own = borders.extract_if(.., |pair| pair.map(|tile| new[tile]) == gate.regions);
            let after: Vec<_> = own.map(|pair| pair.map(|tile| tile + window.min)).collect();
            let kept = before.iter().filter(|pair| after.contains(pair)).count();
            let difference = before.len() + after.len() - 2 * kept;
            if after.is_empty() || difference * MAX_CHANGE_ONE_IN as usize > gate.tile_pairs.len() {
                return None;
            } else if difference > 0 {
                tile_pairs.extend(after);
                gates.push((exit / 2, tile_pairs));
            }
        }
        borders.is_empty().then_some(gates)
    }
}

/// The `old` labels without the new walls, and with each opened tile in the nearest region that it may join. `None` if
/// one has none.
fn relabel(
    old: &Grid<u32>,
    is_open: impl Fn(IVec2) -> bool,
    may_join: impl Fn(IVec2, u32) -> bool,
) -> Option<Grid<u32>> {
    let mut new = Grid::from_fn(old.size, |tile| if is_open(tile) { old[tile] } else { NO_LABEL });
    let mut front: VecDeque<_> = new.area().tiles().filter(|&tile| new[tile] != NO_LABEL).collect();
    while let Some(tile) = front.pop_front() {
        for near in SIDES.map(|side| tile + side) {
            if new.get(near) == Some(NO_LABEL) && is_open(near) && may_join(near, new[tile]) {
                new[near] = new[tile];
                front.push_back(near);
            }
        }
    }
    new.area().tiles().all(|tile| !is_open(tile) || new[tile] != NO_LABEL).then_some(new)
}

/// Whether the connected pieces of each label are the same in both grids, but for the tiles that only one has.
fn has_same_pieces(old: &Grid<u32>, new: &Grid<u32>) -> bool {
    let [(before, old_count), (after, new_count)] = [old, new].map(|labels| labels.pieces(|label| label != NO_LABEL));
    let common = before.cells.iter().zip(&after.cells).filter(|&(&a, &b)| a != NO_LABEL && b != NO_LABEL);
    let matches: BTreeSet<_> = common.collect();
    let (olds, news): (BTreeSet<&u32>, BTreeSet<&u32>) = matches.iter().copied().unzip();
    [olds.len(), news.len(), old_count, new_count] == [matches.len(); 4]
}
