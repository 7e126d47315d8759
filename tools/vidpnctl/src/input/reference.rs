// SPDX-License-Identifier: GPL-2.0

//! Reads the picture that a capture is compared with.

use anyhow::{bail, ensure, Context, Result};
use image::{ImageError, ImageReader, Limits, RgbaImage};
use std::{fs::File, io::BufReader, path::Path};
use vidpn_model::network::MAX_SIZE;

fn decode(path: &Path) -> Result<RgbaImage> {
    let mut limits = Limits::no_limits();
    limits.max_image_width = Some(MAX_SIZE.width);
    limits.max_image_height = Some(MAX_SIZE.height);
    let mut reader = ImageReader::new(BufReader::new(File::open(path)?)).with_guessed_format()?;
    reader.limits(limits);
    let image = match reader.decode() {
        Ok(image) => image.into_rgba8(),
        Err(ImageError::Unsupported(_)) => bail!("expected a PNG or a PPM"),
        Err(ImageError::Limits(_)) => bail!("it is larger than any monitor, which is {MAX_SIZE}"),
        Err(error) => bail!("it is damaged or cut short: {error}"),
    };
    ensure!(
        image.pixels().any(|pixel| pixel[3] != 0),
        "it has only transparent pixels, which would match anything"
    );
    Ok(image)
}

/// Returns the picture in a PNG or a PPM file of any depth, with 8 bits a channel.
pub fn read(path: &Path) -> Result<RgbaImage> {
    decode(path).with_context(|| format!("cannot read {}", path.display()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use png::{BitDepth, ColorType};

    fn read_bytes(bytes: &[u8]) -> Result<Vec<u8>> {
        let file = tempfile::NamedTempFile::new()?;
        std::fs::write(&file, bytes)?;
        Ok(read(file.path())?.into_raw())
    }

    fn png(colour: ColorType, depth: BitDepth, row: &[u8]) -> Vec<u8> {
        let mut file = Vec::new();
        let mut encoder = png::Encoder::new(&mut file, 2, 1);
        encoder.set_color(colour);
        encoder.set_depth(depth);
        if colour == ColorType::Indexed {
            encoder.set_palette(&[0, 0, 0, 255, 0, 51]);
        }
        encoder
            .write_header()
            .unwrap()
            .write_image_data(row)
            .unwrap();
        file
    }

    #[test]
    fn every_usual_form_gives_the_same_pixels() {
        let deep = [255, 255, 0, 0, 51, 51, 0, 0, 0, 0, 0, 0];
        for file in [
            png(ColorType::Rgb, BitDepth::Eight, &[255, 0, 51, 0, 0, 0]),
            png(
                ColorType::Rgba,
                BitDepth::Eight,
                &[255, 0, 51, 255, 0, 0, 0, 255],
            ),
            png(ColorType::Rgb, BitDepth::Sixteen, &deep),
            png(ColorType::Indexed, BitDepth::One, &[0x80]),
            b"P6\n2 1\n255\n\xff\0\x33\0\0\0".to_vec(),
            [b"P6 2 1 65535\n".as_slice(), &deep].concat(),
            b"P3\r\n# Created by GIMP\r\n2 1\r\n255\r\n255 0 51\r\n0 0 0\r\n".to_vec(),
            b"P3\n2 1\n15\n15 0 3 0 0 0\n".to_vec(),
        ] {
            assert_eq!(read_bytes(&file).unwrap(), [255, 0, 51, 255, 0, 0, 0, 255]);
        }
        let grey = png(ColorType::Grayscale, BitDepth::Eight, &[7, 9]);
        assert_eq!(read_bytes(&grey).unwrap(), [7, 7, 7, 255, 9, 9, 9, 255]);
    }

    #[test]
    fn a_file_that_is_no_reference_gets_its_cause() {
        let whole = png(ColorType::Rgb, BitDepth::Eight, &[0; 6]);
        let clear = png(ColorType::Rgba, BitDepth::Eight, &[0; 8]);
        for (file, cause) in [
            (&b""[..], "expected a PNG or a PPM"),
            (b"\xff\xd8\xff\xe0 a JPEG", "expected a PNG or a PPM"),
            (b"version https://git-lfs", "expected a PNG or a PPM"),
            (&whole[..40], "cut short"),
            (b"P6 2 1 255\n\0", "cut short"),
            (b"P6 16385 16385 255\n", "16384x16384"),
            (&clear, "only transparent pixels"),
        ] {
            let message = format!("{:#}", read_bytes(file).unwrap_err());
            assert!(message.contains(cause), "{message}");
        }
    }
}
