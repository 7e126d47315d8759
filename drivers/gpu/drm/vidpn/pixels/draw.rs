// SPDX-License-Identifier: GPL-2.0

//! Composing a scene, band by band.

use super::{
    blend::{
        Backdrop,
        Equation, //
    },
    fetch::{
        Lines,
        Oriented,
        CACHE_PIXELS,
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
use zerocopy::{
    FromBytes,
    FromZeros, //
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
                lines: KVVec::from_elem(P::CLEAR, CACHE_PIXELS, GFP_KERNEL)?,
                spare: KVVec::from_elem(P::CLEAR, STRIP_WIDTH, GFP_KERNEL)?,
                scaler: Scaler::new()?,
            },
        })
    }

    /// Composes `rect`, which is on the screen and not empty, and writes its rows to `sink`.
    pub(super) fn draw(
        &mut self,
        scene: &Scene<'_>,
        sources: &[impl Source],
        rect: Rect,
        sink: &mut (impl Sink + ?Sized),
        stride: usize,
    ) {
        for top in (rect.y1..rect.y2).step_by(TILE_SIDE) {
            let rect = rect.intersect(Rect::new(rect.x1, top, rect.width(), TILE_SIDE as u32));
            match Band::in_sink(scene, rect, sink, stride) {
                Some(band) => self.painter.compose(scene, sources, band),
                None => self.draw_copied(scene, sources, rect, sink, stride),
            }
        }
    }

    /// Does that in bands of its own memory, which it copies to `sink`.
    fn draw_copied(
        &mut self,
        scene: &Scene<'_>,
        sources: &[impl Source],
        rect: Rect,
        sink: &mut (impl Sink + ?Sized),
        stride: usize,
    ) {
        let width = rect.width() as usize;
        let mut layers = scene.visible(rect);
        let pixels = if layers.any(|(_, layer, _)| layer.orientation.transposed) {
            BAND_PIXELS
        } else {
            SHORT_BAND_PIXELS
        };
        let height = (pixels / width).clamp(1, TILE_SIDE);
        for top in (rect.y1..rect.y2).step_by(height) {
            let rect = rect.intersect(Rect::new(rect.x1, top, rect.width(), height as u32));
            let pixels = &mut self.band[..rect.area() as usize];
            let band = Band {
                rect,
                pixels,
                stride: width,
            };
            self.painter.compose(scene, sources, band);

            let (x, y) = rect.position_in(scene.screen());
            for (row, y) in pixels.chunks_mut(width).zip(y..) {
                let offset = pixel_offset(x, y, size_of::<u32>(), stride);
                sink.write(offset, P::pack(row));
            }
        }
    }
}

/// A few rows of the screen, being composed.
struct Band<'a, P> {
    rect: Rect,
    pixels: &'a mut [P],
    /// The pixels from one row to the next.
    stride: usize,
}

impl<'a, P: Precision> Band<'a, P> {
    /// Returns `rect` in the sink's own memory, which saves a copy. That takes a sink that can be
    /// borrowed, and one opaque layer that fills `rect`, so that each pixel is written only once.
    fn in_sink(
        scene: &Scene<'_>,
        rect: Rect,
        sink: &'a mut (impl Sink + ?Sized),
        stride: usize,
    ) -> Option<Self> {
        let memory = sink.as_memory()?;
        let mut layers = scene.visible(rect);
        let (_, layer, area) = layers.next()?;
        let row_len = rect.width() as usize * size_of::<P>();
        let suits = P::OUTPUT == Format::Xrgb8888
            && stride % size_of::<P>() == 0
            && stride >= row_len
            && area == rect
            && Equation::new(&layer).over_black().is_opaque()
            && scene.gamma().is_none()
            && layers.next().is_none();
        if !suits {
            return None;
        }
        let (x, y) = rect.position_in(scene.screen());
        let start = pixel_offset(x, y, size_of::<P>(), stride);
        let len = pixel_offset(row_len, rect.height() as usize - 1, 1, stride);
        Some(Self {
            rect,
            pixels: <[P]>::mut_from_bytes(memory.get_mut(start..)?.get_mut(..len)?).ok()?,
            stride: stride / size_of::<P>(),
        })
    }

    /// Returns the pixels from the first of `area` to its last, and their stride.
    fn window(&mut self, area: Rect) -> (&mut [P], usize) {
        let stride = self.stride;
        let (x, y) = area.position_in(self.rect);
        let len = (area.height() as usize - 1) * stride + area.width() as usize;
        (&mut self.pixels[y * stride + x..][..len], stride)
    }
}

/// The buffers with which layers are laid over a band.
struct Painter<P: Precision> {
    tile: KVVec<[P; TILE_SIDE]>,
    lines: KVVec<P>,
    spare: KVVec<P>,
    scaler: Scaler<P>,
}

impl<P: Precision> Painter<P> {
    /// Paints the layers that show in `band`, from the bottom up, and applies the gamma table.
    fn compose(&mut self, scene: &Scene<'_>, sources: &[impl Source], mut band: Band<'_, P>) {
        let mut untouched = true;
        for (index, layer, area) in scene.visible(band.rect) {
            let mut equation = Equation::new(&layer);
            if core::mem::take(&mut untouched) {
                equation = equation.over_black();
                if area != band.rect || !equation.is_opaque() {
                    FromZeros::zero(band.pixels);
                }
            }
            self.paint(&layer, &sources.get(index), equation, area, &mut band);
        }
        if untouched {
            FromZeros::zero(band.pixels);
        }

        let picture = scene.picture().intersect(band.rect);
        if let Some(gamma) = scene.gamma().filter(|_| !picture.is_empty()) {
            let (window, stride) = band.window(picture);
            for row in window.chunks_mut(stride) {
                P::correct(gamma, &mut row[..picture.width() as usize]);
            }
        }
    }

    /// Paints `area`, which is within both `layer` and `band`.
    fn paint(
        &mut self,
        layer: &Layer,
        source: &impl Source,
        equation: Equation,
        area: Rect,
        band: &mut Band<'_, P>,
    ) {
        let mut view = Oriented {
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
        let strip_width = across.strip_width(view.widest_span());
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
                for row in rows.clone() {
                    backdrop.cover(&lines.get(row)[..width]);
                }
            }
        }
    }
}
