//! A map's *features*: ramps that join its floors, zones of slow ground, and links.

use std::ops::RangeInclusive;

use glam::IVec2;

use super::floors::Floors;
use super::{Map, TileRect, WALL};
use crate::error::{Result, require};
use crate::grid::Area;

const PACES: RangeInclusive<f32> = 0.01..=1.0;

/// A rectangle of tiles on a floor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FloorRect {
    /// Its tiles.
    pub rect: TileRect,
    /// Counted from 0.
    pub floor: u32,
}

impl FloorRect {
    /// The `rect` on a `floor`.
    pub fn new(rect: TileRect, floor: u32) -> Self {
        Self { rect, floor }
    }

    /// Its stacked tiles.
    pub(crate) fn area(self, floors: Floors) -> Area {
        let [x0, y0, x1, y1] = self.rect;
        Area { min: IVec2::new(x0, y0), max: IVec2::new(x1, y1) }.moved(floors.origin(self.floor))
    }
}

/// The rectangle on floor 0.
impl From<TileRect> for FloorRect {
    fn from(rect: TileRect) -> Self {
        Self::new(rect, 0)
    }
}

/// A ramp or a flight of stairs. Its tiles are one ground that two floors share, so units walk onto it from one floor
/// and off it onto the other.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Ramp {
    /// The floors that it joins.
    pub floors: [u32; 2],
    /// Its tiles. A unit can use it only if it fits on it whole.
    pub rect: TileRect,
    /// The share of their speed that units keep on it, from 0.01 to 1.
    pub pace: f32,
}

impl Ramp {
    /// A ramp on which units keep their speed.
    pub fn new(floors: [u32; 2], rect: TileRect) -> Self {
        Self { floors, rect, pace: 1.0 }
    }

    /// The same ramp with another pace.
    #[must_use]
    pub fn with_pace(self, pace: f32) -> Self {
        Self { pace, ..self }
    }

    /// Its stacked tiles on each of its floors.
    pub(crate) fn areas(&self, floors: Floors) -> [Area; 2] {
        self.floors.map(|floor| FloorRect::new(self.rect, floor).area(floors))
    }
}

/// Slow ground. Where zones and ramps overlap, the slowest counts.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Zone {
    /// Its tiles.
    pub ground: FloorRect,
    /// The share of their speed that units keep in it, from 0.01 to 1.
    pub pace: f32,
}

impl Zone {
    /// A zone in which units keep the share `pace` of their speed.
    pub fn new(ground: impl Into<FloorRect>, pace: f32) -> Self {
        Self { ground: ground.into(), pace }
    }
}

/// A turnstile, lift, jump or teleporter. It takes units one way, and they are off the map while they ride it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Link {
    /// Its entrance. Units whose route takes the link wait there for their turn.
    pub from: FloorRect,
    /// Its exit. A unit comes out as soon as there is room for it there. Units at rest make way, unless they hold.
    pub to: FloorRect,
    /// The seconds that a ride takes, up to [`MAX_TIME`](Self::MAX_TIME). It takes at least one step.
    pub time: f32,
    /// The most units that it takes in a second, from 0.001 to [`MAX_RATE`](Self::MAX_RATE).
    pub rate: f32,
    /// Whether it takes units.
    pub is_open: bool,
}

impl Link {
    /// The longest ride, in seconds.
    pub const MAX_TIME: f32 = 3000.0;
    /// The highest rate, in units a second.
    pub const MAX_RATE: f32 = 1000.0;

    /// An open link that takes one step, at the highest rate.
    pub fn new(from: impl Into<FloorRect>, to: impl Into<FloorRect>) -> Self {
        Self { from: from.into(), to: to.into(), time: 0.0, rate: Self::MAX_RATE, is_open: true }
    }

    /// The same link with another time.
    #[must_use]
    pub fn with_time(self, time: f32) -> Self {
        Self { time, ..self }
    }

    /// The same link with another rate.
    #[must_use]
    pub fn with_rate(self, rate: f32) -> Self {
        Self { rate, ..self }
    }

    /// The same link, open or shut.
    #[must_use]
    pub fn with_open(self, is_open: bool) -> Self {
        Self { is_open, ..self }
    }
}

fn require_pace(pace: f32) -> Result<()> {
    require!(PACES.contains(&pace), "a pace must be from {} to {}, not {pace}", PACES.start(), PACES.end());
    Ok(())
}

fn require_room(what: &str, count: usize) -> Result<()> {
    require!(count < Map::MAX_FEATURES, "a map can have at most {} {what}", Map::MAX_FEATURES);
    Ok(())
}

impl Map {
    /// The most ramps that a map can have. The same limit holds for zones, and for links.
    pub const MAX_FEATURES: usize = 1 << 13;

    /// Joins two floors by a ramp. Each of its tiles becomes open on both floors if it is open on either, with the
    /// higher of the two costs. From then on, an edit to it changes both floors.
    ///
    /// # Errors
    /// The map lacks a floor or the rectangle, the two floors are the same, or the pace is out of range.
    pub fn add_ramp(&mut self, ramp: Ramp) -> Result<()> {
        require_room("ramps", self.ramps.len())?;
        require_pace(ramp.pace)?;
        require!(
            ramp.floors[0] != ramp.floors[1],
            "a ramp must join two floors, not floor {} to itself",
            ramp.floors[0]
        );
        let first = self.checked_area("the ramp", FloorRect::new(ramp.rect, ramp.floors[0]))?;
        self.floors.require("the ramp", ramp.floors[1])?;
        let offset = ramp.areas(self.floors)[1].min - first.min;
        for tile in first.tiles() {
            let (own, other) = (tile, tile + offset);
            let source = if self.cost(own) >= self.cost(other) && self.cost(own) != WALL { own } else { other };
            self.copy_tile(source, own);
        }
        self.ramps.push(ramp);
        self.copy_to_shared_ground(first);
        Ok(())
    }

