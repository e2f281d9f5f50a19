//! Rolling back to a checkpoint.

use throng::glam::vec2;
use throng::{Body, Edit, Error, Method, Order, Simulation};

use crate::maps::{east, five_doors};
use crate::world::{World, on_both_back_ends, tile_centres};

/// All that a user can see of a simulation.
fn seen(world: &mut Simulation) -> String {
    let (regions, plans) = (world.analyze(Body::default()).unwrap(), world.plans().unwrap());
    let costs: Vec<_> = (0..3000).map(|tile| world.map().cost_at(tile % 60, tile / 60)).collect();
    format!(
        "{:?}",
        (
            world.state_hash().unwrap(),
            world.progress().unwrap(),
            world.units().unwrap(),
            world.dividers().unwrap(),
            plans,
            regions,
            costs
        )
    )
}

/// One of several commands that each change something else, and some steps.
fn act(world: &mut Simulation, act: u32) {
    let everyone: Vec<_> = world.units().unwrap().iter().map(|unit| unit.id).collect();
    match act % 6 {
        0 => world
            .edit(&[Edit::Block([30, 20, 31, 30]), Edit::Block([10 + act as i32, 40, 13 + act as i32, 43])])
            .unwrap(),
        1 => world.remove(&everyone[..5]).unwrap(),
        2 => {
            // Its size is new to the simulation.
            let wide = world.spawn(&[vec2(5.0, 45.0)], Body::new(0.6 + act as f32 / 10.0, 3.0).unwrap()).unwrap();
            world.order(&wide, &east()).unwrap();
        }
        3 => world.order_at(world.steps_taken() + 30, &everyone[4..], &Order::to([3.0, 3.0], 4.0)).unwrap(),
        4 => _ = world.order(&everyone[60..], &east().with_method(Method::SectorField)).unwrap(),
        _ => world.edit(&[Edit::Unblock([30, 15, 31, 35]), Edit::Cost([35, 0, 40, 20], 9)]).unwrap(),
    }
    world.step(17).unwrap();
}

#[test]
fn any_checkpoint_can_be_restored_from_any_other_and_replays_alike() {
    let map = five_doors();
    on_both_back_ends(&map, |world| {
        world.spawn_and_order(&tile_centres(&map, 10..22, 15..25), Body::default(), east());
        let (world, mut history) = (&mut world.simulation, Vec::new());
        for number in 0..12 {
            history.push((world.checkpoint().unwrap(), seen(world)));
            act(world, number);
        }
        for number in [7, 0, 10, 2, 3, 9, 4, 4, 8, 1, 5, 6] {
            world.restore(&history[number].0).unwrap();
            assert_eq!(history[number].0.step(), world.steps_taken());
            assert!(seen(world) == history[number].1, "at {number}");
            act(world, number as u32);
            assert!(seen(world) == history[number + 1].1, "after {number}");
            act(world, 11 - number as u32);
        }
    });
}

#[test]
fn a_checkpoint_copies_no_field_and_frees_those_that_it_kept() {
    let map = five_doors();
    let mut world = World::new(&map);
    world.simulation.prepare(Method::Rfg, Body::default()).unwrap();
    let (bare, army) = (
        world.simulation.footprint().unwrap().fields,
        world.spawn(&tile_centres(&map, 10..22, 15..25), Body::default()),
    );
    let mut world = world.simulation;
    world.order(&army, &east()).unwrap();
    let (fields, checkpoint, work) = (world.footprint().unwrap().fields, world.checkpoint().unwrap(), world.work());
    world.stop(&army).unwrap();
    world.restore(&checkpoint).unwrap();
    world.stop(&army).unwrap();
    assert_eq!((world.footprint().unwrap().fields, world.work()), (fields, work));
    drop(checkpoint);
    assert_eq!(world.footprint().unwrap().fields, bare);
}

#[test]
fn a_checkpoint_of_another_simulation_is_refused() {
    let [mut one, mut other] = [(); 2].map(|()| World::new(&five_doors()).simulation);
    assert!(matches!(other.restore(&one.checkpoint().unwrap()), Err(Error::Invalid(_))));
}
