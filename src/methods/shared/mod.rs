//! Code that several methods use.

pub(super) mod fixed_routes;
pub(super) mod grid_paths;
pub(super) mod single_field;
