// SPDX-License-Identifier: GPL-2.0

//! `capture`: saves what a virtual monitor shows, a few rows at a time.

use super::options::Global;
use crate::{
    backend::{
        configfs::Directory,
        copy_error,
        frames::{Event, Frames},
    },
    output::{self, done::Done, file},
};
use anyhow::{bail, ensure, Context, Error, Result};
use clap::Args;
use rustix::io::Errno;
use std::{
    fs::File,
    io::{self, BufRead, BufReader, BufWriter, Cursor, Write},
    path::{Path, PathBuf},
};
use vidpn_model::network::Format;

/// The extensions of pictures that a PNG would pass itself off as.
const OTHER_KINDS: &[&str] = &[
    "avif", "bmp", "gif", "heic", "jpeg", "jpg", "jxl", "pdf", "svg", "tif", "tiff", "webp",
];

const BUFFER_LEN: usize = 1 << 18;

/// Save what a virtual monitor shows (root or an allowed group)
#[derive(Args)]
#[command(after_help = "Example:\n  vidpnctl capture DP-2 screen.png")]
pub struct Options {
    /// The connector, such as DP-2
    connector: String,

    /// The picture to write: a .png, a .ppm, or - for a PNG on standard output
    #[arg(value_name = "FILE")]
    file: PathBuf,
}

pub fn run(global: &Global, options: &Options) -> Result<bool> {
    match capture(global.device(), &options.connector, &options.file)? {
        Some(done) => global.print(done),
        None => Ok(true),
    }
}

/// A binary PPM image whose pixels have not been read yet.
struct Ppm {
    header: String,
    size: (u32, u32),
    pixels: Box<dyn BufRead>,
}

impl Ppm {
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

    fn of(target: &Directory, connector: &str) -> Result<Self> {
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
        bail!("its mode keeps changing")
    }

    fn save(mut self, file: File, as_ppm: bool) -> Result<()> {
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

/// Saves the picture, and says so unless `file` is `-`, which stands for standard output.
fn capture(device: Option<&str>, connector: &str, file: &Path) -> Result<Option<Done>> {
    let name = file.display();
    let extension = file
        .extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();
    ensure!(
        !OTHER_KINDS.contains(&extension.as_str()),
        "{name}: expected a name that ends in .png or .ppm"
    );
    let (target, connector) = Directory::find_target(device, connector)?;
    let picture =
        Ppm::of(&target, &connector).with_context(|| format!("cannot capture {connector}"))?;
    let (width, height) = picture.size;
    if file == Path::new("-") {
        let out = output::binary("name a file, or add a pipe")?;
        return output::ignore_broken_pipe(picture.save(out, false)).map(|()| None);
    }
    let as_ppm = ["ppm", "pnm"].contains(&extension.as_str());
    file::write_with(file, |out| picture.save(out, as_ppm))?;
    let message = format!("Saved {width}x{height} from {connector} as {name}");
    Ok(Some(Done::new(&target, message, Some(connector))))
}
