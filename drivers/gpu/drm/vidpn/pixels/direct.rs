// SPDX-License-Identifier: GPL-2.0

//! The parts of a screen that are a plain copy of one buffer.

use super::{
    blend::Equation,
    format,
    memory::pixel_offset,
    Format,
    Orientation,
    Pixel,
    Rect,
    Scene,
    Source, //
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
    rect: Rect,
    stride: usize,
}

impl Direct {
    /// Returns the copies that draw the rectangle into an XRGB8888 sink: one for each row, or one
    /// in all if the rows follow each other on both sides.
    pub fn runs(self, sink_stride: usize) -> impl Iterator<Item = Run> {
        let (x, y) = self.rect.position_in(Rect::ADDRESSABLE);
        let mut len = self.rect.width() as usize * size_of::<Pixel>();
        let mut rows = self.rect.height() as usize;
        if len == self.stride && len == sink_stride {
            (len, rows) = (len.saturating_mul(rows), 1);
        }
        (0..rows).map(move |row| Run {
            source_offset: self.offset.saturating_add(row.saturating_mul(self.stride)),
            sink_offset: pixel_offset(x, y + row, size_of::<Pixel>(), sink_stride),
            len,
        })
    }
}

impl Scene<'_> {
    /// Returns how to copy the part of `rect` that is on the screen, if copying is all it takes.
    pub fn direct(&self, rect: Rect) -> Option<Direct> {
        self.direct_in(rect, format::is_native)
    }

    /// Draws `rect` in one pass over its pixels if all that it takes is to narrow XRGB2101010, and
    /// tells whether it has. GNOME draws every frame in that format where it can.
    pub(super) fn draw_narrowed(
        &self,
        sources: &[impl Source],
        rect: Rect,
        memory: &mut [u8],
        stride: usize,
    ) -> bool {
        let Some(direct) = self.direct_in(rect, |format| format == Format::Xrgb2101010) else {
            return false;
        };
        let source = sources.get(direct.layer);
        for run in direct.runs(stride) {
            let rest = memory.get_mut(run.sink_offset..).unwrap_or_default();
            let len = rest.len().min(run.len);
            source.read_converted(run.source_offset, &mut rest[..len], format::narrow_ten_bits);
        }
        true
    }

    /// The same as [`Self::direct`], for the formats that `suits` accepts. Only those of four bytes
    /// a pixel have [`Direct::runs`].
    pub fn direct_in(&self, rect: Rect, suits: impl Fn(Format) -> bool) -> Option<Direct> {
        let rect = rect.intersect(self.screen());
        let mut visible = self.visible(rect);
        let (index, layer, area) = visible.next()?;
        let (x, y) = rect.position_in(layer.dst);
        let plain = area == rect
            && suits(layer.format)
            && layer.orientation == Orientation::default()
            && !layer.is_scaled()
            && Equation::new(&layer).over_black().is_opaque()
            && self.gamma().is_none()
            && visible.next().is_none();
        plain.then(|| Direct {
            layer: index,
            rect,
            offset: layer.offset_of(x, y),
            stride: layer.stride,
        })
    }
}
