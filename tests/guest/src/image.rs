// SPDX-License-Identifier: GPL-2.0

//! Pictures on the host: what a screen shows, and what it should.

use crate::{ensure, Context, Pattern, Rect, Result, Size};
use std::fs::File;
use std::io::{BufReader, BufWriter};
use std::path::Path;

const RGB: u32 = 0xff_ffff;

#[derive(Clone, PartialEq, Eq)]
pub struct Image {
    size: Size,
    /// `0xRRGGBB`, row by row.
    pixels: Vec<u32>,
}

impl Image {
    /// `pixel` gives `0xRRGGBB` for each x and y; any alpha is dropped.
    pub fn from_fn((width, height): Size, mut pixel: impl FnMut(u32, u32) -> u32) -> Self {
        let mut pixels = Vec::with_capacity((width * height) as usize);
        for y in 0..height {
            pixels.extend((0..width).map(|x| pixel(x, y) & RGB));
        }
        Self {
            size: (width, height),
            pixels,
        }
    }

    pub fn of(pattern: &Pattern, size: Size) -> Self {
        let mut row = vec![0; size.0 as usize];
        Self::from_fn(size, |x, y| {
            if x == 0 {
                pattern.line(y, size.1, &mut row);
            }
            row[x as usize]
        })
    }

    fn from_bytes(size: Size, bytes: &[u8], stride: usize, step: usize) -> Self {
        Self::from_fn(size, |x, y| {
            let at = y as usize * stride + x as usize * step;
            u32::from_be_bytes([0, bytes[at], bytes[at + 1], bytes[at + 2]])
        })
    }

    /// Reads QEMU's PPM, whose rows can be padded.
    pub fn from_ppm(bytes: &[u8]) -> Result<Self> {
        let parts: Vec<_> = bytes.splitn(5, u8::is_ascii_whitespace).collect();
        let [b"P6", width, height, b"255", data] = parts[..] else {
            anyhow::bail!("the screenshot is no PPM");
        };
        let number = |text| Ok::<u32, anyhow::Error>(std::str::from_utf8(text)?.parse()?);
        let size = (number(width)?, number(height)?);
        Ok(Self::from_bytes(
            size,
            data,
            data.len() / size.1 as usize,
            3,
        ))
    }

    /// Reads an RGB or RGBA PNG.
    pub fn load(path: &Path) -> Result<Self> {
        let mut reader = png::Decoder::new(BufReader::new(File::open(path)?)).read_info()?;
        let mut bytes = vec![
            0;
            reader
                .output_buffer_size()
                .context("the PNG is too large")?
        ];
        let frame = reader.next_frame(&mut bytes)?;
        let step = frame.color_type.samples();
        ensure!(
            step >= 3 && frame.bit_depth == png::BitDepth::Eight,
            "the PNG is not 8-bit RGB"
        );
        Ok(Self::from_bytes(
            (frame.width, frame.height),
            &bytes,
            frame.line_size,
            step,
        ))
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        let mut encoder = png::Encoder::new(
            BufWriter::new(File::create(path)?),
            self.size.0,
            self.size.1,
        );
        encoder.set_color(png::ColorType::Rgb);
        let rgb = |pixel: &u32| [16, 8, 0].map(|shift| (pixel >> shift) as u8);
        let bytes: Vec<u8> = self.pixels.iter().flat_map(rgb).collect();
        Ok(encoder.write_header()?.write_image_data(&bytes)?)
    }

    pub fn size(&self) -> Size {
        self.size
    }

    pub fn pixel(&self, x: u32, y: u32) -> u32 {
        self.pixels[(y * self.size.0 + x) as usize]
    }

    pub fn crop(&self, area: Rect) -> Self {
        Self::from_fn((area.width, area.height), |x, y| {
            self.pixel(area.x as u32 + x, area.y as u32 + y)
        })
    }

    /// This picture with `top` over it, its corner at `left`, `upper`; `top` is clipped.
    pub fn with(&self, top: &Self, left: i32, upper: i32) -> Self {
        Self::from_fn(self.size, |x, y| {
            let (u, v) = (x.wrapping_sub(left as u32), y.wrapping_sub(upper as u32));
            match u < top.size.0 && v < top.size.1 {
                true => top.pixel(u, v),
                false => self.pixel(x, y),
            }
        })
    }

    /// The smallest rectangle around the pixels that differ from `expected` by more than `tolerance`.
    pub fn difference(&self, expected: &Self, tolerance: u8) -> Option<Rect> {
        let pairs = (0..).zip(self.pixels.iter().zip(&expected.pixels));
        let wrong = pairs.filter(|(_, (&a, &b))| differ(a, b, tolerance));
        let places = wrong.map(|(at, _): (u32, _)| (at % self.size.0, at / self.size.0));
        let [left, top, right, bottom] = places
            .map(|(x, y)| [x, y, x, y])
            .reduce(|a, b| [a[0].min(b[0]), a[1], a[2].max(b[2]), b[3]])?;
        Some(Rect::new(
            left as i32,
            top as i32,
            (right + 1 - left, bottom + 1 - top),
        ))
    }

    /// Fails unless the sizes agree and no channel is off by more than `tolerance`.
    pub fn compare(&self, expected: &Self, tolerance: u8) -> Result<()> {
        ensure!(
            self.size == expected.size,
            "the picture is {:?}, not {:?}",
            self.size,
            expected.size
        );
        if self.pixels == expected.pixels {
            return Ok(());
        }
        let mut wrong = (0..self.pixels.len())
            .filter(|&at| differ(self.pixels[at], expected.pixels[at], tolerance));
        let Some(at) = wrong.next() else {
            return Ok(());
        };
        anyhow::bail!(
            "{} pixels differ; the first, at {},{}, is {:06x} and should be {:06x}",
            wrong.count() + 1,
            at as u32 % self.size.0,
            at as u32 / self.size.0,
            self.pixels[at],
            expected.pixels[at],
        )
    }
}

fn differ(a: u32, b: u32, tolerance: u8) -> bool {
    let mut channels = a.to_le_bytes().into_iter().zip(b.to_le_bytes());
    channels.any(|(a, b)| a.abs_diff(b) > tolerance)
}
