//! The colours. The shaders get theirs from here. Each ramp changes in lightness, so that it can be read without hue.

use egui::Color32;

const fn hex(rgb: u32) -> Color32 {
    Color32::from_rgb((rgb >> 16) as u8, (rgb >> 8) as u8, rgb as u8)
}

pub(crate) const BACKGROUND: Color32 = hex(0x0d1015);
pub(crate) const WALL: Color32 = hex(0x12161d);
pub(crate) const FLOOR: Color32 = hex(0x2e3542);
/// The floor of each surface. The first is land.
pub(crate) const SURFACES: [Color32; throng::Map::SURFACES as usize] =
    [FLOOR, hex(0x1d4468), hex(0x2a4a35), hex(0x554b30), hex(0x4b3350), hex(0x1f4f52), hex(0x58322f), hex(0x484c54)];
pub(crate) const COSTLY_FLOOR: Color32 = hex(0x8a6238);
pub(crate) const TRAIL: Color32 = hex(0x64738f);
pub(crate) const PANEL: Color32 = hex(0x191d25);
pub(crate) const TEXT: Color32 = hex(0xe6e9ef);
pub(crate) const DIM_TEXT: Color32 = hex(0x9aa3b2);
pub(crate) const GATE: Color32 = hex(0xff8f6b);
pub(crate) const NETWORK: Color32 = hex(0xa9c7e8);
/// The rim of an upper floor's ground.
pub(crate) const FLOOR_EDGE: Color32 = hex(0x6f7b91);
pub(crate) const RAMP_FLOOR: Color32 = hex(0x444e61);
pub(crate) const TREAD: Color32 = hex(0xc3ccdb);
pub(crate) const SLOW_FLOOR: Color32 = hex(0x453d5c);
pub(crate) const HATCHING: Color32 = hex(0xbba6ee);
pub(crate) const OPEN_LINK: Color32 = hex(0x7fe8c9);
pub(crate) const SHUT_LINK: Color32 = hex(0xf2555a);

/// Okabe and Ito's colours, which colour-blind people can tell apart, with grey for their black. White marks the
/// selection.
pub(crate) const PALETTE: [Color32; 7] =
    [hex(0x56b4e9), hex(0xe69f00), hex(0x009e73), hex(0xcc79a7), hex(0xf0e442), hex(0xd55e00), hex(0xb4b4b4)];

pub(super) const RAMP_STOPS: usize = 4;

pub(crate) type Ramp = [Color32; RAMP_STOPS];

pub(crate) const SPEED: Ramp = [hex(0xd55e00), hex(0xe69f00), hex(0xe8e0b0), hex(0x9adcff)];
pub(crate) const STUCK: Ramp = [hex(0x6c7a92), hex(0xd55e00), hex(0xf0b030), hex(0xffffd0)];
pub(crate) const DENSITY: Ramp = [hex(0x3b2a70), hex(0xa52c60), hex(0xf37819), hex(0xfcf4a0)];
pub(crate) const DISTANCE: Ramp = [hex(0x7a8a3a), hex(0x22706a), hex(0x2c4a78), hex(0x3a2358)];
pub(crate) const COST: Ramp = [FLOOR, hex(0x4d443f), hex(0x6b533b), COSTLY_FLOOR];

pub(crate) fn palette(index: usize) -> Color32 {
    PALETTE[index % PALETTE.len()]
}

/// The colour of ground that lies `depth` floors below the one shown.
pub(super) fn dimmed(colour: Color32, depth: u32) -> Color32 {
    WALL.lerp_to_gamma(colour, 0.25 + 0.2 / depth as f32)
}

pub(super) fn as_wgsl() -> String {
    let vector = |colour: &Color32| format!("vec3({}.0, {}.0, {}.0) / 255.0", colour.r(), colour.g(), colour.b());
    let single = [("DIM_TEXT", DIM_TEXT), ("TRAIL", TRAIL), ("WALL", WALL), ("FLOOR_EDGE", FLOOR_EDGE)];
    let single = single.map(|(name, colour)| format!("const {name}: vec3<f32> = {};\n", vector(&colour)));
    let lists = [
        ("PALETTE", &PALETTE[..]),
        ("SPEED", &SPEED),
        ("STUCK", &STUCK),
        ("DENSITY", &DENSITY),
        ("DISTANCE", &DISTANCE),
    ];
    let lists = lists.map(|(name, colours)| {
        let items: Vec<_> = colours.iter().map(vector).collect();
        format!("const {name} = array<vec3<f32>, {}>({});\n", items.len(), items.join(", "))
    });
    single.concat() + &lists.concat()
}
