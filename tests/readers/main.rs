//! Whatever is done to a file, its reader gives a result or an error that names it: never a panic.

mod feed;

use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;
use throng::{Backend, Error, Method, Run, Scenario, Settings};

const WORDS: [&str; 12] = ["-1", "0", "nan", "1e99", "4294967296", "16384", " ", "\n", "\\", "\"", "é", "\u{feff}"];

/// As a record has them: 0, and the ends of 16 and 32 bits.
const EXTREMES: [&[u8]; 4] = [&[0], &[0xff, 0xff, 3], &[0xfe, 0xff, 0xff, 0xff, 0x0f], &[0xff, 0xff, 0xff, 0xff, 0x0f]];

/// Where, how many bytes to take out, and what to put in.
type Change = (Index, usize, Vec<u8>);

fn changes() -> impl Strategy<Value = Vec<Change>> {
    let word = prop::sample::select(&WORDS[..]).prop_map(Vec::from);
    prop::collection::vec(
        (any::<Index>(), 0..4usize, prop_oneof![word, prop::collection::vec(any::<u8>(), 0..3)]),
        1..4,
    )
}

fn changed(sample: &[u8], changes: Vec<Change>) -> Vec<u8> {
    let mut bytes = sample.to_vec();
    for (place, length, new) in changes {
        let start = place.index(bytes.len());
        bytes.splice(start..bytes.len().min(start + length), new);
    }
    bytes
}

fn names_a_file(outcome: throng::Result<()>) -> bool {
    matches!(outcome, Ok(()) | Err(Error::File { .. }))
}

/// The record of a run with events, under each method.
static RECORDS: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let mut scenario = Scenario::load(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/samples/events-v1.toml")).unwrap();
    let record = |&method: &Method| {
        scenario.groups.iter_mut().for_each(|group| group.order.method = method);
        let mut run = Run::start(&scenario, &Settings::default().with_backend(Backend::Cpu), 2.5).unwrap();
        run.finish().unwrap();
        feed::unseal(&run.save().unwrap())
    };
    Method::ALL.iter().map(record).collect()
});

#[test]
fn the_unchanged_records_are_taken() {
    assert!(RECORDS.iter().all(|record| feed::snapshot(record).is_ok()));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_changed_map(changes in changes()) {
        prop_assert!(names_a_file(feed::map(&changed(include_bytes!("../samples/yard.map"), changes.clone()))));
        prop_assert!(names_a_file(feed::map(&changed(include_bytes!("../samples/yard.cost.png"), changes))));
    }

    #[test]
    fn a_changed_scen_file(changes in changes()) {
        prop_assert!(names_a_file(feed::scen(&changed(include_bytes!("../samples/yard.map.scen"), changes))));
    }

    #[test]
    fn a_changed_scenario(changes in changes()) {
        prop_assert!(names_a_file(feed::scenario(&changed(include_bytes!("../samples/events-v1.toml"), changes))));
    }

    #[test]
    fn a_changed_snapshot_is_refused(changes in changes()) {
        let sample = include_bytes!("../samples/snapshot-v1.throng");
        let bytes = changed(sample, changes);
        prop_assert!(bytes == sample || matches!(Run::resume(&bytes, Backend::Cpu, 0.0), Err(Error::Snapshot(_))));
    }

    #[test]
    fn an_extreme_number_in_a_record(which in any::<Index>(), place in any::<Index>(), number in prop::sample::select(&EXTREMES[..])) {
        let mut numbers: Vec<_> = which.get(&RECORDS).split_inclusive(|byte| byte & 128 == 0).collect();
        *place.get_mut(&mut numbers) = number;
        prop_assert!(matches!(feed::snapshot(&numbers.concat()), Ok(()) | Err(Error::Snapshot(_))));
    }

    #[test]
    fn a_changed_record_under_a_right_checksum(which in any::<Index>(), place in any::<Index>(), byte in 0..128u8) {
        let mut record = which.get(&RECORDS).clone();
        // Numbers keep their length, or hardly any record could still be read.
        let old = place.get_mut(&mut record);
        *old = (*old & 128) | byte;
        prop_assert!(matches!(feed::snapshot(&record), Ok(()) | Err(Error::Snapshot(_))));
    }
}
