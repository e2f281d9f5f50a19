//! The metrics, compared with what the units are seen to do.

use throng::glam::{Vec2, vec2};
use throng::{Activity, Backend, Body, Edit, GateFlow, HeatMap, Map, Method, Metrics, OnArrival, Order, Tuning};

use crate::world::{World, tile_centres};

/// A wall at x = 30, with a narrow door on the straight way and a wider one off to the side.
fn two_doors() -> Map {
    Map::from_fn(60, 40, |x, y| x != 30 || (9..11).contains(&y) || (26..30).contains(&y)).unwrap()
}

fn measured_crowd(method: Method, replan: bool) -> World {
    let map = two_doors();
    let order = Order::to([52.0, 10.0], 4.0).with_method(method).with_tuning(Tuning::default().with_replan(replan));
    let mut world = World::new(&map);
    world.spawn_and_order(&tile_centres(&map, 6..22, 3..18), Body::default(), order);
    world.simulation.start_metrics().unwrap();
    world
}

fn total(heat: &HeatMap) -> f64 {
    (0..40).flat_map(|y| (0..60).map(move |x| heat.at(x, y))).sum()
}

/// Steps in batches through spawns, removals and edits. Returns the state hash, and the metrics if they were on.
fn run_with_changes(backend: Backend, is_measured: bool, batch: u32) -> (u64, Option<Metrics>) {
    let map = two_doors();
    let mut world = World::with_backend(&map, backend).simulation;
    let first = world.spawn(&tile_centres(&map, 14..28, 3..16), Body::default()).unwrap();
    world.order(&first, &Order::to([52.0, 10.0], 4.0)).unwrap();
    is_measured.then(|| world.start_metrics().unwrap());
    let play = |world: &mut throng::Simulation| (0..200 / batch).for_each(|_| world.step(batch).unwrap());
    play(&mut world);
    world.remove(&first[20..60]).unwrap();
    let positions = (0..90).map(|index| vec2(40.0, 22.0) + vec2((index % 10) as f32, (index / 10) as f32) * 1.5);
    let second = world.spawn(&positions.collect::<Vec<_>>(), Body::new(0.6, 9.0).unwrap()).unwrap();
    world
        .order(&second, &Order::to([8.0, 30.0], 3.0).with_method(Method::Astar).with_on_arrival(OnArrival::Stay))
        .unwrap();
    play(&mut world);
    world.edit(&[Edit::Block([30, 9, 31, 11]), Edit::Unblock([30, 2, 31, 4])]).unwrap();
    play(&mut world);
    (world.state_hash().unwrap(), world.metrics().ok())
}

#[test]
fn metrics_are_equal_on_both_back_ends_through_spawns_removals_and_edits_and_change_nothing() {
    let (hash, metrics) = run_with_changes(Backend::Cpu, true, 1);
    assert!(run_with_changes(Backend::Gpu, true, 200) == (hash, metrics.clone()));
    assert_eq!(run_with_changes(Backend::Cpu, false, 200), (hash, None));
    let units = metrics.unwrap().units;
    assert!(units.iter().any(|unit| unit.waiting_time > 0.0 && unit.stuck_time > 0.0 && unit.unit_contacts > 0));
    assert!(units.iter().any(|unit| unit.wall_contacts > 0), "the run must exercise every counter");
}

#[test]
fn counters_equal_what_is_seen_step_by_step() {
    let mut world = measured_crowd(Method::FlowField, true);
    let mut before = world.simulation.units().unwrap();
    let (mut seen, mut second_starts) = (vec![[0.0; 5]; before.len()], vec![Vec2::ZERO; before.len()]);
    let (map, mut steps) = (two_doors(), 0);
    world.run_to_end(400.0, |_, units| {
        let moving = || before.iter().enumerate().filter(|(_, unit)| unit.activity == Activity::Moving);
        for (index, &throng::UnitState { position: at, radius, id, .. }) in moving() {
            let (to, [distance, waiting, stuck, unit_contacts, wall_contacts]) =
                (units[index].position, &mut seen[index]);
            second_starts[index] = if steps % 20 == 0 { at } else { second_starts[index] };
            *distance += f64::from(at.distance(to));
            *waiting += 0.05 * f64::from(at.distance(to) < 40.5 / 4096.0);
            *stuck += f64::from(steps % 20 == 19 && second_starts[index].distance(to) < 0.5);
            *unit_contacts +=
                f64::from(moving().any(|(_, other)| other.id != id && other.position.distance(at) < 2.0 * radius));
            let mut near = (0..9).map(|tile| at.floor() + vec2((tile % 3) as f32, (tile / 3) as f32) - 1.0);
            let touches = |tile: Vec2| {
                !map.is_open(tile.x as i32, tile.y as i32) && at.distance(at.clamp(tile, tile + 1.0)) < radius
            };
            *wall_contacts += f64::from(near.any(touches));
        }
        (before, steps) = (units.to_vec(), steps + 1);
    });

    let metrics = world.simulation.metrics().unwrap();
    for (unit, seen) in metrics.units.iter().zip(seen) {
        let counted =
            [unit.distance, unit.waiting_time, unit.stuck_time, unit.unit_contacts.into(), unit.wall_contacts.into()];
        // Rounding can tip a step or a second that lies on a threshold.
        let is_near = |part: usize| (counted[part] - seen[part]).abs() <= [0.05, 0.5, 1.0, 1.0, 1.0][part];
        assert!((0..5).all(is_near), "{counted:?} against {seen:?}");
    }
    let sum = |of: fn(&throng::UnitMetrics) -> f64| metrics.units.iter().map(of).sum::<f64>();
    assert!((total(&metrics.movement) - sum(|unit| unit.arrival_time.unwrap())).abs() < 1e-6);
    assert!(total(&metrics.stuck) > 1000.0 && total(&metrics.stuck) == sum(|unit| unit.stuck_time));
    assert!(metrics.stuck.at(27, 10) > 0.0 && metrics.stuck.at(40, 10) == 0.0);
}

