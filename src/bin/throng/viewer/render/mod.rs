//! Turns a simulation into a picture.
//!
//! An `Extractor` copies a `PaneData` out of each simulation. A `Scene` lays those out as egui shapes, and the
//! `Renderer` draws the shapes to a texture.

pub(super) mod camera;
mod constants;
pub(super) mod display;
pub(super) mod extractor;
mod features;
mod field;
pub(super) mod floor_layout;
pub(super) mod graphics;
pub(super) mod labels;
mod legend;
mod map_texture;
mod overlays;
pub(super) mod pane_data;
pub(super) mod pipelines;
pub(super) mod renderer;
mod routes;
pub(super) mod scene;
pub(super) mod theme;
mod tracker;
