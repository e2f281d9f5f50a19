//! Finds the gates: the stretches of border between two regions.

use std::collections::BTreeMap;

use glam::{DVec2, IVec2};
use serde::{Deserialize, Serialize};

use super::ground::ClassGround;
use crate::backend::connections::Connection;
use crate::backend::constants::MAX_MAX_STEP;
use crate::backend::link::tiles_at;
use crate::disjoint_sets::DisjointSets;
use crate::grid::{Area, Grid};

/// A region's links grow with the square of its number of gates. In a region with more gates than this, such as one
/// among scattered trees, gates with only a pillar between them are merged.
const MANY_GATES: usize = 16;
/// The squared width of the thickest wall that counts as a pillar: two tiles on a diagonal.
const MAX_PILLAR_WIDTH_SQUARED: i32 = 8;
/// The squared length of the longest merged gate. A longer gate would not tell units where to go.
const MAX_MERGED_LENGTH_SQUARED: i32 = 14 * 14;

/// When to merge gates that have only a pillar between them.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum PillarMerging {
    /// Only if one of their two regions has more than [`MANY_GATES`] gates.
    IfManyGates,
    Always,
}

/// A stretch of border between two regions, which units can cross. A link is a gate too.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Gate {
    /// The regions on its two sides, the lower number first. A link leads from the first to the second.
    pub regions: [u32; 2],
    /// The length between its ends in tiles, not counting pillars.
    pub width: f64,
    /// The tile corners at which it ends.
    pub ends: [IVec2; 2],
    /// The pairs of adjacent tiles on its two sides. Each pair is in the order of `regions`. A link has a pair for
    /// each tile of its entrance, with the tile at which routes go on.
    pub tile_pairs: Vec<[IVec2; 2]>,
    /// The mean share of their speed that units keep in it.
    pub pace: f64,
    /// The number of the link that it is, if any.
    pub link: Option<u32>,
}

impl Gate {
    /// What a free number has.
    pub(super) const NONE: Self =
        Self { regions: [0; 2], width: 0.0, ends: [IVec2::ZERO; 2], tile_pairs: Vec::new(), pace: 0.0, link: None };

    pub(crate) fn exists(&self) -> bool {
        !self.tile_pairs.is_empty()
    }

    /// Merges `other` into this gate if only a pillar separates them and the result is not too long. Returns whether it
    /// did.
    fn try_merge(&mut self, other: &Self) -> bool {
        let pairs = self.ends.map(|own| other.ends.map(|theirs| [own, theirs]));
        let squared_length = |[a, b]: &[IVec2; 2]| a.distance_squared(*b);
        let candidates = pairs.as_flattened().iter().chain([&self.ends, &other.ends]);
        let ends = *candidates.max_by_key(|ends| squared_length(ends)).expect("there are six");
        let can_merge = pairs.as_flattened().iter().any(|pair| squared_length(pair) <= MAX_PILLAR_WIDTH_SQUARED)
            && squared_length(&ends) <= MAX_MERGED_LENGTH_SQUARED;
        if can_merge {
            (self.ends, self.width) = (ends, self.width + other.width);
            self.tile_pairs.extend(&other.tile_pairs);
        }
        can_merge
    }

    pub(crate) fn centre(&self) -> DVec2 {
        (self.ends[0] + self.ends[1]).as_dvec2() / 2.0
    }

    /// The tile nearest to the gate's centre, on the side of `regions[side]`.
    pub(crate) fn middle_tile(&self, side: usize) -> IVec2 {
        let doubled_centre = self.ends[0] + self.ends[1];
        let middle = self
            .tile_pairs
            .iter()
            .min_by_key(|[a, b]| (a + b + 1).as_i64vec2().distance_squared(doubled_centre.into()));
        middle.expect("a gate has a pair of tiles")[side]
    }
}

