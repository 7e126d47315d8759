// SPDX-License-Identifier: GPL-2.0

//! Laying a row of pixels over another.

use super::{
    wide::Lanes,
    Layer,
    Precision, //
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
    /// The plane's alpha, rounded to 8 bits, so that it gives the same result as an equal pixel
    /// alpha.
    opacity: u8,
}

impl Equation {
    /// Returns the equation of `layer`.
    pub(super) fn new(layer: &Layer) -> Self {
        let has_alpha = layer.format.has_alpha();
        Self {
            blend: if has_alpha { layer.blend } else { Blend::None },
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
    fn apply<P: Precision>(self, above: &[P], below: &mut [P]) {
        let faded = |top: P| P::fade(top.alpha(), self.opacity);
        let level = P::level(self.opacity);
        match (self.blend, self.opacity) {
            (Blend::None, u8::MAX) => below.copy_from_slice(above),
            (Blend::None, _) => each(above, below, |top, bottom| {
                over(P::Wide::new(top).times(level), level, bottom);
            }),
            // Most pixels of a cursor or a window are either solid or absent.
            (Blend::Premultiplied, u8::MAX) => each(above, below, |top, bottom| {
                if top.is_solid() {
                    *bottom = top;
                } else if top != P::CLEAR {
                    over(P::Wide::new(top), top.alpha(), bottom);
                }
            }),
            (Blend::Premultiplied, _) => each(above, below, |top, bottom| {
                over(P::Wide::new(top).times(level), faded(top), bottom);
            }),
            (Blend::Coverage, _) => each(above, below, |top, bottom| {
                let alpha = faded(top);
                over(P::Wide::new(top).times(alpha), alpha, bottom);
            }),
        }
    }
}

/// The rows that a layer is laid over, from the top down.
pub(super) struct Backdrop<'a, P> {
    pub(super) equation: Equation,
    /// The rows, each of which starts with the pixels that the layer covers.
    pub(super) rows: ChunksMut<'a, P>,
    /// Room for one row of the layer.
    pub(super) spare: &'a mut [P],
}

impl<P: Precision> Backdrop<'_, P> {
    /// Lays `above` over the next row.
    pub(super) fn cover(&mut self, above: &[P]) {
        if let Some(below) = self.rows.next() {
            self.equation.apply(above, &mut below[..above.len()]);
        }
    }

    /// Lays the row that `make` fills in over each of the next `count`.
    pub(super) fn cover_with(&mut self, count: usize, make: impl FnOnce(&mut [P])) {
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
fn each<P: Copy>(above: &[P], below: &mut [P], blend: impl Fn(P, &mut P)) {
    for (top, bottom) in above.iter().zip(below) {
        blend(*top, bottom);
    }
}

/// Lays a premultiplied colour over `bottom`. A colour may exceed its alpha, so the sum saturates.
#[inline]
fn over<P: Precision>(colour: P::Wide, alpha: P::Level, bottom: &mut P) {
    *bottom = P::Wide::new(*bottom).times(!alpha).plus(colour).pixel();
}
