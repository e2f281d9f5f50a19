//! Where a map lies in a 3D level: the height of each tile, and the scale between the two.

use std::sync::Arc;

use glam::{IVec2, Vec2, Vec3, Vec3Swizzles};

use super::{Map, Place};
use crate::error::{Result, require};
use crate::grid::{Area, Grid};

/// Where a map's tiles lie in a 3D level whose y axis points up. The map's x is the level's x, and its y the level's z.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Frame {
    /// The level's x and z at the map's top-left corner.
    pub origin: Vec2,
    /// The side of a tile, in the level's units.
    pub tile_size: f32,
}

impl Frame {
    /// A frame with this `origin` and `tile_size`.
    pub fn new(origin: impl Into<Vec2>, tile_size: f32) -> Self {
        Self { origin: origin.into(), tile_size }
    }
}

#[derive(PartialEq)]
pub(super) struct Elevation {
    frame: Frame,
    /// Stacked.
    heights: Grid<f32>,
}

impl Map {
    /// Places the map in a 3D level, and gives each tile the height `height(floor, x, y)`. The simulation takes no
    /// notice of heights. They are for drawing units and for ordering them to a 3D point. Adding a floor drops them.
    ///
    /// # Errors
    /// A number is not finite, or the tile size is not above 0.
    pub fn set_heights(&mut self, frame: Frame, mut height: impl FnMut(u32, u32, u32) -> f32) -> Result<()> {
        let Frame { origin, tile_size } = frame;
        require!(tile_size > 0.0 && tile_size.is_finite(), "a tile's size must be above 0 and finite, not {tile_size}");
        require!(origin.is_finite(), "the origin must be finite, not {origin}");
        let mut heights = Grid::filled(self.size(), 0.0);
        for floor in 0..self.floors.count {
            for tile in self.floors.area(0).tiles() {
                let (x, y) = (tile.x as u32, tile.y as u32);
                let own = height(floor, x, y);
                require!(own.is_finite(), "the height at ({x}, {y}) on floor {floor} must be finite, not {own}");
                heights[tile + self.floors.origin(floor)] = own;
            }
        }
        self.elevation = Some(Arc::new(Elevation { frame, heights }));
        Ok(())
    }

    /// Where it lies in its level, if it has [heights](Self::set_heights).
    pub fn frame(&self) -> Option<Frame> {
        Some(self.elevation.as_ref()?.frame)
    }

    /// The height of a tile in the level's units. `None` if the map has no heights, or no such tile.
    pub fn height_on(&self, floor: u32, x: i32, y: i32) -> Option<f32> {
        self.floors.get(&self.elevation.as_ref()?.heights, floor, IVec2::new(x, y))
    }

    /// The point of the level at which to draw a unit. Its height is blended between the open tiles round the place, so
    /// a unit rises smoothly on a slope. `None` if the map has no heights, or the place is outside it.
    pub fn to_level(&self, place: impl Into<Place>) -> Option<Vec3> {
        let (Place { point, floor }, frame) = (place.into(), self.frame()?);
        let own = point.floor().as_ivec2();
        let own_height = self.height_on(floor, own.x, own.y).filter(|_| point.is_finite())?;
        let (corner, mut sum, mut weights) = ((point - 0.5).floor().as_ivec2(), 0.0, 0.0);
        let is_open = |x, y| self.cost_on(floor, x, y).is_some();
        for tile in (Area { min: corner, max: corner + 2 }).tiles() {
            // A tile that touches only at a corner may be on another level.
            if is_open(tile.x, tile.y) && (is_open(tile.x, own.y) || is_open(own.x, tile.y)) {
                let weight = (1.0 - (tile.as_vec2() + 0.5 - point).abs()).element_product();
                (sum, weights) = (sum + weight * self.height_on(floor, tile.x, tile.y)?, weights + weight);
            }
        }
        let flat = frame.origin + point * frame.tile_size;
        Some(Vec3::new(flat.x, if weights > 0.0 { sum / weights } else { own_height }, flat.y))
    }

    /// The place on an open tile that is nearest to a point of the level, such as one that a player has clicked. `None`
    /// if the map has no heights, or no open tile is within `range` of the point.
    pub fn locate(&self, point: impl Into<Vec3>, range: f32) -> Option<Place> {
        let (point, Elevation { frame, heights }) = (point.into(), self.elevation.as_deref()?);
        let (flat, reach) = ((point.xz() - frame.origin) / frame.tile_size, range / frame.tile_size);
        let [min, max] = [flat - reach, flat + reach + 1.0].map(|corner| corner.floor().as_ivec2());
        let candidate = |floor: u32, tile: IVec2| {
            // The margin keeps the place off the tile's far edges, which belong to the next tiles.
            let nearest = flat.clamp(tile.as_vec2(), tile.as_vec2() + 0.99);
            let rise = heights[tile + self.floors.origin(floor)] - point.y;
            (((nearest - flat) * frame.tile_size).extend(rise).length(), Place::new(nearest, floor))
        };
        let tiles = Area { min, max }.intersection(self.floors.area(0)).tiles();
        let all = (0..self.floors.count).flat_map(|floor| tiles.clone().map(move |tile| (floor, tile)));
        let open = all.filter(|&(floor, tile)| self.cost_on(floor, tile.x, tile.y).is_some());
        let within = open.map(|(floor, tile)| candidate(floor, tile)).filter(|&(distance, _)| distance <= range);
        within.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, place)| place)
    }
}

#[cfg(test)]
mod tests {
    use glam::{vec2, vec3};

    use super::*;

    #[test]
    fn a_point_of_the_level_finds_its_floor_and_comes_back_at_its_height() {
        let mut map = Map::from_ascii(&["...#"]);
        map.add_floor(&Map::from_ascii(&["#..."])).unwrap();
        map.set_heights(Frame::new([10.0, 20.0], 0.5), |floor, x, _| (3 * floor + x) as f32).unwrap();

        let on_deck = map.locate([11.0, 4.6, 20.25], 2.0).unwrap();
        assert_eq!(on_deck, Place::new(vec2(2.0, 0.5), 1));
        assert_eq!(map.to_level(on_deck), Some(vec3(11.0, 4.5, 20.25)));
        assert_eq!(map.to_level([2.9, 0.5]).unwrap().y, 2.0, "a wall's height does not count");
        assert_eq!([map.locate([11.0, 9.0, 20.25], 2.0), map.locate([f32::NAN; 3], 2.0)], [None; 2]);
    }
}
