//! The forms of an order: rectangles, waypoints, following, formations, and goals that cannot be reached.

use throng::glam::{Vec2, vec2};
use throng::{Activity, Backend, Body, Edit, Formation, IfUnreachable, Map, Method, OnArrival, Order, Simulation};

use crate::maps::{open, pass};
use crate::world::{World, on_both_back_ends, tile_centres};

const BUILDING: [i32; 4] = [40, 14, 52, 26];

fn with_building() -> Map {
    let mut map = open(70, 40);
    map.apply(Edit::Block(BUILDING)).unwrap();
    map
}

#[test]
fn a_goal_inside_a_building_keeps_a_squad_on_its_own_side() {
    let map = with_building();
    for (x, method) in [43.0, 46.0, 49.0].into_iter().flat_map(|x| [(x, Method::Rfg), (x, Method::Astar)]) {
        let mut world = World::new(&map);
        world.spawn_and_order(
            &tile_centres(&map, 10..14, 18..22),
            Body::default(),
            Order::to([x, 20.0], 1.5).with_method(method),
        );
        world.run_to_end(25.0, |_, units| assert!(units.iter().all(|unit| unit.position.x < 40.0), "{x} by {method}"));
    }
}

#[test]
fn units_arrive_in_a_rectangle_or_within_range_of_a_building() {
    let map = with_building();
    for &method in Method::ALL {
        for ([low, high], range) in
            [([vec2(58.0, 2.0), vec2(60.0, 38.0)], 0.0), ([vec2(40.0, 14.0), vec2(52.0, 26.0)], 2.0)]
        {
            let mut world = World::new(&map);
            let order = Order::to_rect(low, high, range).with_method(method);
            world.spawn_and_order(&tile_centres(&map, 10..14, 14..26), Body::default(), order);
            world.run_to_end(70.0, |_, _| ());
            for at in world.positions() {
                let distance = at.distance(at.clamp(low, high));
                assert!(distance <= range + 0.001 && distance > range - 0.2, "{at} by {method}");
            }
        }
    }
}

#[test]
fn an_order_to_a_rectangle_at_the_edge_of_the_map_goes_on_alike_from_a_snapshot() {
    let map = open(40, 40);
    let mut world = World::new(&map);
    let order = Order::to_rect([10.0, 36.0], [30.0, 40.0], 4.0).with_on_arrival(OnArrival::Stay);
    world.spawn_and_order(&tile_centres(&map, 10..30, 2..12), Body::default(), order);
    world.simulation.step(100).unwrap();
    let loaded = Simulation::load(&world.simulation.save().unwrap(), Backend::Cpu).unwrap();
    let [original, resumed] = [world.simulation, loaded].map(|mut simulation| {
        simulation.step(100).unwrap();
        (simulation.state_hash().unwrap(), simulation.progress().unwrap().plans_made)
    });
    assert_eq!(original, resumed);
}

/// Plays to the end, and asserts that each unit comes within `range` of the points in turn.
fn assert_passes(world: &mut World, points: &[Vec2], range: f32, limit: f64) {
    let mut passed = vec![0; world.positions().len()];
    world.run_to_end(limit, |_, units| {
        for (unit, passed) in units.iter().zip(&mut passed) {
            *passed += usize::from(points.get(*passed).is_some_and(|point| point.distance(unit.position) <= range));
        }
    });
    assert!(passed.iter().all(|&count| count == points.len()), "{passed:?}");
    assert_eq!(world.simulation.take_arrivals().unwrap().len(), passed.len(), "only the end is an arrival");
}

