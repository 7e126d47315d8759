// SPDX-License-Identifier: GPL-2.0

//! Drawing a panic screen: no allocation, no scratch area and little stack.

use super::{
    memory::pixel_offset,
    Pixel,
    Rect,
    Sink,
    Size,
    Source, //
};

const PIXEL_BYTES: usize = size_of::<Pixel>();

/// The pixels that are copied through the stack at once.
const CHUNK_PIXELS: usize = 64;

/// A block of XRGB8888 pixels.
#[derive(Clone, Copy, Debug)]
pub struct Block<'a> {
    /// The pixels. Those that it is too short to hold are black.
    pub bytes: &'a [u8],
    /// The size of the block.
    pub size: Size,
    /// The bytes from one row to the next. With 0, every row is the same.
    pub stride: usize,
}

/// The layout of the XRGB8888 memory that a screen shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Surface {
    /// The size of the screen.
    pub size: Size,
    /// The bytes from one row to the next.
    pub stride: usize,
}

impl Surface {
    /// Returns the layout with no padding between its rows.
    pub fn packed(size: Size) -> Self {
        let stride = size.width as usize * PIXEL_BYTES;
        Self { size, stride }
    }

    /// Writes `block` with its top left corner at (`x`, `y`), clipped to the screen.
    pub fn write(&self, sink: &mut (impl Sink + ?Sized), block: &Block<'_>, x: i32, y: i32) {
        let place = Rect::new(x, y, block.size.width, block.size.height);
        let screen = Rect::ADDRESSABLE.intersect(self.size.into());
        let area = place.intersect(screen);
        let (block_x, block_y) = area.position_in(place);
        let (x, y) = area.position_in(screen);
        let width = area.width() as usize;

        let mut chunk = [0; CHUNK_PIXELS * PIXEL_BYTES];
        for row in 0..area.height() as usize {
            for column in (0..width).step_by(CHUNK_PIXELS) {
                let bytes = &mut chunk[..CHUNK_PIXELS.min(width - column) * PIXEL_BYTES];
                let from = pixel_offset(block_x + column, block_y + row, PIXEL_BYTES, block.stride);
                let to = pixel_offset(x + column, y + row, PIXEL_BYTES, self.stride);
                block.bytes.read(from, bytes);
                sink.write(to, bytes);
            }
        }
    }

    /// Makes the whole screen black.
    pub fn clear(&self, sink: &mut (impl Sink + ?Sized)) {
        let black = Block {
            bytes: &[],
            size: self.size,
            stride: 0,
        };
        self.write(sink, &black, 0, 0);
    }
}
