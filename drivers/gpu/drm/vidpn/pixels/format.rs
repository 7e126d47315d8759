// SPDX-License-Identifier: GPL-2.0

//! Conversion between the pipeline's pixels and each format.

use super::{
    DeepPixel,
    Format,
    Pixel,
    Source, //
};

/// The pixels that are converted on the stack at once, between formats of different depths.
const CHUNK_PIXELS: usize = 32;

/// Fills `out` with the pixels at `offset`. Their alpha is arbitrary if the format has none.
#[inline]
pub(super) fn read(format: Format, source: &impl Source, offset: usize, out: &mut [Pixel]) {
    if format.bytes_per_pixel() as usize > size_of::<Pixel>() {
        return read_top_bytes(format, source, offset, out);
    }
    let len = out.len() * format.bytes_per_pixel() as usize;
    let bytes = &mut out.as_flattened_mut()[..len];
    if format == Format::Xrgb2101010 {
        return source.read_converted(offset, bytes, narrow_ten_bits);
    }
    if format.has_ten_bits() {
        source.read_converted(offset, bytes, |pair| {
            narrow_ten_bits(pair) | widen_alpha(pair)
        });
    } else {
        source.read(offset, bytes);
    }
    if !is_native(format) {
        decode(format, out);
    }
}

/// Reads a format of 16 bits a channel as one of 8.
#[inline(never)]
fn read_top_bytes(format: Format, source: &impl Source, offset: usize, out: &mut [Pixel]) {
    let read = |offset, chunk: &mut [DeepPixel]| read_whole(format, source, offset, chunk);
    by_chunks(format, offset, out, read, |deep| {
        [deep[1], deep[3], deep[5], deep[7]]
    });
}

/// Reads a format of 16 bits a channel with all of its depth.
fn read_whole(format: Format, source: &impl Source, offset: usize, out: &mut [DeepPixel]) {
    source.read(offset, out.as_flattened_mut());
    if format.has_half_floats() {
        for pixel in &mut *out {
            *pixel = deep_pixel(channels(*pixel).map(half_float_level));
        }
    }
    if matches!(
        format,
        Format::Xbgr16161616 | Format::Abgr16161616 | Format::Xbgr16161616F | Format::Abgr16161616F
    ) {
        for pixel in out {
            let [red, green, blue, alpha] = channels(*pixel);
            *pixel = deep_pixel([blue, green, red, alpha]);
        }
    }
}

/// Returns the level of an IEEE 754 half-float, in integers, as the kernel has no floating point.
///
/// What is below 0 or not a number counts as 0, and what is above 1 as 1. The rest goes to the
/// nearest level of 10 bits, which is all that a screen has. Later stages cut levels short, and
/// would not otherwise give a picture of 8 or 10 bits back as it was drawn.
#[inline]
fn half_float_level(half: u16) -> u16 {
    const FRACTION_BITS: u32 = 10;
    const ONE: u16 = 0x3c00;
    const INFINITY: u16 = 0x7c00;
    /// The smallest half-float is 2 to the power of minus this.
    const SMALLEST: u32 = 24;

    match half {
        0..ONE => {
            // A normal number has a leading one, which takes the place of its exponent's first.
            let shift = (half >> FRACTION_BITS).saturating_sub(1);
            let steps = u64::from(half - (shift << FRACTION_BITS)) << shift;
            widen_ten_bits(((steps * 0x3ff + (1 << (SMALLEST - 1))) >> SMALLEST) as u16)
        }
        ONE..=INFINITY => u16::MAX,
        _ => 0,
    }
}

#[inline]
fn widen_ten_bits(level: u16) -> u16 {
    (level << 6) | (level >> 4)
}

/// The same as [`read`], with no loss of depth. A channel's top bits are repeated below it.
pub(super) fn read_deep(
    format: Format,
    source: &impl Source,
    offset: usize,
    out: &mut [DeepPixel],
) {
    if format.has_ten_bits() {
        let read = |offset, chunk: &mut [Pixel]| source.read(offset, chunk.as_flattened_mut());
        let shifts = match format {
            Format::Xbgr2101010 | Format::Abgr2101010 => [20, 10, 0],
            _ => [0, 10, 20],
        };
        by_chunks(format, offset, out, read, |packed| {
            let word = u32::from_le_bytes(packed);
            let levels = shifts.map(|shift: u32| (word >> shift) as u16 & 0x3ff);
            let [blue, green, red] = levels.map(widen_ten_bits);
            deep_pixel([blue, green, red, (word >> 30) as u16 * 0x5555])
        });
    } else if format.is_deep() {
        read_whole(format, source, offset, out);
    } else {
        let read = |offset, chunk: &mut [Pixel]| read(format, source, offset, chunk);
        by_chunks(format, offset, out, read, deepen);
    }
}

