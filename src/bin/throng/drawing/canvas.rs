//! A picture of a map, drawn on in tile coordinates.

use std::io::Cursor;

use ab_glyph::{Font, FontRef, ScaleFont};
use image::{DynamicImage, ImageFormat, RgbaImage};
use throng::Map;
use throng::glam::Vec2;
use tiny_skia::{FillRule, LineCap, Paint, PathBuilder, Pixmap, PixmapPaint, Rect, Stroke, Transform};

use crate::failure::Failure;

pub(crate) type Colour = [u8; 3];

/// Small maps are enlarged by a whole factor, up to about this many pixels on the longer side.
const TARGET_SIDE: u32 = 1600;
const TEXT_PIXELS: f32 = 22.0;

pub(crate) struct Canvas {
    pixmap: Pixmap,
    /// Pixels per tile.
    scale: f32,
}

impl Canvas {
    /// Draws the map's walls, and its open tiles in the colours that `floor` gives.
    pub(crate) fn new(map: &Map, wall: Colour, floor: impl Fn(i32, i32) -> Colour) -> Result<Self, Failure> {
        let scale = (TARGET_SIDE / map.width().max(map.height())).clamp(1, 32);
        let width = map.width() * scale;
        let mut pixmap = Pixmap::new(width, map.height() * scale).ok_or("the map is too large to draw")?;
        for (index, pixel) in (0..).zip(pixmap.data_mut().chunks_exact_mut(4)) {
            let (x, y) = ((index % width / scale) as i32, (index / width / scale) as i32);
            let [red, green, blue] = if map.is_open(x, y) { floor(x, y) } else { wall };
            pixel.copy_from_slice(&[red, green, blue, u8::MAX]);
        }
        Ok(Self { pixmap, scale: scale as f32 })
    }

    /// The size of one pixel, in tiles.
    pub(crate) fn pixel_size(&self) -> f32 {
        self.scale.recip()
    }

    pub(crate) fn line(&mut self, from: Vec2, to: Vec2, pixels: f32, colour: Colour, opacity: u8) {
        let mut path = PathBuilder::new();
        path.move_to(from.x, from.y);
        path.line_to(to.x, to.y);
        self.stroke(path.finish(), pixels, &paint(colour, opacity));
    }

    pub(crate) fn ring(&mut self, centre: Vec2, radius: f32, pixels: f32, colour: Colour) {
        self.stroke(PathBuilder::from_circle(centre.x, centre.y, radius), pixels, &paint(colour, u8::MAX));
    }

    /// The outline of an order's goal: its circle, or its rectangle.
    pub(crate) fn goal(&mut self, order: &throng::Order, pixels: f32, colour: Colour) {
        if order.extent == Vec2::ZERO {
            return self.ring(order.goal, order.radius, pixels, colour);
        }
        let corners = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]]
            .map(|side| order.goal + order.extent * Vec2::from(side));
        (0..4).for_each(|side| self.line(corners[side], corners[(side + 1) % 4], pixels, colour, u8::MAX));
    }

    pub(crate) fn disc(&mut self, centre: Vec2, radius: f32, colour: Colour) {
        if let Some(path) = PathBuilder::from_circle(centre.x, centre.y, radius) {
            self.pixmap.fill_path(&path, &paint(colour, u8::MAX), FillRule::Winding, self.transform(), None);
        }
    }

    /// Adds white rows under the map, widening the picture to at least `width`. Returns where they start.
    pub(crate) fn add_footer(&mut self, width: u32, rows: u32) -> Result<f32, Failure> {
        let top = self.pixmap.height();
        let mut larger =
            Pixmap::new(self.pixmap.width().max(width), top + rows).ok_or("the map is too large to draw")?;
        larger.fill(tiny_skia::Color::WHITE);
        larger.draw_pixmap(0, 0, self.pixmap.as_ref(), &PixmapPaint::default(), Transform::identity(), None);
        self.pixmap = larger;
        Ok(top as f32)
    }

    /// Fills a rectangle given in pixels: left, top, width and height.
    pub(crate) fn fill_rect(&mut self, rect: [f32; 4], colour: Colour) {
        self.fill(rect, &paint(colour, u8::MAX));
    }

    /// Draws text with its baseline through a pixel. An `anchor` of 0 starts the text there, and 0.5 centres it.
    pub(crate) fn text(&mut self, [x, y]: [f32; 2], anchor: f32, text: &str, colour: Colour) {
        let font =
            FontRef::try_from_slice(epaint_default_fonts::UBUNTU_LIGHT).expect("it is a font").into_scaled(TEXT_PIXELS);
        let advance = |letter| font.h_advance(font.glyph_id(letter));
        let mut x = x - anchor * text.chars().map(advance).sum::<f32>();
        for letter in text.chars() {
            if let Some(outline) =
                font.outline_glyph(font.glyph_id(letter).with_scale_and_position(TEXT_PIXELS, (x, y)))
            {
                let corner = outline.px_bounds().min;
                outline.draw(|column, row, coverage| {
                    self.fill(
                        [corner.x + column as f32, corner.y + row as f32, 1.0, 1.0],
                        &paint(colour, (coverage * 255.0) as u8),
                    )
                });
            }
            x += advance(letter);
        }
    }

    fn fill(&mut self, [left, top, width, height]: [f32; 4], paint: &Paint) {
        if let Some(rect) = Rect::from_xywh(left, top, width, height) {
            self.pixmap.fill_rect(rect, &Paint { anti_alias: false, ..paint.clone() }, Transform::identity(), None);
        }
    }

    pub(crate) fn into_png(self) -> Result<Vec<u8>, Failure> {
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
