//! Experiments: which runs they consist of, playing those, and keeping their results.

pub(crate) mod experiment;
pub(crate) mod find;
pub(crate) mod record;
pub(crate) mod runner;
pub(crate) mod store;
