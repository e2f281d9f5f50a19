//! The picture of a map's regions, gates and network.

use throng::glam::Vec2;
use throng::{Analysis, Map};

use super::canvas::Colour;
use super::region_colours::colour_regions;
use super::{features, floors};
use crate::failure::Failure;

/// The colours are pale, so that gates and walks stand out.
const REGION_COLOURS: [Colour; 7] = [
    [198, 222, 240],
    [250, 226, 182],
    [196, 230, 212],
    [234, 208, 226],
    [244, 240, 190],
    [214, 212, 238],
    [226, 226, 222],
];
const WALL: Colour = [38, 42, 52];
const GATE: Colour = [213, 62, 0];
const WALK: Colour = [0, 70, 130];

/// A PNG.
pub(crate) fn picture(map: &Map, analysis: &Analysis) -> Result<Vec<u8>, Failure> {
    let colours = colour_regions(analysis, REGION_COLOURS.len());
    let ground = |floor, x, y| REGION_COLOURS[analysis.region_on(floor, x, y).map_or(0, |at| colours[at as usize])];
    // Where a gate touches one of its regions. A link does so at its entrance and at its exit.
    let centre = |gate: u32, region: u32| {
        let gate = &analysis.gates[gate as usize];
        let exit = gate.link.filter(|_| region == gate.regions[1]).map(|link| map.links()[link as usize].to);
        let [start, end] = exit.map_or(gate.ends.map(|end| end.as_vec2()), |exit| features::corners(exit.rect));
        Vec2::midpoint(start, end)
    };
    let canvas = floors::picture(map, WALL, ground, |floor, canvas| {
        for walk in analysis.links.iter().filter(|walk| analysis.regions[walk.region as usize].floors.contains(&floor))
        {
            canvas.line(centre(walk.gates[0], walk.region), centre(walk.gates[1], walk.region), 1.0, WALK, 110);
        }
        for (number, gate) in (0..).zip(&analysis.gates).filter(|(_, gate)| gate.floor == floor && gate.link.is_none())
        {
            canvas.line(gate.ends[0].as_vec2(), gate.ends[1].as_vec2(), 2.5, GATE, u8::MAX);
            canvas.disc(centre(number, gate.regions[0]), 2.5 * canvas.pixel_size(), WALK);
        }
    })?;
    canvas.into_png()
}
