//! Situations that trouble crowd libraries. Each is played on both back ends, which must agree.

mod common;

use common::{World, block, on_both};
use throng::glam::{Vec2, vec2};
use throng::{Activity, Body, Edit, Map, Method, OnArrival, Order};

fn open(width: u32, height: u32) -> Map {
    Map::from_fn(width, height, |_, _| true).unwrap()
}

/// A wall at x = 20, with a door at y = 8 and 9 and a far one at y = 26 to 28.
fn two_doors() -> Map {
    Map::from_fn(40, 30, |x, y| x != 20 || (8..10).contains(&y) || (26..29).contains(&y)).unwrap()
}
const NEAR_DOOR: [i32; 4] = [20, 8, 21, 10];
const FAR_DOOR: [i32; 4] = [20, 26, 21, 29];

fn positions(world: &mut World) -> Vec<Vec2> {
    world.simulation.units().unwrap().iter().map(|unit| unit.position).collect()
}

#[test]
fn units_spawned_on_one_point_part() {
    for count in [2, 12] {
        on_both(&open(20, 20), |world| {
            world.spawn(&vec![vec2(10.0, 10.0); count], Body::default());
            world.simulation.step(300).unwrap();
            let places = positions(world);
            assert!((1..count).all(|index| places[..index].iter().all(|other| other.distance(places[index]) > 0.8)));
        });
    }
}

#[test]
fn two_units_exactly_head_on_pass_each_other() {
    for along in [Vec2::X, Vec2::Y] {
        on_both(&open(21, 21), |world| {
            for way in [along, -along] {
                world.send(&[10.5 - 6.0 * way], Body::default(), Order::to(10.5 + 8.0 * way, 1.0));
            }
            assert!(world.play(8.5, |_, _| ()) > 6.5);
        });
    }
}

#[test]
fn two_crowds_of_300_pass_in_a_corridor_8_wide() {
    let map = open(110, 8);
    on_both(&map, |world| {
        world.send(&block(&map, 12..50, 0..8)[..300], Body::default(), Order::to([106.0, 4.0], 4.0));
        world.send(&block(&map, 60..98, 0..8)[..300], Body::default(), Order::to([4.0, 4.0], 4.0));
        assert!(world.play(400.0, |_, _| ()) > 45.0);
    });
}

#[test]
fn a_unit_gets_past_standing_units_in_front_of_its_goal() {
    let map = open(30, 20);
    on_both(&map, |world| {
        world.spawn(&block(&map, 14..19, 0..20), Body::default());
        world.send(&[vec2(5.5, 10.5)], Body::default(), Order::to([19.5, 10.5], 0.5));
        assert!(world.play(25.0, |_, _| ()) > 6.0);
    });
}

#[test]
fn a_unit_is_not_wedged_between_a_standing_one_and_a_wall() {
    // Along both walls, since a unit keeps right; and where the standing one has no room at the side.
    for (height, y, standing_y) in [(9, 0.5, 1.0), (9, 8.5, 8.0), (2, 0.5, 1.0), (2, 1.5, 1.0)] {
        on_both(&open(20, height), |world| {
            world.spawn(&[vec2(8.0, standing_y)], Body::default());
            world.send(&[vec2(3.5, y)], Body::default(), Order::to([14.5, y], 0.5));
            assert!(world.play(10.0, |_, _| ()) > 5.0);
        });
    }
}

