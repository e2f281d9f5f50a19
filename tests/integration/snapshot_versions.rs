//! Snapshots from other releases: the stored samples of each format version, and what a later release might write.

use rmpv::Value;
use throng::glam::{Vec2, vec2, vec3};
use throng::{Activity, Backend, Body, Error, FloorRect, Link, Method, Place, Ramp, Run, Simulation, UnitState, Zone};

use crate::describe::describe;
use crate::record::{at, snapshot_of, tree_of};
use crate::snapshots::eventful;

/// `events-v1.toml`, stopped at step 60.
pub(crate) const RUNS: [&[u8]; 2] =
    [include_bytes!("../samples/snapshot-v1.throng"), include_bytes!("../samples/snapshot-v2.throng")];

/// One game at step 252, with an order for every method. By index, units 0 to 2 have left, 3 to 5 stay at their goal,
/// 6 and 7 are walled in, and 8 and 9 are idle. Units 10 to 13 have scheduled orders, and so did 9 until it was
/// stopped.
/// Unit 14 reuses an index, 15 and 16 were removed, and 17 and 18 are wide.
pub(crate) const GAMES: [&[u8]; 2] =
    [include_bytes!("../samples/snapshot-v1-game.throng"), include_bytes!("../samples/snapshot-v2-game.throng")];

/// What release 0.1 gave for `describe` of that game, just after it had saved it.
const GAME_DESCRIPTION: &str = include_str!("../samples/snapshot-game.txt");

fn load(snapshot: &[u8]) -> Simulation {
    Simulation::load(snapshot, Backend::Cpu).unwrap()
}

#[test]
fn a_stored_run_opens_whole_and_plays_its_remaining_events() {
    for sample in RUNS {
        let mut run = Run::resume(sample, Backend::Cpu, 500.0).unwrap();
        assert_eq!((run.progress().step, run.progress().on_map, run.orders().count()), (60, 17, 4));
        assert_eq!(run.groups().map(<[_]>::len).collect::<Vec<_>>(), [4, 9, 2, 2]);
        assert_eq!((run.simulation().map().cost_at(14, 3), run.simulation().map().cost_at(20, 19)), (None, Some(9)));
        assert_eq!(run.finish().unwrap().arrived, 17);
        assert!(run.simulation().map().is_open(14, 3), "an edit that was still to come");
        assert_eq!(run.orders().nth(1).unwrap().goal, vec2(4.0, 4.0), "an order that was still to come");
    }
}

#[test]
fn a_run_warns_only_if_its_orders_were_planned_again() {
    let resume = |snapshot: &[u8]| Run::resume(snapshot, Backend::Cpu, 500.0).unwrap();
    let mut old = resume(RUNS[0]);
    let warnings = old.take_warnings();
    assert!(warnings.len() == 1 && warnings[0].contains("planned again"), "{warnings:?}");
    assert_eq!(resume(&old.save().unwrap()).take_warnings(), [""; 0]);
}

#[test]
fn a_stored_game_shows_all_that_it_showed_when_it_was_saved() {
    for sample in GAMES {
        for backend in [Backend::Cpu, Backend::Gpu] {
            assert_eq!(describe(&mut Simulation::load(sample, backend).unwrap()), GAME_DESCRIPTION);
        }
        assert_eq!(describe(&mut load(&load(sample).save().unwrap())), GAME_DESCRIPTION, "saved again");
    }
}

#[test]
fn a_stored_game_carries_out_its_orders_in_force_and_to_come() {
    for sample in GAMES {
        let mut world = load(sample);
        let activities = |world: &mut Simulation| -> Vec<_> {
            world.units().unwrap()[8..14].iter().map(|unit| unit.activity == Activity::Moving).collect()
        };
        for (step, expected) in [(300, [0; 6]), (301, [0, 0, 1, 1, 0, 0]), (311, [0, 0, 1, 1, 1, 1])] {
            world.step(step - world.steps_taken()).unwrap();
            assert_eq!(activities(&mut world), expected.map(|is_moving| is_moving == 1), "at step {step}");
        }

        world.step(2000).unwrap();
        let (units, progress) = (world.units().unwrap(), world.progress().unwrap());
        assert_eq!((progress.moving, progress.waiting, progress.arrived as usize), (0, 2, units.len() - 5));
        let are_near = |range: std::ops::Range<usize>, goal: Vec2| {
            units[range].iter().all(|unit| unit.activity == Activity::Arrived && unit.position.distance(goal) < 4.0)
        };
        assert!(
            are_near(3..6, vec2(22.0, 3.0)) && are_near(10..12, vec2(60.0, 15.0)) && are_near(15..17, vec2(70.0, 36.0))
        );

        // A removed unit's index is used again with a new generation, so that its old handle stays stale.
        let new = world.spawn(&[vec2(76.5, 2.5)], Body::default()).unwrap()[0];
        assert_eq!(serde_json::to_value(new).unwrap(), serde_json::json!({"index": 15, "generation": 1}));
    }
}

