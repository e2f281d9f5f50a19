//! The verbs of a simulation, as a game uses them.

mod common;

use common::{block, on_both};
use throng::glam::{Vec2, vec2};
use throng::{Activity, Backend, Body, Edit, Error, Map, Method, OnArrival, Order, Run, Settings, Simulation, wgpu};

/// A wall at x = 30 with five doors, from 1 to 5 tiles wide.
fn five_doors() -> Map {
    Map::from_fn(60, 50, |x, y| x != 30 || (3..4 + y / 10).contains(&(y % 10))).unwrap()
}

fn east() -> Order {
    Order::to([52.0, 25.0], 5.0)
}

#[test]
fn a_removed_units_handle_is_refused_even_once_its_index_is_used_again() {
    on_both(&five_doors(), |world| {
        let world = &mut world.simulation;
        let old = world.spawn(&[vec2(3.0, 3.0), vec2(6.0, 3.0)], Body::default()).unwrap();
        world.step(2).unwrap();
        world.remove(&old[..1]).unwrap();
        let new = world.spawn(&[vec2(9.0, 9.0)], Body::default()).unwrap();
        assert_eq!((new[0].index(), world.contains(old[0]), world.contains(new[0])), (0, false, true));

        let refusals = [
            world.order(&old, &east()).map(drop),
            world.order_at(9, &old, &east()),
            world.stop(&old),
            world.remove(&old),
            world.states(&old).map(drop),
        ];
        assert!(refusals.iter().all(|refusal| matches!(refusal, Err(Error::StaleUnit(0)))));
        let states = world.states(&[old[1], new[0]]).unwrap();
        assert_eq!([states[0].position, states[1].position], [vec2(6.0, 3.0), vec2(9.0, 9.0)]);
    });
}

#[test]
fn stopped_units_stand_while_the_rest_arrive_and_are_reported_once() {
    let map = five_doors();
    on_both(&map, |world| {
        let world = &mut world.simulation;
        let army = world.spawn(&block(&map, 35..39, 20..25), Body::default()).unwrap();
        world.order(&army, &east()).unwrap();
        world.step(5).unwrap();
        world.stop(&army[..1]).unwrap();
        let mut arrivals = Vec::new();
        for _ in 0..20 {
            world.step(15).unwrap();
            arrivals.extend(world.take_arrivals().unwrap());
        }
        assert!(arrivals.is_sorted_by_key(|arrival| arrival.step));
        arrivals.sort_by_key(|arrival| arrival.unit);
        let states = world.units().unwrap();
        assert!(
            arrivals
                .iter()
                .map(|arrival| (arrival.unit, Some(arrival.step)))
                .eq(states[1..].iter().map(|unit| (unit.id, unit.arrival_step)))
        );
        assert_eq!((states[0].activity, states[0].velocity), (Activity::Idle, Vec2::ZERO));
    });
}

#[test]
fn arrivals_that_nobody_has_asked_for_outlast_spawns_that_grow_the_buffers() {
    let map = five_doors();
    on_both(&map, |world| {
        let world = &mut world.simulation;
        let army = world.spawn(&block(&map, 42..46, 20..25), Body::default()).unwrap();
        world.order(&army, &east()).unwrap();
        for row in 0..40 {
            world.step(5).unwrap();
            world.spawn(&block(&map, 0..25, row..row + 1), Body::default()).unwrap();
        }
        assert_eq!((world.take_arrivals().unwrap().len(), world.progress().unwrap().on_map), (20, 1000));
    });
}

