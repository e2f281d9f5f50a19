//! The distance field of the field overlay.

use throng::{DistanceField, Map, wgpu};

use super::graphics::Graphics;
use super::map_texture::tiles;

/// A stream's field, on the host for its arrows and on the device for its colours.
pub(super) struct FieldOverlay {
    pub distances: DistanceField,
    pub buffer: wgpu::Buffer,
    /// The greatest distance.
    pub max_distance: f32,
}

impl FieldOverlay {
    pub(super) fn new(graphics: &Graphics, map: &Map, distances: DistanceField) -> Self {
        let all_tiles = (0..map.floor_count()).flat_map(|floor| tiles(map).map(move |(x, y)| (floor, x, y)));
        let values: Vec<_> =
            all_tiles.map(|(floor, x, y)| distances.distance_on(floor, x, y).unwrap_or(-1.0)).collect();
        Self { distances, buffer: graphics.upload(&values), max_distance: values.iter().copied().fold(1.0, f32::max) }
    }
}
