//! Images as input: one pixel is one tile.

use std::io::Cursor;
use std::path::Path;

use image::{DynamicImage, ImageDecoder, ImageReader, Pixel, RgbImage, RgbaImage};

use super::{Map, checked_size};
use crate::error::{Error, Result, require};

/// Whether a channel is above half.
pub(crate) fn is_lit(channel: u8) -> bool {
    channel > u8::MAX / 2
}

pub(crate) fn is_picture(bytes: &[u8]) -> bool {
    image::guess_format(bytes).is_ok()
}

/// A tile is open where a pixel is bright. If all are bright or all dark, the drawing is in the
/// transparency, and a clear pixel counts as the opposite.
pub(super) fn parse(bytes: &[u8], path: &Path) -> Result<Map> {
    let image = decode(bytes, path, |_| Ok(()))?;
    let is_bright = |pixel: &image::Rgba<u8>| pixel.0[..3].iter().copied().any(is_lit);
    let is_plain = image.pixels().all(|pixel| is_bright(pixel) == is_bright(&image[(0, 0)]));
    Map::from_fn(image.width(), image.height(), |x, y| {
        is_bright(&image[(x, y)]) != (is_plain && !is_lit(image[(x, y)][3]))
    })
}

/// An image with a pixel for each tile of `map`. A clear pixel is black, whatever colour it hides.
pub(crate) fn decode_overlay(bytes: &[u8], path: &Path, map: &Map) -> Result<RgbImage> {
    let image = decode(bytes, path, |(width, height)| {
        let (wide, high) = (map.width(), map.height());
        require!((width, height) == (wide, high), "the image is {width}×{height}, but the map is {wide}×{high}");
        Ok(())
    })?;
    Ok(RgbImage::from_fn(image.width(), image.height(), |x, y| {
        if is_lit(image[(x, y)][3]) { image[(x, y)].to_rgb() } else { [0; 3].into() }
    }))
}

/// Decodes an image once its header shows a size that a map may have, and that `check_size` takes.
fn decode(bytes: &[u8], path: &Path, check_size: impl Fn((u32, u32)) -> Result<()>) -> Result<RgbaImage> {
    let unreadable = |cause| Error::file(path, None, format!("is not a readable image: {cause}"));
    let format = image::guess_format(bytes).map_err(unreadable)?;
    if !format.reading_enabled() {
        return Err(Error::file(path, None, format!("is a {format:?} image; save it as PNG, BMP, GIF, JPEG or PNM")));
    }
    let mut decoder = ImageReader::with_format(Cursor::new(bytes), format).into_decoder().map_err(unreadable)?;
    let (width, height) = decoder.dimensions();
    checked_size(width, height).map_err(|error| error.in_file(path, None))?;
    decoder.set_limits(image::Limits::default()).map_err(unreadable)?;
    let orientation = decoder.orientation().map_err(unreadable)?;
    let is_turned = matches!(orientation.to_exif(), 5..);
    check_size(if is_turned { (height, width) } else { (width, height) })?;

    let mut image = DynamicImage::from_decoder(decoder).map_err(unreadable)?;
    image.apply_orientation(orientation);
    let mut image = image.into_rgba8();
    // Some programs write a fourth channel and leave it at zero; a faint layer is still meant to be seen.
    if !image.pixels().any(|pixel| is_lit(pixel[3])) {
        let is_unused = image.pixels().all(|pixel| pixel[3] == 0);
        image.pixels_mut().filter(|pixel| is_unused || pixel[3] > 0).for_each(|pixel| pixel[3] = u8::MAX);
    }
    Ok(image)
}

#[cfg(test)]
mod tests {
    use image::{ImageFormat, Rgb};

    use super::*;

    fn png(pixels: &[[u8; 3]]) -> Vec<u8> {
        let mut bytes = Cursor::new(Vec::new());
        let image = RgbImage::from_fn(pixels.len() as u32, 1, |x, _| Rgb(pixels[x as usize]));
        image.write_to(&mut bytes, ImageFormat::Png).unwrap();
        bytes.into_inner()
    }

    #[test]
    fn any_channel_above_half_opens_a_tile() {
        let bytes = png(&[[127, 127, 127], [128, 0, 0], [0, 128, 0], [0, 0, 128], [0, 0, 0]]);
        assert_eq!(Map::from_bytes(&bytes, Path::new("a.png")).unwrap(), Map::sketch(&["#...#"]));
    }

    #[test]
    fn a_cut_off_image_is_named_in_the_error() {
        let bytes = png(&[[255; 3]; 9]);
        let message = Map::from_bytes(&bytes[..40], Path::new("a.png")).unwrap_err().to_string();
        assert!(message.starts_with("a.png: is not a readable image"), "{message}");
    }
}
