// SPDX-License-Identifier: GPL-2.0

//! What each pixel of a screen should be, worked out alone and a channel at a time.

use crate::stage::{inside, Plane, Stage, REFLECT_X, REFLECT_Y, ROTATE_180, ROTATE_270, ROTATE_90};
use vidpn_model::pixels::{Blend, Filter, Format, Rect, Scaling};

/// Alpha, red, green and blue, from 0 to 255.
type Argb = [i64; 4];

/// Returns the value of an IEEE 754 half-float.
fn half_float(bits: u16) -> f64 {
    let fraction = f64::from(bits & 0x3ff) / 1024.0;
    let size = match (bits >> 10) & 0x1f {
        0 => fraction * 2f64.powi(-14),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        exponent => (1.0 + fraction) * 2f64.powi(i32::from(exponent) - 15),
    };
    size.copysign(f64::from(bits as i16))
}

/// Returns the level of 10 bits that is nearest to a half-float. The cast makes 0 of a NaN.
pub fn ten_bits_of_half(bits: u16) -> u32 {
    (half_float(bits).clamp(0.0, 1.0) * 1023.0).round() as u32
}

/// Decodes the pixel whose bytes `byte` gives.
pub fn decode(format: Format, byte: impl Fn(usize) -> u8) -> Argb {
    let word = (0..format.bytes_per_pixel() as usize)
        .map(|index| u64::from(byte(index)) << (8 * index))
        .sum::<u64>();
    let channel = |shift: u32, bits: u32| {
        let value = (word >> shift) & ((1 << bits) - 1);
        (((value << bits) | value) >> (2 * bits - 8)) as i64
    };
    let half = |shift: u32| i64::from(ten_bits_of_half((word >> shift) as u16) >> 2);
    let [red, green, blue] = match format {
        Format::Xrgb8888 | Format::Argb8888 | Format::Rgb888 => [16, 8, 0].map(|s| channel(s, 8)),
        Format::Xbgr8888 | Format::Abgr8888 => [0, 8, 16].map(|s| channel(s, 8)),
        Format::Bgrx8888 => [8, 16, 24].map(|s| channel(s, 8)),
        Format::Xrgb2101010 | Format::Argb2101010 => [20, 10, 0].map(|s| channel(s, 10)),
        Format::Xbgr2101010 | Format::Abgr2101010 => [0, 10, 20].map(|s| channel(s, 10)),
        Format::Rgb565 => [channel(11, 5), channel(5, 6), channel(0, 5)],
        Format::Xrgb16161616 | Format::Argb16161616 => [32, 16, 0].map(|s| channel(s, 16)),
        Format::Xbgr16161616 | Format::Abgr16161616 => [0, 16, 32].map(|s| channel(s, 16)),
        Format::Xrgb16161616F | Format::Argb16161616F => [32, 16, 0].map(half),
        Format::Xbgr16161616F | Format::Abgr16161616F => [0, 16, 32].map(half),
    };
    let alpha = match format {
        Format::Argb2101010 | Format::Abgr2101010 => (word >> 30) as i64 * 255 / 3,
        Format::Argb16161616F | Format::Abgr16161616F => half(48),
        _ if format.has_alpha() => channel(8 * format.bytes_per_pixel() - 8, 8),
        _ => 255,
    };
    [alpha, red, green, blue]
}

/// Returns the integer nearest to a fraction, rounding halves up.
fn round(numerator: i64, denominator: i64) -> i64 {
    (2 * numerator + denominator).div_euclid(2 * denominator)
}

/// Returns a pixel of the turned source rectangle: undoes the rotation, then the reflections.
fn turned_pixel(plane: &Plane, src: Rect, column: i64, row: i64) -> Argb {
    let (right, bottom) = (i64::from(src.width()) - 1, i64::from(src.height()) - 1);
    let (mut x, mut y) = match plane.rotation & !(REFLECT_X | REFLECT_Y) {
        ROTATE_90 => (right - row, column),
        ROTATE_180 => (right - column, bottom - row),
        ROTATE_270 => (row, bottom - column),
        _ => (column, row),
    };
    if plane.rotation & REFLECT_X != 0 {
        x = right - x;
    }
    if plane.rotation & REFLECT_Y != 0 {
        y = bottom - y;
    }
    let layer = &plane.layer;
    let offset = layer.offset as u128
        + (y + i64::from(src.y1)) as u128 * layer.stride as u128
        + (x + i64::from(src.x1)) as u128 * u128::from(layer.format.bytes_per_pixel());
    decode(layer.format, |index| {
        let at = usize::try_from(offset + index as u128).ok();
        at.and_then(|at| plane.bytes.get(at).copied()).unwrap_or(0)
    })
}

