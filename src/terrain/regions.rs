//! Regions: what stays connected once the cuts are made.

use std::collections::BTreeMap;

use glam::{IVec2, ivec2};

use super::NONE;
use super::water::Cut;
use crate::grid::Grid;
use crate::map::Map;
use crate::sets::Sets;

/// Flags for the edges of a tile that a cut crosses.
const CUT_LEFT: u8 = 1;
const CUT_ABOVE: u8 = 2;

/// A region under this many tiles is a sliver between cuts, not a place.
const SLIVER: u32 = 8;
/// A dead end under this many tiles holds too few units to be worth a gate.
const NOOK: u32 = 64;

/// Each tile's region, or [`NONE`] for a wall, and how many regions there are.
pub(super) fn label(map: &Map, cuts: &[Cut]) -> (Grid<u32>, usize) {
    let mut edges = Grid::filled(map.size(), 0);
    cuts.iter().for_each(|&cut| mark_edges(cut, &mut edges));
    label_between(map, &edges)
}

/// As [`label`], with a cut wherever two tiles are in different pieces.
pub(super) fn label_pieces<Piece: PartialEq>(map: &Map, piece_at: impl Fn(IVec2) -> Piece) -> (Grid<u32>, usize) {
    let edges = Grid::from_fn(map.size(), |tile| {
        let own = piece_at(tile);
        let flag = |side: IVec2, flag: u8| flag * u8::from(piece_at(tile - side) != own);
        flag(IVec2::X, CUT_LEFT) | flag(IVec2::Y, CUT_ABOVE)
    });
    label_between(map, &edges)
}

fn label_between(map: &Map, edges: &Grid<u8>) -> (Grid<u32>, usize) {
    let (mut labels, mut sets) = connect(map, edges);
    let count = renumber(&mut labels, &mut sets);
    let mut sets = absorb_scraps(&labels, count);
    let count = renumber(&mut labels, &mut sets);
    (labels, count)
}

/// Marks every step between two tiles that crosses the cut. A tile on the line counts as left of it.
fn mark_edges([from, to]: Cut, edges: &mut Grid<u8>) {
    let span = to - from;
    let mut mark = |tile: IVec2, flag| {
        if edges.area().contains(tile) {
            edges[tile] |= flag;
        }
    };
    let floor = |top: i32, bottom: i32| (top * bottom.signum()).div_euclid(bottom.abs());
    for y in from.y.min(to.y) + 1..from.y.max(to.y) {
        mark(ivec2(from.x + floor((y - from.y) * span.x, span.y) + 1, y), CUT_LEFT);
    }
    for x in from.x.min(to.x) + 1..from.x.max(to.x) {
        let rise = (x - from.x) * span.y;
        let is_on_falling_line = rise % span.x == 0 && span.x.signum() == span.y.signum();
        mark(ivec2(x, from.y + floor(rise, span.x) + i32::from(!is_on_falling_line)), CUT_ABOVE);
    }
}

/// Labels runs of tiles along each row, and joins those that touch the row above.
fn connect(map: &Map, edges: &Grid<u8>) -> (Grid<u32>, Sets) {
    let (mut labels, mut sets) = (Grid::filled(map.size(), NONE), Sets::default());
    for y in 0..map.size().y {
        let (mut run, mut joined) = (NONE, NONE);
        for tile in (0..map.size().x).map(|x| ivec2(x, y)) {
            if !map.is_open_at(tile) {
                run = NONE;
                continue;
            }
            if run == NONE || edges[tile] & CUT_LEFT != 0 {
                (run, joined) = (sets.add(), NONE);
            }
            labels[tile] = run;
            let above = labels.get(tile - IVec2::Y).unwrap_or(NONE);
            if above != NONE && above != joined && edges[tile] & CUT_ABOVE == 0 {
                sets.merge(run, above);
                joined = above;
            }
        }
    }
    (labels, sets)
}

/// Numbers the sets from 0 in the order of their first tiles, and returns how many there are.
fn renumber(labels: &mut Grid<u32>, sets: &mut Sets) -> usize {
    let (mut numbers, mut count) = (Vec::new(), 0);
    for run in labels.cells.chunk_by_mut(|a, b| a == b).filter(|run| run[0] != NONE) {
        let root = sets.find(run[0]) as usize;
        numbers.resize(numbers.len().max(root + 1), NONE);
        if numbers[root] == NONE {
            numbers[root] = count;
            count += 1;
        }
        run.fill(numbers[root]);
    }
    count as usize
}

/// Joins slivers and nooks, smallest first, to the neighbour that they share most border with.
fn absorb_scraps(labels: &Grid<u32>, count: usize) -> Sets {
    let mut sizes = vec![0; count];
    labels.cells.iter().filter(|&&label| label != NONE).for_each(|&label| sizes[label as usize] += 1);
    let mut borders = vec![Vec::new(); count];
    for [a, b] in border_steps(labels).map(|step| step.map(|tile| labels[tile])) {
        borders[a as usize].push(b);
        borders[b as usize].push(a);
    }

    let mut sets = Sets::new(count);
    let mut small: Vec<_> = (0..count).filter(|&region| sizes[region] < NOOK).collect();
    small.sort_by_key(|&region| sizes[region]);
    for region in small {
        let mut shared = BTreeMap::new();
        for neighbour in borders[region].iter().map(|&neighbour| sets.find(neighbour)) {
            *shared.entry(neighbour).or_insert(0) += 1;
        }
        shared.remove(&(region as u32));
        let is_scrap = sizes[region] < if shared.len() == 1 { NOOK } else { SLIVER };
        if is_scrap && let Some((&host, _)) = shared.iter().max_by_key(|&(_, length)| length) {
            sets.merge(region as u32, host);
            sizes[host as usize] += sizes[region];
            let inherited = std::mem::take(&mut borders[region]);
            borders[host as usize].extend(inherited);
        }
    }
    sets
}

/// Every pair of open tiles side by side in different regions, the upper or left one first.
pub(super) fn border_steps(labels: &Grid<u32>) -> impl Iterator<Item = [IVec2; 2]> {
    [(1, IVec2::X), (labels.size.x as usize, IVec2::Y)].into_iter().flat_map(move |(stride, step)| {
        let pairs = labels.cells.iter().zip(&labels.cells[stride..]).enumerate();
        pairs
            .filter(|&(_, (&a, &b))| a != b && a != NONE && b != NONE)
            .map(move |(index, _)| [labels.tile_at(index), labels.tile_at(index) + step])
            .filter(|[_, next]| labels.area().contains(*next))
    })
}