#[test]
fn units_are_found_in_a_rectangle_and_in_a_circle() {
    let map = five_doors();
    on_both(&map, |world| {
        let world = &mut world.simulation;
        let army = world.spawn(&block(&map, 0..20, 0..20), Body::default()).unwrap();
        world.remove(&army[105..106]).unwrap();
        let indices = |units: Vec<throng::UnitState>| units.iter().map(|unit| unit.id.index()).collect::<Vec<_>>();
        assert_eq!(indices(world.units_in_rect([6.5, 4.0], [4.0, 6.0]).unwrap()), [84, 85, 86, 104, 106]);
        assert_eq!(indices(world.units_in_circle([5.5, 5.5], 1.2).unwrap()), [85, 104, 106, 125]);
        assert_eq!(world.units_in_rect(Vec2::NEG_INFINITY, Vec2::INFINITY).unwrap().len(), 399);
        assert!(world.units_in_circle([40.0, 40.0], 3.0).unwrap().is_empty());
    });
}

#[test]
fn an_order_planned_on_another_thread_equals_one_given_at_its_step() {
    let map = five_doors();
    for (&method, edit) in
        Method::ALL.iter().flat_map(|method| [(method, None), (method, Some(Edit::Block([30, 40, 31, 50])))])
    {
        let mut hashes = Vec::new();
        for is_scheduled in [true, false] {
            on_both(&map, |world| {
                let (world, order) = (&mut world.simulation, east().with_method(method));
                // Far enough apart to stand quite still, and on both sides of the wall.
                let places: Vec<_> = block(&map, 6..18, 8..16)
                    .iter()
                    .map(|&place| place * 2.0)
                    .filter(|at| (at.x - 30.5).abs() > 2.0)
                    .collect();
                let army = world.spawn(&places, Body::default()).unwrap();
                world.prepare(method, Body::default()).unwrap();
                if is_scheduled {
                    world.order_at(30, &army, &order).unwrap();
                }
                world.edit(edit.as_slice()).unwrap();
                if !is_scheduled {
                    world.step(30).unwrap();
                    world.order(&army, &order).unwrap();
                }
                world.step(150 - world.steps_taken()).unwrap();
                assert!(world.progress().unwrap().moving > 0);
                hashes.push(world.state_hash().unwrap());
            });
        }
        assert_eq!(hashes[0], hashes[2]);
    }
}

#[test]
fn plans_and_their_fields_are_freed_once_nobody_follows_them() {
    let map = five_doors();
    on_both(&map, |world| {
        let world = &mut world.simulation;
        world.prepare(Method::Rfg, Body::default()).unwrap();
        let bare = world.footprint().unwrap();
        let army = world.spawn(&block(&map, 40..43, 20..21), Body::default()).unwrap();
        for (unit, order) in army.chunks(1).zip([east(), east().with_method(Method::FlowField), east()]) {
            world.order(unit, &order).unwrap();
            world.order(unit, &order).unwrap();
        }
        assert_eq!(world.footprint().unwrap().plans, 3);
        world.stop(&army[..1]).unwrap();
        world.remove(&army[1..2]).unwrap();
        world.step(200).unwrap();
        let end = world.footprint().unwrap();
        assert_eq!((end.plans, end.fields, end.field_bytes), (0, bare.fields, bare.field_bytes));
    });
}

#[test]
fn limits_on_streams_hold_at_the_doors() {
    let map = five_doors();
    let limits = [(east(), 5, 1), (east().with_max_streams(2), 2, 1), (east().with_min_stream_size(150), 3, 140)];
    for ((order, most, least), replan) in limits.into_iter().flat_map(|limit| [(limit, false), (limit, true)]) {
        let order = order.with_tuning(throng::Tuning::default().with_replan(replan));
        let mut world = common::World::new(&map);
        let plan = world.send(&block(&map, 8..26, 10..40), Body::default(), order);
        let mut doors = [None; 540];
        let time = world.play(200.0, |_, units| {
            units.iter().zip(&mut doors).for_each(|(unit, door)| {
                *door = door.or((unit.position.x > 30.5).then_some(unit.position.y as usize / 10))
            });
        });
        let counts: Vec<_> = (0..5)
            .map(|door| doors.iter().filter(|&&taken| taken == Some(door)).count())
            // A few are pushed through a door that they pass: under 2 % of the crowd.
            .filter(|&count| count > 10)
            .collect();
        assert!(
            counts.len() == plan.streams
                && (2..=most).contains(&plan.streams)
                && counts.iter().all(|&count| count >= least),
            "{counts:?}"
        );
        assert!((0.7..1.2).contains(&(plan.predicted_duration.unwrap() / time)));
    }
}

