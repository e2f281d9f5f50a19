//! Checks the unit model's guarantees from outside, on nothing but the units' reported states.

use rayon::prelude::*;
use serde::Serialize;
use throng::glam::{IVec2, Vec2, ivec2};
use throng::{Activity, Map, UnitState};

/// Two units may overlap by this share of the sum of their radii.
const OVERLAP: f32 = 0.05;
/// A unit may get this far into a wall, in tiles.
const WALL_DEPTH: f32 = 0.014;
/// What the rounding of positions to `f32` can add to either, on the largest map.
const ROUNDING: f32 = 0.001;

/// Counts of units, summed over the audits, and the worst values seen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub(crate) struct Findings {
    pub overlapping: u64,
    pub in_walls: u64,
    /// Missing, doubled, off the map, or neither arrived nor on their way.
    pub lost: u64,
    pub worst_overlap: f32,
    pub worst_wall_depth: f32,
}

impl Findings {
    pub(crate) fn and(self, other: Self) -> Self {
        Self {
            overlapping: self.overlapping + other.overlapping,
            in_walls: self.in_walls + other.in_walls,
            lost: self.lost + other.lost,
            worst_overlap: self.worst_overlap.max(other.worst_overlap),
            worst_wall_depth: self.worst_wall_depth.max(other.worst_wall_depth),
        }
    }

    pub(crate) fn is_clean(self) -> bool {
        self.overlapping + self.in_walls + self.lost == 0
    }
}

/// Audits a world of `count` units that all have one radius and an order, of which `arrived` are said to have left.
pub(crate) fn audit(map: &Map, mut units: Vec<UnitState>, count: u32, arrived: u64) -> Findings {
    let (listed, size) = (units.len(), Vec2::new(map.width() as f32, map.height() as f32));
    units.dedup_by_key(|unit| unit.id);
    let doubled = (listed - units.len()) as u64;
    let left = units.iter().filter(|unit| unit.activity == Activity::Left).count() as u64;
    units.retain(|unit| unit.activity == Activity::Moving && unit.position.clamp(Vec2::ZERO, size) == unit.position);
    let lost = doubled + u64::from(count).abs_diff(units.len() as u64 + left) + left.abs_diff(arrived);
    let radius = units.first().map_or(1.0, |unit| unit.radius);
    Findings { lost, ..check_places(map, units.into_iter().map(|unit| unit.position).collect(), radius) }
}

fn check_places(map: &Map, mut places: Vec<Vec2>, radius: f32) -> Findings {
    // In rows as high as a unit, each from left to right.
    let reach = 2.0 * radius;
    let key = |place: &Vec2| ((place.y / reach) as u32, place.x.max(0.0).to_bits());
    places.par_sort_unstable_by_key(key);
    let check = |(index, &place): (usize, &Vec2)| {
        let (row, end) = (key(&place).0, key(&(place + reach)).1);
        let run = |start: usize, row| places[start..].iter().take_while(move |other| key(other) <= (row, end));
        let below = index + places[index..].partition_point(|other| key(other) < (row + 1, key(&(place - reach)).1));
        let gap =
            run(index + 1, row).chain(run(below, row + 1)).map(|other| place.distance(*other)).fold(reach, f32::min);
        let (overlap, depth) = (reach - gap, depth_in_walls(map, place, radius));
        Findings {
            overlapping: u64::from(overlap > OVERLAP * reach + ROUNDING),
            in_walls: u64::from(depth > WALL_DEPTH + ROUNDING),
            lost: 0,
            worst_overlap: overlap / reach,
            worst_wall_depth: depth,
        }
    };
    places.par_iter().enumerate().map(check).reduce(Findings::default, Findings::and)
}

fn depth_in_walls(map: &Map, place: Vec2, radius: f32) -> f32 {
    let (low, high) = ((place - radius).floor().as_ivec2(), (place + radius).floor().as_ivec2());
    let tiles = (low.y..=high.y).flat_map(|y| (low.x..=high.x).map(move |x| ivec2(x, y)));
    let depth = |tile: IVec2| radius - place.distance(place.clamp(tile.as_vec2(), tile.as_vec2() + 1.0));
    tiles.filter(|tile| !map.is_open(tile.x, tile.y)).map(depth).fold(0.0, f32::max)
}

#[cfg(test)]
mod tests {
    use throng::glam::{uvec2, vec2};
    use throng::{Backend, Body, Order, Settings, Simulation};

    use super::*;
    use crate::gauge::rooms::roll;

    #[test]
    fn it_finds_every_overlap_that_trying_all_pairs_does() {
        let map = Map::from_fn(12, 12, |_, _| true).unwrap();
        for seed in 0..300 {
            let coordinate = |unit, axis| (roll(uvec2(unit, axis), seed) % 10_000) as f32 / 1000.0 + 1.0;
            let places: Vec<_> = (0..8).map(|unit| vec2(coordinate(unit, 0), coordinate(unit, 1))).collect();
            let pairs = (0..8).flat_map(|a| (0..a).map(move |b| (a, b)));
            let gap = pairs.map(|(a, b)| places[a].distance(places[b])).fold(0.8, f32::min);
            let findings = check_places(&map, places, 0.4);
            assert_eq!((findings.worst_overlap, findings.is_clean()), ((0.8 - gap) / 0.8, gap >= 0.759), "{seed}");
        }
    }

    #[test]
    fn it_finds_units_in_walls_and_over_the_edge() {
        let map = Map::from_fn(9, 9, |x, y| (x, y) != (4, 4)).unwrap();
        let in_walls = |x, y| check_places(&map, vec![vec2(x, y)], 0.4).in_walls;
        assert_eq!([in_walls(3.6, 4.5), in_walls(3.7, 3.7), in_walls(3.63, 4.5), in_walls(0.3, 2.0)], [0, 0, 1, 1]);
    }

    #[test]
    fn it_finds_units_that_are_missing_doubled_or_without_their_order() {
        let map = Map::from_fn(9, 9, |_, _| true).unwrap();
        let mut world = Simulation::new(map.clone(), &Settings::default().with_backend(Backend::Cpu)).unwrap();
        let army = world.spawn(&[vec2(1.5, 1.5), vec2(3.5, 1.5)], Body::default()).unwrap();
        world.order(&army, &Order::to([7.0, 7.0], 1.0)).unwrap();
        let units = world.units().unwrap();
        world.stop(&army[..1]).unwrap();
        let lost = |units: &[UnitState], arrived| audit(&map, units.to_vec(), 2, arrived).lost;
        assert_eq!([lost(&units, 0), lost(&units, 1), lost(&units[1..], 0), lost(&[units[0]; 2], 0)], [0, 1, 1, 2]);
        assert_eq!(lost(&world.units().unwrap(), 0), 1);
    }
}
