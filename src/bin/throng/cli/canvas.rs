//! A picture of a map, drawn on in tile coordinates.

use std::io::Cursor;

use image::{DynamicImage, ImageFormat, RgbaImage};
use throng::Map;
use throng::glam::Vec2;
use tiny_skia::{FillRule, LineCap, Paint, PathBuilder, Pixmap, Stroke, Transform};

use crate::output::Failure;

pub(super) type Colour = [u8; 3];

pub(super) const WALL: Colour = [38, 42, 52];

/// Small maps are enlarged by a whole factor, up to about this many pixels on the longer side.
const TARGET_SIDE: u32 = 1600;

pub(super) struct Canvas {
    pixmap: Pixmap,
    /// Pixels to a tile.
    scale: f32,
}

impl Canvas {
    /// The map's walls, and its open tiles in the colours that `floor` gives.
    pub(super) fn new(map: &Map, floor: impl Fn(i32, i32) -> Colour) -> Result<Self, Failure> {
        let scale = (TARGET_SIDE / map.width().max(map.height())).clamp(1, 32);
        let width = map.width() * scale;
        let mut pixmap = Pixmap::new(width, map.height() * scale).ok_or("the map is too large to draw")?;
        for (index, pixel) in (0..).zip(pixmap.data_mut().chunks_exact_mut(4)) {
            let (x, y) = ((index % width / scale) as i32, (index / width / scale) as i32);
            let [red, green, blue] = if map.is_open(x, y) { floor(x, y) } else { WALL };
            pixel.copy_from_slice(&[red, green, blue, u8::MAX]);
        }
        Ok(Self { pixmap, scale: scale as f32 })
    }

    /// The size of one pixel, in tiles.
    pub(super) fn pixel(&self) -> f32 {
        self.scale.recip()
    }

    pub(super) fn line(&mut self, from: Vec2, to: Vec2, pixels: f32, colour: Colour, opacity: u8) {
        let mut path = PathBuilder::new();
        path.move_to(from.x, from.y);
        path.line_to(to.x, to.y);
        self.stroke(path.finish(), pixels, &paint(colour, opacity));
    }

    pub(super) fn ring(&mut self, centre: Vec2, radius: f32, pixels: f32, colour: Colour) {
        self.stroke(PathBuilder::from_circle(centre.x, centre.y, radius), pixels, &paint(colour, u8::MAX));
    }

    pub(super) fn disc(&mut self, centre: Vec2, radius: f32, colour: Colour) {
        if let Some(path) = PathBuilder::from_circle(centre.x, centre.y, radius) {
            self.pixmap.fill_path(&path, &paint(colour, u8::MAX), FillRule::Winding, self.transform(), None);
        }
    }

    pub(super) fn into_png(self) -> Result<Vec<u8>, Failure> {
        let (width, height) = (self.pixmap.width(), self.pixmap.height());
        let pixels = RgbaImage::from_raw(width, height, self.pixmap.take()).ok_or("the picture has the wrong size")?;
        let mut png = Cursor::new(Vec::new());
        DynamicImage::from(pixels).into_rgb8().write_to(&mut png, ImageFormat::Png)?;
        Ok(png.into_inner())
    }

    fn stroke(&mut self, path: Option<tiny_skia::Path>, pixels: f32, paint: &Paint) {
        let stroke = Stroke { width: pixels / self.scale, line_cap: LineCap::Round, ..Stroke::default() };
        if let Some(path) = path {
            self.pixmap.stroke_path(&path, paint, &stroke, self.transform(), None);
        }
    }

    fn transform(&self) -> Transform {
        Transform::from_scale(self.scale, self.scale)
    }
}

fn paint([red, green, blue]: Colour, opacity: u8) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, opacity);
    paint
}
