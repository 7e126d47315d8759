// SPDX-License-Identifier: GPL-2.0

//! Pictures that the guest draws and the host works out for itself, and the buffers they go in.
//!
//! Nothing here comes from the driver's own pixel code, so the two check each other.

use serde::{Deserialize, Serialize};

/// Width and height.
pub type Size = (u32, u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Rect {
    pub x: i32,
    pub y: i32,
    pub width: u32,
    pub height: u32,
}

impl Rect {
    pub fn new(x: i32, y: i32, (width, height): Size) -> Self {
        Self {
            x,
            y,
            width,
            height,
        }
    }

    /// Left, top, right and bottom, the last two exclusive.
    pub fn edges(self) -> [i32; 4] {
        let right = self.x.saturating_add_unsigned(self.width);
        [
            self.x,
            self.y,
            right,
            self.y.saturating_add_unsigned(self.height),
        ]
    }
}

impl From<Size> for Rect {
    fn from(size: Size) -> Self {
        Self::new(0, 0, size)
    }
}

/// A picture of any size, in ARGB8888.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Pattern {
    Solid(u32),
    /// Opaque seeded noise inside a white border of one pixel: any shift or mix-up shows.
    Noise(u32),
    /// The same with every channel 0 or 255, which every format holds exactly.
    Saturated(u32),
    /// Colour bars over a grey ramp, for people to look at.
    Bars,
    /// Every pixel, row by row.
    Pixels(Vec<u32>),
}

const OPAQUE: u32 = 0xff00_0000;
const WHITE: u32 = 0xffff_ffff;

impl Pattern {
    /// Fills `row` with line `y` of a picture as wide as `row` and `height` lines tall.
    pub fn line(&self, y: u32, height: u32, row: &mut [u32]) {
        let width = row.len();
        match *self {
            Self::Solid(colour) => return row.fill(colour),
            Self::Pixels(ref all) => {
                return row.copy_from_slice(&all[y as usize * width..][..width])
            }
            Self::Noise(seed) => noise(seed, y, row, |bits| bits),
            Self::Saturated(seed) => noise(seed, y, row, |bits| ((bits >> 7) & 0x01_0101) * 0xff),
            Self::Bars => {
                const BARS: [u32; 7] = [
                    0xc0c0c0, 0xc0c000, 0x00c0c0, 0x00c000, 0xc000c0, 0xc00000, 0x0000c0,
                ];
                for (x, pixel) in row.iter_mut().enumerate() {
                    let ramp = (x * 256 / width) as u32 * 0x01_0101;
                    let bar = BARS[x * BARS.len() / width];
                    *pixel = OPAQUE | if y < height / 4 * 3 { bar } else { ramp };
                }
            }
        }
        if y == 0 || y == height - 1 {
            row.fill(WHITE);
        }
        row[0] = WHITE;
        row[width - 1] = WHITE;
    }
}