    /// Adds slow ground.
    ///
    /// # Errors
    /// The map lacks the floor or the rectangle, or the pace is out of range.
    pub fn add_zone(&mut self, zone: Zone) -> Result<()> {
        require_room("zones", self.zones.len())?;
        require_pace(zone.pace)?;
        self.checked_area("the zone", zone.ground)?;
        self.zones.push(zone);
        Ok(())
    }

    /// Adds a link, and returns its number. Links are numbered from 0.
    ///
    /// # Errors
    /// The map lacks an end's floor or rectangle, the ends overlap, or the time or the rate is out of range.
    pub fn add_link(&mut self, link: Link) -> Result<u32> {
        require_room("links", self.links.len())?;
        let Link { from, to, time, rate, .. } = link;
        let (from, to) = (self.checked_area("the link's entrance", from)?, self.checked_area("the link's exit", to)?);
        require!(!from.overlaps(to), "a link's entrance and exit must not overlap");
        let (longest, highest) = (Link::MAX_TIME, Link::MAX_RATE);
        require!((0.0..=longest).contains(&time), "a link's time must be from 0 to {longest} seconds, not {time}");
        require!(
            (0.001..=highest).contains(&rate),
            "a link's rate must be from 0.001 to {highest} units a second, not {rate}"
        );
        self.links.push(link);
        Ok(self.links.len() as u32 - 1)
    }

    /// Opens or shuts a link. For a running simulation, use
    /// [`Simulation::set_link_open`](crate::Simulation::set_link_open).
    ///
    /// # Errors
    /// There is no such link.
    pub fn set_link_open(&mut self, link: u32, is_open: bool) -> Result<()> {
        self.require_link(link)?;
        self.links[link as usize].is_open = is_open;
        Ok(())
    }

    /// Its ramps, in the order in which they were added.
    pub fn ramps(&self) -> &[Ramp] {
        &self.ramps
    }

    /// Its zones, in the order in which they were added.
    pub fn zones(&self) -> &[Zone] {
        &self.zones
    }

    /// Its links, by their numbers.
    pub fn links(&self) -> &[Link] {
        &self.links
    }

    pub(crate) fn require_link(&self, link: u32) -> Result<()> {
        let count = self.links.len();
        require!((link as usize) < count, "there is no link {link}; they count from 0, and there are {count}");
        Ok(())
    }

    /// Whether it has one floor, and no zones or links.
    pub(crate) fn is_plain(&self) -> bool {
        self.floors.count == 1 && self.zones.is_empty() && self.links.is_empty()
    }

    pub(crate) fn has_slow_ground(&self) -> bool {
        self.ramps.iter().map(|ramp| ramp.pace).chain(self.zones.iter().map(|zone| zone.pace)).any(|pace| pace < 1.0)
    }

    /// An area of one floor, and then the parts of other floors that ramps make the same ground as some of it.
    pub(crate) fn shared_ground(&self, area: Area) -> Vec<Area> {
        let (mut areas, mut next) = (vec![area], 0);
        while let Some(&area) = areas.get(next) {
            next += 1;
            for [a, b] in self.ramps.iter().map(|ramp| ramp.areas(self.floors)) {
                for (own, other) in [(a, b), (b, a)].into_iter().filter(|(own, _)| own.overlaps(area)) {
                    let shared = own.intersection(area).moved(other.min - own.min);
                    if !areas.iter().any(|known| known.intersection(shared) == shared) {
                        areas.push(shared);
                    }
                }
            }
        }
        areas
    }

    /// Gives the other floors' tiles that are the same ground as those of an `area` their cost and surface.
    pub(super) fn copy_to_shared_ground(&mut self, area: Area) {
        let floor = self.floors.floor_of(area.min);
        for tile in self.shared_ground(area).into_iter().skip(1).flat_map(Area::tiles) {
            self.copy_tile(self.floors.project(tile, floor), tile);
        }
    }

    fn copy_tile(&mut self, from: IVec2, to: IVec2) {
        self.costs[to] = self.costs[from];
        self.set_surface(to, self.surface(from));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::map::Edit;

    fn building() -> Map {
        let mut map = Map::from_ascii(&["..##"]);
        for row in ["###.", "####"] {
            map.add_floor(&Map::from_ascii(&[row])).unwrap();
        }
        map.add_ramp(Ramp::new([1, 2], [1, 0, 2, 1])).unwrap();
        map.add_ramp(Ramp::new([0, 1], [1, 0, 4, 1])).unwrap();
        map
    }

    fn rows(map: &Map) -> Vec<String> {
        let row = |floor| (0..4).map(|x| if map.cost_on(floor, x, 0).is_some() { '.' } else { '#' }).collect();
        (0..3).map(row).collect()
    }

    #[test]
    fn a_ramp_is_open_where_any_floor_that_shares_it_is() {
        assert_eq!(rows(&building()), ["..#.", "#.#.", "#.##"]);
    }

    #[test]
    fn an_edit_to_a_ramp_changes_all_floors_that_share_it() {
        let mut map = building();
        map.apply_on(2, Edit::Block([0, 0, 4, 1])).unwrap();
        assert_eq!(rows(&map), [".##.", "###.", "####"]);
    }
}
