//! Asking for the way that a unit would take, without giving an order.

use glam::{IVec2, Vec2};

use super::placement::standing_tile;
use super::settings::Body;
use super::simulation::Simulation;
use crate::backend::constants::{ANY_REGION, COST_MASK, FRACTION_BITS, FULL_PACE, ONE, seconds};
use crate::backend::features::Features;
use crate::backend::records::{square_centre, tile_centre};
use crate::backend::sight::can_see;
use crate::backend::tiles::{Tiles, cost};
use crate::error::Result;
use crate::grid::Area;
use crate::map::Place;
use crate::nav::reachable::Reachable;
use crate::nav::search::{connections_into, search_over};

/// The way of a lone unit, from [`Simulation::find_route`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Route {
    /// The start, the points at which it turns, and the end. Where it changes floors or takes a link, there is a point
    /// on each side.
    pub points: Vec<Vec2>,
    /// The floor of each point.
    pub floors: Vec<u32>,
    /// The links that it takes, in turn.
    pub links: Vec<u32>,
    /// The tiles that the unit walks.
    pub length: f32,
    /// The seconds that the unit takes at its top speed, with slow ground and the rides in links.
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
    pub fn find_route(&mut self, from: impl Into<Place>, to: impl Into<Place>, body: Body) -> Result<Option<Route>> {
        let (from, to, class, floors) = (from.into(), to.into(), body.class(), self.map().floors());
        self.map().require_inside("the start", from)?;
        self.map().require_inside("the goal", to)?;
        let (view, ends) = (self.nav.view(self.engine.fields(), class)?, [from, to].map(|end| floors.position_of(end)));
        let tile_at = |position: IVec2| {
            let is_open = view.map.is_open_at(position >> FRACTION_BITS);
            standing_tile(&view.size_class.map, class.width_tiles, position).filter(|_| is_open)
        };
        let Some((start, end)) = tile_at(ends[0]).zip(tile_at(ends[1])) else { return Ok(None) };
        // With regions, that spares a search of all the ground round the end.
        if view.regions.is_some() && Reachable::new(&view, &[start]).is_some_and(|mut all| !all.has(end)) {
            return Ok(None);
        }
        let tiles = view.tiles();
        let connections = connections_into(tiles, (class.width_tiles, body.to_fixed().y));
        let mut search = search_over(tiles, (tiles.area(), ANY_REGION), [end], start).with_connections(connections);
        let Some(path) = search.path_from(start) else { return Ok(None) };

        let squares = path.iter().map(|&tile| Area { min: tile, max: tile + class.width_tiles });
        let dear: Vec<_> = squares.filter(|square| cost(tiles.word(square.min)) == COST_MASK).collect();
        let is_in_way = |under: &Area| {
            dear.iter().any(|square| square.overlaps(*under))
                && !ends.iter().any(|&end| under.contains(end >> FRACTION_BITS))
        };
        let is_blocked = !dear.is_empty() && self.watch.obstacles.values().any(is_in_way);
        let links: Vec<_> = path.iter().filter_map(|&tile| search.connection_from(tile)?.link).collect();
        let rides: u32 = links.iter().map(|&link| tiles.features.links[link as usize].steps).sum();
        let (points, floors_of_points) = Default::default();
        let mut route =
            Route { points, floors: floors_of_points, links, length: 0.0, duration: seconds(rides) as f32, is_blocked };
        let walks: Vec<_> = path.chunk_by(|&tile, _| search.connection_from(tile).is_none()).collect();
        for (index, walk) in walks.iter().enumerate() {
            let place_of = |tile: IVec2| floors.place_of(square_centre(tile, class.width_tiles));
            let first = if index == 0 { from } else { place_of(walk[0]) };
            let last = if index + 1 == walks.len() { to } else { place_of(walk[walk.len() - 1]) };
            let places: Vec<_> = [first].into_iter().chain(turns(tiles, walk).map(place_of)).chain([last]).collect();
            for pair in places.windows(2) {
                let length = pair[0].point.distance(pair[1].point);
                let slowness = mean_slowness(tiles.features, [pair[0], pair[1]].map(|end| floors.position_of(end)));
                (route.length, route.duration) =
                    (route.length + length, route.duration + length * slowness / body.speed());
            }
            route.points.extend(places.iter().map(|place| place.point));
            route.floors.extend(places.iter().map(|place| place.floor));
        }
        Ok(Some(route))
    }
}

/// The tiles at which a unit turns that walks along a `path`, always to the farthest tile in sight.
fn turns(tiles: Tiles, path: &[IVec2]) -> impl Iterator<Item = IVec2> {
    let farthest_seen = move |&at: &usize| {
        let is_seen = |&index: &usize| can_see(tiles, tile_centre(path[at]), path[index]);
        Some((at + 2..path.len()).take_while(is_seen).last().unwrap_or(at + 1)).filter(|&next| next + 1 < path.len())
    };
    std::iter::successors(Some(0), farthest_seen).skip(1).map(|index| path[index])
}

/// How many times as long slow ground makes the straight walk between two positions.
fn mean_slowness(features: &Features, [from, to]: [IVec2; 2]) -> f32 {
    /// The points that are looked at for each tile of the walk.
    const SAMPLES_PER_TILE: i32 = 4;

    let count = (to - from).abs().max_element() * SAMPLES_PER_TILE / ONE + 1;
    let point =
        |index: i32| from.as_dvec2().lerp(to.as_dvec2(), (f64::from(index) + 0.5) / f64::from(count)).as_ivec2();
    let slowness = |index: i32| f64::from(FULL_PACE) / f64::from(features.at(point(index) >> FRACTION_BITS).pace);
    ((0..count).map(slowness).sum::<f64>() / f64::from(count)) as f32
}