#[test]
fn units_pass_their_waypoints_in_turn_by_every_method() {
    let (map, points) = (with_building(), [vec2(62.0, 6.0), vec2(30.0, 34.0), vec2(62.0, 34.0), vec2(8.0, 8.0)]);
    for (&method, side) in Method::ALL.iter().flat_map(|method| [(method, 1), (method, 5)]) {
        let mut world = World::new(&map);
        let units = world.spawn(&tile_centres(&map, 10..10 + side, 14..14 + side), Body::default());
        world.simulation.order_via(&units, &points[..3], &Order::to(points[3], 1.5).with_method(method)).unwrap();
        assert_passes(&mut world, &points, 1.6, 220.0);
    }
}

#[test]
fn a_queued_order_comes_after_the_present_one_and_survives_an_edit() {
    let (map, points) = (open(50, 40), [vec2(30.0, 6.0), vec2(30.0, 34.0), vec2(8.0, 30.0)]);
    on_both_back_ends(&map, |world| {
        let units = world.spawn(&tile_centres(&map, 10..13, 6..9), Body::default());
        for point in points {
            world.simulation.queue_order(&units, &Order::to(point, 1.5)).unwrap();
            world.simulation.step(15).unwrap();
        }
        world.simulation.edit(&[Edit::Block([24, 18, 38, 20])]).unwrap();
        assert_passes(world, &points, 1.6, 60.0);
    });
}

#[test]
fn followers_keep_near_a_unit_without_carrying_it_off_and_arrive_when_it_has_gone() {
    let (map, turns) = (open(80, 50), [vec2(65.0, 15.0), vec2(15.0, 15.0)]);
    let set_off = |world: &mut World| {
        let leader = world.spawn(&[vec2(25.0, 15.0)], Body::default());
        world.simulation.order_via(&leader, &turns, &Order::to([40.0, 40.0], 1.0)).unwrap();
        leader[0]
    };
    let mut alone = World::new(&map);
    set_off(&mut alone);
    let own_time = alone.run_to_end(100.0, |_, _| ());
    on_both_back_ends(&map, |world| {
        let leader = set_off(world);
        world.spawn_and_order(
            &tile_centres(&map, 12..14, 13..18),
            Body::new(0.4, 3.0).unwrap(),
            Order::follow(leader, 4.0),
        );
        let plans = world.simulation.progress().unwrap().plans_made;
        world.run_to_end(1.15 * own_time, |time, units| {
            let is_near = units.iter().all(|unit| unit.position.distance(units[0].position) < 4.5);
            let is_following = units[1..].iter().all(|unit| unit.activity == Activity::Moving);
            assert!(
                (time < 20.0 || is_near) && (is_following || units[0].activity == Activity::Left),
                "at {time} s: {units:?}"
            );
        });
        let progress = world.simulation.progress().unwrap();
        assert!(progress.arrived == 11 && progress.on_map == 10 && progress.plans_made <= plans + 2, "{progress:?}");
    });
}

#[test]
fn followers_never_lock_their_unit_in() {
    for (map, radius, limit) in [(open(70, 40), 1.0, 70.0), (pass(1, 12), 4.0, 400.0)] {
        let mut world = World::new(&map);
        let leader = world.spawn(&[vec2(20.5, 20.5)], Body::default());
        world.simulation.order_via(&leader, &[vec2(60.0, 20.5)], &Order::to([5.0, 20.5], 1.0)).unwrap();
        world.spawn_and_order(
            &tile_centres(&map, 8..14, 18..23),
            Body::new(0.4, 3.0).unwrap(),
            Order::follow(leader[0], radius),
        );
        world.run_to_end(limit, |_, _| ());
    }
}

