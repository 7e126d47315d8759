// SPDX-License-Identifier: GPL-2.0

//! The parts of a screen that are a plain copy of one buffer.

use super::{
    memory::pixel_offset,
    Pixel,
    Rect, //
};

/// Bytes to copy from a source to a sink. Like any access, they may lie past the end of either.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run {
    /// Where they start in the source.
    pub source_offset: usize,
    /// Where they start in the sink.
    pub sink_offset: usize,
    /// How many there are.
    pub len: usize,
}

/// A rectangle of the screen that is a plain copy of one layer's buffer.
#[derive(Clone, Copy, Debug)]
pub struct Direct {
    /// The index of the layer.
    pub layer: usize,
    /// Where the rectangle starts in the layer's buffer.
    pub offset: usize,
    pub(super) rect: Rect,
    pub(super) stride: usize,
}

impl Direct {
    /// Returns the copies that draw the rectangle into an XRGB8888 sink: one for each row, or one
    /// in all if the rows follow each other on both sides.
    pub fn runs(self, sink_stride: usize) -> impl Iterator<Item = Run> {
        let (x, y) = self.rect.position_in(Rect::ADDRESSABLE);
        let mut len = self.rect.width() as usize * size_of::<Pixel>();
        let mut rows = self.rect.height() as usize;
        if len == self.stride && len == sink_stride {
            len = len.saturating_mul(rows);
            rows = 1;
        }
        let mut next = Run {
            source_offset: self.offset,
            sink_offset: pixel_offset(x, y, size_of::<Pixel>(), sink_stride),
            len,
        };
        (0..rows).map(move |_| {
            let run = next;
            next.source_offset = run.source_offset.saturating_add(self.stride);
            next.sink_offset = run.sink_offset.saturating_add(sink_stride);
            run
        })
    }
}
