//! Builds the levels of sectors for a map, and rebuilds parts of them after edits.

use rayon::prelude::*;

use super::connected_portals;
use super::level::{Level, Portal, Sector};
use super::portal_search::{PortalSearch, focus};
use crate::backend::constants::{ANY_REGION, TILE_COST, WALKING_STEP};
use crate::backend::tiles::Tiles;
use crate::grid::{Area, SIDES};
use crate::nav::search::{octile, search_over};

/// The sectors along one side of a sector of the next level.
const SCALING: i32 = 4;

/// How a map is cut into sectors.
#[derive(Clone, Copy, PartialEq, Debug)]
pub(crate) struct SectorLayout {
    /// The side of the smallest sectors, in tiles.
    pub side: u32,
    /// At least 1.
    pub levels: u32,
}

#[derive(Clone, PartialEq, Debug)]
pub(crate) struct Sectors {
    layout: SectorLayout,
    /// That of its size class.
    width_tiles: i32,
    /// From the smallest sectors up.
    pub(super) levels: Vec<Level>,
}

impl Sectors {
    pub(crate) fn new(tiles: Tiles, width_tiles: i32, layout: SectorLayout) -> Self {
        let level = |level: u32| Level::new(tiles.area(), layout.side as i32 * SCALING.pow(level));
        let mut sectors = Self { layout, width_tiles, levels: (0..layout.levels).map(level).collect() };
        sectors.rebuild(tiles, tiles.area());
        sectors
    }

    pub(crate) fn layout(&self) -> SectorLayout {
        self.layout
    }

    /// Whether a search can choose sectors for units with this max step. It weighs links as a walking unit would, which
    /// for these units must be wrong by less than the side of a sector.
    pub(crate) fn suit_speed(&self, tiles: Tiles, max_step: i32) -> bool {
        let mut links = tiles.features.links.iter();
        links.all(|link| link.cost(max_step).abs_diff(link.cost(WALKING_STEP)) < self.layout.side * TILE_COST)
    }

    /// The level of the smallest sectors.
    pub(crate) fn finest(&self) -> &Level {
        &self.levels[0]
    }

    /// Builds again the sectors that a change in `area` can affect.
    pub(crate) fn rebuild(&mut self, tiles: Tiles, area: Area) {
        // A wall changes the cost of the tiles beside it, and so the portals beside those.
        let area = area.grown(2);
        for level in 0..self.levels.len() {
            let stale: Vec<_> = self.levels[level].sectors_over(area).collect();
            let build = |&sector: &usize| match level {
                0 => {
                    let area = self.levels[0].area(sector);
                    sector_from_tiles(
                        tiles,
                        area,
                        connected_portals::find(tiles, self.width_tiles, &self.levels[0], area),
                    )
                }
                _ => self.sector_from_level_below(tiles, level, self.levels[level].area(sector)),
            };
            let fresh: Vec<_> = stale.par_iter().map(build).collect();
            stale.into_iter().zip(fresh).for_each(|(index, sector)| self.levels[level].sectors[index] = sector);
        }
    }

    fn sector_from_level_below(&self, tiles: Tiles, level: usize, area: Area) -> Sector {
        let below = &self.levels[level - 1];
        let portals = below.sectors_over(area).flat_map(|sector| &below.sectors[sector].portals);
        Sector::new(portals.filter(|portal| !area.contains(portal.beyond)).copied().collect(), |from, portals| {
            let mut search = PortalSearch::new(area, |_| below, [(from, 0)], focus(tiles, from));
            portals.iter().map(|portal| search.length_from(portal.tile)).collect()
        })
    }
}

/// The sector over `area`, with the `portals` of its ramps and links and those on its border.
fn sector_from_tiles(tiles: Tiles, area: Area, mut portals: Vec<Portal>) -> Sector {
    let cost = |tile| tiles.crossing_cost(tile, ANY_REGION);
    for side in SIDES {
        let border: Vec<_> =
            Area { min: area.min + side, max: area.max + side }.tiles().filter(|&tile| !area.contains(tile)).collect();
        for stretch in border.split(|&beyond| cost(beyond) == 0 || cost(beyond - side) == 0).filter(|it| !it.is_empty())
        {
            let (beyond, tile) = (stretch[stretch.len() / 2], stretch[stretch.len() / 2] - side);
            portals.push(Portal { tile, beyond, length: Some(octile(tile, beyond, cost(tile) + cost(beyond)) / 2) });
        }
    }
    Sector::new(portals, |from, portals| {
        let mut search = search_over(tiles, (area, ANY_REGION), [from], from);
        portals.iter().map(|portal| search.length_from(portal.tile)).collect()
    })
}
