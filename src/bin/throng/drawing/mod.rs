//! Pictures and charts that are drawn on the CPU, as PNG or SVG. The viewer has its own GPU renderer.

mod canvas;
pub(crate) mod chart;
mod features;
pub(crate) mod floors;
pub(crate) mod heat_map;
pub(crate) mod region_colours;
pub(crate) mod regions;
