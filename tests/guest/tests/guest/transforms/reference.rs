// SPDX-License-Identifier: GPL-2.0

//! What each transform should give, worked out from its definition.

use vidpn_guest::{Image, Size};

pub fn black(size: Size) -> Image {
    Image::from_fn(size, |_, _| 0)
}

/// Reflects along x and y, and then rotates counter-clockwise.
pub fn turn(image: &Image, degrees: u32, (along_x, along_y): (bool, bool)) -> Image {
    let (width, height) = image.size();
    let reflected = Image::from_fn((width, height), |x, y| {
        let x = if along_x { width - 1 - x } else { x };
        image.pixel(x, if along_y { height - 1 - y } else { y })
    });
    (0..degrees / 90).fold(reflected, |image, _| {
        let (width, height) = image.size();
        Image::from_fn((height, width), |x, y| image.pixel(width - 1 - y, x))
    })
}

/// Makes each pixel a square of `factor` pixels.
pub fn enlarge(image: &Image, factor: u32) -> Image {
    let (width, height) = image.size();
    let size = (width * factor, height * factor);
    Image::from_fn(size, |x, y| image.pixel(x / factor, y / factor))
}

fn by_channel(value: impl Fn(&dyn Fn(u32) -> f64) -> f64) -> u32 {
    let channel = |shift: u32| {
        let level = value(&|pixel| f64::from((pixel >> shift) & 0xff));
        (level.round().min(255.0) as u32) << shift
    };
    channel(16) | channel(8) | channel(0)
}

/// Scales bilinearly, sampling at the centres of pixels.
pub fn interpolate(image: &Image, size: Size) -> Image {
    let neighbours = |at: u32, to: u32, from: u32| {
        let centre = (f64::from(at) + 0.5) * f64::from(from) / f64::from(to) - 0.5;
        let centre = centre.clamp(0.0, f64::from(from - 1));
        let (first, weight) = (centre as u32, centre.fract());
        [(first, 1.0 - weight), ((first + 1).min(from - 1), weight)]
    };
    let (width, height) = image.size();
    Image::from_fn(size, |x, y| {
        by_channel(|level| {
            let row = |v| {
                let pixels = neighbours(x, size.0, width);
                pixels
                    .map(|(u, weight)| level(image.pixel(u, v)) * weight)
                    .iter()
                    .sum::<f64>()
            };
            neighbours(y, size.1, height)
                .map(|(v, weight)| row(v) * weight)
                .iter()
                .sum()
        })
    })
}

/// Covers a picture with an ARGB `colour` of plane opacity `alpha`, by DRM's `pixel blend mode`.
pub fn blend(image: &Image, colour: u32, alpha: u8, mode: &str) -> Image {
    let (plane, pixel) = (f64::from(alpha) / 255.0, f64::from(colour >> 24) / 255.0);
    let (weight, covered) = match mode {
        "None" => (plane, plane),
        "Pre-multiplied" => (plane, plane * pixel),
        _ => (plane * pixel, plane * pixel),
    };
    Image::from_fn(image.size(), |x, y| {
        by_channel(|level| weight * level(colour) + (1.0 - covered) * level(image.pixel(x, y)))
    })
}
