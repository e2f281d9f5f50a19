//! An order that is given again, as it was or with its goal moved a little.

use throng::glam::vec2;
use throng::{Activity, Backend, Body, Edit, Map, Method, OnArrival, Order, Simulation};

use crate::maps::{east, five_doors, open};
use crate::world::{World, on_both_back_ends, tile_centres};

#[test]
fn the_same_order_again_moves_nobody_differently_on_the_way_or_at_rest() {
    let map = five_doors();
    for (&method, rows) in Method::ALL.iter().flat_map(|method| [(method, 1), (method, 8)]) {
        let [once, again] = [false, true].map(|is_repeated| {
            let (mut world, order) = (World::new(&map), east().with_method(method).with_on_arrival(OnArrival::Stay));
            let mut army = world.spawn(&tile_centres(&map, 18..24, 20..20 + rows), Body::default());
            army.extend(world.spawn(&[vec2(10.0, 40.0)], Body::new(0.9, 3.0).unwrap()));
            world.simulation.order(&army, &order).unwrap();
            let hash_after = |round: u32| {
                world.simulation.step(37).unwrap();
                match round % 3 {
                    _ if !is_repeated => {}
                    0 => _ = world.simulation.order(&army, &order).unwrap(),
                    1 => _ = world.simulation.order(&army[2..5], &order).unwrap(),
                    _ => world.simulation.order_at(world.simulation.steps_taken() + 5, &army, &order).unwrap(),
                }
                world.simulation.state_hash().unwrap()
            };
            let hashes: Vec<_> = (0..40).map(hash_after).collect();
            assert_eq!(world.simulation.progress().unwrap().moving, 0, "{method}");
            hashes
        });
        assert_eq!(once, again, "{method}");
    }
}

#[test]
fn units_at_rest_report_their_arrival_again_after_the_next_step() {
    on_both_back_ends(&open(40, 20), |world| {
        let order = Order::to([30.0, 10.0], 3.0).with_on_arrival(OnArrival::Stay);
        let army = world.spawn(&tile_centres(&open(40, 20), 20..24, 9..12), Body::default());
        let world = &mut world.simulation;
        world.order(&army, &order).unwrap();
        world.step(300).unwrap();
        assert_eq!(world.take_arrivals().unwrap().len(), 12);
        assert_eq!(world.order(&army, &order).unwrap().predicted_duration, Some(0.0));
        world.stop(&army[..1]).unwrap();
        world.order(&army[1..2], &Order::to([3.0, 3.0], 1.0)).unwrap();
        assert!(world.take_arrivals().unwrap().is_empty());
        *world = Simulation::load(&world.save().unwrap(), world.backend()).unwrap();
        world.step(5).unwrap();
        let arrivals: Vec<_> =
            world.take_arrivals().unwrap().iter().map(|arrival| (arrival.unit, arrival.step)).collect();
        assert!(
            arrivals.iter().copied().filter(|&(unit, _)| unit != army[0]).eq(army[2..].iter().map(|&unit| (unit, 301))),
            "{arrivals:?}"
        );
        assert_eq!(world.progress().unwrap().arrived, 12 + arrivals.len() as u64);
    });
}

#[test]
fn a_unit_that_was_pushed_far_from_its_goal_walks_back_when_it_is_ordered_again() {
    let map = Map::from_fn(80, 1, |_, _| true).unwrap();
    let (mut world, order) = (World::new(&map), Order::to([20.5, 0.5], 1.0).with_on_arrival(OnArrival::Stay));
    let guard = world.spawn(&[vec2(20.5, 0.5)], Body::default());
    world.simulation.order(&guard, &order).unwrap();
    world.spawn_and_order(&[vec2(15.5, 0.5)], Body::default(), Order::to([40.5, 0.5], 1.0));
    world.run_to_end(100.0, |_, _| ());
    assert!(world.positions()[0].x > 35.0);
    world.simulation.order(&guard, &order).unwrap();
    world.run_to_end(150.0, |_, _| ());
    assert!(world.positions()[0].x < 21.6);
}