#[test]
fn a_fast_unit_steps_neither_over_a_small_goal_nor_through_a_thin_wall() {
    on_both(&two_doors(), |world| {
        world.send(&[vec2(2.3, 17.5)], Body::new(0.2, 10.0).unwrap(), Order::to([21.3, 17.4], 0.05));
        let mut has_used_door = false;
        world.play(8.0, |_, units| {
            has_used_door |= (20.0..21.0).contains(&units[0].position.x);
            assert!(has_used_door || units[0].position.x < 20.0);
        });
        assert!(positions(world)[0].distance(vec2(21.3, 17.4)) <= 0.05);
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
        for places in [&[near][..], &[near, far]] {
            on_both(&map, |world| {
                world.spawn(places, body);
                world.simulation.step(40).unwrap();
                ends.push(positions(world)[0]);
            });
        }
        assert!(ends.iter().all(|&end| end == ends[0]), "{ends:?}");
    }
}

#[test]
fn a_goals_circle_does_not_collect_units_through_a_wall() {
    let map = two_doors();
    for &method in Method::ALL {
        on_both(&map, |world| {
            world.send(&block(&map, 17..20, 16..20), Body::default(), Order::to([22.5, 18.0], 6.0).with_method(method));
            world.play(30.0, |_, _| ());
            assert!(positions(world).iter().all(|at| at.x > 21.0 && at.distance(vec2(22.5, 18.0)) <= 6.0));
        });
    }
}

#[test]
fn a_goal_inside_a_wall_becomes_the_nearest_place_that_the_group_can_reach() {
    // The ground beyond the wall is nearer to the goal, but out of reach.
    let map = Map::from_fn(30, 10, |x, _| !(20..25).contains(&x)).unwrap();
    on_both(&map, |world| {
        let plan = world.send(&block(&map, 10..12, 3..6), Body::default(), Order::to([24.5, 4.5], 1.0));
        assert_eq!(plan.moved_goal, Some(vec2(19.5, 4.5)));
        world.play(20.0, |_, _| ());
    });
}

#[test]
fn a_unit_spawned_in_a_wall_or_built_over_is_moved_to_the_nearest_free_place() {
    let map = two_doors();
    on_both(&map, |world| {
        world.spawn(&[vec2(20.7, 3.5), vec2(5.4, 5.5), vec2(4.5, 5.5)], Body::default());
        world.simulation.edit(&[Edit::Block([5, 5, 8, 9])]).unwrap();
        assert_eq!(positions(world), [vec2(21.5, 3.5), vec2(5.5, 4.5), vec2(4.5, 5.5)]);

        world.send(&block(&map, 8..16, 12..20), Body::default(), Order::to([35.0, 9.0], 3.0));
        world.simulation.step(20).unwrap();
        world.simulation.edit(&[Edit::Block([11, 13, 15, 17])]).unwrap();
        world.play(60.0, |_, _| ());
    });
}

#[test]
fn a_door_that_closes_on_a_queue_sends_it_another_way() {
    let map = two_doors();
    for &method in Method::ALL {
        on_both(&map, |world| {
            let order = Order::to([30.0, 9.0], 3.0).with_method(method).with_max_streams(1);
            world.send(&block(&map, 13..19, 5..12), Body::default(), order);
            world.simulation.step(100).unwrap();
            world.simulation.edit(&[Edit::Block(NEAR_DOOR)]).unwrap();
            assert!(world.play(60.0, |_, _| ()) > 25.0);
            assert_eq!(world.simulation.progress().unwrap().arrived, 42);
        });
    }
}

#[test]
fn with_every_way_shut_units_wait_without_a_plan_and_go_on_when_one_opens() {
    let map = two_doors();
    for &method in Method::ALL {
        on_both(&map, |world| {
            world.send(&block(&map, 5..10, 5..10), Body::default(), Order::to([30.0, 9.0], 3.0).with_method(method));
            world.simulation.step(40).unwrap();
            world.simulation.edit(&[Edit::Block(NEAR_DOOR), Edit::Block(FAR_DOOR)]).unwrap();
            world.simulation.step(200).unwrap();
            let units = world.simulation.units().unwrap();
            assert!(units.iter().all(|unit| unit.activity == Activity::Waiting && unit.velocity == Vec2::ZERO));
            assert_eq!(
                (world.simulation.progress().unwrap().waiting, world.simulation.footprint().unwrap().plans),
                (25, 0)
            );

            world.simulation.edit(&[Edit::Unblock(NEAR_DOOR)]).unwrap();
            world.play(50.0, |_, _| ());
            assert_eq!(world.simulation.progress().unwrap().arrived, 25);
        });
    }
}

#[test]
fn routes_weigh_the_cost_of_the_ground_also_when_it_changes_on_the_way() {
    for &method in Method::ALL {
        on_both(&two_doors(), |world| {
            world.send(&[vec2(5.5, 9.0)], Body::default(), Order::to([35.0, 9.0], 1.0).with_method(method));
            world.simulation.step(20).unwrap();
            world.simulation.edit(&[Edit::Cost([18, 0, 24, 20], 255)]).unwrap();
            world.play(40.0, |_, units| {
                assert!(!(18.5..23.5).contains(&units[0].position.x) || units[0].position.y > 19.5)
            });
        });
    }
}

#[test]
fn a_goal_that_is_built_over_moves_and_says_so() {
    on_both(&open(30, 10), |world| {
        let order = Order::to([25.5, 4.5], 1.0);
        world.send(&[vec2(5.5, 4.5)], Body::default(), order);
        assert!(world.simulation.take_new_plans().unwrap().is_empty());
        world.simulation.edit(&[Edit::Block([20, 0, 30, 10])]).unwrap();
        let plans = world.simulation.take_new_plans().unwrap();
        assert_eq!((plans.len(), plans[0].0, plans[0].1.moved_goal), (1, order, Some(vec2(19.5, 4.5))));
        world.play(10.0, |_, _| ());
    });
}

#[test]
fn nobody_sticks_on_speckled_ground() {
    for seed in 0..40 {
        let mut map = open(40, 30);
        let speck = |x: u32, y: u32| xxhash_rust::xxh3::xxh3_64_with_seed(&[x as u8, y as u8], seed);
        map.set_costs(|x, y| [1, 1, 1, 2, 3, 5, 9, 255][speck(x, y) as usize % 8]);
        let play = |world: &mut World| {
            let order = Order::to([36.5, 15.5], 2.0).with_method(Method::ALL[seed as usize % Method::ALL.len()]);
            world.send(&block(&map, 2..4, 2..28), Body::default(), order);
            assert!(world.play(150.0, |_, _| ()) > 15.0);
        };
        if (seed as usize) < Method::ALL.len() { on_both(&map, play) } else { play(&mut World::new(&map)) }
    }
}

#[test]
fn units_that_stay_settle_round_a_goal_that_is_far_too_small_for_them() {
    let (map, goal) = (open(90, 60), vec2(60.0, 30.0));
    on_both(&map, |world| {
        world.send(
            &block(&map, 10..30, 15..45),
            Body::default(),
            Order::to(goal, 2.0).with_on_arrival(OnArrival::Stay),
        );
        world.play(90.0, |_, _| ());
        world.simulation.step(1000).unwrap();
        let units = world.simulation.units().unwrap();
        assert!(units.iter().all(|unit| unit.activity == Activity::Arrived && unit.velocity == Vec2::ZERO));
        // Packed in a disc, they would reach 15 tiles from its middle.
        let middle = units.iter().map(|unit| unit.position).sum::<Vec2>() / 600.0;
        let farthest = units.iter().map(|unit| unit.position.distance(goal)).fold(0.0, f32::max);
        assert!(middle.distance(goal) < 4.0 && farthest < 20.0, "{middle}, {farthest}");
    });
}
