// SPDX-License-Identifier: GPL-2.0

//! Reading a layer's source rectangle the way it is turned on the screen.

use super::{
    format,
    Layer,
    Orientation,
    Precision,
    Source,
    WINDOW_WORDS, //
};
use core::ops::Range;

/// The side of a tile, in pixels. A quarter turn waits for memory at each row of the buffer, so it
/// reads several cache lines there.
pub(super) const TILE_SIDE: usize = 64;

/// The most columns of a layer on the screen that are worked on at once.
pub(super) const STRIP_WIDTH: usize = 2048;

/// The most columns of its source that a strip samples. A row that is read in two parts is slower,
/// so this takes in a 4K picture.
pub(super) const SPAN_WIDTH: usize = WINDOW_WORDS;

/// The pixels in the cache of [`Lines`]: a row of tiles, with room for a span after its last row.
pub(super) const CACHE_PIXELS: usize = (TILE_SIDE - 1) * STRIP_WIDTH + SPAN_WIDTH;

/// Room for a square of pixels that is being turned: [`TILE_SIDE`] rows.
type Tile<P> = [[P; TILE_SIDE]];

/// A layer's source rectangle, converted, reflected and rotated, but not scaled.
pub(super) struct Oriented<'a, S, P> {
    pub(super) layer: &'a Layer,
    pub(super) source: &'a S,
    pub(super) tile: &'a mut Tile<P>,
}

impl<S: Source, P: Precision> Oriented<'_, S, P> {
    /// Returns the most columns that [`Lines`] can have. It holds many rows of a quarter turn.
    pub(super) fn widest_span(&self) -> usize {
        if self.layer.orientation.transposed {
            STRIP_WIDTH
        } else {
            SPAN_WIDTH
        }
    }

    /// Reads a rectangle of the view, of [`TILE_SIDE`] rows at most, into the rows of `out`, which
    /// start `stride` pixels apart.
    pub(super) fn fetch(
        &mut self,
        columns: Range<usize>,
        rows: Range<usize>,
        out: &mut [P],
        stride: usize,
    ) {
        let Self { layer, source, .. } = *self;
        let size = layer.turned_size();
        let turn = layer.orientation;
        let across = |range| first_in_buffer(range, size.width, turn.leftwards);
        let down = |range| first_in_buffer(range, size.height, turn.upwards);

        if !turn.transposed {
            let x = across(columns.clone());
            for (row, out) in rows.zip(out.chunks_mut(stride)) {
                let out = &mut out[..columns.len()];
                let offset = layer.offset_of(x, down(row..row + 1));
                P::read(layer.format, source, offset, out);
                if turn.leftwards {
                    out.reverse();
                }
            }
            return;
        }

        let x = down(rows.clone());
        for start in columns.clone().step_by(TILE_SIDE) {
            let width = TILE_SIDE.min(columns.end - start);
            for (column, run) in (start..start + width).zip(self.tile.iter_mut()) {
                let offset = layer.offset_of(x, across(column..column + 1));
                unrolled(&mut run[..rows.len()], |run| {
                    P::read(layer.format, source, offset, run);
                });
            }
            for (row, out) in (0..rows.len()).zip(out.chunks_mut(stride)) {
                let index = first_in_buffer(row..row + 1, rows.len() as u32, turn.upwards);
                gather(self.tile, index, &mut out[start - columns.start..][..width]);
            }
        }
    }
}

/// Returns where `range` starts in the buffer, along a side of the view that is `len` long.
#[inline]
fn first_in_buffer(range: Range<usize>, len: u32, backwards: bool) -> usize {
    if backwards {
        len as usize - range.end
    } else {
        range.start
    }
}

/// Copies a column of `tile` to `out`.
#[inline]
fn gather<P: Copy>(tile: &Tile<P>, column: usize, out: &mut [P]) {
    unrolled(out, |out| {
        for (pixel, run) in out.iter_mut().zip(&tile[..TILE_SIDE]) {
            *pixel = run[column % TILE_SIDE];
        }
    });
}

/// Calls `fill` so that the compiler knows the length of a whole side of a tile, and unrolls it.
#[inline(always)]
fn unrolled<P>(side: &mut [P], fill: impl FnOnce(&mut [P])) {
    match side.first_chunk_mut::<TILE_SIDE>() {
        Some(whole) => fill(whole),
        None => fill(side),
    }
}

/// Some columns of an [`Oriented`] layer, read a row at a time from the top down.
pub(super) struct Lines<'a, 'b, S, P> {
    view: &'a mut Oriented<'b, S, P>,
    columns: Range<usize>,
    /// The row after the last that will be asked for.
    end: usize,
    /// The rows that are in `cache`.
    cached: Range<usize>,
    cache: &'a mut [P],
}

impl<'a, 'b, S: Source, P: Precision> Lines<'a, 'b, S, P> {
    /// Prepares to read rows above `end`. `cache` must hold [`CACHE_PIXELS`].
    pub(super) fn new(
        view: &'a mut Oriented<'b, S, P>,
        columns: Range<usize>,
        end: usize,
        cache: &'a mut [P],
    ) -> Self {
        Self {
            view,
            columns,
            end,
            cached: 0..0,
            cache,
        }
    }

    /// Returns a function that reads a row's pixels where they are, if they need no converting.
    #[inline]
    pub(super) fn in_place(&self, row: usize) -> Option<impl Fn(usize) -> P + use<'a, 'b, S, P>> {
        let Oriented { layer, source, .. } = *self.view;
        let is_plain = size_of::<P>() == size_of::<u32>()
            && format::is_native(layer.format)
            && layer.orientation == Orientation::default();
        let window =
            is_plain.then(|| source.window(layer.offset_of(self.columns.start, row)))??;
        Some(move |index| P::read_from_bytes(&window(index).to_le_bytes()).unwrap_or(P::CLEAR))
    }

    /// Returns a row, with arbitrary pixels after it up to [`SPAN_WIDTH`].
    pub(super) fn get(&mut self, row: usize) -> &[P] {
        if !self.cached.contains(&row) {
            let transposed = self.view.layer.orientation.transposed;
            self.cached = row..self.end.min(row + if transposed { TILE_SIDE } else { 1 });
            let columns = self.columns.clone();
            let rows = self.cached.clone();
            self.view
                .fetch(columns, rows, self.cache, self.columns.len());
        }
        &self.cache[(row - self.cached.start) * self.columns.len()..][..SPAN_WIDTH]
    }
}
