// SPDX-License-Identifier: GPL-2.0

//! YCbCr video, converted as it is read so that the pipeline sees an RGB buffer.

use super::{
    memory::pixel_offset,
    Format,
    Source,
    Video, //
};

/// The pixels that are converted at a time.
const CHUNK: usize = 64;

/// The standard by which YCbCr is made from RGB: DRM's `COLOR_ENCODING`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Matrix {
    /// ITU-R BT.601.
    #[default]
    Bt601,
    /// ITU-R BT.709.
    Bt709,
    /// ITU-R BT.2020.
    Bt2020,
}

/// What the samples of a video buffer mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Conversion {
    /// How they are made from RGB.
    pub matrix: Matrix,
    /// Whether they use every code. Otherwise black is 16 and white 235, of 8 bits.
    pub full_range: bool,
}

/// A [`Conversion`] for one format, in figures. The factors have 16 bits after the point.
struct Factors {
    black: i64,
    /// The chroma of grey.
    neutral: i64,
    /// The level of a full colour in the result.
    highest: i64,
    luma: i64,
    red_by_cr: i64,
    green_by_cb: i64,
    green_by_cr: i64,
    blue_by_cb: i64,
}

impl Factors {
    fn new(video: Video, conversion: Conversion) -> Self {
        const WHOLE: i64 = 10_000;

        let (red, blue) = match conversion.matrix {
            Matrix::Bt601 => (2990, 1140),
            Matrix::Bt709 => (2126, 722),
            Matrix::Bt2020 => (2627, 593),
        };
        let green = WHOLE - red - blue;
        let (step, highest) = match video {
            Video::Nv12 => (1, i64::from(u8::MAX)),
            Video::P010 => (4, i64::from(u16::MAX)),
        };
        let (black, luma_span, chroma_span) = if conversion.full_range {
            (0, 256 * step - 1, 256 * step - 1)
        } else {
            (16 * step, 219 * step, 224 * step)
        };
        let fraction = |numerator: i64, denominator: i64| {
            ((highest << 16) * numerator + denominator / 2) / denominator
        };
        let own = |share: i64| fraction(2 * (WHOLE - share), WHOLE * chroma_span);
        let in_green =
            |share: i64| fraction(2 * (WHOLE - share) * share, WHOLE * green * chroma_span);
        Self {
            black,
            neutral: 128 * step,
            highest,
            luma: fraction(1, luma_span),
            red_by_cr: own(red),
            green_by_cb: in_green(blue),
            green_by_cr: in_green(red),
            blue_by_cb: own(blue),
        }
    }

    /// Returns red, green, blue and an opaque alpha.
    #[inline]
    fn rgb(&self, [luma, cb, cr]: [i64; 3]) -> [u16; 4] {
        let grey = (luma - self.black) * self.luma + (1 << 15);
        let cb = cb - self.neutral;
        let cr = cr - self.neutral;
        let level = |colour: i64| ((grey + colour) >> 16).clamp(0, self.highest) as u16;
        [
            level(self.red_by_cr * cr),
            level(-self.green_by_cb * cb - self.green_by_cr * cr),
            level(self.blue_by_cb * cb),
            u16::MAX,
        ]
    }
}

/// Where the rows of one colour plane are in a buffer.
#[derive(Clone, Copy, Debug)]
pub struct Rows {
    /// The offset of the first row.
    pub offset: usize,
    /// The bytes from one row to the next.
    pub stride: usize,
}

impl Rows {
    fn at(self, byte: usize, y: usize) -> usize {
        pixel_offset(byte, y, 1, self.stride).saturating_add(self.offset)
    }
}

/// The layout of a video picture: a sample of luma for each pixel, and one each of Cb and Cr for
/// each 2x2 of them.
#[derive(Clone, Copy, Debug)]
pub struct Yuv {
    /// The format.
    pub video: Video,
    /// The width in pixels.
    pub width: usize,
    /// The luma plane.
    pub luma: Rows,
    /// The chroma plane.
    pub chroma: Rows,
}

impl Yuv {
    /// Returns the format that [`Yuv::read`] gives. No layer of it is taken for a plain copy.
    pub fn converted(&self) -> Format {
        match self.video {
            Video::Nv12 => Format::Xbgr8888,
            Video::P010 => Format::Xbgr16161616,
        }
    }

    /// Returns the stride of the converted picture, which starts at offset 0.
    pub fn stride(&self) -> usize {
        self.width
            .max(1)
            .saturating_mul(self.converted().bytes_per_pixel() as usize)
    }

    /// Fills `out` with whole pixels of one row of the converted picture, from `offset` in that.
    pub fn read(
        &self,
        buffer: &(impl Source + ?Sized),
        conversion: Conversion,
        offset: usize,
        out: &mut [u8],
    ) {
        let factors = Factors::new(self.video, conversion);
        match self.video {
            Video::Nv12 => self.convert(buffer, &factors, offset, out, |[code]| code.into()),
            Video::P010 => self.convert(buffer, &factors, offset, out, |sample| {
                (u16::from_le_bytes(sample) >> 6).into()
            }),
        }
    }

    /// Does the work of [`Yuv::read`] for samples and channels of `BYTES` bytes. `code` decodes a
    /// sample.
    fn convert<const BYTES: usize>(
        &self,
        buffer: &(impl Source + ?Sized),
        factors: &Factors,
        offset: usize,
        out: &mut [u8],
        code: impl Fn([u8; BYTES]) -> i64,
    ) {
        let pixel_len = 4 * BYTES;
        let left = offset % self.stride() / pixel_len;
        let y = offset / self.stride();
        let starts = (left..).step_by(CHUNK);
        for (x, out) in starts.zip(out.chunks_mut(pixel_len * CHUNK)) {
            let count = out.len() / pixel_len;
            let odd = x % 2;
            let mut luma = [[0; BYTES]; CHUNK];
            let mut chroma = [[0; BYTES]; CHUNK + 2];
            buffer.read(self.luma.at(x * BYTES, y), luma[..count].as_flattened_mut());
            let pairs = &mut chroma[..(odd + count).next_multiple_of(2)];
            let first_pair = self.chroma.at((x - odd) * BYTES, y / 2);
            buffer.read(first_pair, pairs.as_flattened_mut());

            for (index, pixel) in out.chunks_exact_mut(pixel_len).enumerate() {
                let pair = (odd + index) & !1;
                let levels = factors.rgb([luma[index], chroma[pair], chroma[pair + 1]].map(&code));
                for (channel, level) in pixel.chunks_exact_mut(BYTES).zip(levels) {
                    channel.copy_from_slice(&level.to_le_bytes()[..BYTES]);
                }
            }
        }
    }
}
