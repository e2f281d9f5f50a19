//! The state hashes that this release gives on every machine and back end.
//!
//! A change in how units move or plan shows here first. If it is meant, `throng devices --check` prints the new ones.

use serde::Serialize;
use throng::{Backend, Method, Result, Run, Scenario, Settings};

use crate::open::with_method;

/// A built-in scenario, a method for all its groups, the steps taken, and the hash after them.
/// They are long enough for dividers, reviews, events and arrivals, and use each kind of guidance.
const PINNED: [(&str, Option<Method>, u32, u64); 6] = [
    ("three-gates", None, 1200, 0x7007_cf61_be91_fd14),
    ("market-day", None, 1500, 0xf9ae_f6ec_f3f3_d6ad),
    ("old-town", Some(Method::CongestionField), 300, 0x3b65_84d8_cc26_4355),
    ("old-town", Some(Method::Rwt), 300, 0xe9f2_26e3_70a4_f833),
    ("three-gates", Some(Method::Flock), 200, 0xf2c9_0747_5871_9085),
    ("caverns", None, 200, 0xa064_c6ca_9ca4_848c),
];

#[derive(Serialize)]
pub(crate) struct Check {
    pub scenario: &'static str,
    pub method: String,
    pub steps: u32,
    pub backend: String,
    pub expected_hash: String,
    pub state_hash: String,
    pub matches: bool,
}

/// Plays each pinned case on a back end, one for each item taken.
pub(crate) fn check(backend: Backend) -> impl Iterator<Item = Result<Check>> {
    PINNED.into_iter().map(move |(name, method, steps, expected)| {
        let scenario = with_method(Scenario::built_in(name).expect("it is built in"), method);
        let mut run = Run::start(&scenario, &Settings::default().with_backend(backend), 0.0)?;
        run.step(steps)?;
        let (summary, expected_hash) = (run.finish()?, format!("{expected:016x}"));
        let (matches, state_hash) = (summary.state_hash == expected_hash, summary.state_hash);
        Ok(Check {
            scenario: name,
            method: summary.method,
            steps,
            backend: summary.backend,
            expected_hash,
            state_hash,
            matches,
        })
    })
}
