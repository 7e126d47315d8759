// SPDX-License-Identifier: GPL-2.0

//! The two precisions that a scene can be composed in.

use super::{
    format,
    wide::{
        DeepWide,
        Lanes,
        Wide, //
    },
    DeepPixel,
    Format,
    Gamma,
    Pixel,
    Source, //
};
use core::ops::Not;

/// A pixel that the pipeline works on. All of its stages are generic over this.
pub trait Precision:
    Copy + PartialEq + zerocopy::FromBytes + zerocopy::IntoBytes + 'static
{
    /// The value of one channel.
    type Level: Copy + Not<Output = Self::Level>;

    /// The pixel, spread out for arithmetic.
    type Wide: Lanes<Pixel = Self, Level = Self::Level>;

    /// The format that a sink gets. It has four bytes a pixel.
    const OUTPUT: Format;

    /// Transparent black.
    const CLEAR: Self;

    /// Returns the level that an 8-bit `opacity` stands for.
    fn level(opacity: u8) -> Self::Level;

    /// Returns the product of two opacities.
    fn fade(alpha: Self::Level, opacity: u8) -> Self::Level;

    /// Returns the alpha channel.
    fn alpha(self) -> Self::Level;

    /// Returns whether the alpha channel is at its highest.
    fn is_solid(self) -> bool;

    /// Fills `out` with the pixels at `offset`. Their alpha is arbitrary if the format has none.
    fn read(format: Format, source: &impl Source, offset: usize, out: &mut [Self]);

    /// Puts `pixels` through a gamma table.
    fn correct(gamma: &Gamma, pixels: &mut [Self]);

    /// Returns `row` in the format [`Self::OUTPUT`], which may overwrite it.
    fn pack(row: &mut [Self]) -> &[u8];
}

impl Precision for Pixel {
    type Level = u8;
    type Wide = Wide;

    const OUTPUT: Format = Format::Xrgb8888;
    const CLEAR: Self = [0; 4];

    #[inline]
    fn level(opacity: u8) -> u8 {
        opacity
    }

    #[inline]
    fn fade(alpha: u8, opacity: u8) -> u8 {
        ((u32::from(alpha) * u32::from(opacity) + 127) / 255) as u8
    }

    #[inline]
    fn alpha(self) -> u8 {
        self[3]
    }

    #[inline]
    fn is_solid(self) -> bool {
        u32::from_le_bytes(self) >= 0xff00_0000
    }

    #[inline]
    fn read(format: Format, source: &impl Source, offset: usize, out: &mut [Self]) {
        format::read(format, source, offset, out);
    }

    fn correct(gamma: &Gamma, pixels: &mut [Self]) {
        gamma.apply(pixels);
    }

    #[inline]
    fn pack(row: &mut [Self]) -> &[u8] {
        row.as_flattened()
    }
}

impl Precision for DeepPixel {
    type Level = u16;
    type Wide = DeepWide;

    const OUTPUT: Format = Format::Xrgb2101010;
    const CLEAR: Self = [0; 8];

    #[inline]
    fn level(opacity: u8) -> u16 {
        u16::from_le_bytes([opacity; 2])
    }

    #[inline]
    fn fade(alpha: u16, opacity: u8) -> u16 {
        ((u32::from(alpha) * u32::from(opacity) + 127) / 255) as u16
    }

    #[inline]
    fn alpha(self) -> u16 {
        format::channels(self)[3]
    }

    #[inline]
    fn is_solid(self) -> bool {
        self.alpha() == u16::MAX
    }

    fn read(format: Format, source: &impl Source, offset: usize, out: &mut [Self]) {
        format::read_deep(format, source, offset, out);
    }

    fn correct(gamma: &Gamma, pixels: &mut [Self]) {
        gamma.apply_deep(pixels);
    }

    fn pack(row: &mut [Self]) -> &[u8] {
        // Going forwards, each pixel is read before a narrower one lands on it.
        for index in 0..row.len() {
            let [blue, green, red, _] =
                format::channels(row[index]).map(|level| u32::from(level >> 6));
            let word = (red << 20) | (green << 10) | blue;
            row.as_flattened_mut()[4 * index..][..4].copy_from_slice(&word.to_le_bytes());
        }
        &row.as_flattened()[..4 * row.len()]
    }
}
