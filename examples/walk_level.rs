//! Imports a 3D level, and has one unit walk between each of some pairs of its points.
//!
//! `cargo run --release --example walk_level -- LEVEL QUERIES`
//!
//! Each line of the queries that starts with `pf` has a start and a goal as x, y, z, as in Recast's test cases.

use std::error::Error;

use throng::glam::Vec3;
use throng::{Backend, Body, ImportSettings, Map, Mesh, Order, STEP_SECONDS, Settings, Simulation};

// In metres, for a level that is built in metres.
const TILE_SIZE: f32 = 0.4;
const RADIUS: f32 = 0.6;
const SPEED: f32 = 3.5;
const CLIMB: f32 = 0.9;
const HEADROOM: f32 = 2.0;

fn main() -> Result<(), Box<dyn Error>> {
    let args: Vec<_> = std::env::args().skip(1).collect();
    let [level, queries] = &args[..] else { return Err("usage: walk_level LEVEL QUERIES".into()) };
    let map = Map::from_mesh(&Mesh::load(level)?, &ImportSettings::new(TILE_SIZE, CLIMB, HEADROOM))?;
    let mut world = Simulation::new(map, &Settings::default().with_backend(Backend::Cpu))?;
    for query in std::fs::read_to_string(queries)?.lines().filter_map(|line| line.strip_prefix("pf")) {
        let numbers = query.split_whitespace().take(6).map(str::parse).collect::<Result<Vec<f32>, _>>()?;
        let (&[from, to], []) = numbers.as_chunks() else { return Err("a query needs six numbers".into()) };
        let (from, to) = (Vec3::from_array(from), Vec3::from_array(to));
        println!("{from:.1} to {to:.1}: {}", walk(&mut world, from, to)?);
    }
    Ok(())
}

fn walk(world: &mut Simulation, from: Vec3, to: Vec3) -> Result<String, Box<dyn Error>> {
    let body = Body::new(RADIUS / TILE_SIZE, SPEED / TILE_SIZE)?;
    let [Some(start), Some(goal)] = [from, to].map(|point| world.map().locate(point, HEADROOM)) else {
        return Ok("no ground".into());
    };
    let Some(route) = world.find_route(start, goal, body)? else { return Ok("no way".into()) };
    let unit = world.spawn_on(start.floor, &[start.point], |_| body)?;
    world.teleport(&[(unit[0], start)])?;
    world.order(&unit, &Order::to(goal, body.radius()))?;

    let (mut seconds, mut highest) = (0.0, f32::MIN);
    while world.progress()?.moving > 0 && seconds < 2.0 * route.duration + 5.0 {
        world.step(1)?;
        seconds += STEP_SECONDS as f32;
        // This is the point at which a game would draw the unit.
        let drawn = world.states(&unit)?.first().and_then(|state| world.map().to_level(state.place()));
        highest = drawn.map_or(highest, |point| highest.max(point.y));
    }
    if world.states(&unit)?[0].arrival_step.is_none() {
        return Err(format!("the unit did not get from {from} to {to}").into());
    }
    world.remove(&unit)?;
    Ok(format!("{:.1} m in {seconds:.1} s, up to a height of {highest:.1}", route.length * TILE_SIZE))
}