#[test]
fn newcomers_to_an_order_settle_among_those_who_have_it() {
    let map = open(60, 30);
    let (mut world, order) = (World::new(&map), Order::to([45.0, 15.0], 1.0).with_on_arrival(OnArrival::Stay));
    let mut army = Vec::new();
    for wave in 1..4 {
        army.extend(world.spawn(&tile_centres(&map, 20..26, 12..17), Body::default()));
        world.simulation.order(&army, &order).unwrap();
        world.run_to_end(40.0 * f64::from(wave), |_, _| ());
    }
}

#[test]
fn a_goal_that_moves_a_little_keeps_the_plan_and_is_reached() {
    let map = five_doors();
    for (&method, rows) in
        Method::ALL.iter().filter(|&&method| method != Method::Flock).flat_map(|method| [(method, 1), (method, 8)])
    {
        let mut world = World::with_backend(&map, if rows == 1 { Backend::Gpu } else { Backend::Cpu });
        let (army, mut order) =
            (world.spawn(&tile_centres(&map, 4..10, 20..20 + rows), Body::default()), east().with_method(method));
        order.radius = 1.5;
        world.simulation.order(&army, &order).unwrap();
        for _ in 0..4 {
            world.simulation.step(10).unwrap();
            let (plans, work) = (world.simulation.progress().unwrap().plans_made, world.simulation.work());
            order.goal += vec2(0.7, 1.0);
            assert_eq!(world.simulation.order(&army, &order).unwrap().unreachable, 0);
            assert_eq!(world.simulation.progress().unwrap().plans_made, plans, "{method}");
            assert!(world.simulation.work().relaxations - work.relaxations < 600, "{method}");
        }
        assert_eq!(world.simulation.plans().unwrap()[0].order, order);
        world.run_to_end(90.0, |_, _| ());
        for unit in world.simulation.units().unwrap() {
            // The goal is rounded to fixed point, which has 4,096 steps to a tile.
            assert!(
                unit.activity == Activity::Left && unit.position.distance(order.goal) <= 1.5 + 1.0 / 4096.0,
                "{method}: {unit:?}"
            );
        }
    }
}

#[test]
fn a_goal_that_moves_behind_a_wall_gets_a_new_plan() {
    let map = five_doors();
    let mut world = World::new(&map);
    let army = world.spawn(&tile_centres(&map, 4..10, 8..12), Body::default());
    for (goal, plans) in [([28.0, 9.0], 1), ([27.0, 10.0], 1), ([33.0, 9.0], 2)] {
        world.simulation.order(&army, &Order::to(goal, 1.0)).unwrap();
        assert_eq!(world.simulation.progress().unwrap().plans_made, plans);
    }
    world.run_to_end(60.0, |_, units| {
        assert!(units.iter().all(|unit| unit.activity == Activity::Moving || unit.position.x > 31.0))
    });
}

#[test]
fn the_same_order_at_rest_heeds_the_edits_since() {
    let (building, wall) = ([40, 15, 70, 45], [46, 0, 47, 60]);
    for rows in [1, 4] {
        let (map, order) = (open(100, 60), Order::to([54.0, 30.0], 1.0).with_on_arrival(OnArrival::Stay));
        let mut world = World::new(&map);
        let army = world.spawn(&tile_centres(&map, 10..10 + rows, 28..28 + rows), Body::default());
        world.simulation.edit(&[Edit::Block(building)]).unwrap();
        assert!(world.simulation.order(&army, &order).unwrap().moved_goal.is_some());
        world.run_to_end(40.0, |_, _| ());

        // The goal is free now, but behind a wall.
        world.simulation.edit(&[Edit::Unblock(building), Edit::Block(wall)]).unwrap();
        let plan = world.simulation.order(&army, &order).unwrap();
        assert_eq!((plan.moved_goal, plan.unreachable), (None, army.len()));
        world.simulation.edit(&[Edit::Unblock(wall)]).unwrap();
        world.simulation.step(20).unwrap();
        world.run_to_end(80.0, |_, _| ());
        assert!(world.positions().iter().all(|position| position.distance(order.goal) < 6.0));

        // An edit elsewhere changes nothing for them.
        let plans = world.simulation.progress().unwrap().plans_made;
        world.simulation.edit(&[Edit::Block([5, 5, 9, 9])]).unwrap();
        world.simulation.order(&army, &order).unwrap();
        assert_eq!(world.simulation.progress().unwrap().plans_made, plans);
    }
}
