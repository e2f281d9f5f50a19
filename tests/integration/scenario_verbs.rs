//! A scenario with teams, waypoints, followers, a formation and surfaces: reading it, playing it and saving it.

use rmpv::Value;
use throng::glam::vec2;
use throng::{
    Action, Activity, Backend, Edit, Formation, IfUnreachable, Order, Run, Scenario, Settings, Spread, Stance,
    UnitState,
};

use crate::record::{at, snapshot_of, tree_of};

fn sample() -> Scenario {
    Scenario::load(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples/verbs-v1.toml")).unwrap()
}

/// A snapshot of the sample, when all but its last group are on their way.
pub(crate) fn snapshot_on_the_way() -> Vec<u8> {
    let mut run = start(Backend::Cpu, 0);
    run.advance(65).unwrap();
    run.save().unwrap()
}

fn start(backend: Backend, seed: u64) -> Run {
    Run::start(&sample(), &Settings::default().with_backend(backend).with_seed(seed), 100.0).unwrap()
}

/// Plays to the end, and asserts that each group did as it was told.
fn finish(mut run: Run) -> String {
    let summary = run.finish().unwrap();
    assert_eq!((summary.units, summary.arrived), (15, 15), "the idle guards do not count");
    let units = run.simulation().units().unwrap();
    let all = |ids: std::ops::Range<usize>, is_right: &dyn Fn(&UnitState) -> bool| {
        assert!(units[ids.clone()].iter().all(is_right), "{:?}", &units[ids]);
    };
    all(1..5, &|unit| unit.team == 1 && unit.position.distance(units[0].position) < 5.0);
    all(5..11, &|unit| unit.activity == Activity::Arrived && unit.position.distance(vec2(26.5, 12.0)) < 4.0);
    all(11..14, &|unit| (unit.activity, unit.stance, unit.position.x) == (Activity::Idle, Stance::Hold, 14.5));
    all(14..16, &|unit| unit.position.distance(vec2(23.5, 6.0)) < 1.6);
    all(16..18, &|unit| unit.position.x >= 25.0);
    summary.state_hash
}

#[test]
fn the_sample_is_read_whole_and_written_back_as_it_was() {
    let scenario = sample();
    let [leader, followers, formation, guards, boats, hovercraft] = &scenario.groups[..] else { panic!("six groups") };
    assert_eq!(leader.via, [[10.0, 10.0].into(), [18.0, 15.0].into()]);
    assert_eq!((followers.order.follow, followers.team), (Order::follow(Scenario::unit_id(0), 3.0).follow, 1));
    assert_eq!(followers.speeds, Some(Spread::Normal { mean: 3.0, deviation: 0.2 }));
    assert_eq!((formation.order.goal, formation.order.extent), (vec2(26.5, 12.0), vec2(2.5, 2.0)));
    assert_eq!(
        (formation.order.formation, formation.radii),
        (Formation::Keep, Some(Spread::Uniform { min: 0.3, max: 0.5 }))
    );
    assert!(guards.is_idle && guards.stance == Stance::Hold && boats.order.if_unreachable == IfUnreachable::Approach);
    let costs = [boats, hovercraft].map(|group| [0, 1].map(|surface| group.body.mobility().cost(surface)));
    assert_eq!(costs, [[None, Some(1)], [Some(1), Some(2)]]);
    assert_eq!([19, 20].map(|x| scenario.map.surface_at(x, 0)), [0, 1]);
    assert_eq!(scenario.events[0].action, Action::Edit(Edit::Surface([20, 8, 24, 9], 1)));

    let folder = tempfile::tempdir().unwrap();
    scenario
        .to_files("copy")
        .into_iter()
        .for_each(|(file, bytes)| std::fs::write(folder.path().join(file), bytes).unwrap());
    assert_eq!(Scenario::load(folder.path().join("copy.toml")).unwrap(), scenario);
}

#[test]
fn it_plays_alike_on_both_back_ends_and_from_a_snapshot() {
    let resumed = Run::resume(&snapshot_on_the_way(), Backend::Gpu, 100.0).unwrap();
    let hashes = [start(Backend::Cpu, 0), start(Backend::Gpu, 0), resumed].map(finish);
    assert!(hashes.iter().all(|hash| *hash == hashes[0]), "{hashes:?}");
}

#[test]
fn a_later_release_that_drops_the_cache_carries_out_all_of_it() {
    let mut tree = tree_of(&snapshot_on_the_way());
    *at(&mut tree, "cache") = Value::Nil;
    finish(Run::resume(&snapshot_of(&tree), Backend::Cpu, 100.0).unwrap());
}

#[test]
fn sizes_are_drawn_from_the_seed_and_within_their_range() {
    let radii = [0, 0, 1].map(|seed| {
        Vec::from_iter(start(Backend::Cpu, seed).simulation().units().unwrap()[5..11].iter().map(|unit| unit.radius))
    });
    assert!(radii[0] == radii[1] && radii[0] != radii[2] && radii[0][0] != radii[0][1]);
    assert!(radii.concat().iter().all(|radius| (0.299..=0.5).contains(radius)));
}

#[test]
fn followers_keep_their_group_when_the_crowd_is_resized() {
    let mut scenario = sample();
    scenario.groups[1].order = Order::follow(Scenario::unit_id(6), 3.0);
    let doubled = scenario.clone().with_unit_count(36).unwrap();
    assert_eq!(doubled.groups[1].order, Order::follow(Scenario::unit_id(11), 3.0));
    assert!(scenario.with_unit_count(1).unwrap_err().to_string().contains("group 2"));
}
