// SPDX-License-Identifier: GPL-2.0

//! Drawing a panic screen: no allocation, no scratch area and little stack.

use super::{
    format,
    memory::pixel_offset,
    Format,
    Pixel,
    Rect,
    Sink,
    Size,
    Source,
    BLACK, //
};

/// The pixels that are converted on the stack at once.
const CHUNK_PIXELS: usize = 64;

/// A block of X8R8G8B8 or A8R8G8B8 pixels. Alpha is ignored.
#[derive(Clone, Copy, Debug)]
pub struct Block<'a> {
    /// The pixels. Those that it is too short to hold are black.
    pub bytes: &'a [u8],
    /// The size of the block.
    pub size: Size,
    /// The bytes from one row to the next. With 0, every row is the same.
    pub stride: usize,
}

/// The layout of the memory that a screen shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Surface {
    /// The size of the screen.
    pub size: Size,
    /// The bytes from one row to the next.
    pub stride: usize,
    /// The format of the pixels.
    pub format: Format,
}

impl Surface {
    /// Writes `block` with its top left corner at (`x`, `y`), clipped and converted.
    pub fn write(&self, sink: &mut (impl Sink + ?Sized), block: &Block<'_>, x: i32, y: i32) {
        let place = Rect::new(x, y, block.size.width, block.size.height);
        let area = place
            .intersect(self.size.into())
            .intersect(Rect::ADDRESSABLE);
        let (block_x, block_y) = area.position_in(place);
        let (x, y) = area.position_in(Rect::ADDRESSABLE);
        let width = area.width() as usize;
        let bytes_per_pixel = self.format.bytes_per_pixel() as usize;

        let mut pixels = [BLACK; CHUNK_PIXELS];
        let mut packed = [0; CHUNK_PIXELS * size_of::<u64>()];
        for row in 0..area.height() as usize {
            for column in (0..width).step_by(CHUNK_PIXELS) {
                let pixels = &mut pixels[..CHUNK_PIXELS.min(width - column)];
                let (from_x, from_y) = (block_x + column, block_y + row);
                let from = pixel_offset(from_x, from_y, size_of::<Pixel>(), block.stride);
                block.bytes.read(from, pixels.as_flattened_mut());

                let to = pixel_offset(x + column, y + row, bytes_per_pixel, self.stride);
                if self.format == Format::Xrgb8888 {
                    sink.write(to, pixels.as_flattened());
                    continue;
                }
                // Where a pixel is narrower than a word, the next overwrites the rest.
                for (index, pixel) in pixels.iter().enumerate() {
                    let word = format::encode(self.format, *pixel);
                    packed.write(index * bytes_per_pixel, &word.to_le_bytes());
                }
                sink.write(to, &packed[..pixels.len() * bytes_per_pixel]);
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
