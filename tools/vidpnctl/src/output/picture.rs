// SPDX-License-Identifier: GPL-2.0

//! A frame's pixels, and writing them out with no second copy of the whole.

use std::{
    fs::File,
    io::{self, BufWriter, ErrorKind, IoSlice, Write},
    os::unix::fs::FileTypeExt,
};
use vidpn_model::{
    network::{Format, Scaling, Size},
    pixels::{DeepPixel, Layer, Pixel, Precision, Rect, Scene, Scratch, Sink},
};

pub const PIXEL_LEN: usize = 4;

/// How many rows are converted or scaled before they are written. 4:2:0 needs an even number.
pub const BAND_ROWS: u32 = 16;

/// The bytes that are written at once. This is also the largest pipe that any user may have.
const CHUNK_LEN: usize = 1 << 20;

/// A file that is given only memory of our own. It has no `write_vectored`, which would pass a
/// whole picture by the buffer.
struct Buffered(BufWriter<File>);

impl Write for Buffered {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Returns a writer to `file` that takes pixels from a frame's mapping.
///
/// A pipe copies them itself. A file system such as 9p pins the pages that it is given instead, and
/// those of a graphics buffer cannot be pinned.
pub fn writer(file: File) -> io::Result<Box<dyn Write>> {
    if !file.metadata()?.file_type().is_fifo() {
        return Ok(Box::new(Buffered(BufWriter::with_capacity(
            CHUNK_LEN, file,
        ))));
    }
    // A larger pipe needs fewer context switches, but a small one works too.
    let _ = rustix::pipe::fcntl_setpipe_size(&file, CHUNK_LEN);
    Ok(Box::new(file))
}

/// Returns the red, the green and the blue of a pixel that has `bits` for each.
#[inline]
pub fn levels(pixel: &[u8], bits: u32) -> [u16; 3] {
    let word = u32::from_le_bytes([pixel[0], pixel[1], pixel[2], pixel[3]]);
    [2 * bits, bits, 0].map(|shift| ((word >> shift) & ((1 << bits) - 1)) as u16)
}

/// Pixels in XRGB8888 or XRGB2101010.
#[derive(Clone, Copy)]
pub struct Picture<'a> {
    pub size: Size,
    pub format: Format,
    /// The bytes from one row to the next. With zero, all rows are the same.
    pub pitch: usize,
    pub bytes: &'a [u8],
}

/// A few rows of a larger picture, which start `start` bytes into it.
struct Band {
    start: usize,
    bytes: Vec<u8>,
}

impl Sink for Band {
    fn write(&mut self, offset: usize, bytes: &[u8]) {
        self.bytes[offset - self.start..][..bytes.len()].copy_from_slice(bytes);
    }
}

impl<'a> Picture<'a> {
    pub fn rows(self) -> impl Iterator<Item = &'a [u8]> {
        let len = self.size.width as usize * PIXEL_LEN;
        (0..self.size.height as usize).map(move |y| &self.bytes[y * self.pitch..][..len])
    }

    /// Writes the pixels as they are, with no gap between rows.
    pub fn write(self, out: &mut impl Write) -> io::Result<()> {
        let mut rows = Vec::from_iter(self.rows().map(IoSlice::new));
        let mut rest = &mut rows[..];
        while !rest.is_empty() {
            match out.write_vectored(rest)? {
                0 => return Err(ErrorKind::WriteZero.into()),
                written => IoSlice::advance_slices(&mut rest, written),
            }
        }
        Ok(())
    }

    /// Writes what `encode` makes of each pixel's red, green and blue, which have as many bits as
    /// the format has.
    pub fn write_as<const LEN: usize>(
        self,
        out: &mut impl Write,
        encode: impl Fn([u16; 3]) -> [[u8; LEN]; 3],
    ) -> io::Result<()> {
        let bits = if self.format.is_deep() { 10 } else { 8 };
        let mut band = Vec::new();
        for rows in Vec::from_iter(self.rows()).chunks(BAND_ROWS as usize) {
            band.clear();
            for row in rows {
                let pixels = row.chunks_exact(PIXEL_LEN);
                band.extend(pixels.map(|pixel| encode(levels(pixel, bits))));
            }
            out.write_all(band.as_flattened().as_flattened())?;
        }
        Ok(())
    }

    /// Writes a binary PPM image, with as many bits as the format has.
    pub fn write_ppm(self, out: &mut impl Write) -> io::Result<()> {
        let Size { width, height } = self.size;
        if self.format.is_deep() {
            out.write_all(format!("P6\n{width} {height}\n1023\n").as_bytes())?;
            self.write_as(out, |rgb| rgb.map(u16::to_be_bytes))
        } else {
            out.write_all(format!("P6\n{width} {height}\n255\n").as_bytes())?;
            self.write_as(out, |rgb| rgb.map(|level| [level as u8]))
        }
    }

    /// Draws the picture as large as it fits into `size`, and gives that to `f` from the top down,
    /// a few rows at a time.
    pub fn fit(self, size: Size, mut f: impl FnMut(Picture) -> io::Result<()>) -> io::Result<()> {
        if size == self.size {
            f(self)
        } else if self.format.is_deep() {
            self.scale::<DeepPixel>(size, f)
        } else {
            self.scale::<Pixel>(size, f)
        }
    }

    fn scale<P: Precision>(
        self,
        size: Size,
        mut f: impl FnMut(Picture) -> io::Result<()>,
    ) -> io::Result<()> {
        let layers = [Layer::new(self.format, self.size, self.pitch)];
        let scene = Scene::new(self.size, &layers).scaled(Scaling::Aspect, size);
        let mut scratch = Scratch::<P>::new().map_err(|_| ErrorKind::OutOfMemory)?;
        let pitch = size.width as usize * PIXEL_LEN;
        let mut band = Band {
            start: 0,
            bytes: vec![0; pitch * BAND_ROWS as usize],
        };
        for top in (0..size.height).step_by(BAND_ROWS as usize) {
            let rows = BAND_ROWS.min(size.height - top);
            let rect = Rect::new(0, top as i32, size.width, rows);
            band.start = top as usize * pitch;
            scene.draw(&[self.bytes], rect, &mut scratch, &mut band, pitch);
            f(Picture {
                size: Size::new(size.width, rows),
                format: self.format,
                pitch,
                bytes: &band.bytes,
            })?;
        }
        Ok(())
    }
}
