//! The life of an order: scheduling it, replacing it, and freeing its plan.

use throng::glam::vec2;
use throng::{Body, Edit, Map, Method, Order};

use crate::maps::{east, five_doors, fork};
use crate::world::{World, on_both_back_ends, tile_centres};

#[test]
fn an_order_planned_on_another_thread_equals_one_given_at_its_step() {
    let map = five_doors();
    for (&method, edit) in
        Method::ALL.iter().flat_map(|method| [(method, None), (method, Some(Edit::Block([30, 40, 31, 50])))])
    {
        let mut hashes = Vec::new();
        for is_scheduled in [true, false] {
            on_both_back_ends(&map, |world| {
                let (world, order) = (&mut world.simulation, east().with_method(method));
                // The units stand on both sides of the wall, and far enough apart not to push each other.
                let positions: Vec<_> = tile_centres(&map, 6..18, 8..20)
                    .iter()
                    .map(|&position| position * 2.0)
                    .filter(|at| (at.x - 30.5).abs() > 2.0)
                    .collect();
                let army = world.spawn(&positions, Body::default()).unwrap();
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
fn a_scheduled_order_is_counted_until_it_is_given_and_leaves_out_removed_units() {
    let mut world = World::new(&Map::from_fn(60, 50, |x, _| x != 30).unwrap()).simulation;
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
fn a_new_order_replaces_the_old_one_on_the_way() {
    let map = fork(3, 3);
    let mut world = World::new(&map);
    world.spawn_and_order(&tile_centres(&map, 4..14, 25..35), Body::default(), Order::to([90.0, 30.0], 4.0));
    world.simulation.step(400).unwrap();
    let army: Vec<_> = world.simulation.units().unwrap().iter().map(|unit| unit.id).collect();
    world.simulation.order(&army, &Order::to([5.0, 5.0], 4.0)).unwrap();
    world.run_to_end(90.0, |_, _| ());
    assert!(world.simulation.units().unwrap().iter().all(|unit| unit.position.distance(vec2(5.0, 5.0)) <= 4.0));
}

#[test]
fn plans_and_their_fields_are_freed_once_nobody_follows_them() {
    let map = five_doors();
    on_both_back_ends(&map, |world| {
        let world = &mut world.simulation;
        world.prepare(Method::Rfg, Body::default()).unwrap();
        let bare = world.footprint().unwrap();
        let army = world.spawn(&tile_centres(&map, 40..43, 20..21), Body::default()).unwrap();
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
