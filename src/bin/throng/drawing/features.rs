//! Draws a map's ramps, zones and links.

use throng::glam::{IVec2, Vec2, vec2};
use throng::{Map, TileRect};

use super::canvas::{Canvas, Colour, INK};
use crate::failure::Failure;

const RAMP: Colour = [0, 135, 75];
const ZONE: Colour = [140, 100, 20];
const LINK: Colour = [120, 40, 220];
const OUTLINE_PIXELS: f32 = 3.0;
const HATCH_PIXELS: f32 = 12.0;
/// On a floor with more ramps and ends of links than this, their labels would hide the map.
const MAX_LABELS: usize = 48;
/// Ramps between the same floors share a label if they are at most this many tiles apart.
const SHARED_LABEL_TILES: i32 = 4;
const LEGEND_HEIGHT: u32 = 44;
const LEGEND_PITCH: u32 = 170;

pub(super) fn corners([x0, y0, x1, y1]: TileRect) -> [Vec2; 2] {
    [IVec2::new(x0, y0).as_vec2(), IVec2::new(x1, y1).as_vec2()]
}

pub(super) fn outline(canvas: &mut Canvas, map: &Map, floor: u32) {
    for zone in map.zones().iter().filter(|zone| zone.ground.floor == floor) {
        hatch(canvas, corners(zone.ground.rect));
    }
    for ramp in map.ramps().iter().filter(|ramp| ramp.floors.contains(&floor)) {
        outline_within(canvas, corners(ramp.rect), RAMP);
    }
    for end in map.links().iter().flat_map(|link| [link.from, link.to]).filter(|end| end.floor == floor) {
        outline_within(canvas, corners(end.rect), LINK);
    }
}

/// The outline lies inside the rectangle, so that a gate along its edge does not hide it.
fn outline_within(canvas: &mut Canvas, [min, max]: [Vec2; 2], colour: Colour) {
    let side_pixels = (max - min).min_element() / canvas.pixel_size();
    let pixels = (side_pixels / 6.0).clamp(1.0, OUTLINE_PIXELS);
    let inset = pixels.min(side_pixels / 2.0) * canvas.pixel_size();
    canvas.rectangle([min + inset, max - inset], pixels, colour);
}

/// Thin diagonal lines, which leave the ground's colour to be seen.
fn hatch(canvas: &mut Canvas, corners @ [min, max]: [Vec2; 2]) {
    let (size, spacing) = (max - min, HATCH_PIXELS * canvas.pixel_size());
    for along in (1..=(size.element_sum() / spacing) as u32).map(|line| line as f32 * spacing) {
        let (right, bottom) = (along.min(size.x), along.min(size.y));
        canvas.line(min + vec2(right, along - right), min + vec2(along - bottom, bottom), 1.0, ZONE, 130);
    }
    canvas.rectangle(corners, 1.5, ZONE);
}

fn are_near(a: TileRect, b: TileRect) -> bool {
    [0, 1].into_iter().all(|axis| a[axis].max(b[axis]) - a[axis + 2].min(b[axis + 2]) <= SHARED_LABEL_TILES)
}

/// Says where each ramp leads, and which link each end belongs to.
pub(super) fn label(canvas: &mut Canvas, map: &Map, floor: u32) {
    let mut labels = Vec::new();
    for (number, ramp) in map.ramps().iter().enumerate().filter(|(_, ramp)| ramp.floors.contains(&floor)) {
        // An imported ramp is made of many rectangles, which get one label.
        if map.ramps()[..number].iter().any(|other| other.floors == ramp.floors && are_near(other.rect, ramp.rect)) {
            continue;
        }
        let other = ramp.floors[usize::from(ramp.floors[0] == floor)];
        labels.push((ramp.rect, true, format!("to floor {other}"), RAMP));
    }
    for (number, link) in map.links().iter().enumerate() {
        let entrance = format!("link {number} {}", if link.is_open { "in" } else { "shut" });
        labels.extend((link.from.floor == floor).then_some((link.from.rect, true, entrance, LINK)));
        labels.extend((link.to.floor == floor).then(|| (link.to.rect, false, format!("link {number} out"), LINK)));
    }
    if labels.len() <= MAX_LABELS {
        for (rect, is_above, text, colour) in labels {
            let [min, max] = corners(rect);
            canvas.label(vec2(min.midpoint(max).x, if is_above { min.y } else { max.y }), is_above, &text, colour);
        }
    }
}

/// Adds a row that explains the kinds of feature that the map has, if it has any.
pub(super) fn add_legend(canvas: &mut Canvas, map: &Map) -> Result<(), Failure> {
    let kinds =
        [("Ramp", RAMP, map.ramps().len()), ("Slow zone", ZONE, map.zones().len()), ("Link", LINK, map.links().len())];
    let kinds: Vec<_> = kinds.into_iter().filter(|&(.., count)| count > 0).collect();
    if kinds.is_empty() {
        return Ok(());
    }
    let top = canvas.add_footer(40 + kinds.len() as u32 * LEGEND_PITCH, LEGEND_HEIGHT)?;
    for (left, (name, colour, _)) in (40..).step_by(LEGEND_PITCH as usize).map(|left| left as f32).zip(kinds) {
        let sample = [vec2(left, top + 12.0), vec2(left + 32.0, top + 32.0)].map(|pixel| pixel * canvas.pixel_size());
        if colour == ZONE {
            hatch(canvas, sample);
        } else {
            canvas.rectangle(sample, OUTLINE_PIXELS, colour);
        }
        canvas.text([left + 42.0, top + 30.0], 0.0, name, INK);
    }
    Ok(())
}
