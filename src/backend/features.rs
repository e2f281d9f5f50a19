//! A map's floors, ramps, zones and links as the back ends hold them. The twin of `features.wgsl`.

use std::collections::HashMap;
use std::sync::Arc;

use glam::IVec2;

use super::constants::*;
use super::link::LinkRecord;
use super::records::{Unit, pack};
use crate::grid::{Area, Grid};
use crate::map::Map;
use crate::map::floors::Floors;

/// Two units that affect each other across a ramp are both within this many tiles of it.
const NEAR_RAMP_TILES: i32 = (MAX_OFFSET + MAX_MAX_STEP) / ONE + 1;
/// A unit that keeps a rider from coming out is within this many tiles of the exit, which is twice the largest radius.
const NEAR_EXIT_TILES: i32 = 4;

/// What a tile has beside its cost. A set of floors has a bit for each.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TileFeatures {
    /// The floors that share the tile, or none if it is on no ramp.
    pub floors: u32,
    /// The floors that share any tile nearby with its own floor.
    pub nearby_floors: u32,
    /// The share of its speed that a unit keeps there, out of [`FULL_PACE`].
    pub pace: u32,
    /// The links whose entrances are on the tile or beside it, or whose exits are near.
    pub links: Vec<u32>,
}

static PLAIN_TILE: TileFeatures = TileFeatures { floors: 0, nearby_floors: 0, pace: FULL_PACE, links: Vec::new() };

/// Tiles with the same features share a record, and the first record is that of a plain tile.
#[derive(Debug)]
struct FeatureGrid {
    indices: Grid<u32>,
    records: Vec<TileFeatures>,
}

impl FeatureGrid {
    fn new(map: &Map) -> Self {
        let mut grid = Self { indices: Grid::filled(map.size(), 0), records: vec![PLAIN_TILE.clone()] };
        let (floors, mut known) = (map.floors(), HashMap::from([(PLAIN_TILE.clone(), 0)]));
        let mut paint = |area: Area, change: &dyn Fn(&mut TileFeatures)| grid.paint(area, &mut known, change);
        let zones = map.zones().iter().map(|zone| (zone.ground.area(floors), zone.pace));
        let ramps = map.ramps().iter().map(|ramp| (ramp.areas(floors)[0], ramp.pace));
        for (area, pace) in zones.chain(ramps) {
            let pace = (pace * FULL_PACE as f32) as u32;
            map.shared_ground(area).into_iter().for_each(|area| paint(area, &|tile| tile.pace = tile.pace.min(pace)));
        }
        for area in map.ramps().iter().flat_map(|ramp| ramp.areas(floors)) {
            let own = floors.floor_of(area.min);
            for shared in map.shared_ground(area) {
                let other = floors.floor_of(shared.min);
                let shared = shared.moved(floors.origin(own) - floors.origin(other));
                paint(shared, &|tile| tile.floors |= 1 << other);
                let near = shared.grown(NEAR_RAMP_TILES).intersection(floors.area(own));
                paint(near, &|tile| tile.nearby_floors |= 1 << other);
            }
        }
        for (number, link) in (0..).zip(map.links()) {
            let near_exit = link.to.area(floors).grown(NEAR_EXIT_TILES).intersection(floors.area(link.to.floor));
            let near_entrance = link.from.area(floors).grown(1).intersection(map.area());
            for area in map.shared_ground(near_exit).into_iter().chain([near_entrance]) {
                paint(area, &|tile| tile.links.extend((tile.links.last() != Some(&number)).then_some(number)));
            }
        }
        grid
    }

    fn paint(&mut self, area: Area, known: &mut HashMap<TileFeatures, u32>, change: &dyn Fn(&mut TileFeatures)) {
        let mut last = None;
        for tile in area.tiles() {
            let old = self.indices[tile];
            let (_, new) = *last.insert(last.filter(|&(before, _)| before == old).unwrap_or_else(|| {
                let mut record = self.records[old as usize].clone();
                change(&mut record);
                let add = |record: &TileFeatures| {
                    self.records.push(record.clone());
                    self.records.len() as u32 - 1
                };
                (old, *known.entry(record).or_insert_with_key(add))
            }));
            self.indices[tile] = new;
        }
    }
}

/// All that the back ends know of a map beside its tile words.
#[derive(Clone, Debug, Default)]
pub(crate) struct Features {
    pub floors: Floors,
    /// `None` for a plain map, which has one floor and no features.
    grid: Option<Arc<FeatureGrid>>,
    /// Each ramp's tiles on its two floors.
    pub ramps: Vec<[Area; 2]>,
    pub links: Vec<LinkRecord>,
    pub has_slow_ground: bool,
    /// For each size class, where its tile words start and its width in tiles.
    pub widths: Vec<(u32, i32)>,
}

impl Features {
    pub(crate) fn new(map: &Map) -> Self {
        let (floors, grid) = (map.floors(), (!map.is_plain()).then(|| Arc::new(FeatureGrid::new(map))));
        Self {
            floors,
            has_slow_ground: map.has_slow_ground(),
            grid,
            ramps: map.ramps().iter().map(|ramp| ramp.areas(floors)).collect(),
            links: LinkRecord::all_of(map),
            widths: Vec::new(),
        }
    }

