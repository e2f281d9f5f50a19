//! The experiments of `throng compare`: lists their runs, simulates them and stores the results.

pub(crate) mod find;
pub(crate) mod manifest;
pub(crate) mod methods;
pub(crate) mod record;
pub(crate) mod runner;
pub(crate) mod shard;
pub(crate) mod store;
