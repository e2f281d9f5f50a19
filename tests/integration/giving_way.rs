//! How walkers get past each other and past walls: doors, overtaking, crossings and lanes.

use std::collections::BTreeSet;

use std::iter::repeat;

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use throng::glam::{Vec2, vec2};
use throng::{Activity, Body, Edit, Map, Method, Order, Scenario};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::maps::{open, pass};
use crate::world::{World, tile_centres};

/// So many places round a point, on which units of this radius do not touch.
fn crowd(map: &Map, count: usize, around: Vec2, radius: f32) -> Vec<Vec2> {
    let spacing = (2.0 * radius).ceil();
    let mut places: Vec<_> = tile_centres(map, 0..map.width() as i32, 0..map.height() as i32)
        .into_iter()
        .filter(|at| (at.floor() % spacing) == Vec2::ZERO)
        .map(|at| at.floor() + spacing / 2.0)
        .collect();
    places.sort_by(|a, b| a.distance(around).total_cmp(&b.distance(around)));
    places.truncate(count);
    places
}

/// A wall through (40, 40) that is turned by `degrees` from the vertical, with a door of this width at that point.
fn slanted_door(degrees: f32, width: f32, depth: f32) -> Map {
    let across = Vec2::from_angle(degrees.to_radians());
    Map::from_fn(80, 80, |x, y| {
        let offset = vec2(x as f32, y as f32) + 0.5 - 40.0;
        // A tile reaches this far from its centre along the wall.
        let reach = across.abs().element_sum() / 2.0;
        !(0.0..depth).contains(&offset.dot(across))
            || (0.01 - reach..width + reach - 0.01).contains(&offset.perp_dot(across))
    })
    .unwrap()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, rng_seed: RngSeed::Fixed(3), failure_persistence: None, max_shrink_iters: 0, ..Default::default() })]

    #[test]
    fn no_crowd_locks_at_a_door_that_is_half_a_tile_wider_than_its_units(
        radius in 0.3..=2.0f32,
        spare in select(vec![0.5, 0.5, 1.0, 2.0]),
        degrees in select(vec![0.0, 0.0, 0.0, 20.0, 45.0, 70.0, 90.0]),
        depth in select(vec![2.0, 2.0, 6.0]),
        count in select(vec![2, 3, 5, 12, 24]),
        side in -12.0..12.0f32,
        method in select(vec![Method::Rfg, Method::FlowField, Method::CongestionField, Method::Astar]),
    ) {
        // A straight door is rounded up to whole tiles, and needs no room to spare.
        let width = 2.0 * radius + spare - if degrees % 90.0 == 0.0 { 0.5 } else { 0.0 };
        let (map, across) = (slanted_door(degrees, width, depth), Vec2::from_angle(degrees.to_radians()));
        let mut world = World::new(&map);
        let places = crowd(&map, count, 40.0 - across * 18.0 + across.perp() * side, radius);
        let order = Order::to(40.0 + across * 22.0, 4.0).with_method(method);
        prop_assert_eq!(world.spawn_and_order(&places, Body::new(radius, 2.0).unwrap(), order).unreachable, 0);
        world.run_to_end(60.0 + 10.0 * f64::from(radius.max(0.5)) * count as f64, |_, _| ());
    }

    #[test]
    fn no_idle_units_lock_a_pass_with_rough_walls(
        radius in 0.4..=1.6f32,
        idle_share in select(vec![0.6, 1.0]),
        degrees in 0.0..90.0f32,
        count in 1..6usize,
        method in select(vec![Method::Rfg, Method::FlowField, Method::CongestionField, Method::Astar]),
    ) {
        let (map, across) = (slanted_door(degrees, 2.0 * radius + 0.5, 8.0), Vec2::from_angle(degrees.to_radians()));
        let mut world = World::new(&map);
        let in_pass = |index| 40.0 + across * (index as f32 * 2.0 * radius) - across.perp() * (radius + 0.25);
        world.spawn(&Vec::from_iter((0..6).map(in_pass)), Body::new(radius * idle_share, 2.0).unwrap());
        let (places, body) = (crowd(&map, count, 40.0 - across * 15.0, radius), Body::new(radius, 2.0).unwrap());
        world.spawn_and_order(&places, body, Order::to(40.0 + across * 30.0, 3.0).with_method(method));
        world.run_to_end(200.0, |_, _| ());
    }
}

