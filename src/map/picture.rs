//! Images as input: one pixel is one tile.

use std::io::Cursor;
use std::path::Path;

use image::{ImageReader, RgbImage};

use super::checked_size;
use crate::error::{Error, Result};

/// Whether a colour channel is above half.
pub(crate) fn is_lit(channel: u8) -> bool {
    channel > u8::MAX / 2
}

pub(crate) fn is_picture(bytes: &[u8]) -> bool {
    image::guess_format(bytes).is_ok()
}

/// Decodes an image that is no larger than a map may be.
pub(crate) fn decode(bytes: &[u8], path: &Path) -> Result<RgbImage> {
    let unreadable = |cause| Error::file(path, None, format!("is not a readable image: {cause}"));
    let format = image::guess_format(bytes).map_err(unreadable)?;
    let reader = || ImageReader::with_format(Cursor::new(bytes), format);
    let (width, height) = reader().into_dimensions().map_err(unreadable)?;
    checked_size(width, height).map_err(|error| error.in_file(path, None))?;
    Ok(reader().decode().map_err(unreadable)?.into_rgb8())
}

#[cfg(test)]
mod tests {
    use image::{ImageFormat, Rgb};

    use super::*;
    use crate::Map;

    fn png(pixels: &[[u8; 3]]) -> Vec<u8> {
        let mut bytes = Cursor::new(Vec::new());
        let image = RgbImage::from_fn(pixels.len() as u32, 1, |x, _| Rgb(pixels[x as usize]));
        image.write_to(&mut bytes, ImageFormat::Png).unwrap();
        bytes.into_inner()
    }

    #[test]
    fn any_channel_above_half_opens_a_tile() {
        let bytes = png(&[[127, 127, 127], [128, 0, 0], [0, 128, 0], [0, 0, 128], [0, 0, 0]]);
        assert_eq!(Map::decode(&bytes, Path::new("a.png")).unwrap(), Map::sketch(&["#...#"]));
    }

    #[test]
    fn a_cut_off_image_is_named_in_the_error() {
        let bytes = png(&[[255; 3]; 9]);
        let message = Map::decode(&bytes[..40], Path::new("a.png")).unwrap_err().to_string();
        assert!(message.starts_with("a.png: is not a readable image"), "{message}");
    }
}
