// SPDX-License-Identifier: GPL-2.0

//! Arithmetic on the four channels of a pixel at once.

use super::{
    format,
    DeepPixel,
    Pixel, //
};

/// A pixel whose channels have room for a product.
pub trait Lanes: Copy + Default {
    /// The pixel when it is packed.
    type Pixel;

    /// The value of one of its channels.
    type Level;

    /// Spreads a pixel out.
    fn new(pixel: Self::Pixel) -> Self;

    /// Packs the pixel again.
    fn pixel(self) -> Self::Pixel;

    /// Multiplies by `factor` over the highest level, and rounds to the nearest value.
    fn times(self, factor: Self::Level) -> Self;

    /// Adds `other`, up to the highest level.
    fn plus(self, other: Self) -> Self;

    /// Goes `weight / 256` of the way to `other`, and rounds to the nearest value.
    fn towards(self, other: Self, weight: u8) -> Self;
}

/// The low bit of each lane.
const ONES: u64 = 0x0001_0001_0001_0001;

/// The low byte of each lane.
const BYTES: u64 = 0xff * ONES;

/// A pixel with each channel in the low byte of a 16-bit lane, which leaves room for a product.
///
/// No lane overflows. The operations wrap only to leave out the overflow checks.
#[derive(Clone, Copy, Default)]
pub struct Wide(u64);

impl Lanes for Wide {
    type Pixel = Pixel;
    type Level = u8;

    #[inline]
    fn new(pixel: Pixel) -> Self {
        let word = u64::from(u32::from_le_bytes(pixel));
        Self((word | (word << 24)) & BYTES)
    }

    #[inline]
    fn pixel(self) -> Pixel {
        ((self.0 | (self.0 >> 24)) as u32).to_le_bytes()
    }

    #[inline]
    fn times(self, factor: u8) -> Self {
        let product = self.0.wrapping_mul(factor.into()).wrapping_add(0x80 * ONES);
        Self((product.wrapping_add((product >> 8) & BYTES) >> 8) & BYTES)
    }

    #[inline]
    fn plus(self, other: Self) -> Self {
        let sum = self.0.wrapping_add(other.0);
        let carries = (sum >> 8) & ONES;
        Self((sum | (0x100 * ONES).wrapping_sub(carries)) & BYTES)
    }

    #[inline]
    fn towards(self, other: Self, weight: u8) -> Self {
        // A lane of the difference may borrow from the next lane. The sum below carries it back.
        let step = other.0.wrapping_sub(self.0).wrapping_mul(weight.into());
        let sum = (self.0 << 8).wrapping_add(step).wrapping_add(0x80 * ONES);
        Self((sum >> 8) & BYTES)
    }
}

/// A pixel with each of its 16-bit channels in a word of its own.
#[derive(Clone, Copy, Default)]
pub struct DeepWide([u32; 4]);

impl DeepWide {
    const HIGHEST: u32 = u16::MAX as u32;

    #[inline]
    fn combine(self, other: Self, with: impl Fn(u32, u32) -> u32) -> Self {
        Self(core::array::from_fn(|lane| {
            with(self.0[lane], other.0[lane])
        }))
    }
}

impl Lanes for DeepWide {
    type Pixel = DeepPixel;
    type Level = u16;

    #[inline]
    fn new(pixel: DeepPixel) -> Self {
        Self(format::channels(pixel).map(u32::from))
    }

    #[inline]
    fn pixel(self) -> DeepPixel {
        format::deep_pixel(self.0.map(|level| level as u16))
    }

    #[inline]
    fn times(self, factor: u16) -> Self {
        let scale = |level| (level * u32::from(factor) + Self::HIGHEST / 2) / Self::HIGHEST;
        Self(self.0.map(scale))
    }

    #[inline]
    fn plus(self, other: Self) -> Self {
        self.combine(other, |a, b| (a + b).min(Self::HIGHEST))
    }

    #[inline]
    fn towards(self, other: Self, weight: u8) -> Self {
        let weight = u32::from(weight);
        self.combine(other, |a, b| (a * (256 - weight) + b * weight + 128) >> 8)
    }
}
