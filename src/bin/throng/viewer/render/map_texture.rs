//! Builds the texture of the map's walls, surfaces, ramps, zones, regions and terrain costs.

use egui::Color32;
use throng::glam::UVec2;
use throng::wgpu::{self, util::DeviceExt};
use throng::{Analysis, Map};

use super::graphics::Graphics;
use super::theme;
use crate::drawing::region_colours::colour_regions;
use crate::shared_ground::tiles_of;

const REGION_OPACITY: f32 = 0.22;
/// A surface still shows through the tint of a ramp or a zone.
const FEATURE_OPACITY: f32 = 0.75;

type Texel = [u8; 4];

#[derive(Clone)]
pub(super) struct MapTexture {
    /// A layer for each floor, with a texel for each tile and mipmaps for when the view is zoomed out. Where a floor has
    /// no ground, it has the nearest ground below, dimmed.
    pub texture: wgpu::TextureView,
    /// For each tile, the set of floors on which it is open. It is empty for a map of one floor.
    pub open_floors: wgpu::Buffer,
    pub has_costly_tiles: bool,
}

pub(super) fn build(graphics: &Graphics, map: &Map, regions: Option<&Analysis>, shows_cost: bool) -> MapTexture {
    let region_colours = regions.map(|regions| (regions, colour_regions(regions, theme::PALETTE.len())));
    let cost_shades: Vec<_> = (0..=u8::MAX).map(|cost| f32::from(cost).max(1.0).log(255.0).sqrt()).collect();
    let ground_colour = |floor: u32, x: i32, y: i32, cost: u8, tint: Option<Color32>| {
        let region = region_colours
            .as_ref()
            .and_then(|(regions, region_colours)| Some(region_colours[regions.region_on(floor, x, y)? as usize]));
        let colour = theme::SURFACES[usize::from(map.surface_on(floor, x, y))];
        let colour = tint.map_or(colour, |tint| colour.lerp_to_gamma(tint, FEATURE_OPACITY));
        let colour = region.map_or(colour, |region| colour.lerp_to_gamma(theme::palette(region), REGION_OPACITY));
        let is_costly = shows_cost && cost > 1;
        if is_costly { colour.lerp_to_gamma(theme::COSTLY_FLOOR, cost_shades[usize::from(cost)]) } else { colour }
    };

    let size = UVec2::new(map.width(), map.height());
    let remembered = if map.floor_count() > 1 { size.element_product() as usize } else { 0 };
    let (mut open_floors, mut highest_ground) = (vec![0_u32; remembered], vec![theme::WALL; remembered]);
    let (mut texels, mut has_costly_tiles) = (Vec::new(), false);
    for floor in 0..map.floor_count() {
        let tints = feature_tints(map, floor);
        texels.extend(tiles(map).enumerate().map(|(index, (x, y))| {
            let Some(cost) = map.cost_on(floor, x, y) else {
                let below = open_floors.get(index).and_then(|floors| floors.checked_ilog2());
                let seen = below.map_or(theme::WALL, |below| theme::dimmed(highest_ground[index], floor - below));
                return with_alpha(seen, 0);
            };
            let colour = ground_colour(floor, x, y, cost, tints.get(index).copied().flatten());
            has_costly_tiles |= cost > 1;
            if index < remembered {
                // Dimmed floors are close in shade, so an upper one needs a rim to be told from the next.
                let is_rim = floor > 0 && is_beside_wall(map, floor, x, y);
                highest_ground[index] = if is_rim { colour.lerp_to_gamma(theme::FLOOR_EDGE, 0.5) } else { colour };
                open_floors[index] |= 1 << floor;
            }
            with_alpha(colour, u8::MAX)
        }));
        add_mipmaps(&mut texels, size);
    }

    let descriptor = wgpu::TextureDescriptor {
        label: Some("map"),
        size: wgpu::Extent3d { width: size.x, height: size.y, depth_or_array_layers: map.floor_count() },
        mip_level_count: size.max_element().ilog2() + 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format: wgpu::TextureFormat::Rgba8Unorm,
        usage: wgpu::TextureUsages::TEXTURE_BINDING,
        view_formats: &[],
    };
    let (device, order) = (&graphics.device, wgpu::util::TextureDataOrder::LayerMajor);
    let texture = device.create_texture_with_data(&graphics.queue, &descriptor, order, texels.as_flattened());
    let layers =
        wgpu::TextureViewDescriptor { dimension: Some(wgpu::TextureViewDimension::D2Array), ..Default::default() };
    MapTexture { texture: texture.create_view(&layers), open_floors: graphics.upload(&open_floors), has_costly_tiles }
}

fn is_beside_wall(map: &Map, floor: u32, x: i32, y: i32) -> bool {
    [(x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1)].into_iter().any(|(x, y)| map.cost_on(floor, x, y).is_none())
}

/// The tint of each tile of a floor, up to the last that is in a zone or on a ramp.
fn feature_tints(map: &Map, floor: u32) -> Vec<Option<Color32>> {
    let zones = map.zones().iter().filter(|zone| zone.ground.floor == floor);
    let ramps = map.ramps().iter().filter(|ramp| ramp.floors.contains(&floor));
    let rects = zones.map(|zone| (zone.ground.rect, theme::SLOW_FLOOR));
    let mut tints = Vec::new();
    for (rect, tint) in rects.chain(ramps.map(|ramp| (ramp.rect, theme::RAMP_FLOOR))) {
        tints.resize(tints.len().max(rect[3] as usize * map.width() as usize), None);
        tiles_of(rect).for_each(|tile| tints[(tile.y * map.width() as i32 + tile.x) as usize] = Some(tint));
    }
    tints
}

/// Appends the smaller levels of the layer of this `size` with which `texels` ends.
fn add_mipmaps(texels: &mut Vec<Texel>, mut size: UVec2) {
    while size.max_element() > 1 {
        let (half, first) = ((size / 2).max(UVec2::ONE), texels.len() - size.element_product() as usize);
        for at in (0..half.y).flat_map(|y| (0..half.x).map(move |x| UVec2::new(x, y))) {
            let four = [UVec2::ZERO, UVec2::X, UVec2::Y, UVec2::ONE].map(|step| (2 * at + step).min(size - 1));
            let four = four.map(|fine| texels[first + (fine.y * size.x + fine.x) as usize]);
            texels.push(std::array::from_fn(|part| (four.iter().map(|it| u32::from(it[part])).sum::<u32>() / 4) as u8));
        }
        size = half;
    }
}

fn with_alpha(colour: Color32, alpha: u8) -> Texel {
    [colour.r(), colour.g(), colour.b(), alpha]
}

/// Every tile of a floor, row by row.
pub(super) fn tiles(map: &Map) -> impl Iterator<Item = (i32, i32)> {
    (0..map.height() as i32).flat_map(|y| (0..map.width() as i32).map(move |x| (x, y)))
}
