//! Where units go: splitting, dividers, goals, and units with no way.

mod common;

use common::{World, block};
use throng::glam::{Vec2, vec2};
use throng::{Activity, Backend, Body, Map, Method, Order, Run, Scenario, Settings, Tuning};

fn finish_time(scenario: &Scenario, method: Method) -> f64 {
    let mut scenario = scenario.clone();
    scenario.groups[0].order.method = method;
    let mut run = Run::start(&scenario, &Settings::default().with_backend(Backend::Cpu), 1000.0).unwrap();
    run.finish().unwrap().finish_time.unwrap()
}

#[test]
fn splitting_halves_the_demos_time() {
    let demo = Scenario::demo();
    assert!(finish_time(&demo, Method::Rfg) < 0.5 * finish_time(&demo, Method::FlowField));
}

/// A wide gate at x = 30, and then a wall at x = 60 with a door near the top and one near the bottom.
fn fork(top_width: u32, bottom_width: u32) -> Map {
    let is_door = |y: u32| (15 - top_width..15).contains(&y) || (45..45 + bottom_width).contains(&y);
    Map::from_fn(100, 60, |x, y| (x != 30 || (23..37).contains(&y)) && (x != 60 || is_door(y))).unwrap()
}

#[test]
fn a_divider_shares_units_out_by_the_doors_capacities_without_crossing_them_over() {
    let map = fork(2, 5);
    let mut world = World::new(&map);
    assert_eq!(world.send(&block(&map, 4..28, 18..43), Body::default(), Order::to([90.0, 30.0], 6.0)).streams, 2);
    // Where each unit passed the gate, and where it passed the wall.
    let mut passed = vec![[None; 2]; 600];
    world.play(200.0, |_, units| {
        for (unit, passed) in units.iter().zip(&mut passed) {
            for (line, passed) in [31.0, 61.0].into_iter().zip(passed) {
                *passed = passed.or((unit.position.x > line).then_some(unit.position.y));
            }
        }
    });
    let (top, bottom): (Vec<_>, Vec<_>) = passed.iter().map(|ys| ys.map(Option::unwrap)).partition(|ys| ys[1] < 30.0);
    let gates = world.simulation.analyze(Body::default()).unwrap().gates;
    let capacity = |width| gates.iter().find(|gate| gate.width == width).unwrap().capacity;
    let planned = 600.0 * capacity(2.0) / (capacity(2.0) + capacity(5.0));
    assert!((top.len() as f64 - planned).abs() < 15.0, "{} against {planned}", top.len());
    let mean_at_gate = |units: &[[f32; 2]]| units.iter().map(|ys| ys[0]).sum::<f32>() / units.len() as f32;
    assert!(mean_at_gate(&top) + 3.0 < mean_at_gate(&bottom));
}

#[test]
fn a_small_group_is_not_split() {
    let map = fork(5, 5);
    let plan = World::new(&map).send(&block(&map, 4..7, 28..31), Body::default(), Order::to([90.0, 10.0], 3.0));
    assert_eq!(plan.streams, 1);
}

#[test]
fn a_group_that_stands_in_every_region_arrives_near_the_predicted_time() {
    let map = fork(3, 3);
    let places = [block(&map, 2..17, 20..40), block(&map, 40..50, 5..20), block(&map, 70..75, 2..6)].concat();
    let mut world = World::new(&map);
    let predicted = world.send(&places, Body::default(), Order::to([90.0, 30.0], 6.0)).predicted_duration.unwrap();
    let ratio = predicted / world.play(200.0, |_, _| ());
    assert!((0.7..1.1).contains(&ratio), "{ratio}");
}

#[test]
fn a_wide_unit_takes_the_door_that_it_fits() {
    for &method in Method::ALL {
        let mut world = World::new(&fork(2, 4));
        world.send(
            &[vec2(50.0, 14.0), vec2(45.0, 14.0)],
            Body::new(1.4, 2.0).unwrap(),
            Order::to([70.0, 14.0], 2.0).with_method(method),
        );
        assert!(world.play(60.0, |_, _| ()) > 30.0);
    }
}

#[test]
fn fast_units_neither_step_over_a_small_goal_nor_circle_it() {
    for (count, limit) in [(1, 6.0), (6, 40.0)] {
        let map = Map::from_fn(40, 9, |_, _| true).unwrap();
        let mut world = World::new(&map);
        world.send(&block(&map, 2..3, 2..2 + count), Body::new(0.4, 10.0).unwrap(), Order::to([30.4, 5.3], 0.05));
        assert!(world.play(limit, |_, _| ()) > 2.8);
    }
}

