//! Checks the unit model's guarantees from outside, on nothing but the units' reported states.

use rayon::prelude::*;
use serde::Serialize;
use throng::glam::{IVec2, Vec2, ivec2};
use throng::{Activity, Map, Place, UnitState};

use crate::shared_ground::SharedGround;

/// Two units may overlap by this fraction of the sum of their radii.
const MAX_OVERLAP: f32 = 0.05;
/// A unit may get this far into a wall, in tiles.
const MAX_WALL_DEPTH: f32 = 0.014;
/// The error that rounding positions to `f32` can add to either measure, on the largest map.
pub(super) const ROUNDING: f32 = 0.001;

/// Counts of units, summed over the audits, and the worst values seen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub(crate) struct Findings {
    pub overlapping: u64,
    pub in_walls: u64,
    /// Units that are missing, listed twice, off the map, or neither arrived nor on their way.
    pub lost: u64,
    pub worst_overlap: f32,
    pub worst_wall_depth: f32,
}

impl Findings {
    pub(crate) fn merge(self, other: Self) -> Self {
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

/// Audits a world of `count` units that all have one radius. The first `idle` have no order, and `arrived` are said to
/// have left.
pub(crate) fn audit(map: &Map, mut units: Vec<UnitState>, [count, idle]: [u32; 2], arrived: u64) -> Findings {
    let (listed, size) = (units.len(), Vec2::new(map.width() as f32, map.height() as f32));
    units.dedup_by_key(|unit| unit.id);
    let duplicates = (listed - units.len()) as u64;
    let left = units.iter().filter(|unit| unit.activity == Activity::Left).count() as u64;
    let expected = |unit: &UnitState| if unit.id.index() < idle { Activity::Idle } else { Activity::Moving };
    units.retain(|unit| unit.activity == expected(unit) && unit.position.clamp(Vec2::ZERO, size) == unit.position);
    let lost = duplicates + u64::from(count).abs_diff(units.len() as u64 + left) + left.abs_diff(arrived);
    let radius = units.first().map_or(1.0, |unit| unit.radius);
    let places = units.into_iter().filter(UnitState::is_on_map).map(|unit| unit.place());
    Findings { lost, ..check_places(map, places.collect(), radius) }
}

fn check_places(map: &Map, mut places: Vec<Place>, radius: f32) -> Findings {
    let ground = SharedGround::new(map);
    let floors_at = |place: &Place| ground.floors_at(place.floor, place.point.as_ivec2());
    // Sort into rows one diameter high, each from left to right. A unit can then only touch its own row and the next.
    let diameter = 2.0 * radius;
    let key = |point: Vec2| ((point.y / diameter) as u32, point.x.max(0.0).to_bits());
    places.par_sort_unstable_by_key(|place| key(place.point));
    let check = |(index, place): (usize, &Place)| {
        let (row, start, end) = (key(place.point).0, key(place.point - diameter).1, key(place.point + diameter).1);
        let scan_row =
            |first: usize, row| places[first..].iter().take_while(move |other| key(other.point) <= (row, end));
        let below = index + places[index..].partition_point(|other| key(other.point) < (row + 1, start));
        let floors = floors_at(place);
        let gap = scan_row(index + 1, row)
            .chain(scan_row(below, row + 1))
            .filter(|other| floors_at(other).intersects(floors))
            .map(|other| place.point.distance(other.point))
            .fold(diameter, f32::min);
        let (overlap, depth) = (diameter - gap, depth_in_walls(map, *place, radius));
        Findings {
            overlapping: u64::from(overlap > MAX_OVERLAP * diameter + ROUNDING),
            in_walls: u64::from(depth > MAX_WALL_DEPTH + ROUNDING),
            lost: 0,
            worst_overlap: overlap / diameter,
            worst_wall_depth: depth,
        }
    };
    places.par_iter().enumerate().map(check).reduce(Findings::default, Findings::merge)
}

fn depth_in_walls(map: &Map, Place { point: position, floor, .. }: Place, radius: f32) -> f32 {
    let (low, high) = ((position - radius).floor().as_ivec2(), (position + radius).floor().as_ivec2());
    let tiles = (low.y..=high.y).flat_map(|y| (low.x..=high.x).map(move |x| ivec2(x, y)));
    let depth = |tile: IVec2| radius - position.distance(position.clamp(tile.as_vec2(), tile.as_vec2() + 1.0));
    tiles.filter(|tile| map.cost_on(floor, tile.x, tile.y).is_none()).map(depth).fold(0.0, f32::max)
}

#[cfg(test)]
mod tests {
    use throng::glam::{uvec2, vec2};
    use throng::{Backend, Body, Order, Ramp, Settings, Simulation};

    use super::*;
    use crate::bench::rooms::hash_at;

    #[test]
    fn it_finds_every_overlap_that_trying_all_pairs_does() {
        let map = Map::from_fn(12, 12, |_, _| true).unwrap();
        for seed in 0..300 {
            let coordinate = |unit, axis| (hash_at(uvec2(unit, axis), seed) % 10_000) as f32 / 1000.0 + 1.0;
            let positions: Vec<_> = (0..8).map(|unit| vec2(coordinate(unit, 0), coordinate(unit, 1))).collect();
            let pairs = (0..8).flat_map(|a| (0..a).map(move |b| (a, b)));
            let gap = pairs.map(|(a, b)| positions[a].distance(positions[b])).fold(0.8, f32::min);
            let findings = check_places(&map, positions.into_iter().map(Place::from).collect(), 0.4);
            assert_eq!((findings.worst_overlap, findings.is_clean()), ((0.8 - gap) / 0.8, gap >= 0.759), "{seed}");
        }
    }

    #[test]
    fn it_finds_units_in_walls_and_over_the_edge() {
        let map = Map::from_fn(9, 9, |x, y| (x, y) != (4, 4)).unwrap();
        let in_walls = |x, y| check_places(&map, vec![vec2(x, y).into()], 0.4).in_walls;
        assert_eq!([in_walls(3.6, 4.5), in_walls(3.7, 3.7), in_walls(3.63, 4.5), in_walls(0.3, 2.0)], [0, 0, 1, 1]);
    }

    #[test]
    fn units_meet_only_the_walls_and_the_units_of_their_floor_and_of_a_ramp() {
        let mut map = Map::from_fn(9, 2, |_, _| true).unwrap();
        map.add_floor(&Map::from_fn(9, 2, |x, _| x != 7).unwrap()).unwrap();
        map.add_ramp(Ramp::new([0, 1], [3, 0, 5, 2])).unwrap();
        let check = |units: &[(f32, u32)]| {
            check_places(&map, units.iter().map(|&(x, floor)| Place::new([x, 1.0], floor)).collect(), 0.4)
        };
        let pairs = [[(1.0, 1), (1.5, 1)], [(1.0, 0), (1.5, 1)], [(3.5, 0), (4.0, 1)], [(4.8, 0), (5.3, 1)]];
        assert_eq!(pairs.map(|pair| check(&pair).overlapping), [1, 0, 1, 1]);
        assert_eq!([0, 1].map(|floor| check(&[(7.5, floor)]).in_walls), [0, 1]);
    }

    #[test]
    fn it_finds_units_that_are_missing_duplicated_or_without_their_order() {
        let map = Map::from_fn(9, 9, |_, _| true).unwrap();
        let mut world = Simulation::new(map.clone(), &Settings::default().with_backend(Backend::Cpu)).unwrap();
        let army = world.spawn(&[vec2(1.5, 1.5), vec2(3.5, 1.5)], Body::default()).unwrap();
        world.order(&army, &Order::to([7.0, 7.0], 1.0)).unwrap();
        let units = world.units().unwrap();
        world.stop(&army[..1]).unwrap();
        let lost = |units: &[UnitState], arrived| audit(&map, units.to_vec(), [2, 0], arrived).lost;
        assert_eq!([lost(&units, 0), lost(&units, 1), lost(&units[1..], 0), lost(&[units[0]; 2], 0)], [0, 1, 1, 2]);
        assert_eq!(lost(&world.units().unwrap(), 0), 1);
    }
}
