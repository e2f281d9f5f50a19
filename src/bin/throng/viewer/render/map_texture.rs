//! Builds the texture of the map's walls, surfaces, regions and terrain costs.

use egui::Color32;
use throng::glam::UVec2;
use throng::wgpu::{self, util::DeviceExt};
use throng::{Analysis, Map};

use super::graphics::Graphics;
use super::theme;
use crate::drawing::region_colours::colour_regions;

const REGION_OPACITY: f32 = 0.22;

#[derive(Clone)]
pub(super) struct MapTexture {
    /// A texel for each tile, with mipmaps for when the view is zoomed out.
    pub texture: wgpu::TextureView,
    pub has_costly_tiles: bool,
}

pub(super) fn build(graphics: &Graphics, map: &Map, regions: Option<&Analysis>, shows_cost: bool) -> MapTexture {
    let region_colours = regions.map(|regions| (regions, colour_regions(regions, theme::PALETTE.len())));
    let cost_shades: Vec<_> = (0..=u8::MAX).map(|cost| f32::from(cost).max(1.0).log(255.0).sqrt()).collect();
    let texel = |x: i32, y: i32| {
        let Some(cost) = map.cost_at(x, y) else { return with_alpha(theme::WALL, 0) };
        let colour = region_colours
            .as_ref()
            .and_then(|(regions, region_colours)| Some(region_colours[regions.region_at(x, y)? as usize]));
        let surface = theme::SURFACES[usize::from(map.surface_at(x, y))];
        let floor = colour.map_or(surface, |colour| surface.lerp_to_gamma(theme::palette(colour), REGION_OPACITY));
        let is_costly = shows_cost && cost > 1;
        with_alpha(
            if is_costly { floor.lerp_to_gamma(theme::COSTLY_FLOOR, cost_shades[usize::from(cost)]) } else { floor },
            u8::MAX,
        )
    };
    let mut texels: Vec<_> = tiles(map).map(|(x, y)| texel(x, y)).collect();

    let (mut size, mut first, mut levels) = (UVec2::new(map.width(), map.height()), 0, 1);
    while size.max_element() > 1 {
        let half = (size / 2).max(UVec2::ONE);
        for at in (0..half.y).flat_map(|y| (0..half.x).map(move |x| UVec2::new(x, y))) {
            let four = [UVec2::ZERO, UVec2::X, UVec2::Y, UVec2::ONE].map(|step| (2 * at + step).min(size - 1));
            let four = four.map(|fine| texels[first + (fine.y * size.x + fine.x) as usize]);
            texels.push(std::array::from_fn(|part| (four.iter().map(|it| u32::from(it[part])).sum::<u32>() / 4) as u8));
        }
        (first, size, levels) = (first + size.element_product() as usize, half, levels + 1);
    }
    let descriptor = wgpu::TextureDescriptor {
        label: Some("map"),
        size: wgpu::Extent3d { width: map.width(), height: map.height(), depth_or_array_layers: 1 },
        mip_level_count: levels,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: wgpu::TextureFormat::Rgba8Unorm,
        usage: wgpu::TextureUsages::TEXTURE_BINDING,
        view_formats: &[],
    };
    let (device, bytes) = (&graphics.device, texels.as_flattened());
    let texture = device.create_texture_with_data(&graphics.queue, &descriptor, Default::default(), bytes);
    let has_costly_tiles = tiles(map).any(|(x, y)| map.cost_at(x, y) > Some(1));
    MapTexture { texture: texture.create_view(&Default::default()), has_costly_tiles }
}

fn with_alpha(colour: Color32, alpha: u8) -> [u8; 4] {
    [colour.r(), colour.g(), colour.b(), alpha]
}

/// Every tile of the map, row by row.
pub(super) fn tiles(map: &Map) -> impl Iterator<Item = (i32, i32)> {
    (0..map.height() as i32).flat_map(|y| (0..map.width() as i32).map(move |x| (x, y)))
}
