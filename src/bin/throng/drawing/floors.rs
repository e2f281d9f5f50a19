//! A picture of all of a map's floors, side by side.

use throng::Map;

use super::canvas::{Canvas, Colour, INK};
use super::features;
use crate::failure::Failure;

/// Small maps are enlarged by a whole factor, up to about this many pixels on the longer side.
const TARGET_SIDE: u32 = 1600;
/// The same for all floors together, if there are several.
const TARGET_SIDE_OF_FLOORS: u32 = 2400;
const MARGIN: u32 = 20;
const TITLE_HEIGHT: u32 = 40;
const TITLE_WIDTH: u32 = 84;

/// How many floors of a `size` to put in a row, so that all fit best on a screen half again as wide as it is high.
pub(crate) fn columns([width, height]: [u32; 2], floors: u32) -> u32 {
    let extent = |&columns: &u32| (2 * columns * width).max(3 * floors.div_ceil(columns) * height);
    (1..=floors).min_by_key(extent).unwrap_or(1)
}

/// Draws each floor's walls, its open tiles in the colours that `ground` gives for a floor and a tile, its ramps, zones
/// and links, and whatever `draw` adds to it.
pub(super) fn picture(
    map: &Map,
    wall: Colour,
    ground: impl Fn(u32, i32, i32) -> Colour,
    draw: impl Fn(u32, &mut Canvas),
) -> Result<Canvas, Failure> {
    let (size @ [width, height], floors) = ([map.width(), map.height()], map.floor_count());
    let columns = columns(size, floors);
    let rows = floors.div_ceil(columns);
    let target = if floors == 1 { TARGET_SIDE } else { TARGET_SIDE_OF_FLOORS };
    let scale = (target / (columns * width).max(rows * height)).clamp(1, 32);
    let draw_floor = |floor: u32| {
        let colour = |x, y| if map.cost_on(floor, x, y).is_some() { ground(floor, x, y) } else { wall };
        let mut canvas = Canvas::of_tiles(size, scale, colour)?;
        features::outline(&mut canvas, map, floor);
        draw(floor, &mut canvas);
        features::label(&mut canvas, map, floor);
        Ok::<_, Failure>(canvas)
    };

    let mut whole = if floors == 1 {
        draw_floor(0)?
    } else {
        let (pitch_x, pitch_y) = ((width * scale).max(TITLE_WIDTH) + MARGIN, height * scale + TITLE_HEIGHT);
        let mut whole = Canvas::blank([columns * pitch_x + MARGIN, rows * pitch_y + MARGIN])?;
        for floor in 0..floors {
            let (left, top) = (MARGIN + floor % columns * pitch_x, TITLE_HEIGHT + floor / columns * pitch_y);
            whole.text([left as f32, top as f32 - 9.0], 0.0, &format!("Floor {floor}"), INK);
            let frame = [left - 1, top - 1, width * scale + 2, height * scale + 2];
            whole.fill_rect(frame.map(|pixels| pixels as f32), wall);
            whole.paste(&draw_floor(floor)?, [left, top]);
        }
        whole
    };
    features::add_legend(&mut whole, map)?;
    Ok(whole)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn floors_make_a_block_that_suits_their_shape() {
        assert_eq!([1, 2, 3, 4, 10, 32].map(|floors| columns([100, 100], floors)), [1, 2, 2, 2, 4, 7]);
        assert_eq!([[400, 20], [20, 400]].map(|size| columns(size, 5)), [1, 5]);
    }
}