#[test]
fn followers_find_their_way_round_walls_to_a_unit_or_a_point() {
    let map = Map::from_fn(90, 40, |x, y| !(x == 30 && y < 30 || x == 55 && y > 10)).unwrap();
    for follows_unit in [true, false] {
        let mut world = World::new(&map);
        let leader = world.spawn(&[vec2(20.0, 5.0)], Body::new(0.4, 4.0).unwrap());
        world.simulation.order(&leader, &Order::to([80.0, 35.0], 1.0).with_on_arrival(OnArrival::Stay)).unwrap();
        let followers = world.spawn(&tile_centres(&map, 5..9, 3..7), Body::default());
        for _ in 0..300 {
            let point = world.position(leader[0]);
            let order = if follows_unit { Order::follow(leader[0], 4.0) } else { Order::follow_point(point, 4.0) };
            world.simulation.order(&followers, &order).unwrap();
            world.run_for(0.3, |_| ());
        }
        assert!(world.positions().iter().all(|at| at.distance(vec2(80.0, 35.0)) < 5.5), "{:?}", world.positions());
        assert!(world.simulation.progress().unwrap().plans_made < 25);
    }
}

#[test]
fn a_formation_of_mixed_units_keeps_one_pace_and_regains_its_shape_after_a_narrows() {
    let map = Map::from_fn(100, 40, |x, y| !(40..44).contains(&x) || (18..22).contains(&y)).unwrap();
    let places: Vec<_> =
        (0..20).map(|index| vec2(8.0 + 3.0 * (index % 4) as f32, 14.0 + 3.0 * (index / 4) as f32)).collect();
    let error = |now: &[Vec2]| {
        let shift = (now.iter().sum::<Vec2>() - places.iter().sum::<Vec2>()) / places.len() as f32;
        now.iter().zip(&places).map(|(now, then)| now.distance(*then + shift)).fold(0.0, f32::max)
    };
    on_both_back_ends(&map, |world| {
        let body = |index: usize| Body::new([0.3, 0.4, 1.1][index % 3], [2.0, 4.0][index % 2]).unwrap();
        let units: Vec<_> =
            places.iter().enumerate().flat_map(|(index, &at)| world.spawn(&[at], body(index))).collect();
        let order = Order::to([85.0, 20.0], 8.0).with_formation(Formation::Keep).with_on_arrival(OnArrival::Stay);
        world.simulation.order(&units, &order).unwrap();
        world.run_for(3.0, |_| ());
        let lead = |now: &[Vec2]| now.iter().zip(&places).map(|(now, then)| now.x - then.x).fold(0.0, f32::max);
        assert!(lead(&world.positions()) < 7.0, "the fast ones run ahead");
        world.run_to_end(70.0, |_, _| ());
        world.run_for(5.0, |_| ());
        assert!(error(&world.positions()) < 1.0, "{:?}", world.positions());
    });
}

#[test]
fn units_approach_a_goal_that_they_cannot_reach_only_if_told_to() {
    let mut map = pass(1, 8);
    map.apply(Edit::Block([30, 20, 31, 21])).unwrap();
    for &method in Method::ALL {
        let (mut world, order) = (World::new(&map), Order::to([55.0, 8.5], 2.0).with_method(method));
        let units = world.spawn(&[tile_centres(&map, 5..8, 25..28), vec![vec2(60.5, 30.5)]].concat(), Body::default());
        assert_eq!(world.simulation.order(&units, &order).unwrap().unreachable, 9);
        let plan = world.simulation.order(&units, &order.with_if_unreachable(IfUnreachable::Approach)).unwrap();
        assert_eq!((plan.unreachable, plan.moved_goal), (0, Some(vec2(29.5, 8.5))), "{method}");
        world.run_to_end(40.0, |_, _| ());
        let ends = world.positions();
        assert!(ends[..9].iter().all(|at| at.distance(vec2(29.5, 8.5)) <= 2.0) && ends[9].distance(order.goal) <= 2.0);
    }
}

