// SPDX-License-Identifier: GPL-2.0

//! NV12 video, converted as it is read so that the pipeline sees an RGB buffer.

use super::{
    Format,
    Source, //
};

/// The pixels that are converted at a time.
const CHUNK: usize = 64;

/// Where the rows of one colour plane are in a buffer.
#[derive(Clone, Copy, Debug)]
pub struct Rows {
    /// The offset of the first row.
    pub offset: usize,
    /// The bytes from one row to the next.
    pub stride: usize,
}

impl Rows {
    fn at(self, x: usize, y: usize) -> usize {
        (y.saturating_mul(self.stride))
            .saturating_add(self.offset)
            .saturating_add(x)
    }
}

/// The layout of an NV12 picture: a byte of luma for each pixel, and a byte each of Cb and Cr for
/// each 2x2 of them. It is taken as ITU-R BT.601 with limited range, as KMS does by default.
#[derive(Clone, Copy, Debug)]
pub struct Nv12 {
    /// The width in pixels.
    pub width: usize,
    /// The luma plane.
    pub luma: Rows,
    /// The chroma plane.
    pub chroma: Rows,
}

impl Nv12 {
    /// DRM's code for the format.
    pub const FOURCC: u32 = u32::from_le_bytes(*b"NV12");

    /// The format that [`Nv12::read`] gives. No layer of it is taken for a plain copy.
    pub const CONVERTED: Format = Format::Xbgr8888;

    /// Returns the stride of the converted picture, which starts at offset 0.
    pub fn stride(&self) -> usize {
        self.width.max(1).saturating_mul(4)
    }

    /// Fills `out` with whole pixels of one row of the converted picture, from `offset` in that.
    pub fn read(&self, buffer: &(impl Source + ?Sized), offset: usize, out: &mut [u8]) {
        let (left, y) = (offset % self.stride() / 4, offset / self.stride());
        for (x, out) in (left..).step_by(CHUNK).zip(out.chunks_mut(4 * CHUNK)) {
            let (count, odd) = (out.len() / 4, x % 2);
            let (mut luma, mut chroma) = ([0; CHUNK], [0; CHUNK + 2]);
            buffer.read(self.luma.at(x, y), &mut luma[..count]);
            let pairs = (odd + count).next_multiple_of(2);
            buffer.read(self.chroma.at(x - odd, y / 2), &mut chroma[..pairs]);

            for (index, pixel) in out.chunks_exact_mut(4).enumerate() {
                let pair = (odd + index) & !1;
                pixel.copy_from_slice(&rgb(luma[index], chroma[pair], chroma[pair + 1]));
            }
        }
    }
}

/// Returns red, green, blue and an opaque alpha. The factors have 16 bits after the point.
fn rgb(luma: u8, cb: u8, cr: u8) -> [u8; 4] {
    let grey = (i32::from(luma) - 16) * 76_309 + (1 << 15);
    let (cb, cr) = (i32::from(cb) - 128, i32::from(cr) - 128);
    let level = |colour: i32| ((grey + colour) >> 16).clamp(0, 255) as u8;
    [
        level(104_597 * cr),
        level(-25_675 * cb - 53_279 * cr),
        level(132_201 * cb),
        0xff,
    ]
}
