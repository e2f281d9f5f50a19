//! Connected-component labelling: numbers the sets of open tiles that no wall or cut separates.

use std::collections::BTreeMap;

use glam::{IVec2, ivec2};

use super::NO_LABEL;
use super::watershed::Cut;
use crate::disjoint_sets::DisjointSets;
use crate::grid::Grid;
use crate::map::Map;

/// Flags for the edges of a tile that a cut crosses.
const CUT_LEFT: u8 = 1;
const CUT_ABOVE: u8 = 2;

/// A smaller region is only a sliver between two cuts, and is merged into a neighbour.
const MIN_REGION_TILES: u32 = 8;
/// A smaller region with only one neighbour holds too few units to be worth a gate, and is merged too.
const MIN_DEAD_END_TILES: u32 = 64;

/// Returns each tile's region, or [`NO_LABEL`] for a wall, and the number of regions.
pub(super) fn label_by_cuts(map: &Map, cuts: &[Cut]) -> (Grid<u32>, usize) {
    let mut edges = Grid::filled(map.size(), 0);
    cuts.iter().for_each(|&cut| mark_edges(cut, &mut edges));
    label_by_edges(map, &edges)
}

/// Like [`label_by_cuts`], with a cut between any two adjacent tiles whose keys differ.
pub(super) fn label_by_key<Key: PartialEq>(map: &Map, key_at: impl Fn(IVec2) -> Key) -> (Grid<u32>, usize) {
    let edges = Grid::from_fn(map.size(), |tile| {
        let own = key_at(tile);
        let flag = |side: IVec2, flag: u8| flag * u8::from(key_at(tile - side) != own);
        flag(IVec2::X, CUT_LEFT) | flag(IVec2::Y, CUT_ABOVE)
    });
    label_by_edges(map, &edges)
}

fn label_by_edges(map: &Map, edges: &Grid<u8>) -> (Grid<u32>, usize) {
    let (mut labels, mut sets) = label_runs(map, edges);
    let count = renumber(&mut labels, &mut sets);
    let mut sets = merge_small_regions(&labels, count, |_, _| true);
    let count = renumber(&mut labels, &mut sets);
    (labels, count)
}

/// Flags every edge between two tiles whose centres the cut separates. A centre on the line counts as left of it.
fn mark_edges([from, to]: Cut, edges: &mut Grid<u8>) {
    let delta = to - from;
    let mut mark = |tile: IVec2, flag| {
        if edges.area().contains(tile) {
            edges[tile] |= flag;
        }
    };
    let div_floor = |numerator: i32, denominator: i32| (numerator * denominator.signum()).div_euclid(denominator.abs());
    for y in from.y.min(to.y) + 1..from.y.max(to.y) {
        mark(ivec2(from.x + div_floor((y - from.y) * delta.x, delta.y) + 1, y), CUT_LEFT);
    }
    for x in from.x.min(to.x) + 1..from.x.max(to.x) {
        let rise = (x - from.x) * delta.y;
        let is_on_falling_line = rise % delta.x == 0 && delta.x.signum() == delta.y.signum();
        mark(ivec2(x, from.y + div_floor(rise, delta.x) + i32::from(!is_on_falling_line)), CUT_ABOVE);
    }
}

/// Gives each run of open tiles in a row its own label, and merges its set with those of the runs that it touches in
/// the row above.
fn label_runs(map: &Map, edges: &Grid<u8>) -> (Grid<u32>, DisjointSets) {
    let (mut labels, mut sets) = (Grid::filled(map.size(), NO_LABEL), DisjointSets::default());
    for y in 0..map.size().y {
        let (mut run, mut merged_above) = (NO_LABEL, NO_LABEL);
        for tile in (0..map.size().x).map(|x| ivec2(x, y)) {
            if !map.is_open_at(tile) {
                run = NO_LABEL;
                continue;
            }
            if run == NO_LABEL || edges[tile] & CUT_LEFT != 0 {
                (run, merged_above) = (sets.add(), NO_LABEL);
            }
            labels[tile] = run;
            let above = labels.get(tile - IVec2::Y).unwrap_or(NO_LABEL);
            if above != NO_LABEL && above != merged_above && edges[tile] & CUT_ABOVE == 0 {
                sets.merge(run, above);
                merged_above = above;
            }
        }
    }
    (labels, sets)
}

/// Numbers the sets from 0 in the order of their first tiles, and returns how many there are.
pub(super) fn renumber(labels: &mut Grid<u32>, sets: &mut DisjointSets) -> usize {
    let (mut numbers, mut count) = (Vec::new(), 0);
    for run in labels.cells.chunk_by_mut(|a, b| a == b).filter(|run| run[0] != NO_LABEL) {
        let root = sets.find(run[0]) as usize;
        numbers.resize(numbers.len().max(root + 1), NO_LABEL);
        if numbers[root] == NO_LABEL {
            numbers[root] = count;
            count += 1;
        }
        run.fill(numbers[root]);
    }
    count as usize
}

/// Merges each region that is too small into the neighbour with which it shares the longest border, smallest first.
/// Only those neighbours count that it `may_merge` with.
pub(super) fn merge_small_regions(
    labels: &Grid<u32>,
    count: usize,
    may_merge: impl Fn(u32, u32) -> bool,
) -> DisjointSets {
    let mut sizes = vec![0; count];
    labels.cells.iter().filter(|&&label| label != NO_LABEL).for_each(|&label| sizes[label as usize] += 1);
    let mut borders = vec![Vec::new(); count];
    for [a, b] in border_pairs(labels).map(|pair| pair.map(|tile| labels[tile])) {
        borders[a as usize].push(b);
        borders[b as usize].push(a);
    }

    let mut sets = DisjointSets::new(count);
    let mut small: Vec<_> = (0..count).filter(|&region| sizes[region] < MIN_DEAD_END_TILES).collect();
    small.sort_by_key(|&region| sizes[region]);
    for region in small {
        let mut border_lengths = BTreeMap::new();
        for neighbour in borders[region].iter().map(|&neighbour| sets.find(neighbour)) {
            *border_lengths.entry(neighbour).or_insert(0) += 1;
        }
        border_lengths.remove(&(region as u32));
        let is_too_small =
            sizes[region] < if border_lengths.len() == 1 { MIN_DEAD_END_TILES } else { MIN_REGION_TILES };
        border_lengths.retain(|&neighbour, _| may_merge(region as u32, neighbour));
        if is_too_small && let Some((&survivor, _)) = border_lengths.iter().max_by_key(|&(_, length)| length) {
            sets.merge(region as u32, survivor);
            sizes[survivor as usize] += sizes[region];
            let inherited = std::mem::take(&mut borders[region]);
            borders[survivor as usize].extend(inherited);
        }
    }
    sets
}

/// Every pair of adjacent open tiles that are in different regions, with the upper or left tile first.
pub(super) fn border_pairs(labels: &Grid<u32>) -> impl Iterator<Item = [IVec2; 2]> {
    [(1, IVec2::X), (labels.size.x as usize, IVec2::Y)].into_iter().flat_map(move |(cell_offset, offset)| {
        let pairs = labels.cells.iter().zip(&labels.cells[cell_offset..]).enumerate();
        pairs
            .filter(|&(_, (&a, &b))| a != b && a != NO_LABEL && b != NO_LABEL)
            .map(move |(index, _)| [labels.tile_at(index), labels.tile_at(index) + offset])
            .filter(|[_, next]| labels.area().contains(*next))
    })
}
