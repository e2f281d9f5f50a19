//! Changes to a map.

use glam::ivec2;
use serde::{Deserialize, Serialize};

use super::mobility::require_surface;
use super::{Map, WALL};
use crate::error::{Result, require};
use crate::grid::Area;

/// A rectangle of tiles: x0, y0, x1, y1, with x1 and y1 excluded.
pub type TileRect = [i32; 4];

/// A change to a rectangle of a map.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Edit {
    /// Turns every tile into a wall.
    Block(TileRect),
    /// Turns every wall into an open tile with a cost of 1. Open tiles keep their cost.
    Unblock(TileRect),
    /// Sets the cost of every open tile, from 1 to 255. Walls stay.
    Cost(TileRect, u8),
    /// Sets the [surface](Map::surface_at) of every tile, as when land is flooded or a bridge is built.
    Surface(TileRect, u8),
}

impl Edit {
    /// The tiles that this edit covers, or an error if it is not valid for `map`.
    pub(crate) fn area_on(self, map: &Map) -> Result<Area> {
        require!(!matches!(self, Self::Cost(_, WALL)), "a cost must be from 1 to 255, not 0");
        if let Self::Surface(_, surface) = self {
            require_surface(surface)?;
        }
        let (Self::Block(rect) | Self::Unblock(rect) | Self::Cost(rect, _) | Self::Surface(rect, _)) = self;
        map.checked_area(rect)
    }
}

impl Map {
    /// Applies an edit. To change the map of a running simulation, use [`Simulation::edit`](crate::Simulation::edit).
    ///
    /// # Errors
    /// The rectangle is empty or reaches outside the map, the cost is 0, or there is no such surface.
    pub fn apply(&mut self, edit: Edit) -> Result<()> {
        for tile in edit.area_on(self)?.tiles() {
            self.costs[tile] = match (edit, self.costs[tile]) {
                (Edit::Block(_), _) | (Edit::Cost(..), WALL) => WALL,
                (Edit::Unblock(_), cost) => cost.max(1),
                (Edit::Cost(_, cost), _) => cost,
                (Edit::Surface(_, surface), cost) => {
                    self.set_surface(tile, surface);
                    cost
                }
            };
        }
        Ok(())
    }

    /// `rect` as an area, or an error if it is empty or reaches outside the map.
    pub(crate) fn checked_area(&self, rect: TileRect) -> Result<Area> {
        let [x0, y0, x1, y1] = rect;
        require!(x0 < x1 && y0 < y1, "the rectangle {rect:?} is empty; it is x0, y0, x1, y1, with x1 and y1 excluded");
        let (area, width, height) = (Area { min: ivec2(x0, y0), max: ivec2(x1, y1) }, self.width(), self.height());
        require!(
            area.intersection(self.area()) == area,
            "the rectangle {rect:?} reaches outside the {width}×{height} map"
        );
        Ok(area)
    }
}
