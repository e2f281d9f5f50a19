// The map, and the overlays that wash over it: a field, the trail and the density. Each is a pass of its own.

@group(0) @binding(0) var<uniform> pane: Pane;
// Alpha is 1 on open ground.
@group(0) @binding(1) var tiles: texture_2d<f32>;
@group(0) @binding(2) var smoothly: sampler;
// The overlay's grid.
@group(0) @binding(3) var<storage> grid: array<u32>;

struct Corner {
    @builtin(position) clip: vec4<f32>,
    @location(0) place: vec2<f32>,
}

@vertex
fn vertex(@builtin(vertex_index) corner: u32) -> Corner {
    // Only the part in sight, which keeps floats exact when zoomed far in.
    let in_sight = pane.centre + (vec2(f32(corner & 1), f32(corner >> 1)) - 0.5) * pane.pixels / pane.pixels_per_tile;
    let place = clamp(in_sight, vec2(0.0), pane.map_size);
    return Corner(to_clip(pane, place), place);
}

// Tiles blend over one pixel, so that their edges are sharp but do not crawl.
fn tile_at(place: vec2<f32>) -> vec4<f32> {
    let edge = round(place);
    let sharp = edge + clamp((place - edge) * max(pane.pixels_per_tile, 1.0), vec2(-0.5), vec2(0.5));
    return textureSampleLevel(tiles, smoothly, sharp / pane.map_size, max(-log2(pane.pixels_per_tile), 0.0));
}

fn words_of(blend: Blend) -> vec4<u32> {
    return vec4(grid[blend.cells.x], grid[blend.cells.y], grid[blend.cells.z], grid[blend.cells.w]);
}

fn wash(corner: Corner, colour: vec3<f32>, opacity: f32) -> vec4<f32> {
    return for_target(pane, colour, saturate(opacity) * tile_at(corner.place).a);
}

@fragment
fn ground(corner: Corner) -> @location(0) vec4<f32> {
    return for_target(pane, tile_at(corner.place).rgb, 1.0);
}

// The grid holds floats, which are negative where the field has no value.
@fragment
fn field(corner: Corner) -> @location(0) vec4<f32> {
    let blend = blend_at(corner.place, pane.map_size);
    let values = bitcast<vec4<f32>>(words_of(blend));
    let weights = select(vec4(0.0), blend.weights, values >= vec4(0.0));
    let cover = dot(weights, vec4(1.0));
    let distance = dot(weights, values) / max(cover, 1e-6);
    // Contours a power of two apart, and at least 24 pixels.
    let turns = distance / exp2(ceil(log2(max(24.0 / pane.pixels_per_tile, 1.0))));
    let slope = max(length(vec2(dpdx(turns), dpdy(turns))), 1e-6);
    let line = saturate(1.0 - abs(fract(turns) - 0.5) / slope) * saturate(2.0 - 8.0 * slope);
    return wash(corner, ramp(DISTANCE, distance / pane.field_top) * (1.0 - 0.35 * line), smoothstep(0.0, 0.2, cover));
}

@fragment
fn trail(corner: Corner) -> @location(0) vec4<f32> {
    let blend = blend_at(corner.place, pane.map_size);
    let crossings = dot(vec4<f32>(words_of(blend)), blend.weights) / TRAIL_ONE;
    return wash(corner, TRAIL, log2(1.0 + crossings) / 9.0);
}

@fragment
fn density(corner: Corner) -> @location(0) vec4<f32> {
    let blend = blend_at(corner.place / DENSITY_CELL, ceil(pane.map_size / DENSITY_CELL));
    let share = dot(vec4<f32>(words_of(blend)), blend.weights) / (DENSITY_ONE * DENSITY_CELL * DENSITY_CELL * FULL_DENSITY);
    return wash(corner, ramp(DENSITY, share), share * 8.0);
}
