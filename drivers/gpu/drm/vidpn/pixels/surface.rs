// SPDX-License-Identifier: GPL-2.0

//! Drawing on packed XRGB8888 memory as a panic must: with no allocation and little stack.

use super::{
    memory::pixel_offset,
    Pixel,
    Sink,
    Size, //
};

const PIXEL_BYTES: usize = size_of::<Pixel>();

/// Returns the bytes from one row of `screen` to the next.
pub fn packed_stride(screen: Size) -> usize {
    screen.width as usize * PIXEL_BYTES
}

/// Makes the whole of `screen` black.
pub fn clear(sink: &mut (impl Sink + ?Sized), screen: Size) {
    static BLACK: [u8; 256] = [0; 256];
    let len = packed_stride(screen) * screen.height as usize;
    for offset in (0..len).step_by(BLACK.len()) {
        sink.write(offset, &BLACK[..BLACK.len().min(len - offset)]);
    }
}

/// Pixels that lie side by side on a screen.
#[derive(Clone, Copy, Debug)]
pub struct Span<'a> {
    /// The column of the first pixel.
    pub x: u32,
    /// The row.
    pub y: u32,
    /// The pixels.
    pub bytes: &'a [u8],
}

impl Span<'_> {
    /// Writes the part of the span that is on `screen`.
    pub fn write(&self, sink: &mut (impl Sink + ?Sized), screen: Size) {
        if self.x < screen.width && self.y < screen.height {
            let room = (screen.width - self.x) as usize * PIXEL_BYTES;
            let stride = packed_stride(screen);
            let offset = pixel_offset(self.x as usize, self.y as usize, PIXEL_BYTES, stride);
            sink.write(offset, &self.bytes[..room.min(self.bytes.len())]);
        }
    }
}