fn noise(seed: u32, y: u32, row: &mut [u32], shape: impl Fn(u32) -> u32) {
    // A linear congruential generator, cheap under emulation. Its low byte is poor and is dropped.
    let mut state = ((seed << 16) ^ y).wrapping_mul(0x9e37_79b1).rotate_left(15);
    for pixel in row {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        *pixel = OPAQUE | shape(state >> 8);
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Format {
    Xrgb8888,
    Argb8888,
    Xbgr8888,
    Abgr8888,
    Bgrx8888,
    Rgb888,
    Rgb565,
    Xrgb2101010,
    Argb2101010,
    Xbgr2101010,
    Abgr2101010,
    Xrgb16161616,
    Argb16161616,
    Xbgr16161616,
    Abgr16161616,
    Xrgb16161616F,
    Argb16161616F,
    Xbgr16161616F,
    Abgr16161616F,
    /// Not in [`Format::ALL`]: XRGB2101010, whose pattern has the words as they are stored.
    RawTenBits,
    /// Not in [`Format::ALL`]. The pattern has Y, Cb and Cr in place of red, green and blue.
    Nv12,
    /// The same, with each of those at the top of a wider sample.
    P010,
}

impl Format {
    pub const ALL: [Self; 19] = [
        Self::Xrgb8888,
        Self::Argb8888,
        Self::Xbgr8888,
        Self::Abgr8888,
        Self::Bgrx8888,
        Self::Rgb888,
        Self::Rgb565,
        Self::Xrgb2101010,
        Self::Argb2101010,
        Self::Xbgr2101010,
        Self::Abgr2101010,
        Self::Xrgb16161616,
        Self::Argb16161616,
        Self::Xbgr16161616,
        Self::Abgr16161616,
        Self::Xrgb16161616F,
        Self::Argb16161616F,
        Self::Xbgr16161616F,
        Self::Abgr16161616F,
    ];

    pub fn fourcc(self) -> u32 {
        u32::from_le_bytes(*match self {
            Self::Xrgb8888 => b"XR24",
            Self::Argb8888 => b"AR24",
            Self::Xbgr8888 => b"XB24",
            Self::Abgr8888 => b"AB24",
            Self::Bgrx8888 => b"BX24",
            Self::Rgb888 => b"RG24",
            Self::Rgb565 => b"RG16",
            Self::Xrgb2101010 | Self::RawTenBits => b"XR30",
            Self::Argb2101010 => b"AR30",
            Self::Xbgr2101010 => b"XB30",
            Self::Abgr2101010 => b"AB30",
            Self::Xrgb16161616 => b"XR48",
            Self::Argb16161616 => b"AR48",
            Self::Xbgr16161616 => b"XB48",
            Self::Abgr16161616 => b"AB48",
            Self::Xrgb16161616F => b"XR4H",
            Self::Argb16161616F => b"AR4H",
            Self::Xbgr16161616F => b"XB4H",
            Self::Abgr16161616F => b"AB4H",
            Self::Nv12 => b"NV12",
            Self::P010 => b"P010",
        })
    }

    pub fn bytes_per_pixel(self) -> u32 {
        match self {
            Self::Nv12 => 1,
            Self::Rgb565 | Self::P010 => 2,
            Self::Xrgb16161616 | Self::Argb16161616 | Self::Xbgr16161616 | Self::Abgr16161616 => 8,
            Self::Xrgb16161616F | Self::Argb16161616F => 8,
            Self::Xbgr16161616F | Self::Abgr16161616F => 8,
            Self::Rgb888 => 3,
            _ => 4,
        }
    }

    pub fn is_video(self) -> bool {
        matches!(self, Self::Nv12 | Self::P010)
    }

    /// Stores the Cb and Cr of every other pixel of video.
    pub fn encode_chroma(self, pixels: &[u32], bytes: &mut [u8]) {
        let samples = pixels
            .iter()
            .step_by(2)
            .flat_map(|pixel| [pixel << 8, pixel << 16]);
        self.encode(&Vec::from_iter(samples), bytes);
    }

    /// Stores ARGB8888 pixels in this format.
    pub fn encode(self, pixels: &[u32], bytes: &mut [u8]) {
        fn store<const N: usize>(pixels: &[u32], bytes: &mut [u8], convert: impl Fn(u32) -> u32) {
            for (bytes, &pixel) in bytes.chunks_exact_mut(N).zip(pixels) {
                bytes.copy_from_slice(&convert(pixel).to_le_bytes()[..N]);
            }
        }
        /// Stores 16 bits a channel. Blue's place is 0 or 2.
        fn store_wide(pixels: &[u32], bytes: &mut [u8], blue: usize, widen: impl Fn(u8) -> u16) {
            for (bytes, pixel) in bytes.chunks_exact_mut(8).zip(pixels) {
                let mut channels = pixel.to_le_bytes();
                channels.swap(0, blue);
                bytes.copy_from_slice(channels.map(|c| widen(c).to_le_bytes()).as_flattened());
            }
        }
        let repeated = |channel: u8| u16::from_le_bytes([channel; 2]);
        // A single has 13 more bits of fraction, and 112 more of bias in its exponent.
        let half_float = |channel: u8| {
            let single = (f32::from(channel) / 255.0).to_bits();
            ((single + (1 << 12)) >> 13).saturating_sub(112 << 10) as u16
        };
        let ten_bits = |channel: u32| ((channel & 0xff) << 2) | ((channel & 0xff) >> 6);
        let deepen = |p: u32| {
            (p & 0xc000_0000) | (ten_bits(p >> 16) << 20) | (ten_bits(p >> 8) << 10) | ten_bits(p)
        };
        match self {
            Self::Xrgb8888 | Self::Argb8888 | Self::RawTenBits => store::<4>(pixels, bytes, |p| p),
            Self::Nv12 => store::<1>(pixels, bytes, |p| p >> 16),
            Self::P010 => store::<2>(pixels, bytes, |p| (p >> 8) & 0xff00),
            Self::Xrgb16161616 | Self::Argb16161616 => store_wide(pixels, bytes, 0, repeated),
            Self::Xbgr16161616 | Self::Abgr16161616 => store_wide(pixels, bytes, 2, repeated),
            Self::Xrgb16161616F | Self::Argb16161616F => store_wide(pixels, bytes, 0, half_float),
            Self::Xbgr16161616F | Self::Abgr16161616F => store_wide(pixels, bytes, 2, half_float),
            Self::Xbgr8888 | Self::Abgr8888 => {
                store::<4>(pixels, bytes, |p| p.swap_bytes().rotate_right(8))
            }
            Self::Bgrx8888 => store::<4>(pixels, bytes, u32::swap_bytes),
            Self::Rgb888 => store::<3>(pixels, bytes, |p| p),
            Self::Rgb565 => store::<2>(pixels, bytes, |p| {
                ((p >> 8) & 0xf800) | ((p >> 5) & 0x7e0) | ((p >> 3) & 0x1f)
            }),
            Self::Xrgb2101010 | Self::Argb2101010 => store::<4>(pixels, bytes, deepen),
            Self::Xbgr2101010 | Self::Abgr2101010 => {
                store::<4>(pixels, bytes, |p| deepen(p.swap_bytes().rotate_right(8)))
            }
        }
    }
}

/// How to make a framebuffer. The fields need not agree, so that tests can ask for a bad one.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Buffer {
    pub size: Size,
    pub pattern: Pattern,
    pub format: Format,
    /// Bytes from line to line; by default, no more than the pixels take.
    pub stride: Option<u32>,
    /// Bytes before the first pixel.
    pub offset: u32,
    /// Bytes to allocate; by default, enough.
    pub length: Option<u32>,
    /// The minor of another card, which allocates the memory and exports it.
    pub exporter: Option<u32>,
}

impl Buffer {
    /// A tightly packed XRGB8888 dumb buffer.
    pub fn new(size: Size, pattern: Pattern) -> Self {
        Self {
            size,
            pattern,
            format: Format::Xrgb8888,
            stride: None,
            offset: 0,
            length: None,
            exporter: None,
        }
    }

    /// The rows of all colour planes.
    pub fn rows(&self) -> u32 {
        self.size.1 + u32::from(self.format.is_video()) * self.size.1.div_ceil(2)
    }

    pub fn stride(&self) -> u32 {
        self.stride
            .unwrap_or(self.size.0 * self.format.bytes_per_pixel())
    }
}