#[test]
fn a_lone_unit_never_waits_and_its_time_and_distance_at_a_gate_are_those_of_its_walk() {
    let mut world = World::new(&two_doors());
    world.spawn_and_order(&[vec2(10.5, 28.0)], Body::default(), Order::to([51.5, 28.0], 1.0));
    world.simulation.start_metrics().unwrap();
    world.run_to_end(30.0, |_, _| ());
    let Metrics { units, crossings, flows, gates, .. } = world.simulation.metrics().unwrap();
    let ([unit], [crossing]) = (&units[..], &crossings[..]) else { panic!("{crossings:?}") };
    assert_eq!((unit.waiting_time, unit.stuck_time, unit.unit_contacts, unit.wall_contacts), (0.0, 0.0, 0, 0));
    // The straight way is 40 tiles. The unit bends towards the middle of a goal tile, and arrives with a whole step.
    assert!((40.0..40.25).contains(&unit.distance), "{unit:?}");
    // It crosses with the step, a tenth of a tile long, that takes it out of the door at x = 31.
    assert!((20.5..20.6).contains(&crossing.distance), "{crossing:?}");
    assert!((crossing.time - crossing.distance / 2.0).abs() < 0.3 && gates[crossing.gate as usize].width == 4.0);
    assert!(flows.iter().map(|flow| flow.queue).sum::<u32>() <= 1);
}

#[test]
fn each_gate_passes_the_units_of_its_stream_about_when_the_plan_says() {
    for (method, replan) in [(Method::Rfg, false), (Method::Rfg, true), (Method::FlowGraph, true), (Method::Rwt, true)]
    {
        let mut world = measured_crowd(method, replan);
        let streams = world.simulation.plans().unwrap().remove(0).streams;
        world.run_to_end(200.0, |_, _| ());
        let metrics = world.simulation.metrics().unwrap();
        assert_eq!(streams.len(), 2);
        for (number, stream) in (0..).zip(streams) {
            let own: Vec<_> = metrics.units.iter().filter(|unit| unit.stream == Some(number)).collect();
            let gate = metrics.crossings.iter().find(|crossing| crossing.unit == own[0].unit).unwrap().gate;
            let sum =
                |of: fn(&GateFlow) -> f64| metrics.flows.iter().filter(|flow| flow.gate == gate).map(of).sum::<f64>();
            let units = f64::from(stream.units);
            let counted = [own.len() as f64, sum(|it| it.flow_in.into()), sum(|it| it.flow_out.into())];
            assert_eq!(counted, [counted[0]; 3], "{method}, replan {replan}");
            // Balancing the routes may move up to 2 % of the units to the other stream.
            let moved = if method == Method::Rfg && replan { 0.02 * metrics.units.len() as f64 } else { 0.0 };
            assert!((counted[0] - units).abs() <= moved, "{method}, replan {replan}: {counted:?} against {units}");
            assert!((sum(|flow| flow.predicted.unwrap()) - units).abs() < 1e-6, "{method}");
            // The ratio of the mean times at which the units pass the gate, and at which the plan expects them to.
            let (real, planned) =
                (sum(|it| f64::from(it.flow_out * it.time)), sum(|it| it.predicted.unwrap() * f64::from(it.time)));
            assert!((0.85..1.05).contains(&(real / planned)), "{method}: {real} against {planned}");
        }
    }
}

#[test]
fn a_queue_builds_at_the_one_gate_that_a_plain_field_uses_and_nothing_is_predicted() {
    let mut world = measured_crowd(Method::FlowField, true);
    world.simulation.step(600).unwrap();
    let midway = world.simulation.metrics().unwrap().flows.pop().unwrap();
    world.run_to_end(400.0, |_, _| ());
    let flows = world.simulation.metrics().unwrap().flows;
    let in_hindsight = flows.iter().find(|flow| flow.time == 30).unwrap().queue;
    assert_eq!((midway.time, midway.queue), (30, in_hindsight));
    assert!(flows.iter().any(|flow| flow.queue > 150) && flows[flows.len() - 1].queue == 0);
    assert!(flows.windows(2).all(|pair| pair[1].time == pair[0].time + 1 && pair[0].predicted.is_none()));
}

#[test]
fn a_unit_that_takes_a_removed_ones_index_starts_from_zero() {
    for backend in [Backend::Cpu, Backend::Gpu] {
        let mut world = World::with_backend(&two_doors(), backend).simulation;
        world.start_metrics().unwrap();
        let old = world.spawn(&[vec2(25.5, 28.0)], Body::default()).unwrap();
        world.order(&old, &Order::to([51.5, 28.0], 1.0)).unwrap();
        world.step(100).unwrap();
        world.remove(&old).unwrap();
        let new = world.spawn(&[vec2(5.5, 5.5)], Body::default()).unwrap();
        let Metrics { units, crossings, .. } = world.metrics().unwrap();
        assert_eq!((units.len(), units[0].unit, units[0].distance, crossings.len()), (1, new[0], 0.0, 0));
    }
}
