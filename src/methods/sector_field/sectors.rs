//! The abstract graph of HPA* (Botea, Müller and Schaeffer): square sectors, the doors between
//! them, and the lengths from door to door.

use glam::{IVec2, ivec2};
use rayon::prelude::*;

use super::search::DoorSearch;
use crate::backend::constants::ANY_REGION;
use crate::backend::tiles::{Tiles, crossing_cost};
use crate::grid::{Area, SIDES};
use crate::methods::Tuning;
use crate::methods::paths::search_over;
use crate::search::octile;

/// The sectors along one side of a sector of the next level.
const SCALING: i32 = 4;

#[derive(Clone, PartialEq, Debug)]
pub(crate) struct Sectors {
    /// From the smallest sectors up.
    pub(super) levels: Vec<Level>,
}

#[derive(Clone, PartialEq, Debug)]
pub(super) struct Level {
    map: Area,
    side: i32,
    sectors: Vec<Sector>,
}

#[derive(Clone, Default, PartialEq, Debug)]
pub(super) struct Sector {
    pub doors: Vec<Door>,
    /// From each door to each, if there is a way within the sector.
    lengths: Vec<Option<u64>>,
}

/// The middle of an open stretch of a sector's border.
#[derive(Clone, Copy, PartialEq, Debug)]
pub(super) struct Door {
    pub tile: IVec2,
    beyond: IVec2,
    length: u64,
}

impl Sectors {
    pub(crate) fn new(ground: Tiles, tuning: Tuning) -> Self {
        let map = ground.area();
        let level = |level: u32| {
            let side = tuning.sector_size as i32 * SCALING.pow(level);
            Level {
                map,
                side,
                sectors: vec![Sector::default(); ((map.max + side - 1) / side).element_product() as usize],
            }
        };
        let mut sectors = Self { levels: (0..tuning.sector_levels).map(level).collect() };
        sectors.repair(ground, map);
        sectors
    }

    pub(crate) fn suits(&self, tuning: Tuning) -> bool {
        (self.levels[0].side as u32, self.levels.len() as u32) == (tuning.sector_size, tuning.sector_levels)
    }

    /// Surveys again the sectors on which a change in `area` bears.
    pub(crate) fn repair(&mut self, ground: Tiles, area: Area) {
        // A wall changes the cost of the tiles beside it, and so the doors beside those.
        let area = area.grown(2);
        for level in 0..self.levels.len() {
            let stale: Vec<_> = self.levels[level].sectors_over(area).collect();
            let survey = |&sector: &usize| match level {
                0 => survey_tiles(ground, self.levels[0].area(sector)),
                _ => self.survey_sectors(level, self.levels[level].area(sector)),
            };
            let fresh: Vec<_> = stale.par_iter().map(survey).collect();
            stale.into_iter().zip(fresh).for_each(|(index, sector)| self.levels[level].sectors[index] = sector);
        }
    }

    fn survey_sectors(&self, level: usize, area: Area) -> Sector {
        let below = &self.levels[level - 1];
        let doors = below.sectors_over(area).flat_map(|sector| &below.sectors[sector].doors);
        Sector::new(doors.filter(|door| !area.contains(door.beyond)).copied().collect(), |from, doors| {
            let mut search = DoorSearch::new(area, |_| below, [(from, 0)], from);
            doors.iter().map(|door| search.length_from(door.tile)).collect()
        })
    }
}

fn survey_tiles(ground: Tiles, area: Area) -> Sector {
    let cost = |tile| crossing_cost(ground.word(tile), ANY_REGION);
    let mut doors = Vec::new();
    for side in SIDES {
        let border: Vec<_> =
            Area { min: area.min + side, max: area.max + side }.tiles().filter(|&tile| !area.contains(tile)).collect();
        for stretch in border.split(|&beyond| cost(beyond) == 0 || cost(beyond - side) == 0).filter(|it| !it.is_empty())
        {
            let (beyond, tile) = (stretch[stretch.len() / 2], stretch[stretch.len() / 2] - side);
            doors.push(Door { tile, beyond, length: octile(tile, beyond, cost(tile) + cost(beyond)) / 2 });
        }
    }
    Sector::new(doors, |from, doors| {
        let mut search = search_over(ground, (area, ANY_REGION), [from], from);
        doors.iter().map(|door| search.length_from(door.tile)).collect()
    })
}

impl Sector {
    fn new(doors: Vec<Door>, lengths_from: impl Fn(IVec2, &[Door]) -> Vec<Option<u64>>) -> Self {
        Self { lengths: doors.iter().flat_map(|door| lengths_from(door.tile, &doors)).collect(), doors }
    }

    /// The doors that a door's tile leads to, here and beyond, with their lengths.
    pub(super) fn links(&self, tile: IVec2) -> impl Iterator<Item = (IVec2, u64)> {
        let own = self
            .doors
            .iter()
            .zip(self.lengths.chunks(self.doors.len().max(1)))
            .filter(move |(door, _)| door.tile == tile);
        own.flat_map(|(door, lengths)| {
            let within = self.doors.iter().zip(lengths).filter_map(|(other, &length)| Some((other.tile, length?)));
            within.chain([(door.beyond, door.length)])
        })
    }
}

impl Level {
    fn columns(&self) -> i32 {
        (self.map.max.x + self.side - 1) / self.side
    }

    /// The number of the sector that holds a tile of the map.
    pub(super) fn sector_of(&self, tile: IVec2) -> usize {
        (tile.y / self.side * self.columns() + tile.x / self.side) as usize
    }

    pub(super) fn sector(&self, number: usize) -> &Sector {
        &self.sectors[number]
    }

    pub(super) fn area(&self, sector: usize) -> Area {
        let min = ivec2(sector as i32 % self.columns(), sector as i32 / self.columns()) * self.side;
        Area { min, max: min + self.side }.intersection(self.map)
    }

    pub(super) fn sectors_over(&self, area: Area) -> impl Iterator<Item = usize> {
        let area = area.intersection(self.map);
        let places = Area { min: area.min / self.side, max: (area.max + self.side - 1) / self.side };
        places.tiles().map(|place| self.sector_of(place * self.side))
    }
}
