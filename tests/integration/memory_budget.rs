//! A budget for device memory. What does not fit is refused, and leaves the simulation as it was.

use throng::glam::vec2;
use throng::{Backend, Body, Error, Map, Method, Order, Result, Settings, Simulation, UnitId};

use crate::describe::describe;
use crate::maps::{east, five_doors};
use crate::world::tile_centres;

type Call = fn(&mut Simulation, &[UnitId]) -> Result<()>;

/// 120 units that are on their way.
fn marching(settings: Settings) -> (Simulation, Vec<UnitId>) {
    let mut world = Simulation::new(five_doors(), &settings).unwrap();
    let units = world.spawn(&tile_centres(&five_doors(), 10..22, 15..25), Body::default()).unwrap();
    world.order(&units, &east()).and_then(|_| world.step(45)).unwrap();
    (world, units)
}

/// Orders to as many different goals.
fn to_goals(method: Method) -> impl Iterator<Item = Order> {
    (0..40u8).map(move |y| Order::to([40.5 + f32::from(y % 9), f32::from(y) + 2.5], 1.0).with_method(method))
}

#[test]
fn a_call_beyond_the_budget_changes_nothing_and_works_once_there_is_room() {
    let calls: [Call; 5] = [
        |world, _| world.spawn(&tile_centres(&five_doors(), 35..58, 2..48), Body::default()).map(drop),
        |world, units| world.order_all(&units.chunks(3).zip(to_goals(Method::FlowField)).collect::<Vec<_>>()).map(drop),
        |world, units| world.order_all(&units.chunks(3).zip(to_goals(Method::Rfg)).collect::<Vec<_>>()).map(drop),
        |world, units| {
            let waypoints: Vec<_> = (0..9u8).map(|index| vec2(3.5 + f32::from(index), 45.5)).collect();
            world.order_via(units, &waypoints, &east().with_method(Method::FlowField)).map(drop)
        },
        |world, units| world.queue_order(units, &Order::to([2.0, 2.0], 2.0).with_method(Method::FlowField)).map(drop),
    ];
    for (number, call) in calls.into_iter().enumerate() {
        let (mut reference, _) = marching(Settings::default().with_backend(Backend::Cpu));
        let (mut world, units) = marching(Settings::default().with_backend(Backend::Gpu).with_memory_budget(1 << 30));
        let budget = world.footprint().unwrap().device_bytes;
        world.set_memory_budget(Some(budget));
        let refusal = call(&mut world, &units);
        assert!(
            matches!(&refusal, Err(Error::Device(text)) if text.contains("memory budget")),
            "{number}: {refusal:?}"
        );
        assert_eq!(describe(&mut world), describe(&mut reference), "{number}");
        assert!(world.footprint().unwrap().device_bytes <= budget, "{number}");

        let [after, expected] = [world, reference].map(|mut world| {
            world.step(50).unwrap();
            world.set_memory_budget(None);
            call(&mut world, &units).and_then(|()| world.step(50)).unwrap();
            (world.state_hash().unwrap(), describe(&mut world))
        });
        assert_eq!(after, expected, "{number}");
    }
}

#[test]
fn the_memory_of_refused_and_ended_orders_serves_new_units() {
    let map = Map::from_fn(256, 256, |x, y| x != 220 || y % 50 < 5).unwrap();
    let (crowd, settings) = (tile_centres(&map, 10..110, 10..60), Settings::default().with_memory_budget(4 << 20));
    let [after, expected] = [Backend::Gpu, Backend::Cpu].map(|backend| {
        let mut world = Simulation::new(map.clone(), &settings.clone().with_backend(backend)).unwrap();
        let units = world.spawn(&tile_centres(&map, 2..4, 10..30), Body::default()).unwrap();
        let goals = (0..40u8).map(|y| Order::to([250.0, f32::from(y) * 6.0], 1.0).with_method(Method::FlowField));
        let orders: Vec<_> = units.chunks(1).zip(goals).collect();
        if backend == Backend::Gpu {
            let before = world.footprint().unwrap().device_bytes;
            assert!(matches!(world.order_all(&orders), Err(Error::Device(_))));
            assert!(world.footprint().unwrap().device_bytes < before + 4096);
        }
        for (units, order) in &orders[..14] {
            world.order(units, order).unwrap();
        }
        if backend == Backend::Gpu {
            assert!(matches!(world.spawn(&crowd, Body::default()), Err(Error::Device(_))));
        }
        world.stop(&units[3..]).unwrap();
        world.spawn(&crowd, Body::default()).and_then(|_| world.step(50)).unwrap();
        describe(&mut world)
    });
    assert_eq!(after, expected);
}

#[test]
fn the_limit_on_units_follows_the_budget_and_a_simulation_that_does_not_fit_stays_on_the_cpu() {
    let budget = Settings::default().with_memory_budget(1 << 20);
    let world = Simulation::new(five_doors(), &budget.with_backend(Backend::Gpu)).unwrap();
    assert!((8192..16384).contains(&world.unit_limit()), "{}", world.unit_limit());
    assert!(world.require_room(20_000).unwrap_err().to_string().contains("memory budget"));

    let (mut world, _) = marching(Settings::default().with_memory_budget(1000).with_backend(Backend::Cpu));
    assert!(matches!(world.move_to(Backend::Gpu), Err(Error::Device(_))));
    world.step(1).unwrap();
    assert_eq!((world.backend(), world.footprint().unwrap().device_bytes), (Backend::Cpu, 0));
}