#[test]
fn units_pass_between_two_corners_if_they_are_narrower_than_the_gap_and_not_if_they_are_wider() {
    for [x_gap, y_gap] in [[1, 1], [2, 1], [1, 2], [2, 2], [3, 1], [1, 3], [3, 2]] {
        let is_shut = |x: u32, y: u32| (x < 20 && y < 20) || (x >= 20 + x_gap && y >= 20 + y_gap);
        let map = Map::from_fn(44, 44, |x, y| !is_shut(x, y)).unwrap();
        for (spare, &method) in
            [0.73, 0.5, 0.1, 0.01, -0.07].into_iter().flat_map(|spare| repeat(spare).zip(Method::ALL))
        {
            let (mut world, radius) = (World::new(&map), ((x_gap as f32).hypot(y_gap as f32) - spare) / 2.0);
            let (places, order) =
                (crowd(&map, 4, vec2(9.0, 33.0), radius), Order::to([35.0, 8.0], 2.0).with_method(method));
            let plan = world.spawn_and_order(&places, Body::new(radius, 2.0).unwrap(), order);
            assert_eq!(plan.unreachable, if spare > 0.0 { 0 } else { 4 }, "radius {radius} by {method}");
            world.run_to_end(60.0, |_, _| ());
        }
    }
}

#[test]
fn the_gaps_on_both_sides_of_a_door_that_is_too_narrow_make_no_way_through_it() {
    for is_turned in [false, true] {
        let is_open = |x, y| (y != 10 || x == 10) && !(x == 9 && (y == 8 || y == 12));
        let map = Map::from_fn(20, 20, |x, y| if is_turned { is_open(y, x) } else { is_open(x, y) }).unwrap();
        let route = World::new(&map).simulation.find_route([4.0; 2], [16.0; 2], Body::new(0.6, 2.0).unwrap());
        assert_eq!(route.unwrap(), None);
    }
}

#[test]
fn opposed_crowds_of_wide_units_get_through_scattered_rocks() {
    let methods = [Method::Rfg, Method::FlowField, Method::CongestionField, Method::Astar];
    for (seed, method) in (0..300).zip(methods.into_iter().cycle()) {
        let draw = |index: u32| (xxh3_64_with_seed(&index.to_le_bytes(), seed) % 1000) as f32 / 1000.0;
        let radius = 0.75 + 0.5 * draw(0);
        let is_rock = |x, y| (25..55).contains(&x) && draw(80 * y + x) < 0.05 / (radius * radius);
        let map = Map::from_fn(80, 40, |x, y| !is_rock(x, y)).unwrap();
        let mut world = World::new(&map);
        for (count, from, to) in [(16, 12.0, 70.0), (8, 68.0, 10.0)] {
            let (places, order) = (crowd(&map, count, vec2(from, 20.0), radius), Order::to([to, 20.0], 4.0));
            world.spawn_and_order(&places, Body::new(radius, 2.0).unwrap(), order.with_method(method));
        }
        world.simulation.step(20 * 300).unwrap();
        assert_eq!(world.simulation.progress().unwrap().moving, 0, "seed {seed}, radius {radius}, {method}");
    }
}

#[test]
fn a_fast_unit_overtakes_a_slow_one_in_line_with_it() {
    for (height, y, fast, slow) in
        [(21, 10.5, 0.4, 0.4), (21, 0.5, 0.4, 0.4), (2, 0.5, 0.4, 0.4), (21, 10.5, 0.4, 1.5), (21, 10.5, 1.5, 0.4)]
    {
        let mut world = World::new(&open(130, height));
        let order = Order::to([122.5, y], 2.0);
        world.spawn_and_order(&[vec2(6.5, y)], Body::new(fast, 4.0).unwrap(), order);
        world.spawn_and_order(&[vec2(14.5, y)], Body::new(slow, 1.0).unwrap(), order);
        // Alone it would take 28.5 s.
        world.run_for(32.0, |_| ());
        assert_eq!(world.simulation.units().unwrap()[0].activity, Activity::Left, "{:?}", (height, y, fast, slow));
    }
}

/// Runs crowds to their goals. Returns the time, and the most ground that any unit lost on its way.
fn play(map: &Map, crowds: [(Vec<Vec2>, Order); 2], limit: f64) -> (f64, f32) {
    let (mut world, mut ways) = (World::new(map), Vec::new());
    for (places, order) in crowds {
        let middle = places.iter().sum::<Vec2>() / places.len() as f32;
        ways.extend(places.iter().map(|_| ((order.goal - middle).normalize(), f32::MIN)));
        world.spawn_and_order(&places, Body::default(), order);
    }
    let mut lost = 0f32;
    let time = world.run_to_end(limit, |_, units| {
        for (unit, (way, best)) in units.iter().zip(&mut ways) {
            *best = best.max(unit.position.dot(*way));
            lost = lost.max(*best - unit.position.dot(*way));
        }
    });
    (time, lost)
}

