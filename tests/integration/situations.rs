//! Situations that trouble crowd libraries. Each is played on both back ends, which must agree.

use throng::glam::{Vec2, vec2};
use throng::{Activity, Backend, Body, Map, Method, OnArrival, Order, Settings, Simulation};

use crate::maps::{near_and_far_door, open};
use crate::world::{World, on_both_back_ends, tile_centres};

#[test]
fn units_spawned_on_one_point_part() {
    for count in [2, 12] {
        on_both_back_ends(&open(20, 20), |world| {
            world.spawn(&vec![vec2(10.0, 10.0); count], Body::default());
            world.simulation.step(300).unwrap();
            let positions = world.positions();
            assert!(
                (1..count).all(|index| positions[..index].iter().all(|other| other.distance(positions[index]) > 0.8))
            );
        });
    }
}

#[test]
fn two_units_exactly_head_on_pass_each_other() {
    for along in [Vec2::X, Vec2::Y] {
        on_both_back_ends(&open(21, 21), |world| {
            for way in [along, -along] {
                world.spawn_and_order(&[10.5 - 6.0 * way], Body::default(), Order::to(10.5 + 8.0 * way, 1.0));
            }
            assert!(world.run_to_end(8.5, |_, _| ()) > 6.5);
        });
    }
}

#[test]
fn two_crowds_of_300_pass_in_a_corridor_8_wide() {
    let map = open(110, 8);
    on_both_back_ends(&map, |world| {
        world.spawn_and_order(&tile_centres(&map, 12..50, 0..8)[..300], Body::default(), Order::to([106.0, 4.0], 4.0));
        world.spawn_and_order(&tile_centres(&map, 60..98, 0..8)[..300], Body::default(), Order::to([4.0, 4.0], 4.0));
        assert!(world.run_to_end(400.0, |_, _| ()) > 45.0);
    });
}

#[test]
fn a_unit_gets_past_standing_units_in_front_of_its_goal() {
    let map = open(30, 20);
    on_both_back_ends(&map, |world| {
        world.spawn(&tile_centres(&map, 14..19, 0..20), Body::default());
        world.spawn_and_order(&[vec2(5.5, 10.5)], Body::default(), Order::to([19.5, 10.5], 0.5));
        assert!(world.run_to_end(25.0, |_, _| ()) > 6.0);
    });
}

#[test]
fn a_unit_is_not_wedged_between_a_standing_one_and_a_wall() {
    // Both walls are tried, because a unit keeps right. On the narrow map, the standing unit has no room to step aside.
    for (height, y, standing_y) in [(9, 0.5, 1.0), (9, 8.5, 8.0), (2, 0.5, 1.0), (2, 1.5, 1.0)] {
        on_both_back_ends(&open(20, height), |world| {
            world.spawn(&[vec2(8.0, standing_y)], Body::default());
            world.spawn_and_order(&[vec2(3.5, y)], Body::default(), Order::to([14.5, y], 0.5));
            assert!(world.run_to_end(10.0, |_, _| ()) > 5.0);
        });
    }
}

#[test]
fn a_fast_unit_steps_neither_over_a_small_goal_nor_through_a_thin_wall() {
    on_both_back_ends(&near_and_far_door(), |world| {
        world.spawn_and_order(&[vec2(2.3, 17.5)], Body::new(0.2, 10.0).unwrap(), Order::to([21.3, 17.4], 0.05));
        let mut has_used_door = false;
        world.run_to_end(8.0, |_, units| {
            has_used_door |= (20.0..21.0).contains(&units[0].position.x);
            assert!(has_used_door || units[0].position.x < 20.0);
        });
        assert!(world.positions()[0].distance(vec2(21.3, 17.4)) <= 0.05);
    });
}

#[test]
fn units_on_opposite_sides_of_a_wall_do_not_push_each_other() {
    // A straight wall, and two that touch only at a corner.
    let map = Map::from_fn(30, 30, |x, y| if y < 15 { x != 20 } else { x + y != 35 }).unwrap();
    for (radius, near, far) in [
        (0.4, vec2(19.4, 5.0), vec2(21.4, 5.0)),
        (2.0, vec2(17.8, 5.0), vec2(23.0, 5.0)),
        (0.2, vec2(14.8, 20.8), vec2(15.2, 21.2)),
    ] {
        let body = Body::new(radius, 10.0).unwrap();
        let mut ends = Vec::new();
        for positions in [&[near][..], &[near, far]] {
            on_both_back_ends(&map, |world| {
                world.spawn(positions, body);
                world.simulation.step(40).unwrap();
                ends.push(world.positions()[0]);
            });
        }
        assert!(ends.iter().all(|&end| end == ends[0]), "{ends:?}");
    }
}

