//! The ways between tiles that are not side by side: from floor to floor on a ramp, and through a link.

use std::collections::HashSet;

use glam::IVec2;

use super::constants::*;
use super::features::Features;
use super::link::tiles_at;
use super::records::Field;
use super::tiles::{Tiles, boarding_cost, crossing_cost};
use crate::grid::Area;

/// A way from one tile of a size class to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Connection {
    pub from: IVec2,
    pub to: IVec2,
    /// What it adds to a field.
    pub cost: u32,
    /// `None` on a ramp.
    pub link: Option<u32>,
}

impl Tiles<'_> {
    /// The connections of this size class that have an end in `area`. Links cost what they do for the max step
    /// `link_step`, and are left out if that is 0.
    pub(crate) fn connections(&self, area: Area, (width_tiles, link_step): (i32, i32)) -> Vec<Connection> {
        let is_open = |tile: IVec2| !self.is_wall(tile.x, tile.y);
        let with_boarding = |own: Connection| Connection { cost: own.cost + boarding_cost(self.word(own.from)), ..own };
        let mut found = self.features.ramp_connections(area, width_tiles, is_open);
        let links = self.features.link_connections(area, (width_tiles, link_step), is_open);
        found.extend(links.into_iter().map(with_boarding));
        found
    }
}

impl Features {
    /// The [connections](Tiles::connections) on ramps. `is_open` says which tiles of the size class are.
    pub(crate) fn ramp_connections(
        &self,
        area: Area,
        width_tiles: i32,
        is_open: impl Fn(IVec2) -> bool,
    ) -> Vec<Connection> {
        let (mut found, middle) = (Vec::new(), IVec2::splat((width_tiles - 1) / 2));
        for [own, other] in self.ramps.iter().map(|areas| areas.map(|area| area.moved(-middle))) {
            let (offset, floor) = (other.min - own.min, self.floors.floor_of(other.min));
            // The centre of a unit whose width is even can be on any of four tiles.
            let is_on_ramp = |tile: IVec2| {
                let under = Area { min: tile + middle, max: tile + width_tiles / 2 + 1 };
                under.tiles().all(|under| self.at(under).floors & 1 << floor != 0)
            };
            let beyond = own.intersection(area.moved(-offset)).tiles().filter(|&tile| !area.contains(tile));
            for tile in own.intersection(area).tiles().chain(beyond) {
                if is_open(tile) && is_open(tile + offset) && is_on_ramp(tile) {
                    let both_ways = [(tile, tile + offset), (tile + offset, tile)];
                    found.extend(both_ways.map(|(from, to)| Connection {
                        from,
                        to,
                        cost: FLOOR_CHANGE_COST,
                        link: None,
                    }));
                }
            }
        }
        found
    }

    /// Those through links, each with the cost of the ride alone.
    pub(crate) fn link_connections(
        &self,
        area: Area,
        (width_tiles, link_step): (i32, i32),
        is_open: impl Fn(IVec2) -> bool,
    ) -> Vec<Connection> {
        let mut found = Vec::new();
        for (number, link) in (0..).zip(&self.links).filter(|(_, link)| link.is_open && link_step > 0) {
            let [entrance, exit] = [link.entrance, link.exit].map(|end| tiles_at(end, width_tiles));
            let is_near = entrance.overlaps(area) || exit.overlaps(area);
            let Some(to) = is_near.then(|| link.exit_tile(width_tiles, &is_open)).flatten() else { continue };
            let starts = if area.contains(to) { entrance } else { entrance.intersection(area) };
            let connection = |from| Connection { from, to, cost: link.cost(link_step), link: Some(number) };
            found.extend(starts.tiles().filter(|&tile| tile != to && is_open(tile)).map(connection));
        }
        found
    }

    /// The areas, other than itself, whose connections a change to the tiles of a size class in `area` can alter.
    pub(crate) fn connected_areas(&self, area: Area, width_tiles: i32) -> impl Iterator<Item = Area> {
        let links = self.links.iter().map(|link| [link.entrance, link.exit]);
        let pairs = self.ramps.iter().copied().chain(links).map(move |ends| ends.map(|end| tiles_at(end, width_tiles)));
        let whole = Area { min: IVec2::ZERO, max: self.floors.stacked_size() };
        let touched = pairs.filter(move |ends| ends.iter().any(|end| end.overlaps(area)));
        touched.flatten().map(move |end| end.intersection(whole)).filter(|end| end.tile_count() > 0)
    }

    /// A length in tiles that no way between two areas is shorter than.
    pub(crate) fn least_distance(&self, from: Area, to: Area) -> f64 {
        self.floors.distance(from, to).min(self.least_distance_by_links(from, to))
    }

    /// The same for ways that take a link.
    pub(crate) fn least_distance_by_links(&self, from: Area, to: Area) -> f64 {
        let distance = |a: Area, b: Area| self.floors.distance(a, b);
        let open = self.links.iter().filter(|link| link.is_open);
        let boarding = open.clone().map(|link| distance(from, link.entrance)).fold(f64::INFINITY, f64::min);
        open.map(|link| boarding + distance(link.exit, to)).fold(f64::INFINITY, f64::min)
    }
}

/// The connections that a field spreads over, sorted by the tile that they start from. `all_tiles` has all size
/// classes, and the field keeps off the `closed` tiles.
pub(crate) fn of_field(
    all_tiles: Tiles,
    field: Field,
    (first_tile, link_step): (u32, i32),
    closed: impl Iterator<Item = IVec2>,
) -> Vec<Connection> {
    let (features, tiles) = (all_tiles.features, all_tiles.starting_at(first_tile));
    let inner = field.window().grown(-FIELD_MARGIN);
    if !may_have_any(features, field, link_step) {
        return Vec::new();
    }
    let closed: HashSet<_> = closed.collect();
    let class = (features.width_of(first_tile), link_step);
    let mut found = tiles.connections(inner, class);
    found.retain(|&Connection { from, to, .. }| {
        (inner.contains(from) && inner.contains(to) && !closed.contains(&from))
            && crossing_cost(tiles.word(from), field.region) > 0
    });
    found.sort_by_key(|connection| connection.from.to_array());
    found
}

/// Whether a field could have connections, whatever the walls and the open links are.
pub(crate) fn may_have_any(features: &Features, field: Field, link_step: i32) -> bool {
    let (floors, window) = (features.floors, field.window());
    link_step > 0 || (!features.ramps.is_empty() && floors.floor_of(window.min) != floors.floor_of(window.max - 1))
}
