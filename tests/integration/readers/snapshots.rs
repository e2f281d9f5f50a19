//! A changed snapshot gives a simulation that runs or a snapshot error, even if its checksum was made to fit.

use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::sample::{Index, select};
use rmpv::Value;
use throng::{Backend, Error, Method, Run, Scenario, Settings, Simulation};

use super::{changed, changes, config, feed};
use crate::record::{at, leaves, snapshot_of, tree_of};
use crate::snapshot_versions::{GAMES, RUNS};

/// 0, and the ends of 16 and 32 bits, as the variable-length numbers of a version 1 record or of a cache.
const EXTREMES: [&[u8]; 4] = [&[0], &[0xff, 0xff, 3], &[0xfe, 0xff, 0xff, 0xff, 0x0f], &[0xff, 0xff, 0xff, 0xff, 0x0f]];

/// The record of a run with events under each method, that of a game with scheduled orders, and that of a run with
/// every form of order.
static TREES: LazyLock<Vec<Value>> = LazyLock::new(|| {
    let mut scenario = Scenario::load(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples/events-v1.toml")).unwrap();
    let of_run = |&method: &Method| {
        scenario.groups.iter_mut().for_each(|group| group.order.method = method);
        let mut run = Run::start(&scenario, &Settings::default().with_backend(Backend::Cpu), 2.5).unwrap();
        run.finish().unwrap();
        run.save().unwrap()
    };
    let of_game = crate::snapshots::eventful(Backend::Cpu).save().unwrap();
    Method::ALL
        .iter()
        .map(of_run)
        .chain([of_game, crate::scenario_verbs::snapshot_on_the_way()])
        .map(|snapshot| tree_of(&snapshot))
        .collect()
});

/// A change to one number in a string of variable-length numbers.
#[derive(Clone, Debug)]
enum NumberChange {
    Replace(Index, &'static [u8]),
    /// Sets the low seven bits of a byte. The number keeps its length, or hardly any record could still be read.
    SetBits(Index, u8),
}

impl NumberChange {
    fn any() -> impl Strategy<Value = Self> {
        prop_oneof![
            (any::<Index>(), select(&EXTREMES[..])).prop_map(|(place, number)| Self::Replace(place, number)),
            (any::<Index>(), 0..128u8).prop_map(|(place, bits)| Self::SetBits(place, bits)),
        ]
    }

    fn apply(self, bytes: &mut Vec<u8>) {
        match self {
            Self::Replace(place, number) => {
                let mut numbers: Vec<_> = bytes.split_inclusive(|byte| byte & 128 == 0).collect();
                *place.get_mut(&mut numbers) = number;
                *bytes = numbers.concat();
            }
            Self::SetBits(place, bits) => {
                let byte = place.get_mut(bytes);
                *byte = (*byte & 128) | bits;
            }
        }
    }
}

fn odd_value() -> impl Strategy<Value = Value> {
    let integers = [-1, 127, -32_768, 32_767, 65_535, i32::MIN.into(), i32::MAX.into(), u32::MAX.into(), i64::MAX];
    prop_oneof![
        (0..4).prop_map(Value::from),
        select(integers.to_vec()).prop_map(Value::from),
        select(vec![f32::NAN, f32::INFINITY, -1.0, 1e30]).prop_map(Value::from),
        select(vec!["vacant", "idle", "waiting", "moving", "staying", "left", "stay", "flock"]).prop_map(Value::from),
        Just(Value::Nil),
    ]
}

fn runs_or_is_refused(snapshot: &[u8]) -> bool {
    matches!(feed::snapshot(snapshot), Ok(()) | Err(Error::Snapshot(_)))
}

#[test]
fn the_unchanged_records_are_accepted() {
    assert!(TREES.iter().all(|tree| feed::snapshot(&snapshot_of(tree)).is_ok()));
    assert!([RUNS[0], GAMES[0]].iter().all(|sample| feed::snapshot(&feed::seal(1, &feed::unseal(sample))).is_ok()));
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_changed_file_is_refused(sample in select(&RUNS[..]), changes in changes()) {
        let bytes = changed(sample, changes);
        prop_assert!(bytes == sample || matches!(Simulation::load(&bytes, Backend::Cpu), Err(Error::Snapshot(_))));
    }

    #[test]
    fn a_changed_number_in_a_version_1_record(is_game in prop::bool::weighted(0.1), change in NumberChange::any()) {
        let mut record = feed::unseal(if is_game { GAMES[0] } else { RUNS[0] });
        change.apply(&mut record);
        prop_assert!(runs_or_is_refused(&feed::seal(1, &record)));
    }

    #[test]
    fn a_changed_value_in_the_world(which in any::<Index>(), place in any::<Index>(), value in odd_value(), drops_cache in any::<bool>()) {
        let mut tree = which.get(&TREES).clone();
        **place.get_mut(&mut leaves(at(&mut tree, "world"))) = value;
        if drops_cache {
            *at(&mut tree, "cache") = Value::Nil;
        }
        prop_assert!(runs_or_is_refused(&snapshot_of(&tree)));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 4000, ..config() })]

    #[test]
    fn a_changed_number_in_the_cache_never_loses_the_world(which in any::<Index>(), change in NumberChange::any()) {
        let mut tree = which.get(&TREES).clone();
        let Value::Binary(cache) = at(&mut tree, "cache.bytes") else { panic!("the cache is not a string of bytes") };
        change.apply(cache);
        prop_assert!(feed::snapshot(&snapshot_of(&tree)).is_ok());
    }
}
