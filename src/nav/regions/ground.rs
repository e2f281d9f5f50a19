//! Makes regions follow a map's features.
//!
//! A ramp is a region of its own, which has its tiles on both floors. So its gates are ordinary ones, at its ends, and
//! a route needs no special leg to change floors. Each end of a link is a region too, with the link as a one-way gate
//! between them. A zone is one where units cannot walk round it, so that its edges are gates with its pace.

use std::collections::{BTreeMap, HashMap};

use glam::IVec2;

use super::{NO_LABEL, labelling};
use crate::backend::connections::Connection;
use crate::backend::constants::FULL_PACE;
use crate::backend::features::Features;
use crate::backend::link::tiles_at;
use crate::disjoint_sets::DisjointSets;
use crate::grid::{Area, Grid};
use crate::map::Map;

/// A size class's map, with the features that lie on it.
#[derive(Clone, Copy)]
pub(crate) struct ClassGround<'a> {
    pub map: &'a Map,
    pub features: &'a Features,
    pub width_tiles: i32,
}

/// What tells the tiles of one feature from those round it.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Kind {
    /// The floors that a ramp leads to from the tile.
    floors: u32,
    /// For each link's end that the tile is in, twice the link's number, plus one for an exit.
    link_ends: Vec<u32>,
    slowing: u32,
}

/// The kinds of the tiles in a window, each as an index into a list that starts with the plain kind.
struct Kinds {
    indices: Grid<u32>,
    list: Vec<Kind>,
    known: HashMap<Kind, u32>,
}

impl Kinds {
    fn change(&mut self, tile: IVec2, change: impl FnOnce(&mut Kind)) {
        let mut kind = self.list[self.indices[tile] as usize].clone();
        change(&mut kind);
        self.indices[tile] = *self.known.entry(kind).or_insert_with_key(|kind| {
            self.list.push(kind.clone());
            self.list.len() as u32 - 1
        });
    }

    fn at(&self, tile: IVec2) -> &Kind {
        &self.list[self.indices[tile] as usize]
    }
}

impl<'a> ClassGround<'a> {
    pub(crate) fn new(map: &'a Map, features: &'a Features, width_tiles: i32) -> Self {
        Self { map, features, width_tiles }
    }

    /// The share of their speed that units keep between two tiles.
    pub(super) fn pace_between(self, tiles: [IVec2; 2]) -> f64 {
        f64::from(tiles.map(|tile| self.features.at(tile).pace).into_iter().fold(FULL_PACE, u32::min))
            / f64::from(FULL_PACE)
    }

    /// Whether a tile is in a feature, or so near one that the region of that may have it.
    pub(super) fn is_at_feature(self, tile: IVec2) -> bool {
        let own = self.features.at(tile + (self.width_tiles - 1) / 2);
        let is_in_exit = || self.features.links.iter().any(|link| tiles_at(link.exit, self.width_tiles).contains(tile));
        own.floors != 0 || !own.links.is_empty() || self.features.at(tile).pace < FULL_PACE || is_in_exit()
    }

    fn kinds(self, window: Area, labels: &Grid<u32>, ramps: &[Connection]) -> Kinds {
        let (list, known) = (vec![Kind::default()], HashMap::from([(Kind::default(), 0)]));
        let mut kinds = Kinds { indices: Grid::filled(window.size(), 0), list, known };
        let is_open = |tile: &IVec2| labels[tile - window.min] != NO_LABEL;
        for tile in window.tiles().filter(|_| self.features.has_slow_ground).filter(is_open) {
            if let slowing @ 1.. = FULL_PACE - self.features.at(tile).pace {
                kinds.change(tile - window.min, |kind| kind.slowing = slowing);
            }
        }
        for &Connection { from, to, .. } in ramps {
            kinds.change(from - window.min, |kind| kind.floors |= 1 << self.features.floors.floor_of(to));
        }
        let ends = self.features.links.iter().flat_map(|link| [link.entrance, link.exit]);
        for (number, end) in (0..).zip(ends) {
            for tile in tiles_at(end, self.width_tiles).intersection(window).tiles().filter(is_open) {
                kinds.change(tile - window.min, |kind| kind.link_ends.push(number));
            }
        }
        kinds
    }

    /// Parts the regions of a `window` at the edges of features, and joins those that a ramp makes one ground.
    pub(super) fn fit_regions(self, window: Area, (old, count): (Grid<u32>, usize)) -> (Grid<u32>, usize) {
        if self.features.is_plain() {
            return (old, count);
        }
        let is_labelled = |tile: IVec2| old.get(tile - window.min).is_some_and(|label| label != NO_LABEL);
        let ramps = self.features.ramp_connections(window, self.width_tiles, is_labelled);
        let kinds = self.kinds(window, &old, &ramps);
        // Two gates through one link would each count all its rate, so no cut divides a link's end.
        let old_region = |tile: IVec2| if kinds.at(tile).link_ends.is_empty() { old[tile] } else { 0 };
        let keys =
            Grid::from_fn(old.size, |tile| (old[tile] != NO_LABEL).then(|| (old_region(tile), kinds.indices[tile])));
        let (mut labels, count) = keys.pieces(|key| key.is_some());

        let mut first_tiles = vec![IVec2::ZERO; count];
        for tile in labels.area().tiles().filter(|&tile| labels[tile] != NO_LABEL) {
            first_tiles[labels[tile] as usize] = tile;
        }
        let kind_of = |piece: u32| kinds.at(first_tiles[piece as usize]);
        let is_walked = |piece: u32| kind_of(piece).floors == 0 && kind_of(piece).link_ends.is_empty();
        let mut sets = labelling::merge_small_regions(&labels, count, |a, b| kind_of(a) == kind_of(b));
        merge_zones_with_ways_round(&mut sets, &labels, &old, |piece| is_walked(piece).then(|| kind_of(piece).slowing));
        ramps.iter().for_each(|ramp| sets.merge(labels[ramp.from - window.min], labels[ramp.to - window.min]));
        let count = labelling::renumber(&mut labels, &mut sets);
        (labels, count)
    }
}

/// Merges each piece of slow ground with the rest of its `old` region, if that is in one piece. `slowing` is `None` for
/// a piece that must stay apart.
fn merge_zones_with_ways_round(
    sets: &mut DisjointSets,
    pieces: &Grid<u32>,
    old: &Grid<u32>,
    slowing: impl Fn(u32) -> Option<u32>,
) {
    // For each piece, its only neighbour in the same old region, or `None` if it has several.
    let mut only_neighbours = BTreeMap::new();
    for pair in labelling::border_pairs(pieces).filter(|&[a, b]| old[a] == old[b]) {
        let [a, b] = pair.map(|tile| pieces[tile]);
        for (own, other) in [(a, b), (b, a)] {
            only_neighbours.entry(own).or_insert(Some(other)).take_if(|known| *known != other);
        }
    }
    for (own, other) in only_neighbours.into_iter().filter_map(|(own, other)| Some((own, other?))) {
        if slowing(own).zip(slowing(other)).is_some_and(|(own, other)| own > other) {
            sets.merge(own, other);
        }
    }
}
