//! Walls and costs that change while units are on their way.

use throng::glam::{Vec2, vec2};
use throng::{Activity, Backend, Body, Edit, Error, Map, Method, Order};

use crate::maps::{FAR_DOOR, NEAR_DOOR, five_doors, near_and_far_door, open};
use crate::world::{World, on_both_back_ends, tile_centres};

#[test]
fn a_unit_spawned_in_a_wall_or_built_over_is_moved_to_the_nearest_free_place() {
    let map = near_and_far_door();
    on_both_back_ends(&map, |world| {
        world.spawn(&[vec2(20.7, 3.5), vec2(5.4, 5.5), vec2(4.5, 5.5)], Body::default());
        world.simulation.edit(&[Edit::Block([5, 5, 8, 9])]).unwrap();
        assert_eq!(world.positions(), [vec2(21.5, 3.5), vec2(5.5, 4.5), vec2(4.5, 5.5)]);

        world.spawn_and_order(&tile_centres(&map, 8..16, 12..20), Body::default(), Order::to([35.0, 9.0], 3.0));
        world.simulation.step(20).unwrap();
        world.simulation.edit(&[Edit::Block([11, 13, 15, 17])]).unwrap();
        world.run_to_end(60.0, |_, _| ());
    });
}

#[test]
fn a_unit_that_is_built_over_stays_on_ground_that_it_could_walk_to_while_that_has_room() {
    // The wall has a gap that is too narrow for the wide unit. The cell beside it has no door.
    let is_cell_wall = |x, y| (x == 30 || x == 33) && y <= 3 || y == 3 && (30..=33).contains(&x);
    let map = Map::from_fn(60, 40, |x, y| (x != 20 || (18..20).contains(&y)) && !is_cell_wall(x, y)).unwrap();
    let mut world = World::with_backend(&map, Backend::Cpu);
    world.spawn(&[vec2(18.5, 19.5)], Body::new(1.25, 2.0).unwrap());
    world.spawn(&[vec2(19.5, 5.5), vec2(32.5, 1.5)], Body::default());
    let blocks = [[10, 10, 20, 30], [14, 0, 20, 10], [31, 0, 33, 3]];
    world.simulation.edit(&blocks.map(Edit::Block)).unwrap();
    assert_eq!(world.positions(), [vec2(8.5, 19.5), vec2(13.5, 5.5), vec2(34.5, 1.5)]);
}

#[test]
fn a_door_that_closes_on_a_queue_sends_it_another_way() {
    let map = near_and_far_door();
    for &method in Method::ALL {
        on_both_back_ends(&map, |world| {
            let order = Order::to([30.0, 9.0], 3.0).with_method(method).with_max_streams(1);
            world.spawn_and_order(&tile_centres(&map, 13..19, 5..12), Body::default(), order);
            world.simulation.step(100).unwrap();
            world.simulation.edit(&[Edit::Block(NEAR_DOOR)]).unwrap();
            assert!(world.run_to_end(60.0, |_, _| ()) > 25.0);
            assert_eq!(world.simulation.progress().unwrap().arrived, 42);
        });
    }
}

#[test]
fn with_every_way_shut_units_wait_without_a_plan_and_go_on_when_one_opens() {
    let map = near_and_far_door();
    for &method in Method::ALL {
        on_both_back_ends(&map, |world| {
            world.spawn_and_order(
                &tile_centres(&map, 5..10, 5..10),
                Body::default(),
                Order::to([30.0, 9.0], 3.0).with_method(method),
            );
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
            world.run_to_end(50.0, |_, _| ());
            assert_eq!(world.simulation.progress().unwrap().arrived, 25);
        });
    }
}

#[test]
fn routes_weigh_the_terrain_cost_also_when_it_changes_on_the_way() {
    for &method in Method::ALL {
        on_both_back_ends(&near_and_far_door(), |world| {
            world.spawn_and_order(&[vec2(5.5, 9.0)], Body::default(), Order::to([35.0, 9.0], 1.0).with_method(method));
            world.simulation.step(20).unwrap();
            world.simulation.edit(&[Edit::Cost([18, 0, 24, 20], 255)]).unwrap();
            world.run_to_end(40.0, |_, units| {
                assert!(!(18.5..23.5).contains(&units[0].position.x) || units[0].position.y > 19.5)
            });
        });
    }
}

#[test]
fn a_goal_that_is_built_over_moves_and_says_so() {
    on_both_back_ends(&open(30, 10), |world| {
        let order = Order::to([25.5, 4.5], 1.0);
        world.spawn_and_order(&[vec2(5.5, 4.5)], Body::default(), order);
        assert!(world.simulation.take_new_plans().unwrap().is_empty());
        world.simulation.edit(&[Edit::Block([20, 0, 30, 10])]).unwrap();
        let plans = world.simulation.take_new_plans().unwrap();
        assert_eq!((plans.len(), plans[0].0, plans[0].1.moved_goal), (1, order, Some(vec2(19.5, 4.5))));
        world.run_to_end(10.0, |_, _| ());
    });
}

#[test]
fn a_refused_edit_changes_nothing() {
    let map = five_doors();
    let mut world = World::new(&map).simulation;
    world.spawn(&[vec2(3.0, 3.0)], Body::default()).unwrap();
    for bad in [
        Edit::Block([0, 0, 61, 1]),
        Edit::Unblock([4, 4, 4, 9]),
        Edit::Cost([0, 0, 1, 1], 0),
        Edit::Block([0, 0, 60, 50]),
    ] {
        assert!(matches!(world.edit(&[Edit::Block([9, 9, 12, 12]), bad]), Err(Error::Invalid(_))));
        assert_eq!(world.map(), &map);
    }
}
