// SPDX-License-Identifier: GPL-2.0

//! Arithmetic on the four channels of a pixel at once.

use super::Pixel;

/// The low bit of each lane.
const ONES: u64 = 0x0001_0001_0001_0001;

/// The low byte of each lane.
const BYTES: u64 = 0xff * ONES;

/// A pixel with each channel in the low byte of a 16-bit lane, which leaves room for a product.
///
/// No lane overflows. The operations wrap only to leave out the overflow checks.
#[derive(Clone, Copy, Default)]
pub(super) struct Wide(u64);

impl Wide {
    /// Spreads a pixel out.
    #[inline]
    pub(super) fn new(pixel: Pixel) -> Self {
        let word = u64::from(u32::from_le_bytes(pixel));
        Self((word | (word << 24)) & BYTES)
    }

    /// Packs the pixel again.
    #[inline]
    pub(super) fn pixel(self) -> Pixel {
        ((self.0 | (self.0 >> 24)) as u32).to_le_bytes()
    }

    /// Multiplies by `factor / 255`, and rounds to the nearest value.
    #[inline]
    pub(super) fn times(self, factor: u8) -> Self {
        let product = self.0.wrapping_mul(factor.into()).wrapping_add(0x80 * ONES);
        Self((product.wrapping_add((product >> 8) & BYTES) >> 8) & BYTES)
    }

    /// Adds `other`, up to 255.
    #[inline]
    pub(super) fn plus(self, other: Self) -> Self {
        let sum = self.0.wrapping_add(other.0);
        let carries = (sum >> 8) & ONES;
        Self((sum | (0x100 * ONES).wrapping_sub(carries)) & BYTES)
    }

    /// Goes `weight / 256` of the way to `other`, and rounds to the nearest value.
    #[inline]
    pub(super) fn towards(self, other: Self, weight: u8) -> Self {
        // A lane of the difference may borrow from the next, but the sum pays that back.
        let step = other.0.wrapping_sub(self.0).wrapping_mul(weight.into());
        let sum = (self.0 << 8).wrapping_add(step).wrapping_add(0x80 * ONES);
        Self((sum >> 8) & BYTES)
    }
}
