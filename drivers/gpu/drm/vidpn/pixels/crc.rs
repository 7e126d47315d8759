// SPDX-License-Identifier: GPL-2.0

//! A checksum of a frame, for DRM's CRC interface.

use super::Sink;

/// The colours of two XRGB8888 pixels.
const COLOURS: u64 = 0x00ff_ffff_00ff_ffff;

/// An odd number with no pattern in its bits: 2^64 over the golden ratio.
const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

/// A sink that sums up the XRGB8888 rows written to it, leaving out their X bytes.
///
/// Each write must be one whole row, from the top down, as [`Scene::draw`] makes them. DRM leaves
/// the algorithm to the driver. This one is a multiplicative hash, which takes two pixels in a step
/// where CRC-32 by table needs eight look-ups.
///
/// [`Scene::draw`]: super::Scene::draw
#[derive(Clone, Copy, Debug)]
pub struct Crc(u64);

impl Crc {
    /// Returns the checksum of the rows so far.
    pub fn value(self) -> u32 {
        (mix(mix(self.0, 0), 0) >> 32) as u32
    }
}

impl Default for Crc {
    fn default() -> Self {
        Self(MULTIPLIER)
    }
}

impl Sink for Crc {
    fn write(&mut self, _: usize, mut row: &[u8]) {
        // Separate sums let the processor overlap their multiplications.
        let mut sums = [self.0; 4];
        while let Some((block, rest)) = row.split_first_chunk::<32>() {
            for (sum, pair) in sums.iter_mut().zip(block.chunks_exact(8)) {
                *sum = mix(*sum, colours(pair));
            }
            row = rest;
        }
        let sum = sums.into_iter().fold(MULTIPLIER, mix);
        self.0 = row.chunks(8).map(colours).fold(sum, mix);
    }
}

/// Returns the colours of one or two pixels.
#[inline]
fn colours(pixels: &[u8]) -> u64 {
    let mut word = [0; 8];
    word.write(0, pixels);
    u64::from_le_bytes(word) & COLOURS
}

/// Takes `word` into `sum`. A product only carries upwards; the rotation brings the top back down.
#[inline]
fn mix(sum: u64, word: u64) -> u64 {
    (sum ^ word).wrapping_mul(MULTIPLIER).rotate_left(29)
}
