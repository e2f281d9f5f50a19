//! Navigation data: what is worked out from a map, which all orders share.
//!
//! [`cache::NavCache`] owns all of it and keeps it up to date through edits. Nothing here knows of units or methods.

pub(crate) mod analysis;
pub(crate) mod cache;
pub(crate) mod capacity;
pub(crate) mod class;
pub(crate) mod field_pool;
pub(crate) mod gate_loads;
pub(crate) mod goal;
pub(crate) mod network;
pub(crate) mod reachable;
pub(crate) mod region_graph;
pub(crate) mod regions;
pub(crate) mod search;
pub(crate) mod sectors;
pub(crate) mod subnetwork;
mod tile_changes;