/// Groups `tile_pairs`, each of two adjacent tiles in different regions, into gates. `gate_count` gives the number
/// of gates that a region has already.
pub(super) fn find(
    ground: ClassGround,
    labels: &Grid<u32>,
    tile_pairs: impl Iterator<Item = [IVec2; 2]>,
    gate_count: impl Fn(u32) -> usize,
    merging: PillarMerging,
) -> Vec<Gate> {
    // No route enters and leaves a region by one gate, so a border that goes round a feature is a gate on each side.
    let is_at_feature =
        |gate: &Gate| !ground.features.is_plain() && gate.tile_pairs[0].iter().any(|&tile| ground.is_at_feature(tile));
    let mut openings = Vec::new();
    for opening in find_openings(labels, tile_pairs, |_| 0) {
        let faces = |side: IVec2| opening.tile_pairs.iter().any(|&[a, b]| b - a == side);
        if is_at_feature(&opening) && IVec2::AXES.into_iter().any(|axis| faces(axis) && faces(-axis)) {
            openings
                .extend(find_openings(labels, opening.tile_pairs.into_iter(), |[a, b]| (b - a).dot(IVec2::new(1, 2))));
        } else {
            openings.push(opening);
        }
    }
    let mut gate_counts = BTreeMap::new();
    for region in openings.iter().flat_map(|gate| gate.regions) {
        *gate_counts.entry(region).or_insert_with(|| gate_count(region)) += 1;
    }

    let mut gates = Vec::<Gate>::new();
    for opening in openings {
        let may_merge =
            merging == PillarMerging::Always || opening.regions.iter().any(|region| gate_counts[region] > MANY_GATES);
        let may_merge = may_merge && !is_at_feature(&opening);
        let mut same_border = gates.iter_mut().rev().take_while(|gate| may_merge && gate.regions == opening.regions);
        if !same_border.any(|gate| gate.try_merge(&opening)) {
            gates.push(opening);
        }
    }
    for Gate { pace, tile_pairs, .. } in gates.iter_mut().filter(|_| ground.features.has_slow_ground) {
        *pace = tile_pairs.iter().map(|&pair| ground.pace_between(pair)).sum::<f64>() / tile_pairs.len() as f64;
    }
    gates
}

/// One gate for each unbroken stretch of border whose pairs have one `key`, sorted by pair of regions.
fn find_openings(
    labels: &Grid<u32>,
    tile_pairs: impl Iterator<Item = [IVec2; 2]>,
    key: impl Fn([IVec2; 2]) -> i32,
) -> Vec<Gate> {
    let tile_pairs: Vec<_> = tile_pairs.map(|[a, b]| if labels[a] < labels[b] { [a, b] } else { [b, a] }).collect();
    let regions_of = |pair: &[IVec2; 2]| pair.map(|tile| labels[tile]);

    // Two pairs between the same regions belong to one gate if their edges share a corner.
    let mut corner_uses: Vec<_> = (0..)
        .zip(&tile_pairs)
        .flat_map(|(index, pair)| {
            corners(pair).map(|corner| ((regions_of(pair), key(*pair), corner.to_array()), index))
        })
        .collect();
    corner_uses.sort_unstable();
    let mut sets = DisjointSets::new(tile_pairs.len());
    corner_uses.windows(2).filter(|pair| pair[0].0 == pair[1].0).for_each(|pair| sets.merge(pair[1].1, pair[0].1));

    let mut keyed: Vec<_> =
        (0..).zip(tile_pairs).map(|(index, pair)| ((regions_of(&pair), sets.find(index)), pair)).collect();
    keyed.sort_by_key(|&(key, _)| key);
    keyed
        .chunk_by(|a, b| a.0 == b.0)
        .map(|run| {
            let tile_pairs: Vec<_> = run.iter().map(|&(_, pair)| pair).collect();
            let farthest =
                |from: IVec2| tile_pairs.iter().flat_map(corners).max_by_key(|corner| corner.distance_squared(from));
            let start = farthest(tile_pairs[0][0]).expect("a run is not empty");
            let end = farthest(start).expect("a run is not empty");
            Gate {
                regions: run[0].0.0,
                width: start.as_dvec2().distance(end.as_dvec2()),
                ends: [start, end],
                tile_pairs,
                pace: 1.0,
                link: None,
            }
        })
        .collect()
}

/// The ends of the edge between two tiles.
fn corners(&[a, b]: &[IVec2; 2]) -> [IVec2; 2] {
    [a.max(b), a.min(b) + 1]
}

/// A gate for each open link with an end in `window`, from each region of its entrance.
pub(super) fn of_links(ground: ClassGround, labels: &Grid<u32>, window: Area) -> Vec<Gate> {
    let is_near = |link: u32| {
        let link = &ground.features.links[link as usize];
        [link.entrance, link.exit].iter().any(|&end| tiles_at(end, ground.width_tiles).overlaps(window))
    };
    let mut pairs = BTreeMap::<_, Vec<_>>::new();
    let (class, is_open) = ((ground.width_tiles, MAX_MAX_STEP), |tile| ground.map.is_open_at(tile));
    for Connection { from, to, link, .. } in ground.features.link_connections(ground.map.area(), class, is_open) {
        if link.is_some_and(is_near) && labels[from] != labels[to] {
            pairs.entry((link, [labels[from], labels[to]])).or_default().push([from, to]);
        }
    }
    let gate = |((link, regions), tile_pairs): (_, Vec<[IVec2; 2]>)| {
        let Area { min, max } = Area::around(tile_pairs.iter().map(|&[from, _]| from));
        Gate { regions, width: f64::from((max - min).max_element()), ends: [min, max], tile_pairs, pace: 1.0, link }
    };
    pairs.into_iter().map(gate).collect()
}
