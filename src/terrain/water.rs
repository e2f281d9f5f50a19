//! The water decomposition (Halldórsson and Björnsson; improved by Koblížek).
//!
//! Water rises from the tiles farthest from any wall. Where two lakes meet there is a narrows,
//! and if it is clearly narrower than both, a straight cut from wall to wall parts them.

use std::collections::BTreeSet;

use glam::{I16Vec2, IVec2, ivec2};

use super::NONE;
use crate::grid::{Area, Grid};
use crate::sets::Sets;

/// Lakes that meet at more than this share of the shallower one's depth merge. It is under
/// 0.85, at which every bend in a corridor would be a region.
const NARROWING: f64 = 0.75;

/// A lake less than this much deeper than its saddle is only the roughness of the grid.
const ROUGHNESS: f64 = 1.0;

/// Walls face each other across a tile from this cosine down: 120° apart.
const FACING: f64 = -0.5;

/// A straight line between the centres of two wall tiles.
pub(super) type Cut = [IVec2; 2];

/// The tiles round a tile, clockwise, with the four sides at even places.
const RING: [IVec2; 8] =
    [ivec2(1, 0), ivec2(1, 1), ivec2(0, 1), ivec2(-1, 1), ivec2(-1, 0), ivec2(-1, -1), ivec2(0, -1), ivec2(1, -1)];

/// Where two lakes meet.
struct Saddle {
    tile: IVec2,
    depth: f64,
    lakes: [u32; 2],
}

pub(super) fn find_cuts(nearest: &Grid<I16Vec2>) -> Vec<Cut> {
    let (saddles, peaks) = flood(nearest);
    keep_gates(saddles, peaks).into_iter().filter_map(|saddle| cut_through(saddle.tile, nearest)).collect()
}

/// The saddles from the deepest on, and each lake's greatest depth.
fn flood(nearest: &Grid<I16Vec2>) -> (Vec<Saddle>, Vec<f64>) {
    // With a border of dry tiles, no neighbour is out of bounds.
    let mut lake_at = Grid::filled(nearest.size + 2, NONE);
    let ring = RING.map(|step| (step.y * lake_at.size.x + step.x) as isize);
    let (mut lakes, mut peaks, mut saddles) = (Sets::default(), Vec::new(), Vec::new());

    for tile in deepest_first(nearest) {
        let index = lake_at.index_of(tile + 1);
        let around = ring.map(|step| lake_at.cells[index.wrapping_add_signed(step)]);
        let is_wet = |place: usize| around[place % 8] != NONE;
        let Some(first_side) = [0, 2, 4, 6].into_iter().find(|&side| is_wet(side)) else {
            lake_at.cells[index] = lakes.add();
            peaks.push(depth(nearest[tile]));
            continue;
        };
        lake_at.cells[index] = around[first_side];

        // A wet side that is not joined to the one before it starts a separate shore.
        let mut shores =
            [0, 2, 4, 6].into_iter().filter(|&side| is_wet(side) && !(is_wet(side + 7) && is_wet(side + 6)));
        let Some(first_shore) = shores.next() else { continue };
        for shore in shores {
            let mut pair = [first_shore, shore].map(|side| lakes.find(around[side]));
            if pair[0] == pair[1] {
                continue;
            }
            pair.sort_by(|&a, &b| peaks[a as usize].total_cmp(&peaks[b as usize]));
            let depth = depth(nearest[tile]);
            if peaks[pair[0] as usize] - depth < ROUGHNESS {
                lakes.merge(pair[0], pair[1]);
            } else {
                saddles.push(Saddle { tile, depth, lakes: pair });
            }
        }
    }
    (saddles, peaks)
}

/// Merges the lakes that meet broadly, and returns the saddles left between regions.
///
/// Two lakes stay apart if they also meet at a narrows somewhere, as round a block of houses.
/// That narrows would otherwise lie inside a region, where the planner cannot see it.
fn keep_gates(mut saddles: Vec<Saddle>, mut peaks: Vec<f64>) -> Vec<Saddle> {
    let is_narrows =
        |depth: f64, [a, b]: [u32; 2], peaks: &[f64]| depth <= NARROWING * peaks[a as usize].min(peaks[b as usize]);
    let mut narrows_of = vec![BTreeSet::new(); peaks.len()];
    for (index, saddle) in
        saddles.iter().enumerate().filter(|(_, saddle)| is_narrows(saddle.depth, saddle.lakes, &peaks))
    {
        saddle.lakes.iter().for_each(|&lake| _ = narrows_of[lake as usize].insert(index));
    }

    let mut regions = Sets::new(peaks.len());
    for saddle in &saddles {
        let mut pair = saddle.lakes.map(|lake| regions.find(lake));
        pair.sort_by_key(|&region| narrows_of[region as usize].len());
        let [minor, major] = pair.map(|region| region as usize);
        if minor != major
            && !is_narrows(saddle.depth, pair, &peaks)
            && narrows_of[minor].is_disjoint(&narrows_of[major])
        {
            regions.merge(pair[0], pair[1]);
            peaks[major] = peaks[major].max(peaks[minor]);
            let inherited = std::mem::take(&mut narrows_of[minor]);
            narrows_of[major].extend(inherited);
        }
    }
    saddles.retain(|saddle| regions.find(saddle.lakes[0]) != regions.find(saddle.lakes[1]));
    saddles
}

fn depth(offset: I16Vec2) -> f64 {
    f64::from(offset.as_ivec2().length_squared()).sqrt()
}

/// The open tiles from the deepest to the shallowest, by a counting sort.
fn deepest_first(nearest: &Grid<I16Vec2>) -> impl Iterator<Item = IVec2> {
    let level = |offset: &I16Vec2| offset.as_ivec2().length_squared() as usize;
    let mut starts = vec![0u32; nearest.cells.iter().map(level).max().unwrap_or(0) + 1];
    nearest.cells.iter().for_each(|offset| starts[level(offset)] += 1);
    let mut total = 0;
    for start in starts[1..].iter_mut().rev() {
        total += std::mem::replace(start, total);
    }
    let mut order = vec![I16Vec2::ZERO; total as usize];
    for (tile, offset) in nearest.area().tiles().zip(&nearest.cells).filter(|(_, offset)| level(offset) > 0) {
        order[starts[level(offset)] as usize] = tile.as_i16vec2();
        starts[level(offset)] += 1;
    }
    order.into_iter().map(|tile| tile.as_ivec2())
}

/// The shortest line between two walls that face each other across a narrows.
///
/// It is the diameter of a circle with no wall inside, so cuts do not cross, and a border
/// between three regions cannot arise.
fn cut_through(narrows: IVec2, nearest: &Grid<I16Vec2>) -> Option<Cut> {
    let wall_of = |tile: IVec2| tile + nearest.get(tile).unwrap_or(I16Vec2::ZERO).as_ivec2();
    let walls: Vec<_> = Area::of_tile(narrows).grown(1).tiles().map(wall_of).collect();
    let cosine = |[a, b]: &Cut| {
        let (a, b) = ((a - narrows).as_dvec2(), (b - narrows).as_dvec2());
        (a.dot(b) / (a.length_squared() * b.length_squared()).sqrt()).max(FACING)
    };
    let length = |[a, b]: &Cut| a.distance_squared(*b);
    walls
        .iter()
        .flat_map(|&a| walls.iter().map(move |&b| [a, b]))
        .min_by(|one, other| cosine(one).total_cmp(&cosine(other)).then(length(one).cmp(&length(other))))
}
