//! The questions between two steps share one read-back, and each has a form that does not wait.

use throng::glam::vec2;
use throng::{Arrival, Backend, Body, Edit, Map, Method, OnArrival, Order, Simulation, UnitId};

use crate::maps::{east, five_doors, open};
use crate::world::{World, tile_centres};

/// Two alike worlds, on the GPU and on the CPU, whose units have been given an order.
fn peers() -> ([Simulation; 2], Vec<UnitId>) {
    let mut army = Vec::new();
    let peers = [Backend::Gpu, Backend::Cpu].map(|backend| {
        let mut world = World::with_backend(&five_doors(), backend);
        army = world.spawn(&tile_centres(&five_doors(), 36..56, 10..30), Body::default());
        world.simulation.order(&army, &east().with_on_arrival(OnArrival::Stay)).unwrap();
        world.simulation
    });
    (peers, army)
}

/// Gives a game's commands, and returns the answers to its questions.
fn play(world: &mut Simulation, army: &[UnitId]) -> String {
    let tick = world.steps_taken() as usize;
    let arrivals = world.take_arrivals().unwrap();
    world.order(&army[tick..tick + 12], &Order::to([5.0, 5.0 + tick as f32 / 2.0], 2.0)).unwrap();
    let recruit = world.spawn(&[vec2(2.0, 45.0)], Body::default()).unwrap();
    let near = world.units_in_circle([2.0, 45.0], 3.0).unwrap();
    world.remove(&recruit).unwrap();
    let site = [40, 40, 43, 43];
    world.edit(&[if tick.is_multiple_of(2) { Edit::Block(site) } else { Edit::Unblock(site) }]).unwrap();
    let (states, inside) =
        (world.states(&army[..3]).unwrap(), world.units_in_rect([40.0, 12.0], [47.5, 20.0]).unwrap());
    format!("{:?}", (arrivals, near, states, inside, world.progress().unwrap(), world.state_hash().unwrap()))
}

#[test]
fn all_questions_orders_and_edits_of_a_tick_share_one_read_back_and_few_buffers() {
    let ([mut gpu, mut cpu], army) = peers();
    let before = gpu.work();
    for _ in 0..60 {
        [&mut gpu, &mut cpu].into_iter().for_each(|world| world.step(1).unwrap());
        let read_backs = gpu.work().read_backs;
        assert_eq!(play(&mut gpu, &army), play(&mut cpu, &army));
        assert_eq!(gpu.work().read_backs, read_backs + 1);
    }
    assert!(gpu.work().staging_buffers - before.staging_buffers < 10, "{:?}", gpu.work());
}

#[test]
fn once_the_host_has_caught_up_nothing_reads_from_the_gpu() {
    let ([mut gpu, mut cpu], army) = peers();
    for _ in 0..30 {
        [&mut gpu, &mut cpu].into_iter().for_each(|world| world.step(1).unwrap());
        let stalls = gpu.work().stalls;
        while !gpu.is_caught_up().unwrap() {
            std::thread::yield_now();
        }
        let read_backs = gpu.work().read_backs;
        assert_eq!(play(&mut gpu, &army), play(&mut cpu, &army));
        gpu.checkpoint().unwrap();
        assert_eq!((gpu.work().read_backs, gpu.work().stalls), (read_backs, stalls));
    }
}

#[test]
fn small_orders_in_a_large_region_do_not_wait_before_an_edit_or_after_it() {
    let map = Map::from_fn(600, 560, |x, y| x != 60 || (40..44).contains(&y)).unwrap();
    let mut world = World::with_backend(&map, Backend::Gpu).simulation;
    world.prepare(Method::Rfg, Body::default()).unwrap();
    let stalls = world.work().stalls;
    for tick in 0..4 {
        let unit = world.spawn(&[vec2(3.0, 100.0 + 2.0 * tick as f32)], Body::default()).unwrap();
        while !world.is_caught_up().unwrap() {
            std::thread::yield_now();
        }
        world.edit(&[Edit::Block([70 + 10 * tick, 50, 74 + 10 * tick, 54])]).unwrap();
        assert_eq!(world.order(&unit, &Order::to([150.0, 5.0], 1.0)).unwrap().unreachable, 0);
        world.step(1).unwrap();
    }
    assert_eq!(world.work().stalls, stalls);
}

#[test]
fn requests_never_wait_share_one_read_back_and_answer_for_their_own_step() {
    let ([mut gpu, mut cpu], _) = peers();
    let (stalls, mut requests, mut polled) = (gpu.work().stalls, Vec::new(), Vec::new());
    for _ in 0..40 {
        [&mut gpu, &mut cpu].into_iter().for_each(|world| world.step(3).unwrap());
        let read_backs = gpu.work().read_backs;
        let (circle, rect) =
            (gpu.request_units_in_circle([50.0, 22.0], 4.0), gpu.request_units_in_rect([60.0, 30.0], [45.0, 20.0]));
        let expected =
            [cpu.units_in_circle([50.0, 22.0], 4.0), cpu.units_in_rect([60.0, 30.0], [45.0, 20.0])].map(Result::unwrap);
        requests.push((
            [circle, rect].map(Result::unwrap),
            gpu.request_state_hash().unwrap(),
            expected,
            cpu.state_hash().unwrap(),
        ));
        polled.extend(gpu.poll_arrivals().unwrap());
        assert_eq!((gpu.work().read_backs, gpu.work().stalls), (read_backs + 1, stalls));
    }
    for (units, hash, expected_units, expected_hash) in requests {
        assert_eq!((units.map(|units| units.wait().unwrap()), hash.wait().unwrap()), (expected_units, expected_hash));
    }
    polled.extend(gpu.take_arrivals().unwrap());
    assert_eq!((sorted(polled), gpu.progress().unwrap()), (cpu.take_arrivals().unwrap(), cpu.progress().unwrap()));
}

fn sorted(mut arrivals: Vec<Arrival>) -> Vec<Arrival> {
    arrivals.sort_by_key(|arrival| (arrival.step, arrival.unit));
    arrivals
}

#[test]
fn a_large_crowd_is_not_copied_for_one_question_and_polling_finds_every_arrival() {
    let map = open(400, 400);
    let [mut gpu, mut cpu] = [Backend::Gpu, Backend::Cpu].map(|backend| {
        let mut world = World::with_backend(&map, backend);
        let army = world.spawn(&tile_centres(&map, 0..400, 0..350), Body::default());
        world.simulation.order(&army[..12_000], &Order::to([200.0, 10.0], 40.0)).unwrap();
        world.simulation.step(2).unwrap();
        world.simulation
    });
    let (bytes, expected, mut polled) = (gpu.work().read_back_bytes, cpu.take_arrivals().unwrap(), Vec::new());
    let near = gpu.request_units_in_circle([100.0, 100.0], 5.0).unwrap();
    while polled.len() < expected.len() {
        polled.extend(gpu.poll_arrivals().unwrap());
    }
    assert!(expected.len() > 1000 && gpu.take_arrivals().unwrap().is_empty());
    assert_eq!((sorted(polled), near.wait().unwrap()), (expected, cpu.units_in_circle([100.0, 100.0], 5.0).unwrap()));
    assert!(gpu.work().read_back_bytes - bytes < 200_000, "{:?}", gpu.work());
}