/// Has `read` fill a few pixels at a time, and puts each through `convert` into `out`.
#[inline]
fn by_chunks<A: Copy + Default, B>(
    format: Format,
    mut offset: usize,
    out: &mut [B],
    read: impl Fn(usize, &mut [A]),
    convert: impl Fn(A) -> B,
) {
    let mut chunk = [A::default(); CHUNK_PIXELS];
    for out in out.chunks_mut(CHUNK_PIXELS) {
        read(offset, &mut chunk[..out.len()]);
        for (to, from) in out.iter_mut().zip(&chunk) {
            *to = convert(*from);
        }
        offset = offset.saturating_add(CHUNK_PIXELS * format.bytes_per_pixel() as usize);
    }
}

#[inline]
fn deepen([blue, green, red, alpha]: Pixel) -> DeepPixel {
    [blue, blue, green, green, red, red, alpha, alpha]
}

/// Returns blue, green, red and alpha.
#[inline]
pub(super) fn channels(pixel: DeepPixel) -> [u16; 4] {
    [0, 16, 32, 48].map(|shift| (u64::from_le_bytes(pixel) >> shift) as u16)
}

/// Returns the pixel with this blue, green, red and alpha.
#[inline]
pub(super) fn deep_pixel(channels: [u16; 4]) -> DeepPixel {
    let [blue, green, red, alpha] = channels.map(u64::from);
    (blue | (green << 16) | (red << 32) | (alpha << 48)).to_le_bytes()
}

/// Returns whether a format's colours are laid out as a [`Pixel`]'s are.
#[inline]
pub(super) fn is_native(format: Format) -> bool {
    matches!(format, Format::Xrgb8888 | Format::Argb8888)
}

/// Converts the pixels that are packed at the start of `pixels`, in place. [`read`] converts the
/// other formats as it reads them, and has cut those of 10 bits to 8 by now.
fn decode(format: Format, pixels: &mut [Pixel]) {
    match format {
        Format::Xbgr8888 | Format::Abgr8888 | Format::Xbgr2101010 | Format::Abgr2101010 => {
            widen::<4>(pixels, |word| word.swap_bytes().rotate_right(8))
        }
        Format::Bgrx8888 => widen::<4>(pixels, u32::swap_bytes),
        Format::Rgb888 => widen::<3>(pixels, |word| word),
        Format::Rgb565 => widen::<2>(pixels, |word| {
            // Repeating a channel's top bits below it keeps white white.
            let red_blue = ((word & 0xf800) << 8) | ((word & 0x1f) << 3);
            let green = (word & 0x7e0) << 5;
            red_blue | ((red_blue >> 5) & 0x07_0007) | green | ((green >> 6) & 0x300)
        }),
        _ => {}
    }
}

/// Keeps the top eight bits of each colour of two XRGB2101010 pixels. The kernel has no vector
/// registers, so a word is the most that it can work on.
#[inline]
pub(super) fn narrow_ten_bits(pair: u64) -> u64 {
    /// The blue byte of both pixels.
    const BLUE: u64 = 0xff_0000_00ff;
    ((pair >> 6) & (BLUE << 16)) | ((pair >> 4) & (BLUE << 8)) | ((pair >> 2) & BLUE)
}

/// Returns the two bits of alpha of two ARGB2101010 pixels, each repeated to fill its top byte.
#[inline]
fn widen_alpha(pair: u64) -> u64 {
    let two = pair & 0xc000_0000_c000_0000;
    let four = two | (two >> 2);
    four | (four >> 4)
}

/// Replaces packed pixels of `BYTES` bytes. `convert` gets a word with one in its low bytes.
#[inline]
fn widen<const BYTES: usize>(pixels: &mut [Pixel], convert: impl Fn(u32) -> u32) {
    // Going backwards, each pixel is read before a wider one lands on it.
    for index in (0..pixels.len()).rev() {
        if let Some(packed) = pixels.as_flattened()[index * BYTES..].first_chunk() {
            pixels[index] = convert(u32::from_le_bytes(*packed)).to_le_bytes();
        }
    }
}
