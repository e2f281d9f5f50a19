//! Times preparing a 512² map, planning an order for 2,000 units, and a step, on both back ends.

use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use throng::{Backend, Group, Method, Scenario, Settings, Simulation};

/// Steps before timing, by which the army has left its starting grid, and steps timed.
const STEPS: u32 = 200;

/// The total time that `work` takes, each time on a fresh world that `set_up` has been given first.
fn timed<T>(
    rounds: u64,
    new_world: impl Fn() -> Simulation,
    set_up: impl Fn(&mut Simulation) -> T,
    work: impl Fn(&mut Simulation, T),
) -> Duration {
    let round = |_| {
        let mut world = new_world();
        let input = set_up(&mut world);
        let clock = Instant::now();
        work(&mut world, input);
        clock.elapsed()
    };
    (0..rounds).map(round).sum()
}

fn stages(criterion: &mut Criterion) {
    let scenario = Scenario::load(concat!(env!("CARGO_MANIFEST_DIR"), "/maps/caverns.toml")).unwrap();
    let Group { positions, body, order, .. } = &scenario.groups[0];
    let prepare = |world: &mut Simulation| world.prepare(Method::Rfg, *body).unwrap();
    let muster = |world: &mut Simulation| {
        prepare(world);
        world.spawn(positions, *body).unwrap()
    };
    let march = |world: &mut Simulation| {
        world.step(STEPS).unwrap();
        world.progress().unwrap();
    };

    for backend in [Backend::Cpu, Backend::Gpu] {
        let new_world = || Simulation::new(scenario.map.clone(), &Settings::default().with_backend(backend)).unwrap();
        new_world().adapter().inspect(|adapter| println!("The GPU back end runs on {adapter}."));
        let mut group = criterion.benchmark_group(backend.to_string());
        group.sample_size(10).sampling_mode(SamplingMode::Flat).warm_up_time(Duration::from_millis(100));

        group.bench_function("prepare", |bench| {
            bench.iter_custom(|rounds| timed(rounds, new_world, |_| (), |world, ()| prepare(world)));
        });
        group.bench_function("plan", |bench| {
            bench.iter_custom(|rounds| {
                timed(rounds, new_world, muster, |world, army| _ = world.order(&army, order).unwrap())
            });
        });
        group.throughput(Throughput::Elements(positions.len() as u64));
        group.bench_function("step", |bench| {
            let set_off = |world: &mut Simulation| {
                let army = muster(world);
                world.order(&army, order).unwrap();
                march(world);
            };
            bench.iter_custom(|rounds| timed(rounds, new_world, set_off, |world, ()| march(world)) / STEPS);
        });
    }
}

criterion_group!(benches, stages);
criterion_main!(benches);
