//! Saving a simulation, and going on from what was saved.

use throng::glam::vec2;
use throng::{Backend, Body, Edit, Error, Method, OnArrival, Order, Run, Settings, Simulation};

use crate::maps::{east, five_doors};
use crate::world::tile_centres;

/// Everything that a snapshot has to hold: edits, dividers in use, wide units, a hole among the indices, an order to
/// come.
pub(crate) fn eventful(backend: Backend) -> Simulation {
    let map = five_doors();
    let mut world = Simulation::new(map.clone(), &Settings::default().with_backend(backend).with_seed(3)).unwrap();
    let army = world.spawn(&tile_centres(&map, 4..14, 15..35), Body::default()).unwrap();
    let giants = world.spawn(&[vec2(50.0, 44.0), vec2(45.0, 44.0)], Body::new(1.2, 3.0).unwrap()).unwrap();
    world
        .order(&giants, &Order::to([22.0, 44.0], 2.0).with_method(Method::FlowField).with_on_arrival(OnArrival::Stay))
        .unwrap();
    world.order(&army, &east()).unwrap();
    world
        .edit(&[Edit::Block([18, 0, 19, 50]), Edit::Unblock([18, 20, 19, 30]), Edit::Cost([35, 0, 40, 20], 3)])
        .unwrap();
    world.step(150).unwrap();
    world.remove(&army[7..9]).unwrap();
    // The first is planned on another thread, and the second when it is due.
    world.order_at(170, &army[90..], &Order::to([5.0, 5.0], 3.0)).unwrap();
    world.order_at(170, &army[80..90], &Order::to([5.0, 15.0], 3.0)).unwrap();
    world.step(10).unwrap();
    world
}

fn ending(mut world: Simulation) -> (u64, throng::Progress, Vec<throng::Arrival>) {
    world.step(200).unwrap();
    world.edit(&[Edit::Block([30, 20, 31, 30])]).unwrap();
    world.spawn(&[vec2(1.5, 1.5)], Body::default()).unwrap();
    world.step(300).unwrap();
    (world.state_hash().unwrap(), world.progress().unwrap(), world.take_arrivals().unwrap())
}

#[test]
fn a_snapshot_from_either_back_end_goes_on_alike_on_either() {
    let unbroken = ending(eventful(Backend::Cpu));
    assert!(!unbroken.2.is_empty());
    for (from, to) in [(Backend::Cpu, Backend::Gpu), (Backend::Gpu, Backend::Cpu)] {
        let mut world = eventful(from);
        let snapshot = world.save().unwrap();
        assert_eq!(ending(Simulation::load(&snapshot, to).unwrap()), unbroken);
        assert_eq!(ending(world), unbroken);
    }
}

#[test]
fn a_damaged_or_newer_snapshot_gets_a_clear_error() {
    let snapshot = eventful(Backend::Cpu).save().unwrap();
    let message = |bytes: &[u8]| Simulation::load(bytes, Backend::Cpu).unwrap_err().to_string();
    let with_flip = |at: usize| [&snapshot[..at], &[snapshot[at] ^ 2], &snapshot[at + 1..]].concat();
    for at in (20..snapshot.len()).step_by(97) {
        assert_eq!(
            [message(&with_flip(at)), message(&snapshot[..at])],
            ["the snapshot is damaged: it is cut short, or has been changed"; 2]
        );
    }
    assert_eq!(message(&with_flip(17)), "the snapshot has format version 514, but this Throng reads versions 1 to 2");
    assert_eq!(message(b"version = 1"), "this is not a Throng snapshot");
    assert!(matches!(Run::resume(&snapshot, Backend::Cpu, 9.0), Err(Error::Snapshot(_))));
}