#[test]
fn a_goal_that_pokes_through_a_narrow_door_does_not_draw_everyone_to_it() {
    for goal in [[63.0, 14.5], [58.0, 14.5]] {
        let map = fork(1, 10);
        let xs = if goal[0] > 60.0 { 35..55 } else { 70..90 };
        let mut world = World::new(&map);
        let plan = world.send(&block(&map, xs, 10..30), Body::default(), Order::to(goal, 6.0));
        assert!(plan.streams >= 2 && world.play(150.0, |_, _| ()) < 2.0 * plan.predicted_duration.unwrap());
    }
}

#[test]
fn a_goal_that_a_wall_puts_out_of_reach_moves_to_the_nearest_place_in_reach() {
    // A wall five tiles thick, with a slot in it one tile wide.
    let map = Map::from_fn(40, 20, |x, y| !(20..25).contains(&x) || (x < 24 && y == 10)).unwrap();
    for (radius, goal, reach, moved) in [
        (0.4, [24.5, 3.5], 1.0, Some(vec2(19.5, 3.5))),
        (0.4, [0.0, 0.0], 0.5, Some(vec2(0.5, 0.5))),
        (0.4, [0.0, 0.0], 2.0, None),
        (2.0, [0.5, 10.0], 1.0, Some(vec2(2.0, 10.0))),
        (1.0, [23.5, 10.5], 1.0, Some(vec2(19.0, 10.0))),
        (1.0, [23.5, 10.5], 10.0, None),
    ] {
        for &method in Method::ALL {
            let mut world = World::new(&map);
            let plan = world.send(
                &[vec2(8.0, 15.0)],
                Body::new(radius, 2.0).unwrap(),
                Order::to(goal, reach).with_method(method),
            );
            assert_eq!((plan.moved_goal, plan.unreachable), (moved, 0));
            world.play(20.0, |_, _| ());
        }
    }
}

#[test]
fn a_unit_spawned_in_a_wall_starts_at_the_nearest_free_place() {
    let mut world = World::new(&fork(1, 1)).simulation;
    world.spawn(&[vec2(60.8, 5.5), vec2(60.8, 5.5), vec2(59.5, 5.5)], Body::default()).unwrap();
    world.spawn(&[vec2(60.4, 14.4)], Body::new(1.0, 2.0).unwrap()).unwrap();
    let places: Vec<_> = world.units().unwrap().iter().map(|unit| unit.position).collect();
    assert_eq!(places, [vec2(61.5, 5.5), vec2(61.5, 4.5), vec2(59.5, 5.5), vec2(59.0, 14.0)]);
}

#[test]
fn units_that_are_walled_in_are_unreachable_and_do_not_hold_the_rest() {
    let map = Map::from_fn(40, 20, |x, _| x != 10).unwrap();
    for &method in Method::ALL {
        let mut world = World::new(&map);
        let plan =
            world.send(&block(&map, 7..15, 5..10), Body::default(), Order::to([35.0, 10.0], 3.0).with_method(method));
        assert_eq!(plan.unreachable, 15);
        world.play(20.0, |_, _| ());
        for unit in world.simulation.units().unwrap() {
            assert_eq!(unit.activity, if unit.position.x < 10.0 { Activity::Waiting } else { Activity::Left });
        }
    }
}

#[test]
fn a_new_order_replaces_the_old_one_on_the_way() {
    let map = fork(3, 3);
    let mut world = World::new(&map);
    world.send(&block(&map, 4..14, 25..35), Body::default(), Order::to([90.0, 30.0], 4.0));
    world.simulation.step(400).unwrap();
    let army: Vec<_> = world.simulation.units().unwrap().iter().map(|unit| unit.id).collect();
    world.simulation.order(&army, &Order::to([5.0, 5.0], 4.0)).unwrap();
    world.play(90.0, |_, _| ());
    assert!(world.simulation.units().unwrap().iter().all(|unit| unit.position.distance(vec2(5.0, 5.0)) <= 4.0));
}

#[test]
fn replanning_spreads_a_column_round_a_hairpin() {
    let map = Map::from_fn(90, 70, |x, y| !(33..37).contains(&y) || x < 25).unwrap();
    let [adapted, fixed] = [true, false].map(|replan| {
        let order = Order::to([80.0, 18.0], 7.0).with_tuning(Tuning::default().with_replan(replan));
        let mut world = World::new(&map);
        world.send(&block(&map, 55..85, 40..62), Body::default(), order);
        world.play(400.0, |_, _| ())
    });
    assert!(adapted < 0.8 * fixed, "{adapted} against {fixed}");
}

