// SPDX-License-Identifier: GPL-2.0

//! How a monitor's picture differs from a reference, in figures and as a picture.

use image::{Pixel, Rgb, RgbImage, Rgba, RgbaImage};
use serde::Serialize;

/// The colour of a pixel that differs. All others are grey.
const MARK: Rgb<u8> = Rgb([255, 0, 0]);

/// A picture beside its reference.
pub struct Comparison<'a> {
    pub shown: &'a RgbImage,
    pub reference: &'a RgbaImage,
    /// By how much a channel may differ in a pixel that matches.
    pub tolerance: u8,
}

/// The pixels that differ by more than the tolerance, where both pictures have them.
#[derive(Clone, Copy, Default, Serialize)]
pub struct Difference {
    pub pixels: u64,
    /// The most by which any channel differs, also within the tolerance.
    pub largest: u8,
    /// The first such pixel, from the top left.
    pub first: Option<[u32; 2]>,
}

/// Returns the most by which a channel differs. A transparent pixel of a reference matches any.
fn distance(shown: &Rgb<u8>, reference: &Rgba<u8>) -> u8 {
    let channel = |index: usize| shown[index].abs_diff(reference[index]);
    match reference[3] {
        0 => 0,
        _ => channel(0).max(channel(1)).max(channel(2)),
    }
}

impl Comparison<'_> {
    pub fn has_same_size(&self) -> bool {
        self.shown.dimensions() == self.reference.dimensions()
    }

    pub fn difference(&self) -> Difference {
        let mut difference = Difference::default();
        for (y, (shown, reference)) in (0..).zip(self.shown.rows().zip(self.reference.rows())) {
            for (x, (shown, reference)) in (0..).zip(shown.zip(reference)) {
                let distance = distance(shown, reference);
                difference.largest = difference.largest.max(distance);
                if distance > self.tolerance {
                    difference.pixels += 1;
                    difference.first.get_or_insert([x, y]);
                }
            }
        }
        difference
    }

    /// Returns what is shown in dim grey, and in red each pixel that differs or that only one of
    /// the two has.
    pub fn picture(&self) -> RgbImage {
        let width = self.shown.width().max(self.reference.width());
        let height = self.shown.height().max(self.reference.height());
        RgbImage::from_fn(width, height, |x, y| {
            let shown = self.shown.get_pixel_checked(x, y);
            match shown.zip(self.reference.get_pixel_checked(x, y)) {
                Some((shown, reference)) if distance(shown, reference) <= self.tolerance => {
                    Rgb([shown.to_luma()[0] / 2; 3])
                }
                _ => MARK,
            }
        })
    }
}