/// The sample has two floors with heights, a slow stair, a zone, an open lift and a shut one. At step 130, 30 units are
/// on their way from floor 1 to a waypoint on floor 0, and from there back up.
#[test]
fn a_stored_world_with_floors_opens_whole_and_its_riders_come_out() {
    let sample = include_bytes!("../samples/snapshot-v2-floors.throng");
    let mut without_cache = tree_of(sample);
    *at(&mut without_cache, "cache") = Value::Nil;
    for mut world in [load(sample), load(&snapshot_of(&without_cache))] {
        let map = world.map();
        assert_eq!(map.ramps(), [Ramp::new([0, 1], [2, 2, 6, 5]).with_pace(0.5)]);
        assert_eq!(map.zones(), [Zone::new(FloorRect::new([20, 0, 24, 16], 1), 0.75)]);
        let [up, down] = [1, 0].map(|floor| FloorRect::new([14, 12, 16, 14], floor));
        let lift = Link::new(up, down).with_time(3.0).with_rate(1.0);
        assert_eq!(map.links(), [lift, Link::new(down, up).with_open(false)]);
        assert_eq!(map.to_level(Place::new([2.0, 4.0], 1)), Some(vec3(11.0, 3.0, 22.0)));

        let units = world.units().unwrap();
        let count = |is_wanted: &dyn Fn(&UnitState) -> bool| units.iter().filter(|unit| is_wanted(unit)).count();
        assert_eq!([count(&|unit| unit.link == Some(0)), count(&|unit| unit.floor == 1)], [3, 15]);
        world.step(2400).unwrap();
        assert!(world.units().unwrap().iter().all(|unit| unit.activity == Activity::Arrived && unit.floor == 1));
    }
}

/// The state hash after some more steps.
fn ending(mut world: Simulation) -> u64 {
    world.step(100).unwrap();
    world.state_hash().unwrap()
}

#[test]
fn a_cache_that_cannot_be_used_is_dropped_and_the_world_is_kept() {
    let mut original = eventful(Backend::Cpu);
    let tree = tree_of(&original.save().unwrap());
    let with = |path, value| {
        let mut tree = tree.clone();
        *at(&mut tree, path) = value;
        snapshot_of(&tree)
    };
    let cache_of_another_world = at(&mut tree_of(&load(GAMES[0]).save().unwrap()), "cache").clone();
    let description = describe(&mut original);
    let endings = [
        with("cache", Value::Nil),
        with("cache.release", "99.0.0".into()),
        with("cache.layout", 1.into()),
        with("cache.bytes", Value::Binary(vec![0xff; 9])),
        with("cache", cache_of_another_world),
    ]
    .map(|snapshot| {
        let mut world = load(&snapshot);
        assert_eq!(describe(&mut world), description);
        ending(world)
    });
    assert_eq!(endings, [endings[0]; 5], "nothing of a dropped cache may be left");
    assert_ne!(endings[0], ending(original), "the orders were not planned again");
}

#[test]
fn fields_that_this_release_does_not_know_are_ignored() {
    let mut original = eventful(Backend::Cpu);
    let mut tree = tree_of(&original.save().unwrap());
    for path in ["world", "world.map", "world.units", "world.orders.0.order", "world.scheduled.0", "cache"] {
        let Value::Map(fields) = at(&mut tree, path) else { panic!("{path} has no named fields") };
        fields.insert(1, ("added_later".into(), Value::Array(vec![1.into(), "two".into()])));
    }
    assert_eq!(ending(load(&snapshot_of(&tree))), ending(original));
}

#[test]
fn a_column_of_the_units_may_be_missing_only_if_it_has_a_default() {
    let without = |column| {
        let mut tree = tree_of(GAMES[1]);
        let Value::Map(columns) = at(&mut tree, "world.units") else { panic!("the columns have no names") };
        columns.retain(|(name, _)| name.as_str() != Some(column));
        Simulation::load(&snapshot_of(&tree), Backend::Cpu)
    };
    let [whole, still] = [load(GAMES[1]), without("velocity").unwrap()].map(|mut world| world.units().unwrap());
    assert!(still.iter().all(|unit| unit.velocity == Vec2::ZERO));
    assert!(whole.iter().map(|unit| (unit.id, unit.position)).eq(still.iter().map(|unit| (unit.id, unit.position))));
    for column in ["position", "status"] {
        assert!(matches!(without(column), Err(Error::Snapshot(_))), "{column}");
    }
}

#[test]
fn a_method_that_this_release_does_not_know_is_named_in_the_error() {
    let mut tree = tree_of(&eventful(Backend::Cpu).save().unwrap());
    let method = at(&mut tree, "world.orders.0.order.method");
    assert_eq!(method.as_str(), Some(Method::FlowField.name()));
    *method = "teleport".into();
    let message = Simulation::load(&snapshot_of(&tree), Backend::Cpu).unwrap_err().to_string();
    assert!(message.contains("snapshot") && message.contains("teleport"), "{message}");
}