/// Returns the two source pixels for screen pixel `index`, and the second's share of 256.
fn taps(filter: Filter, index: u32, from: u32, to: u32) -> ([i64; 2], i64) {
    let [index, from, to] = [index, from, to].map(i64::from);
    let centre = (2 * index + 1) * from * 256 / (2 * to);
    match filter {
        Filter::Nearest => ([centre / 256; 2], 0),
        Filter::Bilinear => {
            let first = (centre - 128).div_euclid(256);
            let pixels = [first, first + 1].map(|pixel| pixel.clamp(0, from - 1));
            (pixels, (centre - 128).rem_euclid(256))
        }
    }
}

fn sample(plane: &Plane, dst: Rect, x: i32, y: i32) -> Option<Argb> {
    let src = plane.layer.src.intersect(Rect::new(0, 0, 65536, 65536));
    if src.is_empty() || !inside(dst, x, y) {
        return None;
    }
    let (width, height) = match plane.rotation & (ROTATE_90 | ROTATE_270) {
        0 => (src.width(), src.height()),
        _ => (src.height(), src.width()),
    };
    let filter = plane.layer.filter;
    let (columns, across) = taps(filter, x.abs_diff(dst.x1), width, dst.width());
    let (rows, down) = taps(filter, y.abs_diff(dst.y1), height, dst.height());
    let mix = |[a, b]: [Argb; 2], share: i64| -> Argb {
        std::array::from_fn(|i| round(a[i] * (256 - share) + b[i] * share, 256))
    };
    let row = |row| mix(columns.map(|c| turned_pixel(plane, src, c, row)), across);
    Some(mix(rows.map(row), down))
}

/// Returns the left edge, top edge, width and height of the desktop in the signal.
fn viewport(stage: &Stage) -> [i64; 4] {
    let [width, height] = [stage.desktop.width, stage.desktop.height].map(i64::from);
    let [columns, rows] = [stage.signal.width, stage.signal.height].map(i64::from);
    let (width, height) = match stage.scaling {
        Scaling::Identity | Scaling::Centred => (width, height),
        Scaling::Stretched => (columns, rows),
        Scaling::Aspect => (
            (width * rows / height).clamp(1, columns),
            (height * columns / width).clamp(1, rows),
        ),
        Scaling::Custom => (width.min(columns), height.min(rows)),
    };
    [(columns - width) / 2, (rows - height) / 2, width, height]
}

/// Returns the colour of a pixel of the screen.
pub fn colour(stage: &Stage, x: i32, y: i32) -> u32 {
    let [left, top, width, height] = viewport(stage);
    if !(left..left + width).contains(&x.into()) || !(top..top + height).contains(&y.into()) {
        return 0;
    }
    let place = |edge: i32, origin: i64, to: i64, from: u32| {
        let edge = origin + round(i64::from(edge) * to, from.into());
        edge.clamp(i32::MIN.into(), i32::MAX.into()) as i32
    };

    let mut rgb = [0; 3];
    for plane in &stage.planes {
        let Rect { x1, y1, x2, y2 } = plane.layer.dst;
        let [x1, x2] = [x1, x2].map(|edge| place(edge, left, width, stage.desktop.width));
        let [y1, y2] = [y1, y2].map(|edge| place(edge, top, height, stage.desktop.height));
        let Some([alpha, above @ ..]) = sample(plane, Rect { x1, y1, x2, y2 }, x, y) else {
            continue;
        };
        let opacity = round(plane.layer.alpha.into(), 257);
        let both = round(opacity * alpha, 255);
        let (gain, cover) = match plane.layer.blend {
            Blend::None => (opacity, opacity),
            Blend::Premultiplied => (opacity, both),
            Blend::Coverage => (both, both),
        };
        for (below, above) in rgb.iter_mut().zip(above) {
            *below = (round(above * gain, 255) + round(*below * (255 - cover), 255)).min(255);
        }
    }
    (0..3).fold(0, |word, channel| {
        let value = rgb[channel] as usize;
        let shown = |lut: &Vec<[u16; 3]>| u32::from(lut[value][channel] >> 8);
        (word << 8) | stage.lut.as_ref().map_or(value as u32, shown)
    })
}