    #[inline(always)]
    pub(crate) fn is_plain(&self) -> bool {
        self.grid.is_none()
    }

    /// Whether it has ramps or links, so that a way can be shorter than the straight line between stacked tiles.
    pub(crate) fn has_connections(&self) -> bool {
        !self.ramps.is_empty() || !self.links.is_empty()
    }

    #[inline(always)]
    pub(crate) fn at(&self, tile: IVec2) -> &TileFeatures {
        self.grid.as_ref().map_or(&PLAIN_TILE, |grid| &grid.records[grid.indices.get(tile).unwrap_or(0) as usize])
    }

    /// The width of the size class whose tile words start at `first_tile`.
    pub(crate) fn width_of(&self, first_tile: u32) -> i32 {
        self.widths.iter().find(|&&(first, _)| first == first_tile).map_or(1, |&(_, width)| width)
    }

    /// What slow ground makes of the `cost` of crossing a tile.
    #[inline(always)]
    pub(crate) fn slowed_cost(&self, tile: IVec2, cost: u32) -> u32 {
        if self.has_slow_ground { ((cost << PACE_BITS) / self.at(tile).pace).min(MAX_CROSSING_COST) } else { cost }
    }

    /// What slow ground makes of a max step at a position.
    #[inline(always)]
    pub(crate) fn slowed_step(&self, position: IVec2, max_step: i32) -> i32 {
        ((max_step * self.at(position >> FRACTION_BITS).pace as i32) >> PACE_BITS).max(MIN_MAX_STEP)
    }

    /// The floors that a unit at this position is on: its own, and any that share its tile.
    #[inline(always)]
    pub(crate) fn floors_at(&self, position: IVec2) -> u32 {
        let tile = position >> FRACTION_BITS;
        self.at(tile).floors | 1 << self.floors.floor_of(tile)
    }

    /// The floors that a unit is on, or is about to be on.
    pub(crate) fn floors_in_reach(&self, unit: &Unit) -> u32 {
        let reach = unit.max_step().max(RAMP_APPROACH);
        let corners = [[-reach, -reach], [reach, -reach], [-reach, reach], [reach, reach]];
        corners.into_iter().fold(0, |floors, corner| floors | self.floors_at(unit.position + IVec2::from(corner)))
    }

    /// The floors on which to seek the neighbours of a unit that is on these `floors`.
    pub(crate) fn floors_to_search(&self, position: IVec2, floors: u32) -> u32 {
        let nearby = |floor| self.at(self.floors.project(position >> FRACTION_BITS, floor)).nearby_floors;
        floors_in(floors).map(nearby).fold(floors, |all, nearby| all | nearby)
    }

    /// A tile, or on a ramp all the tiles that are one ground with it.
    pub(crate) fn shared_tiles(&self, tile: IVec2) -> impl Iterator<Item = IVec2> + use<> {
        let floors = self.floors;
        floors_in(self.floors_at(tile * ONE)).map(move |floor| floors.project(tile, floor))
    }

    /// The floor of an `area`, and all that share any of its tiles.
    pub(crate) fn floors_over(&self, area: Area) -> u32 {
        let on_ramps = self.ramps.iter().flatten().flat_map(|ramp| ramp.intersection(area).tiles());
        on_ramps.fold(1 << self.floors.floor_of(area.min), |floors, tile| floors | self.at(tile).floors)
    }

    /// The position on a `floor` that lies over or under a `position`.
    #[inline(always)]
    pub(crate) fn project(&self, position: IVec2, floor: u32) -> IVec2 {
        let tile = position >> FRACTION_BITS;
        position + (self.floors.project(tile, floor) - tile) * ONE
    }

    /// The words that follow the tile words on the GPU. Their indices count from `first`, the index of the first. They
    /// are a header, the links, the records of tiles, and each tile's index of its record.
    pub(super) fn encode(&self, first: usize) -> Vec<u32> {
        let Some(grid) = &self.grid else { return Vec::new() };
        let mut words = [vec![self.floors.spacing() as u32, 0], self.link_words()].concat();
        let mut starts = Vec::with_capacity(grid.records.len());
        for TileFeatures { floors, nearby_floors, pace, links } in &grid.records {
            starts.push((first + words.len()) as u32);
            words.extend([*floors, *nearby_floors, *pace, links.len() as u32].iter().chain(links));
        }
        words[1] = (first + words.len()) as u32;
        words.extend(grid.indices.cells.iter().map(|&index| starts[index as usize]));
        words
    }

    /// The part of those that holds the links. It starts [`FEATURE_HEADER_WORDS`] in.
    pub(super) fn link_words(&self) -> Vec<u32> {
        let words = |link: &LinkRecord| -> [u32; LINK_WORDS as usize] {
            let [a, b, c, d] = [link.entrance.min, link.entrance.max, link.exit.min, link.exit.max].map(pack);
            [a, b, c, d, link.steps, link.rate, link.first_slot, link.is_open.into()]
        };
        self.links.iter().flat_map(words).collect()
    }
}

/// The numbers of the floors in a set, in rising order.
#[inline(always)]
pub(crate) fn floors_in(set: u32) -> impl Iterator<Item = u32> {
    std::iter::successors(Some(set), |&rest| Some(rest & rest.wrapping_sub(1)))
        .take_while(|&rest| rest != 0)
        .map(u32::trailing_zeros)
}
