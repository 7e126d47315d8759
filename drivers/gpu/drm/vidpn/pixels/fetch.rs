// SPDX-License-Identifier: GPL-2.0

//! Reading a layer's source rectangle the way it is turned on the screen.

use super::{
    format,
    Layer,
    Pixel,
    Source, //
};
use core::ops::Range;

/// The side of a tile, in pixels: two cache lines, so that a quarter turn uses all that it loads.
pub(super) const TILE_SIDE: usize = 32;

/// Room for a square of pixels that is being turned.
pub(super) type Tile = [[Pixel; TILE_SIDE]; TILE_SIDE];

/// A layer's source rectangle, converted, reflected and rotated, but not scaled.
pub(super) struct View<'a, S> {
    pub(super) layer: &'a Layer,
    pub(super) source: &'a S,
    pub(super) tile: &'a mut Tile,
}

impl<S: Source> View<'_, S> {
    /// Reads a rectangle of the view, of [`TILE_SIDE`] rows at most, into the rows of `out`, which
    /// start `stride` pixels apart.
    pub(super) fn fetch(
        &mut self,
        columns: Range<usize>,
        rows: Range<usize>,
        out: &mut [Pixel],
        stride: usize,
    ) {
        let Self { layer, source, .. } = *self;
        let (size, turn) = (layer.turned_size(), layer.orientation);
        let across = |range| first_in_buffer(range, size.width, turn.leftwards);
        let down = |range| first_in_buffer(range, size.height, turn.upwards);

        if !turn.transposed {
            let x = across(columns.clone());
            for (row, out) in rows.zip(out.chunks_mut(stride)) {
                let out = &mut out[..columns.len()];
                let offset = layer.offset_of(x, down(row..row + 1));
                format::read(layer.format, source, offset, out);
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
                format::read(layer.format, source, offset, &mut run[..rows.len()]);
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
fn gather(tile: &Tile, column: usize, out: &mut [Pixel]) {
    let copy = |out: &mut [Pixel]| {
        for (pixel, run) in out.iter_mut().zip(tile) {
            *pixel = run[column % TILE_SIDE];
        }
    };
    // With a length that it knows, the compiler unrolls the loop.
    match out.first_chunk_mut::<TILE_SIDE>() {
        Some(whole) => copy(whole),
        None => copy(out),
    }
}

/// Some columns of a [`View`], read a row at a time from the top down.
pub(super) struct Lines<'a, 'b, S> {
    view: &'a mut View<'b, S>,
    columns: Range<usize>,
    /// The row after the last that will be asked for.
    end: usize,
    /// The rows that are in `cache`.
    cached: Range<usize>,
    cache: &'a mut [Pixel],
}

impl<'a, 'b, S: Source> Lines<'a, 'b, S> {
    /// Prepares to read rows above `end`. `cache` must hold [`TILE_SIDE`] of them.
    pub(super) fn new(
        view: &'a mut View<'b, S>,
        columns: Range<usize>,
        end: usize,
        cache: &'a mut [Pixel],
    ) -> Self {
        Self {
            view,
            columns,
            end,
            cached: 0..0,
            cache,
        }
    }

    /// Returns a row.
    pub(super) fn get(&mut self, row: usize) -> &[Pixel] {
        let width = self.columns.len();
        if !self.cached.contains(&row) {
            let transposed = self.view.layer.orientation.transposed;
            self.cached = row..self.end.min(row + if transposed { TILE_SIDE } else { 1 });
            self.view
                .fetch(self.columns.clone(), self.cached.clone(), self.cache, width);
        }
        &self.cache[(row - self.cached.start) * width..][..width]
    }
}
