// SPDX-License-Identifier: GPL-2.0

//! What a virtual monitor shows at one moment, read a few rows at a time.

use super::{
    configfs::Directory,
    copy_error::{self, NoPicture},
    frames::{Event, Frames},
};
use anyhow::{Context, Error, Result};
use image::RgbImage;
use rustix::io::Errno;
use std::{
    fs::File,
    io::{self, BufRead, BufReader, BufWriter, Cursor, Read, Write},
};
use vidpn_model::network::Format;

const BUFFER_LEN: usize = 1 << 18;

/// One picture, as a binary PPM image whose pixels have not been read yet.
pub struct Still {
    header: String,
    pub size: (u32, u32),
    pixels: Box<dyn BufRead>,
}

impl Still {
    fn new(mut pixels: Box<dyn BufRead>) -> io::Result<Self> {
        let mut header = String::new();
        (0..3).try_for_each(|_| pixels.read_line(&mut header).map(drop))?;
        let size = match Vec::from_iter(header.split_whitespace())[..] {
            ["P6", width, height, "255"] => width.parse().ok().zip(height.parse().ok()),
            _ => None,
        };
        Ok(Self {
            size: size.ok_or(io::Error::other("the driver gave no PPM image"))?,
            header,
            pixels,
        })
    }

    fn read(target: &Directory) -> io::Result<Self> {
        let file = target.open("capture")?;
        Self::new(Box::new(BufReader::with_capacity(BUFFER_LEN, file)))
    }

    /// Takes the picture from a stream, which can also read buffers that the driver cannot.
    fn of_stream(target: &Directory, connector: &str) -> Result<Self> {
        let card = target.card().context("its adapter is gone")?;
        let mut frames = Frames::open(&card, connector, Format::Xrgb8888)?;
        loop {
            match frames.next(None)? {
                Event::Frame(frame) if frame.picture.width > 0 => break,
                Event::Quiet => {}
                Event::Frame(_) | Event::End => return Err(copy_error::of_copy(Errno::NODATA)),
            }
        }
        let mut image = Vec::new();
        frames.picture().write_ppm(&mut image)?;
        Ok(Self::new(Box::new(Cursor::new(image)))?)
    }

    /// Takes the picture that a target's monitor shows now.
    pub fn of(target: &Directory, connector: &str) -> Result<Self> {
        // A mode that changes under the read spoils it, but hardly does so time after time.
        const TRIES: usize = 3;

        for _ in 0..TRIES {
            let error = match Self::read(target) {
                Ok(picture) => return Ok(picture),
                Err(error) => error,
            };
            return Err(match Errno::from_io_error(&error) {
                Some(Errno::AGAIN) => continue,
                Some(Errno::OPNOTSUPP) => return Self::of_stream(target, connector),
                Some(errno) => copy_error::of_copy(errno),
                None => Error::new(error),
            });
        }
        Err(NoPicture::Changing.into())
    }

    /// Reads the pixels.
    pub fn into_image(mut self) -> Result<RgbImage> {
        let mut image = RgbImage::new(self.size.0, self.size.1);
        self.pixels.read_exact(&mut image)?;
        Ok(image)
    }

    pub fn save(mut self, file: File, as_ppm: bool) -> Result<()> {
        let mut out = BufWriter::with_capacity(BUFFER_LEN, file);
        if as_ppm {
            out.write_all(self.header.as_bytes())?;
            io::copy(&mut self.pixels, &mut out)?;
        } else {
            let mut encoder = png::Encoder::new(&mut out, self.size.0, self.size.1);
            encoder.set_color(png::ColorType::Rgb);
            encoder.set_compression(png::Compression::Fast);
            let mut png = encoder.write_header()?;
            let mut rows = png.stream_writer_with_size(BUFFER_LEN)?;
            io::copy(&mut self.pixels, &mut rows)?;
            rows.finish()?;
            png.finish()?;
        }
        Ok(out.flush()?)
    }
}

impl From<RgbImage> for Still {
    fn from(image: RgbImage) -> Self {
        let (width, height) = image.dimensions();
        Self {
            header: format!("P6\n{width} {height}\n255\n"),
            size: (width, height),
            pixels: Box::new(Cursor::new(image.into_raw())),
        }
    }
}
