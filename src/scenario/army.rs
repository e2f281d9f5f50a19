//! A units image: red pixels are units, and a green one is their goal.

use glam::{Vec2, vec2};
use image::RgbImage;

use crate::error::{Result, require};
use crate::map::picture::is_lit;

const RED: usize = 0;
const GREEN: usize = 1;

/// The centres of the pixels with one channel lit, row by row.
fn lit(image: &RgbImage, channel: usize) -> impl Iterator<Item = Vec2> {
    let wanted = image.enumerate_pixels().filter(move |(_, _, pixel)| is_lit(pixel[channel]));
    wanted.map(|(x, y, _)| vec2(x as f32, y as f32) + 0.5)
}

pub(super) fn places(image: &RgbImage) -> Vec<Vec2> {
    lit(image, RED).collect()
}

pub(super) fn goal(image: &RgbImage) -> Result<Vec2> {
    let count = lit(image, GREEN).count();
    require!(
        count == 1,
        "no goal is given, so the units image needs one green pixel; it has {count}, counting white ones"
    );
    Ok(lit(image, GREEN).sum())
}