#[test]
fn a_scout_ahead_of_the_army_does_not_lift_the_limit_on_streams() {
    let is_open = |x, y| if x == 60 { (26..34).contains(&y) } else { x != 30 || (5..8).contains(&(y % 12)) };
    let map = Map::from_fn(90, 60, is_open).unwrap();
    let places = [block(&map, 5..20, 20..40), vec![vec2(45.5, 30.5)]].concat();
    let order = Order::to([80.0, 30.0], 4.0);
    assert!(common::World::new(&map).send(&places, Body::default(), order).streams >= 3);

    let mut world = common::World::new(&map);
    assert_eq!(world.send(&places, Body::default(), order.with_max_streams(1)).streams, 1);
    world.play(200.0, |_, units| {
        assert!(units.iter().all(|unit| unit.position.x as u32 != 30 || (29.0..32.0).contains(&unit.position.y)));
    });
}

#[test]
fn a_limit_on_streams_sends_nobody_away_from_a_goal_close_by() {
    // A walled town with a door on each side, and a way round its north.
    let is_wall = |x, y| (x % 30 == 0 && x > 0 && y >= 6 && !(28..32).contains(&y)) || (y == 6 && x / 30 == 1);
    let map = Map::from_fn(90, 60, |x, y| !is_wall(x, y)).unwrap();
    let places = [block(&map, 52..54, 30..31), block(&map, 62..64, 28..33), block(&map, 5..15, 25..35)].concat();
    let mut world = common::World::new(&map);
    assert_eq!(world.send(&places, Body::default(), Order::to([45.0, 30.0], 4.0).with_max_streams(1)).streams, 2);
    world.simulation.step(220).unwrap();
    assert!(world.simulation.units().unwrap()[..12].iter().all(|unit| unit.activity == Activity::Left));
}

#[test]
fn a_scheduled_order_is_counted_until_it_is_given_and_leaves_out_removed_units() {
    let mut world = common::World::new(&Map::from_fn(60, 50, |x, _| x != 30).unwrap()).simulation;
    let units = world.spawn(&[vec2(3.0, 3.0), vec2(40.0, 3.0)], Body::default()).unwrap();
    world.order_at(5, &units, &east()).unwrap();
    world.remove(&units[..1]).unwrap();
    for (steps, scheduled, moving) in [(5, 1, 0), (1, 0, 1)] {
        world.step(steps).unwrap();
        assert_eq!(world.progress().map(|now| (now.scheduled, now.moving)).unwrap(), (scheduled, moving));
    }
    assert_eq!(world.take_new_plans().unwrap()[0].1.unreachable, 0);
}

