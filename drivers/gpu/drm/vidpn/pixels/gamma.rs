// SPDX-License-Identifier: GPL-2.0

//! The gamma table.

use super::{
    format,
    DeepPixel,
    Pixel, //
};

/// What each value of each colour channel is shown as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Gamma {
    /// The blue, green and red of each.
    entries: [[u16; 3]; Self::SIZE],
    linear: bool,
}

impl Gamma {
    /// The number of entries: DRM's `GAMMA_LUT_SIZE`.
    pub const SIZE: usize = 256;

    /// Creates a table from 16-bit red, green and blue entries, if there are [`Gamma::SIZE`].
    pub fn new(lut: impl IntoIterator<Item = [u16; 3]>) -> Option<Self> {
        let mut lut = lut.into_iter();
        let mut gamma = Self {
            entries: [[0; 3]; Self::SIZE],
            linear: true,
        };
        for (entry, value) in gamma.entries.iter_mut().zip(0..=u8::MAX) {
            let [red, green, blue] = lut.next()?;
            *entry = [blue, green, red];
            // Clients write a linear table as `value << 8` or as `value * 257`. Rounding would
            // bend the first.
            gamma.linear &= entry.map(|level| (level >> 8) as u8) == [value; 3];
        }
        lut.next().is_none().then_some(gamma)
    }

    /// Returns whether the table changes nothing.
    pub(super) fn is_linear(&self) -> bool {
        self.linear
    }

    /// Looks every pixel up.
    pub(super) fn apply(&self, pixels: &mut [Pixel]) {
        for pixel in pixels {
            for (channel, value) in pixel[..3].iter_mut().enumerate() {
                *value = (self.entries[usize::from(*value)][channel] >> 8) as u8;
            }
        }
    }

    /// Does the same for deep pixels, which lie between the entries.
    pub(super) fn apply_deep(&self, pixels: &mut [DeepPixel]) {
        /// The levels from one entry to the next.
        const STEP: u32 = 257;

        for pixel in pixels {
            let mut levels = format::channels(*pixel);
            for (channel, level) in levels[..3].iter_mut().enumerate() {
                let entry = |index: u32| self.entries[index as usize % Self::SIZE][channel];
                let index = u32::from(*level) / STEP;
                let rest = u32::from(*level) % STEP;
                let below = u32::from(entry(index)) * (STEP - rest);
                let above = u32::from(entry(index + 1)) * rest;
                *level = ((below + above + STEP / 2) / STEP) as u16;
            }
            *pixel = format::deep_pixel(levels);
        }
    }
}