#[test]
fn an_order_over_the_replan_limit_steps_without_a_read_back_as_one_that_never_replans() {
    let map = fork(2, 5);
    let places = block(&map, 2..22, 20..40);
    let play = |tuning| {
        let mut world = World::on(&map, Backend::Gpu);
        world.send(&places, Body::default(), Order::to([90.0, 30.0], 5.0).with_tuning(tuning));
        world.simulation.step(1).unwrap();
        let before = world.simulation.work().read_backs;
        world.simulation.step(300).unwrap();
        (world.simulation.work().read_backs - before, world.simulation.state_hash().unwrap())
    };
    let [within, over] = [400, 399].map(|limit| play(Tuning::default().with_replan_limit(limit)));
    assert_eq!(over, (0, play(Tuning::default().with_replan(false)).1));
    assert!(within.0 > 0 && within.1 != over.1);
}

#[test]
fn units_leave_a_door_that_passes_fewer_than_planned() {
    let map = fork(3, 3);
    let time = |replan| {
        let mut world = World::new(&map);
        // Very slow units crawl through the top door, which the plan does not allow for.
        let slow = Order::to([75.0, 13.5], 1.0).with_method(Method::FlowField);
        let crawlers = world.spawn(&block(&map, 53..62, 12..15), Body::new(0.4, 0.1).unwrap());
        world.simulation.order(&crawlers, &slow).unwrap();
        let order = Order::to([90.0, 30.0], 6.0).with_tuning(Tuning::default().with_replan(replan));
        let army = world.spawn(&block(&map, 4..24, 20..40), Body::default());
        world.simulation.order(&army, &order).unwrap();
        world.simulation.step(2400).unwrap();
        world.simulation.progress().unwrap().arrived
    };
    assert!(time(true) > time(false) + 50, "{} against {}", time(true), time(false));
}

#[test]
fn hardly_a_unit_walks_to_and_fro_between_two_gates() {
    let mut recipe = throng::Recipe::new(throng::Landscape::Caverns, 384, 384);
    recipe.seed = 3;
    let land = recipe.generate().unwrap();
    let scenario = Scenario::with_one_group(land.map, 2000, land.start, Order::to(land.goal, 11.2)).unwrap();
    let mut run = Run::start(&scenario, &Settings::default().with_backend(Backend::Cpu), 1000.0).unwrap();
    let mut tracks = vec![Vec::new(); 2000];
    while !run.is_over() {
        tracks.iter_mut().zip(run.simulation().units().unwrap()).for_each(|(track, unit)| track.push(unit.position));
        run.advance(40).unwrap();
    }
    let comes_back = |track: &&Vec<Vec2>| {
        track.iter().enumerate().any(|(time, start)| {
            let later = track[time..].iter().map(|place| place.distance(*start));
            later.skip_while(|&distance| distance < 8.0).any(|distance| distance < 2.0)
        })
    };
    let dithering = tracks.iter().filter(comes_back).count();
    assert!(dithering <= 20, "{dithering}");
}

#[test]
fn groups_that_share_a_door_send_more_units_to_a_far_one_than_each_would_alone() {
    let map = Map::from_fn(90, 96, |x, y| x != 45 || (14..17).contains(&y) || (84..92).contains(&y)).unwrap();
    for groups in [2, 4] {
        let [together, alone] = [true, false].map(|replan| {
            let (mut world, mut predicted) = (World::new(&map), None);
            for group in 0..groups {
                let order =
                    Order::to([75.0, 15.0 + group as f32], 6.0).with_tuning(Tuning::default().with_replan(replan));
                let left = 5 + group * 28 / groups;
                predicted = world
                    .send(&block(&map, left..left + 28 / groups, 7..23), Body::default(), order)
                    .predicted_duration;
            }
            let far: u32 = world
                .simulation
                .plans()
                .unwrap()
                .iter()
                .flat_map(|plan| &plan.streams)
                .filter(|stream| stream.path.iter().any(|at| at.y > 80.0))
                .map(|stream| stream.units)
                .sum();
            (world.play(300.0, |_, _| ()), far, predicted.unwrap())
        });
        assert!(
            together.0 < 0.95 * alone.0 && together.1 > alone.1 && together.2 > alone.2,
            "{together:?} against {alone:?}"
        );
    }
}
