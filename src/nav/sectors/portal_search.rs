//! A* from portal to portal.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use glam::IVec2;

use super::level::Level;
use crate::backend::constants::TILE_COST;
use crate::backend::tiles::Tiles;
use crate::grid::Area;
use crate::nav::search::octile;

/// The tile for a search to head for. With ramps or links it has none, as a way can be shorter than a straight line.
pub(super) fn focus(tiles: Tiles, tile: IVec2) -> Option<IVec2> {
    (!tiles.features.has_connections()).then_some(tile)
}

/// A* over the portals in an area, outward from where the paths end, that can be resumed for further starts.
pub(super) struct PortalSearch<F> {
    area: Area,
    /// The level whose links to use at a portal.
    level_at: F,
    focus: Option<IVec2>,
    /// Each portal's length, and the next portal on its way; itself at the end.
    closed: HashMap<IVec2, (u64, IVec2)>,
    open: BinaryHeap<(Reverse<u64>, u64, [[i32; 2]; 2])>,
}

impl<'a, F: Fn(IVec2) -> &'a Level> PortalSearch<F> {
    pub(super) fn new(
        area: Area,
        level_at: F,
        ends: impl IntoIterator<Item = (IVec2, u64)>,
        focus: Option<IVec2>,
    ) -> Self {
        let mut search = Self { area, level_at, focus, closed: HashMap::new(), open: BinaryHeap::new() };
        ends.into_iter().for_each(|(end, length)| search.reach(end, length, end));
        search
    }

    pub(super) fn length_from(&mut self, start: IVec2) -> Option<u64> {
        while !self.closed.contains_key(&start) {
            let (_, length, portals) = self.open.pop()?;
            let [portal, next] = portals.map(IVec2::from);
            if *self.closed.entry(portal).or_insert((length, next)) == (length, next) {
                let level = (self.level_at)(portal);
                level
                    .sector(level.sector_of(portal))
                    .links(portal)
                    .for_each(|(near, step)| self.reach(near, length + step, portal));
            }
        }
        Some(self.closed[&start].0)
    }

    /// The portals from `start`, whose length is known, to the end.
    pub(super) fn path_from(&self, start: IVec2) -> impl Iterator<Item = IVec2> {
        std::iter::successors(Some(start), |portal| Some(self.closed[portal].1).filter(|next| next != portal))
    }

    fn reach(&mut self, portal: IVec2, length: u64, next: IVec2) {
        if self.area.contains(portal) && !self.closed.contains_key(&portal) {
            self.open.push((
                Reverse(length + self.focus.map_or(0, |focus| octile(portal, focus, TILE_COST))),
                length,
                [portal.into(), next.into()],
            ));
        }
    }
}
