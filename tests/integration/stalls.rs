//! Adapting never makes the GPU wait, and gives the same bits however the steps are taken.

use throng::glam::vec2;
use throng::{Backend, Body, Map, Method, OnArrival, Order, Settings, Simulation, wgpu};

use crate::world::tile_centres;

const METHODS: [Method; 3] = [Method::Rfg, Method::FlowField, Method::CongestionField];

/// Two walls with many doors.
fn walls() -> Map {
    Map::from_fn(80, 60, |x, y| (x != 30 && x != 50) || (y + x / 10) % 12 < 3).unwrap()
}

/// Gives `orders` orders to 600 units in all. Every other order comes the opposite way, and the first has a short walk.
fn send(world: &mut Simulation, orders: usize, method: impl Fn(usize) -> Method) {
    let [mut west, mut east] = [12..27, 54..69].map(|xs| tile_centres(world.map(), xs, 8..52).into_iter());
    for number in 0..orders {
        let (side, x) = if number % 2 == 0 { (&mut west, 74.0) } else { (&mut east, 5.0) };
        let places: Vec<_> = side.take(600 / orders).collect();
        let goal = if number == 0 && orders > 1 { vec2(16.0, 3.0) } else { vec2(x, 10.0 + (number * 7 % 40) as f32) };
        let on_arrival = if number % 3 == 2 { OnArrival::Stay } else { OnArrival::Leave };
        let (units, order) = (world.spawn(&places, Body::default()).unwrap(), Order::to(goal, 4.0));
        world.order(&units, &order.with_method(method(number)).with_on_arrival(on_arrival)).unwrap();
    }
}

fn world_on(backend: Backend) -> Simulation {
    Simulation::new(walls(), &Settings::default().with_backend(backend)).unwrap()
}

fn mixed(number: usize) -> Method {
    if number % 5 == 4 { Method::CongestionField } else { Method::Rfg }
}

#[test]
fn stepping_never_stalls_with_one_order_or_with_200() {
    for (method, orders) in METHODS.into_iter().flat_map(|method| [(method, 1), (method, 200)]) {
        let mut world = world_on(Backend::Gpu);
        send(&mut world, orders, |_| method);
        let before = world.work();
        [1, 60, 3, 1, 1, 24].into_iter().for_each(|steps| world.step(steps).unwrap());
        let after = world.work();
        assert_eq!(after.stalls, before.stalls, "{method}, {orders} orders");
        // All orders share one read-back in each ten steps.
        assert!(after.read_backs - before.read_backs <= 9, "{method}, {orders} orders: {after:?}");
        world.progress().unwrap();
        assert!(world.work().stalls > after.stalls, "a question about the latest step must count");
    }
}

#[test]
fn what_is_read_back_does_not_grow_with_the_crowd() {
    let [few, many] = [4, 16].map(|rows| {
        let map = Map::from_fn(400, 40, |x, y| x != 390 || (18..22).contains(&y)).unwrap();
        let mut world = Simulation::new(map.clone(), &Settings::default().with_backend(Backend::Gpu)).unwrap();
        let army = world.spawn(&tile_centres(&map, 0..250, 10..10 + rows), Body::default()).unwrap();
        world.order(&army, &Order::to([397.0, 20.0], 2.0)).unwrap();
        let before = world.work().read_back_bytes;
        world.step(45).unwrap();
        world.work().read_back_bytes - before
    });
    assert!(few == many && (1..10_000).contains(&few), "{few} and {many}");
}

#[test]
fn recording_never_stops_short_or_stalls_and_equals_the_cpu() {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default())).unwrap();
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default())).unwrap();
    let mut worlds =
        [Simulation::on_device(walls(), &Settings::default(), &device, &queue).unwrap(), world_on(Backend::Cpu)];
    worlds.iter_mut().for_each(|world| send(world, 6, mixed));
    let [world, reference] = &mut worlds;

    let stalls = world.work().stalls;
    for steps in [1, 0, 7, 10, 10, 10, 3, 15, 15, 15, 130, 9, 9, 9] {
        let mut encoder = device.create_command_encoder(&Default::default());
        assert_eq!(world.record_steps(&mut encoder, steps).unwrap(), steps);
        queue.submit([encoder.finish()]);
        reference.step(steps).unwrap();
    }
    assert_eq!(world.work().stalls, stalls);
    assert_eq!(world.state_hash().unwrap(), reference.state_hash().unwrap());
}

#[test]
fn steps_that_were_recorded_and_never_submitted_give_an_error_and_no_hang() {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default())).unwrap();
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default())).unwrap();
    let mut world = Simulation::on_device(walls(), &Settings::default(), &device, &queue).unwrap();
    send(&mut world, 1, mixed);
    let mut record = |_| world.record_steps(&mut device.create_command_encoder(&Default::default()), 10).err();
    let message = (0..4).find_map(&mut record).unwrap().to_string();
    assert!(message.contains("must be submitted"), "{message}");
}

/// Asking after a step frees the orders that have ended by then. A long batch still has them at its next reviews.
#[test]
fn asking_after_every_step_changes_nothing_though_orders_end_and_begin() {
    let play = |backend, batch: u32| {
        let mut world = world_on(backend);
        send(&mut world, 24, mixed);
        for steps in [333, 267] {
            for _ in 0..steps / batch.min(steps) {
                world.step(batch.min(steps)).unwrap();
                world.progress().unwrap();
            }
            let late = world.spawn(&tile_centres(world.map(), 1..4, 53..59), Body::default()).unwrap();
            world.order(&late, &Order::to([74.0, 30.0], 4.0)).unwrap();
        }
        (world.state_hash().unwrap(), world.progress().unwrap(), world.dividers().unwrap())
    };
    let single = play(Backend::Cpu, 1);
    assert!(single.1.arrived >= 25, "{:?}", single.1);
    assert_eq!(play(Backend::Cpu, 1000), single);
    assert_eq!(play(Backend::Gpu, 1000), single);
}

#[test]
fn a_snapshot_with_summaries_in_flight_goes_on_alike_on_either_back_end() {
    let ending = |mut world: Simulation| {
        world.step(200 - world.steps_taken()).unwrap();
        (world.state_hash().unwrap(), world.progress().unwrap())
    };
    let mut reference = world_on(Backend::Cpu);
    send(&mut reference, 6, mixed);
    let unbroken = ending(reference);
    for (from, to) in [(Backend::Cpu, Backend::Gpu), (Backend::Gpu, Backend::Cpu)] {
        let mut world = world_on(from);
        send(&mut world, 6, mixed);
        // Before any step, between two ticks, at a tick, and just after one.
        for steps in [0, 15, 45, 61] {
            world.step(steps).unwrap();
            let step = world.steps_taken();
            assert_eq!(ending(Simulation::load(&world.save().unwrap(), to).unwrap()), unbroken, "{from}, step {step}");
        }
        assert_eq!(ending(world), unbroken);
    }
}
