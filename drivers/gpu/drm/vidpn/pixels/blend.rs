// SPDX-License-Identifier: GPL-2.0

//! Laying a row of pixels over another.

use super::{
    wide::Wide,
    Layer,
    Pixel, //
};
use core::slice::ChunksMut;

/// What a pixel's alpha means: DRM's `pixel blend mode`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Blend {
    /// It is ignored.
    None,
    /// It is the pixel's opacity, and the colours are already multiplied by it.
    #[default]
    Premultiplied,
    /// It is the pixel's opacity, and the colours are not multiplied by it.
    Coverage,
}

/// A layer's blend equation.
#[derive(Clone, Copy)]
pub(super) struct Equation {
    blend: Blend,
    /// The plane alpha, with the precision of a pixel's, so that the two can trade places.
    opacity: u8,
}

impl Equation {
    /// Returns the equation of `layer`.
    pub(super) fn new(layer: &Layer) -> Self {
        Self {
            blend: if layer.format.has_alpha() {
                layer.blend
            } else {
                Blend::None
            },
            opacity: ((u32::from(layer.alpha) + 128) / 257) as u8,
        }
    }

    /// Returns a simpler equation, if there is one, that gives the same result over black.
    pub(super) fn over_black(mut self) -> Self {
        if self.blend == Blend::Premultiplied {
            self.blend = Blend::None;
        }
        self
    }

    /// Returns whether the result is the layer's colour, whatever lies below.
    pub(super) fn is_opaque(self) -> bool {
        self.blend == Blend::None && self.opacity == u8::MAX
    }

    /// Returns whether the result is what lies below.
    pub(super) fn is_invisible(self) -> bool {
        self.opacity == 0
    }

    /// Lays `above` over `below`.
    fn apply(self, above: &[Pixel], below: &mut [Pixel]) {
        let faded = |alpha| fade(alpha, self.opacity);
        match (self.blend, self.opacity) {
            (Blend::None, u8::MAX) => below.copy_from_slice(above),
            (Blend::None, opacity) => each(above, below, |top, bottom| {
                over(Wide::new(top).times(opacity), opacity, bottom);
            }),
            // Most pixels of a cursor or a window are either solid or absent.
            (Blend::Premultiplied, u8::MAX) => {
                each(above, below, |top, bottom| match u32::from_le_bytes(top) {
                    0 => {}
                    0xff00_0000.. => *bottom = top,
                    _ => over(Wide::new(top), top[3], bottom),
                })
            }
            (Blend::Premultiplied, opacity) => each(above, below, |top, bottom| {
                over(Wide::new(top).times(opacity), faded(top[3]), bottom);
            }),
            (Blend::Coverage, _) => each(above, below, |top, bottom| {
                let alpha = faded(top[3]);
                over(Wide::new(top).times(alpha), alpha, bottom);
            }),
        }
    }
}

/// The rows that a layer is laid over, from the top down.
pub(super) struct Backdrop<'a> {
    pub(super) equation: Equation,
    /// The rows, each of which starts with the pixels that the layer covers.
    pub(super) rows: ChunksMut<'a, Pixel>,
    /// Room for one row of the layer.
    pub(super) spare: &'a mut [Pixel],
}

impl Backdrop<'_> {
    /// Lays `above` over the next row.
    pub(super) fn cover(&mut self, above: &[Pixel]) {
        if let Some(below) = self.rows.next() {
            self.equation.apply(above, &mut below[..above.len()]);
        }
    }

    /// Lays the row that `make` fills in over each of the next `count`.
    pub(super) fn cover_with(&mut self, count: usize, make: impl FnOnce(&mut [Pixel])) {
        let width = self.spare.len();
        let mut rows = self.rows.by_ref().take(count).map(|row| &mut row[..width]);
        // An opaque row is made where it belongs, which saves a copy.
        let in_place = self.equation.is_opaque().then(|| rows.next()).flatten();
        let above = in_place.unwrap_or(self.spare);
        make(above);
        rows.for_each(|below| self.equation.apply(above, below));
    }
}

#[inline]
fn each(above: &[Pixel], below: &mut [Pixel], blend: impl Fn(Pixel, &mut Pixel)) {
    for (top, bottom) in above.iter().zip(below) {
        blend(*top, bottom);
    }
}

/// Lays a premultiplied colour over `bottom`. A colour may exceed its alpha, so the sum saturates.
#[inline]
fn over(colour: Wide, alpha: u8, bottom: &mut Pixel) {
    *bottom = Wide::new(*bottom).times(!alpha).plus(colour).pixel();
}

/// Returns the product of two opacities.
#[inline]
fn fade(alpha: u8, opacity: u8) -> u8 {
    ((u32::from(alpha) * u32::from(opacity) + 127) / 255) as u8
}
