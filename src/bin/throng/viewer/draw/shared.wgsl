// What the viewer's shaders share. theme.rs puts the colours before it.

// The side of a cell of the density map, in tiles, and what one unit adds to the four round it.
const DENSITY_CELL: f32 = 2.0;
const DENSITY_ONE: f32 = 256.0;
// What a walk of one tile adds to the trail.
const TRAIL_ONE: f32 = 64.0;

// One pane in one frame. layers.rs declares the same.
struct Pane {
    centre: vec2<f32>,
    pixels: vec2<f32>,
    map_size: vec2<f32>,
    pixels_per_tile: f32,
    // The moment shown, in whole steps and a part of one.
    step: u32,
    fraction: f32,
    colouring: u32,
    // The field's greatest distance.
    field_top: f32,
    shows_density: u32,
    // Whether the target turns linear light into sRGB by itself.
    is_linear: u32,
}

fn to_clip(pane: Pane, place: vec2<f32>) -> vec4<f32> {
    return vec4((place - pane.centre) * pane.pixels_per_tile / pane.pixels * vec2(2.0, -2.0), 0.0, 1.0);
}

fn for_target(pane: Pane, colour: vec3<f32>, opacity: f32) -> vec4<f32> {
    return vec4(select(colour, pow(colour, vec3(2.2)), pane.is_linear != 0), opacity);
}

fn ramp(stops: array<vec3<f32>, 4>, share: f32) -> vec3<f32> {
    let along = saturate(share) * 3.0;
    let low = mix(stops[0], stops[1], saturate(along));
    return mix(mix(low, stops[2], saturate(along - 1.0)), stops[3], saturate(along - 2.0));
}

// The four cells of a grid whose centres are round a point, with their weights.
struct Blend {
    cells: vec4<u32>,
    weights: vec4<f32>,
}

fn blend_at(point: vec2<f32>, size: vec2<f32>) -> Blend {
    let corner = floor(point - 0.5);
    let low = vec2<u32>(clamp(corner, vec2(0.0), size - 1.0));
    let high = vec2<u32>(clamp(corner + 1.0, vec2(0.0), size - 1.0));
    let far = point - 0.5 - corner;
    let near = 1.0 - far;
    return Blend(
        vec4(low.y, low.y, high.y, high.y) * u32(size.x) + vec4(low.x, high.x, low.x, high.x),
        vec4(near.x * near.y, far.x * near.y, near.x * far.y, far.x * far.y),
    );
}
