// SPDX-License-Identifier: GPL-2.0

//! A monitor's frames as uncompressed video.

mod colours;
mod matroska;
mod timeline;
mod ycbcr;

pub use self::{
    colours::Colours,
    timeline::{Rate, Timeline},
};

use self::{matroska::Track, ycbcr::Converter};
use super::picture::Picture;
use std::{
    io::{self, Write},
    time::Duration,
};
use vidpn_model::network::Size;
use yuv::YuvRange;

/// How a video stores its pixels.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Storage {
    /// As the desktop has drawn them.
    Rgb,
    /// In 4:2:0. An encoder takes that as it is, and so guesses no matrix.
    Ycbcr,
}

enum Pixels {
    Rgb8,
    Rgb10,
    Ycbcr8(Converter<u8>),
    Ycbcr10(Converter<u16>),
}

impl Pixels {
    /// Returns the code by which players know the layout.
    fn fourcc(&self) -> [u8; 4] {
        match self {
            Self::Rgb8 => *b"BGR\0",
            Self::Rgb10 => [b'R', b'G', b'B', 48],
            Self::Ycbcr8(_) => *b"I420",
            Self::Ycbcr10(_) => [b'Y', b'3', 11, 10],
        }
    }

    /// Returns the bytes of a frame of `size`.
    fn frame_len(&self, size: Size) -> u64 {
        match self {
            Self::Rgb8 => size.area() * 4,
            Self::Rgb10 => size.area() * 6,
            Self::Ycbcr8(_) => ycbcr::padded(size).area() * 3 / 2,
            Self::Ycbcr10(_) => ycbcr::padded(size).area() * 3,
        }
    }
}

/// A video that is being written. It keeps the size, the depth and the colours of its first frame.
pub struct Video {
    size: Size,
    pixels: Pixels,
}

impl Video {
    /// Writes all that comes before the frames.
    pub fn start(
        out: &mut impl Write,
        storage: Storage,
        first: Picture,
        colours: &Colours,
        rate: Rate,
    ) -> io::Result<Self> {
        let size = first.size;
        let pixels = match (storage, first.format.is_deep()) {
            (Storage::Rgb, false) => Pixels::Rgb8,
            (Storage::Rgb, true) => Pixels::Rgb10,
            (Storage::Ycbcr, false) => Pixels::Ycbcr8(Converter::new(size, colours.gamut)),
            (Storage::Ycbcr, true) => Pixels::Ycbcr10(Converter::new(size, colours.gamut)),
        };
        let stored = match storage {
            Storage::Rgb => size,
            Storage::Ycbcr => ycbcr::padded(size),
        };
        let track = Track {
            size: stored,
            // ffmpeg rounds a crop of 4:2:0 down to an even size, which would lose real pixels.
            crop_right: (stored.width - size.width) / 2 * 2,
            fourcc: pixels.fourcc(),
            storage,
            is_full_range: ycbcr::range(first.format) == YuvRange::Full,
            colours,
            period: rate.period(),
        };
        out.write_all(&track.header())?;
        Ok(Self { size, pixels })
    }

    /// Writes `picture`, fitted into the video's size, as the frame at `time`.
    pub fn write(
        &mut self,
        out: &mut impl Write,
        picture: Picture,
        time: Duration,
    ) -> io::Result<()> {
        let size = self.size;
        out.write_all(&matroska::frame_header(time, self.pixels.frame_len(size)))?;
        let widen = |rgb: [u16; 3]| rgb.map(|level| ((level << 6) | (level >> 4)).to_le_bytes());
        match &mut self.pixels {
            Pixels::Rgb8 => picture.fit(size, |rows| rows.write(out)),
            Pixels::Rgb10 => picture.fit(size, |rows| rows.write_as(out, widen)),
            Pixels::Ycbcr8(converter) => converter.write(out, picture),
            Pixels::Ycbcr10(converter) => converter.write(out, picture),
        }
    }
}
