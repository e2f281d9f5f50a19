//! Measures speed and scale, for `bench` and `stress`.

pub(crate) mod audit;
pub(crate) mod contestant;
pub(crate) mod crowds;
pub(crate) mod machine;
pub(crate) mod maps;
mod march;
pub(crate) mod pinned;
pub(crate) mod plot;
pub(crate) mod results;
pub(crate) mod rooms;
pub(crate) mod tables;
