//! What sets each method apart, seen from outside.

mod common;

use common::{World, block, on_both};
use throng::glam::{Vec2, vec2};
use throng::{Backend, Body, Edit, Map, Method, Order, Ratios, Simulation, Tuning, UnitState};

/// A wall with a narrow door on the straight way, and a wider one off to the side.
fn two_doors() -> Map {
    Map::from_fn(70, 48, |x, y| x != 35 || (10..12).contains(&y) || (28..33).contains(&y)).unwrap()
}

fn east(method: Method) -> Order {
    Order::to([62.0, 11.0], 4.0).with_method(method)
}

/// The finishing time, and the units that took the door to the side.
fn cross(method: Method) -> (f64, usize) {
    let (map, mut aside) = (two_doors(), std::collections::BTreeSet::new());
    let mut world = World::new(&map);
    world.send(&block(&map, 5..25, 2..22), Body::default(), east(method));
    let is_aside = |unit: &&UnitState| unit.position.x.floor() == 35.0 && unit.position.y > 20.0;
    (world.play(400.0, |_, units| aside.extend(units.iter().filter(is_aside).map(|unit| unit.id))), aside.len())
}

#[test]
fn methods_that_weigh_capacity_take_the_second_door_and_finish_sooner_and_the_rest_do_not() {
    use Method::*;
    let (plain, _) = cross(FlowField);
    for method in [CongestionField, FlowGraph, FlowGraphCentered, Rwt, MaxFlow] {
        let (time, aside) = cross(method);
        assert!(time < 0.7 * plain && aside > 150, "{method}: {time} s against {plain} s, with {aside} aside");
    }
    for method in [SectorField, Astar] {
        assert!(cross(method).1 < 20, "{method}");
    }
}

#[test]
fn every_method_goes_on_from_a_snapshot_on_the_other_back_end_however_the_steps_are_divided() {
    let map = two_doors();
    for &method in Method::ALL {
        let [whole, pieced] = [false, true].map(|is_pieced| {
            let mut world = World::new(&map);
            let tuning = Tuning::default().with_sectors(4, 2).with_catch_up(true);
            world.send(&block(&map, 18..33, 2..18), Body::default(), east(method).with_tuning(tuning));
            let mut world = world.simulation;
            if is_pieced {
                for (steps, backend) in [(7, Backend::Gpu), (133, Backend::Cpu), (160, Backend::Gpu)] {
                    world.step(steps).unwrap();
                    world = Simulation::load(&world.save().unwrap(), backend).unwrap();
                }
            }
            world.step(400 - world.steps_taken()).unwrap();
            (world.state_hash().unwrap(), world.progress().unwrap())
        });
        assert_eq!(whole, pieced, "{method}");
    }
}

#[test]
fn units_that_see_one_path_share_it_and_one_behind_a_wall_has_its_own() {
    let map = Map::from_fn(60, 20, |x, y| y != 10 || x > 40).unwrap();
    let mut world = World::new(&map);
    world.send(
        &[block(&map, 2..8, 2..8), vec![vec2(5.5, 15.5)]].concat(),
        Body::default(),
        Order::to([55.0, 10.0], 2.0).with_method(Method::Astar),
    );
    let streams = world.simulation.plans().unwrap().remove(0).streams;
    assert_eq!(streams.iter().map(|stream| stream.units).collect::<Vec<_>>(), [36, 1]);
}

#[test]
fn a_unit_that_has_lost_sight_of_its_path_gets_a_hard_repath() {
    let map = Map::from_fn(70, 20, |x, y| y != 10 || !(4..60).contains(&x)).unwrap();
    on_both(&map, |world| {
        // Its path is planned north of the wall, and takes effect once it has walked to the south.
        let unit = world.spawn(&[vec2(10.5, 5.5)], Body::default());
        world.simulation.order(&unit, &Order::to([20.5, 15.5], 1.0).with_on_arrival(throng::OnArrival::Stay)).unwrap();
        world.simulation.order_at(400, &unit, &Order::to([50.5, 5.5], 1.0).with_method(Method::Astar)).unwrap();
        world.simulation.step(401).unwrap();
        world.play(70.0, |_, _| ());
        assert_eq!(world.simulation.progress().unwrap().hard_repaths, 1);
    });
}

