//! Asking for the way that a unit would take, without giving an order.

use glam::Vec2;

use super::placement::{square_centre, standing_tile};
use super::settings::Body;
use super::simulation::Simulation;
use crate::backend::constants::{ANY_REGION, COST_MASK};
use crate::backend::records::{point_from_fixed, point_to_fixed, tile_centre};
use crate::backend::sight::can_see;
use crate::backend::tiles::cost;
use crate::error::Result;
use crate::grid::Area;
use crate::nav::reachable::Reachable;
use crate::nav::search::search_over;

/// The way of a lone unit, from [`Simulation::find_route`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Route {
    /// The start, the points at which it turns, and the end.
    pub points: Vec<Vec2>,
    /// In tiles.
    pub length: f32,
    /// The seconds that the unit takes at its top speed.
    pub duration: f32,
    /// Whether it leads through units that will not make way, as there is no way round them. A unit at either end does
    /// not count.
    pub is_blocked: bool,
}

impl Simulation {
    /// The cheapest way for a unit with this body, or `None` if it has none or does not fit at either end. The way goes
    /// round costly ground and holding units, as an order's would, and takes no notice of other units.
    ///
    /// It changes nothing in what the simulation goes on to do, and never waits for the GPU. It is one A* search, so
    /// its time grows with the ground between the two ends.
    ///
    /// # Errors
    /// An end is outside the map.
    pub fn find_route(&mut self, from: impl Into<Vec2>, to: impl Into<Vec2>, body: Body) -> Result<Option<Route>> {
        let (from, to, class) = (from.into(), to.into(), body.class());
        self.map().require_inside("the start", from)?;
        self.map().require_inside("the goal", to)?;
        let view = self.nav.view(self.engine.fields(), class)?;
        let tile_at = |point: Vec2| {
            let is_open = view.map.is_open_at(point.as_ivec2());
            standing_tile(&view.size_class.map, class.width_tiles, point_to_fixed(point)).filter(|_| is_open)
        };
        let Some((start, end)) = tile_at(from).zip(tile_at(to)) else { return Ok(None) };
        // With regions, that spares a search of all the ground round the end.
        if view.regions.is_some() && Reachable::new(&view, &[start]).is_some_and(|mut all| !all.has(end)) {
            return Ok(None);
        }
        let tiles = view.tiles();
        let path = search_over(tiles, (tiles.area(), ANY_REGION), [end], start).path_from(start);
        Ok(path.map(|path| {
            let squares = path.iter().map(|&tile| Area { min: tile, max: tile + class.width_tiles });
            let is_dear = |square: &Area| cost(tiles.word(square.min)) == COST_MASK;
            let dear: Vec<_> = squares.filter(is_dear).collect();
            let is_in_way = |under: &Area| {
                dear.iter().any(|square| square.overlaps(*under))
                    && ![from, to].iter().any(|end| under.contains(end.as_ivec2()))
            };
            let is_blocked = !dear.is_empty() && self.watch.obstacles.values().any(is_in_way);
            let farthest_seen = |&at: &usize| {
                let is_seen = |&index: &usize| can_see(tiles, tile_centre(path[at]), path[index]);
                Some((at + 2..path.len()).take_while(is_seen).last().unwrap_or(at + 1))
                    .filter(|&next| next + 1 < path.len())
            };
            let turns = std::iter::successors(Some(0), farthest_seen).skip(1).map(|index| path[index]);
            let turns = turns.map(|tile| point_from_fixed(square_centre(tile, class.width_tiles)).as_vec2());
            let points: Vec<_> = [from].into_iter().chain(turns).chain([to]).collect();
            let length = points.windows(2).map(|pair| pair[0].distance(pair[1])).sum::<f32>();
            Route { points, length, duration: length / body.speed(), is_blocked }
        }))
    }
}
