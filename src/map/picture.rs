//! Images as input: one pixel is one tile.

use std::io::Cursor;
use std::path::Path;

use image::{DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader, Pixel, RgbImage, RgbaImage};

use super::{Map, checked_size};
use crate::error::{Error, Result, require};

/// Whether a channel is above half.
pub(crate) fn is_lit(channel: u8) -> bool {
    channel > u8::MAX / 2
}

pub(crate) fn is_picture(bytes: &[u8]) -> bool {
    image::guess_format(bytes).is_ok()
}

/// A tile is open where a pixel is bright. If all that can be seen is bright, or all dark, it is
/// a drawing on a clear ground, and that ground is the opposite.
pub(super) fn parse(bytes: &[u8], path: &Path) -> Result<Map> {
    let image = decode(bytes, path, |(width, height)| {
        checked_size(width, height).map(drop).map_err(|error| error.in_file(path, None))
    })?;
    let is_bright = |pixel: &image::Rgba<u8>| pixel.0[..3].iter().copied().any(is_lit);
    let mut seen = image.pixels().filter(|pixel| is_lit(pixel[3])).map(is_bright);
    let ink = seen.next().filter(|&first| seen.all(|other| other == first));
    Map::from_fn(image.width(), image.height(), |x, y| match ink {
        Some(ink) => ink == is_lit(image[(x, y)][3]),
        None => is_bright(&image[(x, y)]),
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

/// A JPEG decoder makes up whatever is missing, so the mark after the last scan has to be there.
fn is_cut_jpeg(bytes: &[u8]) -> bool {
    const SCAN: [u8; 2] = [0xff, 0xda];
    const END: [u8; 2] = [0xff, 0xd9];

    bytes.windows(2).rev().find(|&pair| pair == SCAN || pair == END).is_none_or(|pair| pair == SCAN)
}

/// Decodes an image once `check_size` takes the size in its header.
fn decode(bytes: &[u8], path: &Path, check_size: impl Fn((u32, u32)) -> Result<()>) -> Result<RgbaImage> {
    let unreadable = |cause| match cause {
        ImageError::IoError(_) => Error::file(path, None, "is not a readable image: it is cut short"),
        _ => Error::file(path, None, format!("is not a readable image: {cause}")),
    };
    let format = image::guess_format(bytes).map_err(unreadable)?;
    if !format.reading_enabled() {
        return Err(Error::file(path, None, format!("is a {format:?} image; save it as PNG, BMP, GIF, JPEG or PNM")));
    }
    if format == ImageFormat::Jpeg && is_cut_jpeg(bytes) {
        return Err(Error::file(path, None, "is not a readable image: it is cut short"));
    }
    let mut decoder = ImageReader::with_format(Cursor::new(bytes), format).into_decoder().map_err(unreadable)?;
    let (width, height) = decoder.dimensions();
    decoder.set_limits(image::Limits::default()).map_err(unreadable)?;
    let orientation = decoder.orientation().map_err(unreadable)?;
    let is_turned = matches!(orientation.to_exif(), 5..);
    check_size(if is_turned { (height, width) } else { (width, height) })?;

    let mut image = DynamicImage::from_decoder(decoder).map_err(unreadable)?;
    image.apply_orientation(orientation);
    // Small numbers saved from an array are meant as they are, and not as shades next to black.
    if let Some(grey) = image.as_mut_luma16().filter(|grey| grey.iter().all(|&value| value <= u8::MAX.into())) {
        grey.iter_mut().for_each(|value| *value *= u16::MAX / u16::from(u8::MAX));
    }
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
    use image::Rgb;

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
