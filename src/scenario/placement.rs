//! Finds places for new units: open, and clear of those already placed.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use glam::{IVec2, Vec2};

use crate::error::{Result, require};
use crate::grid::{Area, Grid, SIDES};
use crate::map::{Map, TileRect};
use crate::sim::Body;

/// A map, and the tiles on it that are still free.
pub(super) struct Ground<'a> {
    pub map: &'a Map,
    is_free: Grid<bool>,
    open_tiles: usize,
    /// The area of the discs that were given their places.
    covered: f64,
    /// Kept from group to group, so that each costs what it covers and not the whole map.
    layers: BTreeMap<i32, Map>,
    is_queued: Grid<bool>,
}

impl<'a> Ground<'a> {
    pub(super) fn new(map: &'a Map) -> Self {
        let is_free = Grid::from_fn(map.size(), |tile| map.is_open_at(tile));
        let open_tiles = is_free.cells.iter().filter(|&&is_free| is_free).count();
        Self {
            map,
            is_free,
            open_tiles,
            covered: 0.0,
            layers: BTreeMap::new(),
            is_queued: Grid::filled(map.size(), false),
        }
    }

    /// Takes the given places, whoever else stands there, while the map has room for them to part.
    pub(super) fn at(&mut self, positions: Vec<Vec2>, body: Body) -> Result<Vec<Vec2>> {
        self.covered += positions.len() as f64 * std::f64::consts::PI * f64::from(body.radius()).powi(2);
        let (covered, open) = (self.covered, self.open_tiles);
        require!(
            covered <= open as f64,
            "the units do not fit: they cover {covered:.1} tiles, and the map has {open} open ones"
        );
        for &position in &positions {
            self.map.require_inside("a unit", position)?;
            let (min, max) = ((position - body.radius()).floor(), (position + body.radius()).ceil());
            let covered = Area { min: min.as_ivec2(), max: max.as_ivec2() }.intersection(self.map.area());
            covered.tiles().for_each(|tile| self.is_free[tile] = false);
        }
        Ok(positions)
    }

    /// Takes the free places nearest to `centre`, spreading from it without crossing a wall.
    pub(super) fn around(&mut self, count: usize, centre: Vec2, body: Body) -> Result<Vec<Vec2>> {
        let (x, y, size) = (centre.x, centre.y, self.map.size().as_vec2());
        require!(
            centre.cmpge(Vec2::ZERO).all() && centre.cmple(size).all(),
            "the units' centre at ({x}, {y}) is outside the {}×{} map",
            size.x,
            size.y
        );
        require!(count <= self.open_tiles, "{count} units do not fit on a map with {} open tiles", self.open_tiles);
        let span = body.span();
        let layer = self.layers.remove(&span).unwrap_or_else(|| self.map.for_span(span));
        // The bits of a float that is not negative sort as it does.
        let entry = |tile: IVec2| (square_centre(tile, span).distance_squared(centre).to_bits(), tile.y, tile.x);
        let open_within = |reach: i32| {
            let near = Area::of_tile(centre.as_ivec2()).grown(reach).intersection(layer.area());
            near.tiles().filter(|&tile| layer.is_open_at(tile))
        };
        // The nearest may lie outside the first square that has one, but not outside one twice as wide.
        let reach =
            (0..=Map::MAX_SIDE.ilog2()).map(|bits| 1 << bits).find(|&reach| open_within(reach).next().is_some());
        let start = reach.and_then(|reach| open_within(2 * (reach + span + 1)).min_by_key(|&tile| entry(tile)));

        let mut queued = Vec::from_iter(start);
        start.inspect(|&tile| self.is_queued[tile] = true);
        let mut queue: BinaryHeap<_> = start.map(entry).map(Reverse).into_iter().collect();
        let mut positions = Vec::new();
        while positions.len() < count
            && let Some(Reverse((_, y, x))) = queue.pop()
        {
            let tile = IVec2::new(x, y);
            positions.extend(self.take(tile, span));
            for next in SIDES.map(|side| tile + side) {
                if layer.is_open_at(next) && !std::mem::replace(&mut self.is_queued[next], true) {
                    queue.push(Reverse(entry(next)));
                    queued.push(next);
                }
            }
        }
        queued.into_iter().for_each(|tile| self.is_queued[tile] = false);
        self.layers.insert(span, layer);
        require!(
            positions.len() == count,
            "only {} of {count} units fit on the ground round ({x}, {y})",
            positions.len()
        );
        Ok(positions)
    }

