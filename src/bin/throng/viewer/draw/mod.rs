//! From a simulation to a picture. A `Watcher` takes a `Sight` of it, and `scene` draws that.

pub(super) mod camera;
pub(super) mod graphics;
mod ground;
mod labels;
mod layers;
mod legend;
pub(super) mod look;
mod overlays;
mod routes;
pub(super) mod scene;
pub(super) mod screen;
pub(super) mod theme;
mod tracker;
pub(super) mod watcher;
