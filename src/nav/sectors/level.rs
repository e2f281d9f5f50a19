//! One level of sectors: a grid of squares, each with its portals and the lengths between them.

use glam::{IVec2, ivec2};

use crate::grid::Area;

#[derive(Clone, PartialEq, Debug)]
pub(crate) struct Level {
    map: Area,
    side: i32,
    pub(super) sectors: Vec<Sector>,
}

#[derive(Clone, Default, PartialEq, Debug)]
pub(super) struct Sector {
    pub portals: Vec<Portal>,
    /// From each portal to each, if there is a way within the sector.
    lengths: Vec<Option<u64>>,
}

/// The middle of an open stretch of a sector's border, or an end of a ramp or a link.
#[derive(Clone, Copy, PartialEq, Debug)]
pub(super) struct Portal {
    pub tile: IVec2,
    /// The tile across the border, and the length of the step from there, if units can take that.
    pub beyond: IVec2,
    pub length: Option<u64>,
}

impl Sector {
    pub(super) fn new(portals: Vec<Portal>, lengths_from: impl Fn(IVec2, &[Portal]) -> Vec<Option<u64>>) -> Self {
        Self { lengths: portals.iter().flat_map(|portal| lengths_from(portal.tile, &portals)).collect(), portals }
    }

    /// The portals that a portal's tile leads to, here and beyond, with their lengths.
    pub(super) fn links(&self, tile: IVec2) -> impl Iterator<Item = (IVec2, u64)> {
        let own = self
            .portals
            .iter()
            .zip(self.lengths.chunks(self.portals.len().max(1)))
            .filter(move |(portal, _)| portal.tile == tile);
        own.flat_map(|(portal, lengths)| {
            let within = self.portals.iter().zip(lengths).filter_map(|(other, &length)| Some((other.tile, length?)));
            within.chain(portal.length.map(|length| (portal.beyond, length)))
        })
    }
}

impl Level {
    /// Sectors with sides of `side` tiles over the `map`, with no portals yet.
    pub(super) fn new(map: Area, side: i32) -> Self {
        Self { map, side, sectors: vec![Sector::default(); ((map.max + side - 1) / side).element_product() as usize] }
    }

    fn columns(&self) -> i32 {
        (self.map.max.x + self.side - 1) / self.side
    }

    /// The number of the sector that holds a tile of the map.
    pub(crate) fn sector_of(&self, tile: IVec2) -> usize {
        (tile.y / self.side * self.columns() + tile.x / self.side) as usize
    }

    pub(super) fn sector(&self, number: usize) -> &Sector {
        &self.sectors[number]
    }

    pub(crate) fn area(&self, sector: usize) -> Area {
        let min = ivec2(sector as i32 % self.columns(), sector as i32 / self.columns()) * self.side;
        Area { min, max: min + self.side }.intersection(self.map)
    }

    pub(crate) fn sectors_over(&self, area: Area) -> impl Iterator<Item = usize> {
        let area = area.intersection(self.map);
        let places = Area { min: area.min / self.side, max: (area.max + self.side - 1) / self.side };
        places.tiles().map(|place| self.sector_of(place * self.side))
    }
}
