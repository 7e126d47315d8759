// SPDX-License-Identifier: GPL-2.0

//! The gamma table.

use super::Pixel;

/// What each value of each colour channel is shown as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Gamma {
    entries: [Pixel; Self::SIZE],
    linear: bool,
}

impl Gamma {
    /// The number of entries: DRM's `GAMMA_LUT_SIZE`.
    pub const SIZE: usize = 256;

    /// Creates a table from 16-bit red, green and blue entries, if there are [`Gamma::SIZE`].
    pub fn new(lut: impl IntoIterator<Item = [u16; 3]>) -> Option<Self> {
        let mut lut = lut.into_iter();
        let mut gamma = Self {
            entries: [[0; 4]; Self::SIZE],
            linear: true,
        };
        for (entry, value) in gamma.entries.iter_mut().zip(0..=u8::MAX) {
            // Clients write a linear table as `value << 8` or as `value * 257`. Rounding would
            // bend the first.
            let [red, green, blue] = lut.next()?.map(|channel| (channel >> 8) as u8);
            *entry = [blue, green, red, 0];
            gamma.linear &= [red, green, blue] == [value; 3];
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
                *value = self.entries[usize::from(*value)][channel];
            }
        }
    }
}
