//! The limits of a real device, which a software driver hides.

use super::{march, own_gpu};
use crate::backend::gpu::stream::MAX_THREADS_PER_SUBMISSION;
use crate::{Body, Error, Map, Simulation};

#[test]
fn no_submission_has_more_work_than_the_bound_even_in_a_games_encoder() {
    let gpu = own_gpu();
    let (device, queue, map) = (&gpu.device, &gpu.queue, Map::from_fn(640, 640, |_, _| true).unwrap());
    let mut world = Simulation::on_device(map, &Default::default(), device, queue).unwrap();
    // They sleep, so a step is quick, but the host cannot know that.
    let places: Vec<_> = (0..400 * 400).map(|unit| glam::uvec2(unit % 400, unit / 400).as_vec2() * 1.5 + 2.0).collect();
    world.spawn(&places, Body::default()).unwrap();
    world.step(64).unwrap();
    let mut encoder = device.create_command_encoder(&Default::default());
    assert_eq!(world.record_steps(&mut encoder, 100).unwrap(), 100);
    queue.submit([encoder.finish()]);
    assert_eq!(world.progress().unwrap().step, 164);
    let largest = world.work().largest_submission;
    assert!((MAX_THREADS_PER_SUBMISSION / 2..=MAX_THREADS_PER_SUBMISSION).contains(&largest), "{largest}");
}

#[test]
fn a_device_that_is_out_of_memory_refuses_a_spawn_and_an_order_and_goes_on() {
    let gpu = own_gpu();
    let [mut world, mut undisturbed] = [&gpu, &own_gpu()].map(|gpu| march(gpu, 60));
    [&mut world, &mut undisturbed].into_iter().for_each(|world| world.step(5).unwrap());
    let everyone: Vec<_> = world.units().unwrap().iter().map(|unit| unit.id).collect();
    let places: Vec<_> = (0..3000).map(|unit| glam::uvec2(100 + unit % 50, unit / 50).as_vec2() + 0.5).collect();
    let west = |y| crate::Order::to([2.0, y], 1.0).with_method(crate::Method::FlowField);
    let orders: Vec<_> = everyone.chunks(60).zip(0u8..).map(|(units, y)| (units, west(f32::from(y) + 0.5))).collect();

    // The units' first buffers can grow, and then one cannot.
    gpu.memory().refused_from = Some(200_000);
    for refusal in [world.spawn(&places, Body::default()).map(drop), world.order_all(&orders).map(drop)] {
        assert!(matches!(&refusal, Err(Error::Device(message)) if message.contains("out of memory")), "{refusal:?}");
    }
    gpu.memory().refused_from = None;
    let [one, other] = [world, undisturbed].map(|mut world| {
        world.step(50).unwrap();
        let first = world.state_hash().unwrap();
        world.spawn(&places, Body::default()).unwrap();
        world.order_all(&orders).and_then(|_| world.step(20)).unwrap();
        (first, world.state_hash().unwrap(), world.progress().unwrap())
    });
    assert_eq!(one, other);
}