#[test]
fn a_goals_circle_does_not_collect_units_through_a_wall() {
    let map = near_and_far_door();
    for &method in Method::ALL {
        on_both_back_ends(&map, |world| {
            world.spawn_and_order(
                &tile_centres(&map, 17..20, 16..20),
                Body::default(),
                Order::to([22.5, 18.0], 6.0).with_method(method),
            );
            world.run_to_end(30.0, |_, _| ());
            assert!(world.positions().iter().all(|at| at.x > 21.0 && at.distance(vec2(22.5, 18.0)) <= 6.0));
        });
    }
}

#[test]
fn a_goal_inside_a_wall_becomes_the_nearest_place_that_the_group_can_reach() {
    // The floor beyond the wall is nearer to the goal, but out of reach.
    let map = Map::from_fn(30, 10, |x, _| !(20..25).contains(&x)).unwrap();
    on_both_back_ends(&map, |world| {
        let plan =
            world.spawn_and_order(&tile_centres(&map, 10..12, 3..6), Body::default(), Order::to([24.5, 4.5], 1.0));
        assert_eq!(plan.moved_goal, Some(vec2(19.5, 4.5)));
        world.run_to_end(20.0, |_, _| ());
    });
}

/// Open ground on which each tile has a random cost.
fn speckled(seed: u64) -> Map {
    let mut map = open(40, 30);
    let speck = |x: u32, y: u32| xxhash_rust::xxh3::xxh3_64_with_seed(&[x as u8, y as u8], seed);
    map.set_costs(|x, y| [1, 1, 1, 2, 3, 5, 9, 255][speck(x, y) as usize % 8]);
    map
}

#[test]
fn nobody_sticks_on_random_terrain_costs() {
    for seed in 0..40 {
        let map = speckled(seed);
        let play = |world: &mut World| {
            let order = Order::to([36.5, 15.5], 2.0).with_method(Method::ALL[seed as usize % Method::ALL.len()]);
            world.spawn_and_order(&tile_centres(&map, 2..4, 2..28), Body::default(), order);
            assert!(world.run_to_end(150.0, |_, _| ()) > 15.0);
        };
        if (seed as usize) < Method::ALL.len() { on_both_back_ends(&map, play) } else { play(&mut World::new(&map)) }
    }
}

#[test]
fn no_units_on_paths_wait_for_each_other_between_specks_of_costly_ground() {
    for (seed, radius) in (100..200).flat_map(|seed| [(seed, 0.4), (seed, 0.9)]) {
        let mut world = World::new(&speckled(seed));
        let method = [Method::Astar, Method::FlowGraph, Method::FlowGraphCentered, Method::Rwt][seed as usize % 4];
        let places =
            Vec::from_iter((0..24).map(|index| vec2(2.0 + (index % 2 * 2) as f32, 4.0 + (index / 2 * 2) as f32)));
        world.spawn_and_order(
            &places,
            Body::new(radius, 2.0).unwrap(),
            Order::to([36.5, 15.5], 2.0).with_method(method),
        );
        world.run_to_end(150.0, |_, _| ());
    }
}

#[test]
fn no_wedged_unit_rocks_in_a_crowd_at_rest() {
    let map = open(90, 60);
    for seed in 0..8 {
        let settings = Settings::default().with_backend(Backend::Cpu).with_seed(seed);
        let mut world = Simulation::new(map.clone(), &settings).unwrap();
        let units = world.spawn(&tile_centres(&map, 10..30, 15..45), Body::default()).unwrap();
        world.order(&units, &Order::to([60.0, 30.0], 2.0).with_on_arrival(OnArrival::Stay)).unwrap();
        world.step(2800).unwrap();
        assert!(world.units().unwrap().iter().all(|unit| unit.velocity == Vec2::ZERO), "seed {seed}");
    }
}

#[test]
fn units_that_stay_settle_round_a_goal_that_is_far_too_small_for_them() {
    let (map, goal) = (open(90, 60), vec2(60.0, 30.0));
    on_both_back_ends(&map, |world| {
        world.spawn_and_order(
            &tile_centres(&map, 10..30, 15..45),
            Body::default(),
            Order::to(goal, 2.0).with_on_arrival(OnArrival::Stay),
        );
        world.run_to_end(90.0, |_, _| ());
        world.simulation.step(1000).unwrap();
        let units = world.simulation.units().unwrap();
        assert!(units.iter().all(|unit| unit.activity == Activity::Arrived && unit.velocity == Vec2::ZERO));
        // Packed in a disc, they would reach 15 tiles from its middle.
        let middle = units.iter().map(|unit| unit.position).sum::<Vec2>() / 600.0;
        let farthest = units.iter().map(|unit| unit.position.distance(goal)).fold(0.0, f32::max);
        assert!(middle.distance(goal) < 4.0 && farthest < 20.0, "{middle}, {farthest}");
    });
}
