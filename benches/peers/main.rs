//! Throng against the fastest peers, in one run and on the same threads: `dodgy_2d` for moving a
//! crowd, and the `pathfinding` crate's Dijkstra for a whole-map field.
//!
//! Arguments are scenario files for the second part, each with one group. The default is `maps/caverns.toml`.

#[path = "../../src/bin/throng/bench/march.rs"]
mod march;
mod orca;

use std::hint::black_box;
use std::time::Instant;

use pathfinding::directed::dijkstra::dijkstra_all;
use throng::{Backend, Group, Map, Method, Result, Scenario, Settings, Simulation};

use self::orca::Orca;

const UNITS: u32 = 200_000;
/// Steps before timing, in which the block gets up to speed.
const WARM_UP_STEPS: u32 = 20;
/// Throng and its peer take turns in each round, so that noise from the machine affects both alike.
const ROUNDS: usize = 11;
/// A whole period between two reviews, so that every round has the same share of adapting.
const STEPS_PER_ROUND: u32 = 40;
const BACKENDS: [Backend; 2] = [Backend::Cpu, Backend::Gpu];

fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<f64> {
    let clock = Instant::now();
    work().map(black_box).map(|_| clock.elapsed().as_secs_f64())
}

/// The median, with the quartiles in brackets.
fn format_quartiles(values: impl Iterator<Item = f64>) -> String {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    let [low, median, high] = [1, 2, 3].map(|quarter| values[(values.len() - 1) * quarter / 4]);
    format!("{median:8.3} ({low:.3} to {high:.3})")
}

fn world_on(map: &Map, backend: Backend) -> Result<Simulation> {
    Simulation::new(map.clone(), &Settings::default().with_backend(backend))
}

fn compare_marches() -> Result<()> {
    let scenario = march::open_march(UNITS)?;
    let Group { positions, body, order, .. } = &scenario.groups[0];
    let advance = |world: &mut Simulation, steps| world.step(steps).and_then(|()| world.progress());
    let (mut peer, mut worlds) = (Orca::new(&scenario), Vec::new());
    (0..WARM_UP_STEPS).for_each(|_| peer.step());
    for backend in BACKENDS {
        let mut world = world_on(&scenario.map, backend)?;
        world.adapter().inspect(|adapter| println!("The GPU back end runs on {adapter}."));
        let army = world.spawn(positions, *body)?;
        world.order(&army, order)?;
        advance(&mut world, WARM_UP_STEPS)?;
        worlds.push(world);
    }

    let mut rounds = Vec::new();
    for _ in 0..ROUNDS {
        let theirs = timed(|| Ok((0..STEPS_PER_ROUND).map(|_| peer.step()).count()))?;
        let ours = worlds.iter_mut().map(|world| timed(|| advance(world, STEPS_PER_ROUND)));
        rounds.push((theirs, ours.collect::<Result<Vec<_>>>()?));
    }
    let rate = |seconds: f64| f64::from(UNITS * STEPS_PER_ROUND) / seconds / 1e6;
    println!("\nThe open march of {UNITS} units on {} threads", rayon::current_num_threads());
    println!("  {:22}{:28}    ÷ dodgy_2d", "", "  million unit-steps a second");
    println!("  {:22}{}", "dodgy_2d", format_quartiles(rounds.iter().map(|(theirs, _)| rate(*theirs))));
    for (index, backend) in BACKENDS.into_iter().enumerate() {
        let rates = format_quartiles(rounds.iter().map(|(_, ours)| rate(ours[index])));
        let ratios = format_quartiles(rounds.iter().map(|(theirs, ours)| theirs / ours[index]));
        println!("  {:22}{rates:30}{ratios}", backend.to_string());
    }
    Ok(())
}

/// The distance to every tile, in hundredths, by steps to the eight around that cut no corner.
fn dijkstra(map: &Map, from: (i32, i32)) -> usize {
    const STEPS: [(i32, i32); 8] = [(1, 0), (0, 1), (-1, 0), (0, -1), (1, 1), (-1, 1), (-1, -1), (1, -1)];
    let successors = |&(x, y): &(i32, i32)| {
        let is_free = move |&(dx, dy): &(i32, i32)| {
            map.is_open(x + dx, y + dy) && (dx * dy == 0 || (map.is_open(x + dx, y) && map.is_open(x, y + dy)))
        };
        STEPS.into_iter().filter(is_free).map(move |(dx, dy)| ((x + dx, y + dy), if dx * dy == 0 { 100 } else { 141 }))
    };
    dijkstra_all(&from, successors).len()
}

fn compare_fields(path: &str) -> Result<()> {
    let scenario = Scenario::load(path)?;
    let (map, Group { positions, body, order, .. }) = (&scenario.map, &scenario.groups[0]);
    println!("\n{path}: {}×{} tiles, {} units", map.width(), map.height(), positions.len());
    println!("  {:22}{:28}    ÷ Dijkstra", "", "  milliseconds");
    for backend in BACKENDS {
        let mut rounds = Vec::new();
        for _ in 0..ROUNDS {
            let mut world = world_on(map, backend)?;
            let army = world.spawn(positions, *body)?;
            // A handful of units might walk straight, with no field at all.
            let few = &army[..army.len().min(16)];
            // The first solve is not timed, as a driver compiles a shader when it is first used.
            let solve = |world: &mut Simulation| world.order(few, &order.with_method(Method::FlowField));
            solve(&mut world)?;
            world.stop(&army)?;
            rounds.push([
                timed(|| Ok(dijkstra(map, order.goal.as_ivec2().into())))?,
                timed(|| solve(&mut world))?,
                timed(|| world.prepare(Method::Rfg, *body))?,
                timed(|| world.order(&army, &order.with_method(Method::Rfg)))?,
            ]);
        }
        for (index, work) in ["Dijkstra", "whole-map field", "preparing", "planning"].into_iter().enumerate() {
            let name = if index == 0 { work.to_owned() } else { format!("{backend}: {work}") };
            let times = format_quartiles(rounds.iter().map(|times| times[index] * 1e3));
            println!("  {name:22}{times:30}{}", format_quartiles(rounds.iter().map(|times| times[index] / times[0])));
        }
    }
    Ok(())
}

fn main() -> Result<()> {
    // Cargo adds `--bench`.
    let mut paths: Vec<_> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    if paths.is_empty() {
        compare_marches()?;
        paths.push("maps/caverns.toml".into());
    }
    paths.iter().try_for_each(|path| compare_fields(path))
}
