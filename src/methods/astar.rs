//! A* paths, shared among the units that can see one, as in Koblížek's simulator.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::paths::{Berth, Paths};
use super::review::{Outcome, Review};
use super::{Course, Plan, Request, Stream};

pub(super) fn plan(request: &Request) -> Plan {
    let mut paths = Paths::to(request.goal.home);
    let berths = paths.lead_to_goal(request.ground, request.tiles);
    paths.pin();

    let mut counts = BTreeMap::<u32, u32>::new();
    berths.iter().flatten().for_each(|berth| *counts.entry(berth.first).or_default() += 1);
    let mut streams: Vec<_> = counts.into_iter().map(|(first, units)| Stream::along(&paths, first, units)).collect();
    streams.sort_by_key(|stream| Reverse(stream.units));
    let first_legs = berths.iter().map(|berth| berth.map(|berth| berth.leg)).collect();
    Plan::along_paths(Course { paths, streams, ..Course::default() }, first_legs, request.goal)
}

/// Gives new paths to the units that have lost theirs.
pub(super) fn review(review: &mut Review) -> Outcome {
    let (paths, units) = (&mut review.course.paths, &mut *review.units);
    let lost: Vec<_> = units.iter().filter(|unit| unit.is_lost).map(|unit| unit.tile).collect();
    let berths = paths.lead_to_goal(review.ground, &lost);
    for (unit, berth) in units.iter_mut().filter(|unit| unit.is_lost).zip(&berths) {
        unit.leg = berth.map_or(unit.leg, |berth| berth.leg);
    }
    if !lost.is_empty() {
        paths.sweep(units.iter_mut().map(|unit| &mut unit.leg));
    }
    Outcome { hard_repaths: count_paths(&berths), has_new_tables: !lost.is_empty(), ..Outcome::default() }
}

pub(super) fn count_paths(berths: &[Option<Berth>]) -> u32 {
    berths.iter().flatten().map(|berth| berth.first).collect::<BTreeSet<_>>().len() as u32
}