#[test]
fn only_local_repair_searches_for_a_way_round_a_queue() {
    let map = two_doors();
    let repaths = |method| {
        let mut world = World::new(&map);
        world.send(&block(&map, 22..32, 6..16), Body::default(), east(method));
        world.play(150.0, |_, _| ());
        world.simulation.progress().unwrap().hard_repaths
    };
    assert!(repaths(Method::Astar) == 0 && repaths(Method::LraStar) > 0);
}

#[test]
fn a_sector_field_covers_the_way_alone_grows_with_the_crowd_and_outlasts_an_edit_elsewhere() {
    let map = Map::from_fn(96, 96, |x, y| x != 40 || y == 12).unwrap();
    for levels in 0..3 {
        on_both(&map, |world| {
            let order = Order::to([90.0, 12.0], 3.0).with_method(Method::SectorField);
            world.send(
                &block(&map, 2..30, 9..15),
                Body::default(),
                order.with_tuning(Tuning::default().with_sectors(8, levels)),
            );
            let covers = |world: &mut World, [x, y]: [i32; 2]| {
                world.simulation.field(0, 0).unwrap().unwrap().distance_at(x, y).is_some()
            };
            assert_eq!(
                [[60, 12], [38, 17], [60, 80]].map(|tile| covers(world, tile)),
                [true, levels == 0, levels == 0]
            );
            world.simulation.edit(&[Edit::Block([60, 80, 64, 84])]).unwrap();
            assert_eq!(world.simulation.progress().unwrap().plans_made, 1 + u64::from(levels == 0));
            world.simulation.step(700).unwrap();
            assert!(covers(world, [38, 17]) && !covers(world, [60, 80]));
            assert_eq!(world.simulation.progress().unwrap().hard_repaths > 0, levels > 0);
        });
    }
}

#[test]
fn routes_share_a_gate_in_sections_which_only_dynamic_ratios_give_up() {
    // A wide gate, then a near door and a far one.
    let is_open = |x, y| match x {
        30 => (20..32).contains(&y),
        50 => (22..25).contains(&y) || (48..51).contains(&y),
        _ => true,
    };
    let map = Map::from_fn(80, 56, is_open).unwrap();
    let play = |ratios, rows: i32| {
        let mut world = World::new(&map);
        let order =
            Order::to([72.0, 23.0], 4.0).with_method(Method::Rwt).with_tuning(Tuning::default().with_ratios(ratios));
        assert_eq!(world.send(&block(&map, 4..24, 26 - rows..26 + rows), Body::default(), order).streams, 2);
        let streams = world.simulation.plans().unwrap().remove(0).streams;
        let at_gate = |path: &[Vec2]| path.iter().find(|at| at.x >= 30.0).unwrap().y;
        assert!(at_gate(&streams[0].path) + 2.0 < at_gate(&streams[1].path));
        world.play(200.0, |_, _| ());
        world.simulation.state_hash().unwrap()
    };
    assert!([10, 11, 12, 13].into_iter().any(|rows| play(Ratios::Static, rows) != play(Ratios::Dynamic, rows)));
}

#[test]
fn a_tuning_out_of_range_is_refused() {
    let mut world = World::new(&two_doors()).simulation;
    for (size, levels) in [(3, 1), (257, 1), (16, 3)] {
        let tuning = Tuning::default().with_sectors(size, levels);
        assert!(world.order(&[], &east(Method::SectorField).with_tuning(tuning)).is_err());
        assert!(world.prepare_tuned(Method::SectorField, tuning, Body::default()).is_err());
    }
}
