//! A picture of a map, drawn on in tile coordinates.

use std::io::Cursor;

use ab_glyph::{Font, FontRef, PxScaleFont, ScaleFont};
use image::{DynamicImage, ImageFormat, RgbaImage};
use throng::glam::Vec2;
use tiny_skia::{FillRule, LineCap, Paint, PathBuilder, Pixmap, PixmapPaint, Rect, Stroke, Transform};

use crate::failure::Failure;

pub(crate) type Colour = [u8; 3];

pub(super) const INK: Colour = [28, 32, 40];
const TEXT_PIXELS: f32 = 22.0;
const LABEL_PIXELS: f32 = 17.0;

pub(crate) struct Canvas {
    pixmap: Pixmap,
    /// Pixels per tile.
    scale: f32,
}

impl Canvas {
    /// Draws tiles of `scale` pixels on a side, in the colours that `colour` gives.
    pub(crate) fn of_tiles(size: [u32; 2], scale: u32, colour: impl Fn(i32, i32) -> Colour) -> Result<Self, Failure> {
        let Self { mut pixmap, .. } = Self::blank(size.map(|tiles| tiles * scale))?;
        let width = pixmap.width();
        for (index, pixel) in (0..).zip(pixmap.data_mut().chunks_exact_mut(4)) {
            let [red, green, blue] = colour((index % width / scale) as i32, (index / width / scale) as i32);
            pixel.copy_from_slice(&[red, green, blue, u8::MAX]);
        }
        Ok(Self { pixmap, scale: scale as f32 })
    }

    /// A white picture, of one pixel to a tile.
    pub(crate) fn blank([width, height]: [u32; 2]) -> Result<Self, Failure> {
        let mut pixmap = Pixmap::new(width, height).ok_or("the map is too large to draw")?;
        pixmap.fill(tiny_skia::Color::WHITE);
        Ok(Self { pixmap, scale: 1.0 })
    }

    /// Copies another picture into this one, with its top-left corner at a pixel.
    pub(crate) fn paste(&mut self, other: &Self, [left, top]: [u32; 2]) {
        let (source, paint) = (other.pixmap.as_ref(), PixmapPaint::default());
        self.pixmap.draw_pixmap(left as i32, top as i32, source, &paint, Transform::identity(), None);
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
        self.rectangle([order.goal - order.extent, order.goal + order.extent], pixels, colour);
    }

    /// The outline of the rectangle between two opposite corners.
    pub(crate) fn rectangle(&mut self, [min, max]: [Vec2; 2], pixels: f32, colour: Colour) {
        let corners = [min, min.with_x(max.x), max, min.with_y(max.y)];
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
        let mut larger = Self::blank([self.pixmap.width().max(width), top + rows])?;
        larger.paste(self, [0, 0]);
        self.pixmap = larger.pixmap;
        Ok(top as f32)
    }

    /// Fills a rectangle given in pixels: left, top, width and height.
    pub(crate) fn fill_rect(&mut self, rect: [f32; 4], colour: Colour) {
        self.fill(rect, &paint(colour, u8::MAX));
    }

    /// Draws text with its baseline through a pixel. An `anchor` of 0 starts the text there, and 0.5 centres it.
    pub(crate) fn text(&mut self, [x, y]: [f32; 2], anchor: f32, text: &str, colour: Colour) {
        let font = font(TEXT_PIXELS);
        self.write([x - anchor * text_width(&font, text), y], &font, text, colour);
    }

    /// Draws small text on white, above or below a point. It is moved as far as it must be to fit in the picture.
    pub(crate) fn label(&mut self, point: Vec2, is_above: bool, text: &str, colour: Colour) {
        let font = font(LABEL_PIXELS);
        let size = Vec2::new(text_width(&font, text) + 6.0, LABEL_PIXELS + 2.0);
        let room = Vec2::new(self.pixmap.width() as f32, self.pixmap.height() as f32) - size;
        let wanted = point * self.scale + Vec2::new(-size.x / 2.0, if is_above { -size.y - 3.0 } else { 3.0 });
        let corner = wanted.min(room).max(Vec2::ZERO).round();
        self.fill([corner.x, corner.y, size.x, size.y], &paint([u8::MAX; 3], 215));
        self.write([corner.x + 3.0, corner.y + LABEL_PIXELS - 2.0], &font, text, colour);
    }

    fn write(&mut self, [mut x, y]: [f32; 2], font: &PxScaleFont<FontRef>, text: &str, colour: Colour) {
        for letter in text.chars() {
            if let Some(outline) = font.outline_glyph(font.glyph_id(letter).with_scale_and_position(font.scale, (x, y)))
            {
                let corner = outline.px_bounds().min;
                outline.draw(|column, row, coverage| {
                    self.fill(
                        [corner.x + column as f32, corner.y + row as f32, 1.0, 1.0],
                        &paint(colour, (coverage * 255.0) as u8),
                    )
                });
            }
            x += font.h_advance(font.glyph_id(letter));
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

fn font(pixels: f32) -> PxScaleFont<FontRef<'static>> {
    FontRef::try_from_slice(epaint_default_fonts::UBUNTU_LIGHT).expect("it is a font").into_scaled(pixels)
}

fn text_width(font: &PxScaleFont<FontRef>, text: &str) -> f32 {
    text.chars().map(|letter| font.h_advance(font.glyph_id(letter))).sum()
}

fn paint([red, green, blue]: Colour, opacity: u8) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, opacity);
    paint
}
