//! A game's loop that gives orders, builds and asks questions, and never waits for the GPU.

use std::time::Duration;

use throng::glam::vec2;
use throng::{Backend, Body, Edit, Map, Method, OnArrival, Order, Settings, Simulation};

const STEPS: u32 = 300;

fn main() -> throng::Result<()> {
    let map = Map::from_fn(80, 60, |x, y| x != 40 || y % 20 > 12)?;
    let mut world = Simulation::new(map, &Settings::default().with_backend(Backend::Gpu))?;
    world.prepare(Method::Rfg, Body::default())?;
    let places: Vec<_> = (0..200).map(|i| vec2((i % 10) as f32 + 20.5, (i / 10) as f32 + 20.5)).collect();
    let army = world.spawn(&places, Body::default())?;
    let worker = world.spawn(&[vec2(5.5, 5.5)], Body::new(0.4, 4.0)?)?;
    let go_to = |x, y| Order::to([x, y], 1.0).with_on_arrival(OnArrival::Stay);

    let (stalls, mut frames, mut trips, mut most_seen) = (world.work().stalls, 0, 0, 0);
    while world.steps_taken() < STEPS {
        // If the last step's units have yet to come, this frame only draws.
        if world.is_caught_up()? {
            trips += world.take_arrivals()?.iter().filter(|arrival| arrival.unit == worker[0]).count();
            most_seen = most_seen.max(world.units_in_circle([40.0, 36.0], 6.0)?.len());

            // An order that the units have already costs next to nothing, and so does a goal that moves slowly.
            world.order(&worker, &go_to([15.5, 5.5][trips % 2], 5.5))?;
            world.order(&army, &go_to(70.0, 20.0 + (world.steps_taken() / 20) as f32))?;
            if world.steps_taken() % 50 == 49 {
                let y = 8 * (world.steps_taken() / 50) as i32 + 8;
                world.edit(&[Edit::Block([50, y, 53, y + 3])])?;
            }

            world.step(1)?;
            // This starts the next copy, which comes while the game draws.
            world.is_caught_up()?;
        }
        draw(&mut world)?;
        frames += 1;
    }

    assert_eq!(world.work().stalls, stalls);
    assert!(trips > 2 && most_seen > 0);
    println!("{STEPS} steps in {frames} frames, with no stall. The worker made {trips} trips.");
    Ok(())
}

/// Stands for the game's own work. `own_device.rs` shows how to draw from the buffer.
fn draw(world: &mut Simulation) -> throng::Result<()> {
    let _units = world.unit_buffer()?;
    std::thread::sleep(Duration::from_millis(2));
    Ok(())
}

#[test]
fn the_loop_has_no_stall() {
    main().unwrap();
}
