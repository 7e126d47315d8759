// SPDX-License-Identifier: GPL-2.0

//! Conversion between ARGB8888 and each format.

use super::{
    Format,
    Pixel,
    Source, //
};

impl Format {
    /// Returns whether pixels have an alpha channel.
    pub const fn has_alpha(self) -> bool {
        matches!(self, Self::Argb8888 | Self::Abgr8888)
    }
}

/// Fills `out` with the pixels at `offset`. Their alpha is arbitrary if the format has none.
#[inline]
pub(super) fn read(format: Format, source: &impl Source, offset: usize, out: &mut [Pixel]) {
    let len = out.len() * format.bytes_per_pixel() as usize;
    let bytes = &mut out.as_flattened_mut()[..len];
    if format == Format::Xrgb2101010 {
        return source.read_converted(offset, bytes, narrow_ten_bits);
    }
    source.read(offset, bytes);
    if !is_native(format) {
        decode(format, out);
    }
}

/// Returns whether a format's colours are laid out as a [`Pixel`]'s are.
#[inline]
pub(super) fn is_native(format: Format) -> bool {
    matches!(format, Format::Xrgb8888 | Format::Argb8888)
}

/// Converts the pixels that are packed at the start of `pixels`, in place, unless reading has.
fn decode(format: Format, pixels: &mut [Pixel]) {
    match format {
        Format::Xrgb8888 | Format::Argb8888 | Format::Xrgb2101010 => {}
        Format::Xbgr8888 | Format::Abgr8888 => {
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

/// Returns a word whose low bytes are the colour of `pixel`, made opaque, in `format`.
pub(super) fn encode(format: Format, pixel: Pixel) -> u32 {
    let [blue, green, red, _] = pixel.map(u32::from);
    let ten_bits = |channel: u32| (channel << 2) | (channel >> 6);
    match format {
        Format::Xrgb8888 | Format::Argb8888 | Format::Rgb888 => {
            0xff00_0000 | (red << 16) | (green << 8) | blue
        }
        Format::Xbgr8888 | Format::Abgr8888 => 0xff00_0000 | (blue << 16) | (green << 8) | red,
        Format::Bgrx8888 => (blue << 24) | (green << 16) | (red << 8) | 0xff,
        Format::Xrgb2101010 => (ten_bits(red) << 20) | (ten_bits(green) << 10) | ten_bits(blue),
        Format::Rgb565 => ((red >> 3) << 11) | ((green >> 2) << 5) | (blue >> 3),
    }
}