#[test]
fn a_bad_order_is_refused_with_its_cause() {
    let mut world = World::new(&open(20, 20));
    let units = world.spawn(&[vec2(5.5, 5.5), vec2(7.5, 5.5)], Body::default());
    world.simulation.remove(&units[1..]).unwrap();
    for (via, order, cause) in [
        (None, Order::follow(units[0], 2.0), "itself"),
        (None, Order::follow(units[1], 2.0), "unit 1"),
        (None, Order::to_rect([3.0, 3.0], [3.0, 9.0], 1.0), "sides"),
        (None, Order::to_rect([3.0, f32::NAN], [5.0, 9.0], 1.0), "sides"),
        (Some(vec2(25.0, 3.0)), Order::to([3.0, 3.0], 1.0), "a waypoint"),
    ] {
        let message = world.simulation.order_via(&units[..1], via.as_slice(), &order).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    assert_eq!(world.simulation.progress().unwrap().moving, 0);
}

#[test]
fn the_same_waypoints_given_again_change_nothing_even_after_a_new_plan() {
    let (waypoints, order) = ([vec2(20.0, 30.0), vec2(30.0, 8.0)], Order::to([62.0, 20.0], 1.5));
    let [once, often] = [false, true].map(|repeats| {
        let mut world = World::new(&open(70, 40));
        let units = world.spawn(&tile_centres(&open(70, 40), 5..8, 20..23), Body::default());
        for second in 0..50 {
            if repeats || second == 0 {
                world.simulation.order_via(&units, &waypoints, &order).unwrap();
            }
            if second == 15 {
                world.simulation.edit(&[Edit::Block([40, 4, 44, 24])]).unwrap();
            }
            world.run_for(1.0, |_| ());
        }
        assert_eq!(world.simulation.progress().unwrap().arrived, 9);
        world.positions()
    });
    assert_eq!(once, often);
}

#[test]
fn followers_arrive_when_their_unit_has_gone_even_if_they_had_no_way_to_it_or_came_too_late() {
    let mut world = World::new(&Map::from_fn(40, 20, |x, _| x != 20).unwrap());
    let followers = world.spawn(&[vec2(5.5, 5.5), vec2(5.5, 9.5)], Body::default());
    let leader = world.spawn(&[vec2(25.5, 5.5)], Body::default());
    let other = world.spawn(&[vec2(25.5, 15.5)], Body::default());
    for unit in [&leader, &other] {
        world.simulation.order(unit, &Order::to([32.5, 10.5], 1.0)).unwrap();
    }
    assert_eq!(world.simulation.order(&followers[..1], &Order::follow(leader[0], 2.0)).unwrap().unreachable, 1);
    world.run_for(8.0, |_| ());
    world.simulation.order(&followers[1..], &Order::follow(other[0], 2.0)).unwrap();
    world.simulation = Simulation::load(&world.simulation.save().unwrap(), Backend::Cpu).unwrap();
    world.run_for(2.0, |_| ());
    for unit in world.simulation.states(&followers).unwrap() {
        assert!(unit.activity == Activity::Arrived && (unit.position.x - 5.5).abs() < 0.5, "{unit:?}");
    }
}

#[test]
fn a_formation_speeds_up_when_its_slowest_unit_no_longer_holds_it_back() {
    let quick = Body::new(0.4, 4.0).unwrap();
    for change in ["remove", "stop", "order", "speed up"] {
        let mut world = World::new(&open(100, 20));
        let slow = world.spawn(&[vec2(5.5, 5.5)], Body::new(0.4, 0.5).unwrap());
        let fast = world.spawn(&[vec2(5.5, 8.5), vec2(8.5, 5.5), vec2(8.5, 8.5)], quick);
        let order = Order::to([90.0, 10.0], 4.0).with_formation(Formation::Keep);
        world.simulation.order_via(&[&slow[..], &fast].concat(), &[vec2(50.0, 10.0)], &order).unwrap();
        world.run_for(2.0, |_| ());
        match change {
            "remove" => world.simulation.remove(&slow).unwrap(),
            "stop" => world.simulation.stop(&slow).unwrap(),
            "order" => _ = world.simulation.order(&slow, &Order::to([2.5, 2.5], 1.0)).unwrap(),
            _ => world.set_body(&slow, quick),
        }
        world.run_to_end(26.0, |_, _| ());
    }
}