#[test]
fn crowds_that_cross_in_the_open_pass_through_each_other() {
    let map = open(120, 120);
    for degrees in [45.0, 90.0, 135.0, 180.0] {
        let arm = |degrees: f32| {
            let way = Vec2::from_angle(degrees.to_radians());
            (crowd(&map, 200, 60.0 - way * 38.0, 0.4), Order::to(60.0 + way * 40.0, 5.0))
        };
        let (time, lost) = play(&map, [arm(10.0), arm(10.0 + degrees)], 70.0);
        assert!(lost < 5.0, "at {degrees}°, a unit was driven {lost} tiles back, and all took {time} s");
    }
}

#[test]
fn dense_counterflow_forms_lanes_that_both_flow() {
    let (map, mut arrivals) = (open(110, 16), [Vec::new(), Vec::new()]);
    let mut world = World::new(&map);
    world.spawn_and_order(&tile_centres(&map, 12..50, 0..16), Body::default(), Order::to([106.0, 8.0], 8.0));
    world.spawn_and_order(&tile_centres(&map, 60..98, 0..16), Body::default(), Order::to([4.0, 8.0], 8.0));
    world.run_to_end(150.0, |time, units| {
        for (own, arrivals) in units.chunks(units.len() / 2).zip(&mut arrivals) {
            arrivals.resize(own.iter().filter(|unit| unit.activity == Activity::Left).count(), time);
        }
    });
    // If they took turns, one crowd would be home before the other began to arrive.
    let [east, west] = arrivals.map(|times| [times[times.len() / 4], times[times.len() * 3 / 4]]);
    assert!(east[0] < west[1] && west[0] < east[1], "{east:?} {west:?}");
}

#[test]
fn opposed_crowds_of_any_sizes_get_through_a_pass() {
    for (width, radii) in [(1, [0.4, 0.4]), (3, [1.0, 1.0]), (4, [1.5, 0.4])] {
        let map = pass(width, 8);
        let mut world = World::new(&map);
        for (radius, from, to) in [(radii[0], 18.0, 62.0), (radii[1], 50.0, 6.0)] {
            let places = crowd(&map, (10.0 / radius) as usize, vec2(from, 20.0), radius);
            world.spawn_and_order(&places, Body::new(radius, 2.0).unwrap(), Order::to([to, 20.0], 3.0));
        }
        world.run_to_end(400.0, |_, _| ());
    }
}

#[test]
fn a_crowd_keeps_off_the_very_costly_ground_beside_its_road() {
    for method in [Method::Rfg, Method::FlowField, Method::Astar] {
        let mut map = open(90, 40);
        [[30, 0, 60, 18], [30, 21, 60, 40]].into_iter().for_each(|rect| map.apply(Edit::Cost(rect, 60)).unwrap());
        let order = Order::to([80.0, 20.0], 5.0).with_method(method);
        let places =
            Scenario::with_one_group(map.clone(), 300, vec2(15.0, 20.0), order).unwrap().groups.remove(0).positions;
        let mut world = World::new(&map);
        world.spawn_and_order(&places, Body::default(), order);
        let mut strays = BTreeSet::new();
        world.run_to_end(200.0, |_, units| {
            let is_off_road = |at: Vec2| map.cost_at(at.x as i32, at.y as i32) != Some(1);
            strays.extend(units.iter().filter(|unit| is_off_road(unit.position)).map(|unit| unit.id));
        });
        assert!(strays.len() <= 6, "{} of 300 left the road by {method}", strays.len());
    }
}

#[test]
fn two_wide_units_that_push_each_other_out_of_sight_of_a_door_get_through() {
    let map = Map::from_fn(80, 80, |x, y| !(36..44).contains(&y) || (38..42).contains(&x)).unwrap();
    for shift in 0..10 {
        let (mut world, order) = (World::new(&map), Order::to([41.8, 66.0], 3.0).with_method(Method::Astar));
        let places = [vec2(38.65, 33.6 + shift as f32 / 20.0), vec2(41.5, 34.1)];
        world.spawn_and_order(&places, Body::new(1.35, 2.0).unwrap(), order);
        world.run_to_end(30.0, |_, _| ());
    }
}

#[test]
fn a_fast_unit_gets_through_a_slow_crowd_that_fills_the_road() {
    let (map, order) = (open(150, 12), Order::to([140.0, 6.0], 6.0));
    let mut world = World::new(&map);
    world.spawn_and_order(&[vec2(6.5, 6.5)], Body::new(0.4, 4.0).unwrap(), order);
    world.spawn_and_order(&tile_centres(&map, 18..43, 0..12), Body::new(0.4, 1.0).unwrap(), order);
    // Alone it would take 32 s, and at the crowd's pace over 100.
    world.run_for(80.0, |_| ());
    assert_eq!(world.simulation.units().unwrap()[0].activity, Activity::Left);
}