    /// Takes free places spread evenly over a rectangle.
    pub(super) fn within(&mut self, count: usize, rect: TileRect, body: Body) -> Result<Vec<Vec2>> {
        let (name, rect, span) = (format!("the rectangle {rect:?}"), self.map.checked_area(rect)?, body.span());
        let corners = Area { max: rect.max + 1 - span, ..rect };
        let places: Vec<_> = corners.tiles().filter(|&tile| self.take(tile, span).is_some()).collect();
        require!(count <= places.len(), "only {} of {count} units fit in {name}", places.len());
        places.iter().flat_map(|&tile| square(tile, span).tiles()).for_each(|tile| self.is_free[tile] = true);
        let chosen = (0..count as u64)
            .map(|index| places[((2 * index + 1) * places.len() as u64 / (2 * count as u64)) as usize]);
        Ok(chosen.filter_map(|tile| self.take(tile, span)).collect())
    }

    /// Takes the square with this top-left tile, if it is free, and returns its centre.
    fn take(&mut self, corner: IVec2, span: i32) -> Option<Vec2> {
        square(corner, span).tiles().all(|tile| self.is_free[tile]).then(|| {
            square(corner, span).tiles().for_each(|tile| self.is_free[tile] = false);
            square_centre(corner, span)
        })
    }
}

fn square(corner: IVec2, span: i32) -> Area {
    Area { min: corner, max: corner + span }
}

fn square_centre(corner: IVec2, span: i32) -> Vec2 {
    corner.as_vec2() + span as f32 / 2.0
}

#[cfg(test)]
mod tests {
    use glam::vec2;

    use super::*;

    #[test]
    fn around_takes_the_nearest_tiles_on_its_own_side_of_a_wall() {
        let map = Map::sketch(&["....#..", "....#.."]);
        let found = Ground::new(&map).around(4, vec2(3.5, 0.5), Body::default()).unwrap();
        assert_eq!(found, [vec2(3.5, 0.5), vec2(2.5, 0.5), vec2(3.5, 1.5), vec2(2.5, 1.5)]);
        let message = Ground::new(&map).around(9, vec2(3.5, 0.5), Body::default()).unwrap_err().to_string();
        assert!(message.starts_with("only 8 of 9 units fit"), "{message}");
    }

    #[test]
    fn groups_of_any_size_keep_clear_of_each_other() {
        let map = Map::from_fn(30, 30, |_, _| true).unwrap();
        let mut ground = Ground::new(&map);
        let mut discs = Vec::new();
        for radius in [1.0, 0.4, 1.3] {
            let body = Body::new(radius, 2.0).unwrap();
            let places = [ground.around(6, vec2(9.0, 9.0), body), ground.within(6, [2, 2, 28, 28], body)];
            discs.extend(places.into_iter().flat_map(Result::unwrap).map(|place| (place, radius)));
        }
        assert_eq!(discs.len(), 36);
        for (index, (place, radius)) in discs.iter().enumerate() {
            assert!(discs[..index].iter().all(|(other, other_radius)| place.distance(*other) >= radius + other_radius));
        }
    }

    #[test]
    fn a_rectangle_excludes_its_far_edges_and_its_walls() {
        let map = Map::sketch(&["....", "..#.", "...."]);
        let found = Ground::new(&map).within(3, [1, 0, 3, 2], Body::default()).unwrap();
        assert_eq!(found, [vec2(1.5, 0.5), vec2(2.5, 0.5), vec2(1.5, 1.5)]);
        assert!(Ground::new(&map).within(4, [1, 0, 3, 2], Body::default()).is_err());
    }
}
