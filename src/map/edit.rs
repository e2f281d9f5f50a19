//! Changes to a map.

use serde::{Deserialize, Serialize};

use super::mobility::require_surface;
use super::{FloorRect, Map, TileRect, WALL};
use crate::error::{Result, require};
use crate::grid::Area;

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
    /// The tiles that this edit covers on a `floor` and on those that share ramps with it, or an error if it is not
    /// valid for `map`.
    pub(crate) fn areas_on(self, map: &Map, floor: u32) -> Result<Vec<Area>> {
        require!(!matches!(self, Self::Cost(_, WALL)), "a cost must be from 1 to 255, not 0");
        if let Self::Surface(_, surface) = self {
            require_surface(surface)?;
        }
        let (Self::Block(rect) | Self::Unblock(rect) | Self::Cost(rect, _) | Self::Surface(rect, _)) = self;
        Ok(map.shared_ground(map.checked_area("the edit", FloorRect::new(rect, floor))?))
    }
}

impl Map {
    /// Applies an edit. To change the map of a running simulation, use [`Simulation::edit`](crate::Simulation::edit).
    ///
    /// # Errors
    /// The rectangle is empty or reaches outside the map, the cost is 0, or there is no such surface.
    pub fn apply(&mut self, edit: Edit) -> Result<()> {
        self.apply_on(0, edit)
    }

    /// As [`apply`](Self::apply), on any floor. On a ramp it changes both floors.
    ///
    /// # Errors
    /// As for [`apply`](Self::apply), or there is no such floor.
    pub fn apply_on(&mut self, floor: u32, edit: Edit) -> Result<()> {
        edit.areas_on(self, floor)?.into_iter().for_each(|area| self.apply_in(area, edit));
        Ok(())
    }

    /// Applies a valid edit to one of its areas.
    pub(crate) fn apply_in(&mut self, area: Area, edit: Edit) {
        for tile in area.tiles() {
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
    }

    /// A rectangle's stacked tiles, or an error if it is empty or reaches outside the map. `what` names it.
    pub(crate) fn checked_area(&self, what: &str, ground: FloorRect) -> Result<Area> {
        self.floors.require(what, ground.floor)?;
        let rect @ [x0, y0, x1, y1] = ground.rect;
        require!(x0 < x1 && y0 < y1, "the rectangle {rect:?} is empty; it is x0, y0, x1, y1, with x1 and y1 excluded");
        let [width, height] = self.floors.size.to_array();
        require!(
            x0 >= 0 && y0 >= 0 && x1 <= width && y1 <= height,
            "the rectangle {rect:?} reaches outside the {width}×{height} map"
        );
        Ok(ground.area(self.floors))
    }
}