#[test]
fn a_refused_edit_changes_nothing() {
    let map = five_doors();
    let mut world = common::World::new(&map).simulation;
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

/// Everything that a snapshot has to hold: edits, dividers in use, wide units, a hole among the indices, an order to come.
fn eventful(backend: Backend) -> Simulation {
    let map = five_doors();
    let mut world = Simulation::new(map.clone(), &Settings::default().with_backend(backend).with_seed(3)).unwrap();
    let army = world.spawn(&block(&map, 4..14, 15..35), Body::default()).unwrap();
    let giants = world.spawn(&[vec2(50.0, 44.0), vec2(45.0, 44.0)], Body::new(1.2, 3.0).unwrap()).unwrap();
    world
        .order(&giants, &Order::to([22.0, 44.0], 2.0).with_method(Method::FlowField).with_on_arrival(OnArrival::Stay))
        .unwrap();
    world.order(&army, &east()).unwrap();
    world
        .edit(&[Edit::Block([18, 0, 19, 50]), Edit::Unblock([18, 20, 19, 30]), Edit::Cost([35, 0, 40, 20], 3)])
        .unwrap();
    world.step(150).unwrap();
    world.remove(&army[7..9]).unwrap();
    world.order_at(170, &army[150..], &Order::to([5.0, 5.0], 3.0)).unwrap();
    world.step(10).unwrap();
    world
}

fn ending(mut world: Simulation) -> (u64, throng::Progress, Vec<throng::Arrival>) {
    world.step(200).unwrap();
    world.edit(&[Edit::Block([30, 20, 31, 30])]).unwrap();
    world.spawn(&[vec2(1.5, 1.5)], Body::default()).unwrap();
    world.step(300).unwrap();
    (world.state_hash().unwrap(), world.progress().unwrap(), world.take_arrivals().unwrap())
}

#[test]
fn a_snapshot_from_either_back_end_goes_on_alike_on_either() {
    let unbroken = ending(eventful(Backend::Cpu));
    assert!(!unbroken.2.is_empty());
    for (from, to) in [(Backend::Cpu, Backend::Gpu), (Backend::Gpu, Backend::Cpu)] {
        let mut world = eventful(from);
        let snapshot = world.save().unwrap();
        assert_eq!(ending(Simulation::load(&snapshot, to).unwrap()), unbroken);
        assert_eq!(ending(world), unbroken);
    }
}

#[test]
fn a_damaged_or_newer_snapshot_gets_a_clear_error() {
    let snapshot = eventful(Backend::Cpu).save().unwrap();
    let message = |bytes: &[u8]| Simulation::load(bytes, Backend::Cpu).unwrap_err().to_string();
    let with_flip = |at: usize| [&snapshot[..at], &[snapshot[at] ^ 2], &snapshot[at + 1..]].concat();
    for at in (20..snapshot.len()).step_by(97) {
        assert_eq!(
            [message(&with_flip(at)), message(&snapshot[..at])],
            ["the snapshot is damaged: it is cut short, or has been changed"; 2]
        );
    }
    assert_eq!(message(&with_flip(16)), "the snapshot has format version 3, but this Throng reads version 1");
    assert_eq!(message(b"version = 1"), "this is not a Throng snapshot");
    assert!(matches!(Run::resume(&snapshot, Backend::Cpu, 9.0), Err(Error::Snapshot(_))));
}

#[test]
fn the_version_1_snapshot_opens_whole() {
    let mut run = Run::resume(include_bytes!("samples/snapshot-v1.throng"), Backend::Cpu, 500.0).unwrap();
    assert_eq!((run.progress().step, run.progress().on_map, run.orders().count()), (60, 17, 4));
    assert_eq!((run.simulation().map().cost_at(14, 3), run.simulation().map().cost_at(20, 19)), (None, Some(9)));
    assert_eq!(run.finish().unwrap().arrived, 17);
    assert!(run.simulation().map().is_open(14, 3), "an event that was still to come");
}

#[test]
fn steps_recorded_on_a_hosts_device_equal_the_cpus_and_can_be_read_without_waiting() {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default())).unwrap();
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default())).unwrap();
    let mut reference = eventful(Backend::Cpu);
    let mut world = Simulation::load_on_device(&reference.save().unwrap(), &device, &queue).unwrap();

    // The order that is due at step 170 ends the first batch.
    for expected in [10, 25] {
        let mut encoder = device.create_command_encoder(&Default::default());
        assert_eq!(world.record_steps(&mut encoder, 25).unwrap(), expected);
        queue.submit([encoder.finish()]);
    }
    let mut readback = world.request_units().unwrap();
    world.step(20).unwrap();
    let units = std::iter::repeat_with(|| readback.poll().unwrap()).flatten().next().unwrap();
    reference.step(35).unwrap();
    assert_eq!((readback.step(), units), (195, reference.units().unwrap()));
    assert_eq!(world.unit_buffer().unwrap().unwrap().count, 202);
    assert!(reference.unit_buffer().unwrap().is_none());
}
