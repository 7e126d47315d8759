// SPDX-License-Identifier: GPL-2.0

//! Composing a scene, band by band.

use super::{
    blend::{
        Backdrop,
        Equation, //
    },
    fetch::{
        Lines,
        View,
        STRIP_WIDTH,
        TILE_SIDE, //
    },
    memory::pixel_offset,
    scale::Scaler,
    Format,
    Layer,
    Pixel,
    Precision,
    Rect,
    Scene,
    Sink,
    Source, //
};
use kernel::alloc::{
    flags::GFP_KERNEL,
    AllocError,
    KVVec, //
};

/// The pixels in a band: a row of tiles on most screens, and two rows of pixels on the widest.
const BAND_PIXELS: usize = TILE_SIDE * STRIP_WIDTH;

/// The pixels in a band that has no tiles, few enough to stay in the processor's nearest caches.
const SHORT_BAND_PIXELS: usize = BAND_PIXELS / 8;

/// The working memory of [`Scene::draw`]: about 1.1 MiB, or twice that for deep pixels, whatever
/// the scene.
pub struct Scratch<P: Precision = Pixel> {
    band: KVVec<P>,
    painter: Painter<P>,
}

impl<P: Precision> Scratch<P> {
    /// Allocates the memory.
    pub fn new() -> Result<Self, AllocError> {
        Ok(Self {
            band: KVVec::from_elem(P::CLEAR, BAND_PIXELS, GFP_KERNEL)?,
            painter: Painter {
                tile: KVVec::from_elem([P::CLEAR; TILE_SIDE], TILE_SIDE, GFP_KERNEL)?,
                lines: KVVec::from_elem(P::CLEAR, TILE_SIDE * STRIP_WIDTH, GFP_KERNEL)?,
                spare: KVVec::from_elem(P::CLEAR, STRIP_WIDTH, GFP_KERNEL)?,
                scaler: Scaler::new()?,
            },
        })
    }
}

/// A few rows of the screen, being composed.
struct Band<'a, P> {
    rect: Rect,
    pixels: &'a mut [P],
}

impl<P> Band<'_, P> {
    /// Returns the pixels from the first of `area` to its last, and their stride.
    fn window(&mut self, area: Rect) -> (&mut [P], usize) {
        let stride = self.rect.width() as usize;
        let (x, y) = area.position_in(self.rect);
        let len = (area.height() as usize - 1) * stride + area.width() as usize;
        (&mut self.pixels[y * stride + x..][..len], stride)
    }
}

/// Lays layers over a band.
struct Painter<P: Precision> {
    tile: KVVec<[P; TILE_SIDE]>,
    lines: KVVec<P>,
    spare: KVVec<P>,
    scaler: Scaler<P>,
}

impl<P: Precision> Painter<P> {
    /// Paints `area`, which is within both `layer` and `band`.
    fn paint(
        &mut self,
        layer: &Layer,
        source: &impl Source,
        equation: Equation,
        area: Rect,
        band: &mut Band<'_, P>,
    ) {
        let mut view = View {
            layer,
            source,
            tile: &mut self.tile,
        };
        let (window, stride) = band.window(area);
        let (left, top) = area.position_in(layer.dst);
        let right = left + area.width() as usize;
        let rows = top..top + area.height() as usize;
        if equation.is_opaque() && !layer.is_scaled() {
            return view.fetch(left..right, rows, window, stride);
        }

        let axes @ [across, down] = layer.axes();
        let end = down.span(&rows).end;
        let strip_width = across.strip_width();
        for start in (left..right).step_by(strip_width) {
            let width = strip_width.min(right - start);
            let columns = start..start + width;
            let mut lines = Lines::new(&mut view, across.span(&columns), end, &mut self.lines);
            let mut backdrop = Backdrop {
                equation,
                rows: window[start - left..].chunks_mut(stride),
                spare: &mut self.spare[..width],
            };
            if layer.is_scaled() {
                self.scaler
                    .scale(&mut lines, axes, columns, rows.clone(), &mut backdrop);
            } else {
                rows.clone()
                    .for_each(|row| backdrop.cover(&lines.get(row)[..width]));
            }
        }
    }
}

impl Scene<'_> {
    /// Draws the part of `rect` that is on the screen into a `sink` of the screen's size, whose rows
    /// are `stride` bytes apart. Its format is [`Precision::OUTPUT`].
    ///
    /// `sources` has the buffer of each layer, in their order; one that is missing reads as zeros.
    /// A sink that cannot be borrowed gets one write for each row of the rectangle, from the top
    /// down. No sink ever shows a layer that another is about to cover.
    pub fn draw<P: Precision>(
        &self,
        sources: &[impl Source],
        rect: Rect,
        scratch: &mut Scratch<P>,
        sink: &mut (impl Sink + ?Sized),
        stride: usize,
    ) {
        let rect = rect.intersect(self.screen());
        if rect.is_empty()
            || (sink.as_memory().filter(|_| P::OUTPUT == Format::Xrgb8888))
                .is_some_and(|memory| self.draw_narrowed(sources, rect, memory, stride))
        {
            return;
        }
        let width = rect.width() as usize;
        let mut layers = self.visible(rect);
        let pixels = match layers.any(|(_, layer, _)| layer.orientation.transposed) {
            true => BAND_PIXELS,
            false => SHORT_BAND_PIXELS,
        };
        let height = (pixels / width).clamp(1, TILE_SIDE);
        for top in (rect.y1..rect.y2).step_by(height) {
            let rect = rect.intersect(Rect::new(rect.x1, top, rect.width(), height as u32));
            let pixels = &mut scratch.band[..rect.area() as usize];
            self.compose(sources, Band { rect, pixels }, &mut scratch.painter);

            let (x, y) = rect.position_in(self.screen());
            for (row, y) in pixels.chunks_mut(width).zip(y..) {
                let offset = pixel_offset(x, y, size_of::<u32>(), stride);
                sink.write(offset, P::pack(row));
            }
        }
    }

    fn compose<P: Precision>(
        &self,
        sources: &[impl Source],
        mut band: Band<'_, P>,
        painter: &mut Painter<P>,
    ) {
        let mut untouched = true;
        for (index, layer, area) in self.visible(band.rect) {
            let mut equation = Equation::new(&layer);
            if core::mem::take(&mut untouched) {
                equation = equation.over_black();
                if area != band.rect || !equation.is_opaque() {
                    P::bytes(band.pixels).fill(0);
                }
            }
            painter.paint(&layer, &sources.get(index), equation, area, &mut band);
        }
        if untouched {
            P::bytes(band.pixels).fill(0);
        }

        let picture = self.picture().intersect(band.rect);
        if let Some(gamma) = self.gamma().filter(|_| !picture.is_empty()) {
            let (window, stride) = band.window(picture);
            for row in window.chunks_mut(stride) {
                P::correct(gamma, &mut row[..picture.width() as usize]);
            }
        }
    }
}
