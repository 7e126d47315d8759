// SPDX-License-Identifier: GPL-2.0

//! `stream`: a virtual monitor's frames, on standard output.

use super::options::Global;
use crate::{
    backend::{
        adapter::Adapter,
        card,
        configfs::Directory,
        frames::{Event, Frames},
    },
    output::{
        self,
        matroska::Video,
        picture::{self, Picture},
        warn,
    },
};
use anyhow::{bail, ensure, Context, Result};
use clap::{
    builder::{PossibleValuesParser, TypedValueParser},
    Args, ValueEnum,
};
use rustix::time::{clock_gettime, ClockId};
use std::{
    fs,
    io::{self, Write},
    time::Duration,
};
use vidpn_model::{
    hdr,
    network::{Format, Size},
    query::records::{self, Frame},
};

/// How long a still picture lasts before it is written again, so that a player does not starve.
const REPEAT: Duration = Duration::from_millis(200);

#[derive(Clone, Copy, ValueEnum)]
enum Container {
    /// Uncompressed video with each frame's time, at the size of the first frame
    Mkv,
    /// One binary PPM picture after another, each at its own size
    Ppm,
}

/// Write a virtual monitor's frames to standard output (root or an allowed group)
#[derive(Args)]
#[command(
    after_help = "Examples:\n  vidpnctl stream Virtual-1 | ffmpeg -i - -colorspace bt709 out.mkv\n  vidpnctl stream Virtual-1 --format ppm --frames 10 > frames.ppm"
)]
pub struct Options {
    /// The connector, such as Virtual-1
    connector: String,

    /// What to write
    #[arg(long, short, value_enum, ignore_case = true, default_value = "mkv")]
    format: Container,

    /// Stop after this many frames
    #[arg(long, short = 'n', value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    frames: Option<u64>,

    /// The bits a channel; by default 10 for a monitor with HDR, and otherwise 8
    #[arg(long, value_parser = PossibleValuesParser::new(["8", "10"]).try_map(|bits| bits.parse::<u8>()))]
    bits: Option<u8>,
}

pub fn run(global: &Global, options: &Options) -> Result<bool> {
    stream(global.device(), options)?;
    Ok(true)
}

fn open(target: &Directory, connector: &str, bits: Option<u8>) -> Result<Frames> {
    let name = target.card().context("its adapter is gone")?;
    let node = card::node(&name)?;
    let id = Adapter::open(&name)?.target(connector)?.id;
    let has_hdr = || {
        fs::read(format!("/sys/class/drm/{name}-{connector}/edid"))
            .is_ok_and(|bytes| hdr::has_hdr(&bytes))
    };
    let is_deep = bits.map_or_else(has_hdr, |bits| bits > 8);
    let format = if is_deep {
        Format::Xrgb2101010
    } else {
        Format::Xrgb8888
    };
    Frames::open(
        &card::open(&node)?.context("its adapter is gone")?,
        id,
        format,
    )
}

/// Waits for a frame that has a picture.
fn first_frame(frames: &mut Frames, connector: &str) -> Result<Box<Frame>> {
    let mut has_warned = false;
    loop {
        match frames.next(None)? {
            Event::Frame(frame) if frame.picture.width > 0 => return Ok(frame),
            Event::Frame(frame) if frame.flags & records::FRAME_UNPLUGGED != 0 && !has_warned => {
                bail!("no monitor is plugged in")
            }
            Event::End => bail!("its adapter is gone"),
            _ if has_warned => {}
            _ => {
                warn(format_args!("{connector} has no signal; waiting for one"));
                has_warned = true;
            }
        }
    }
}

fn write_ppm(out: &mut impl Write, picture: Picture) -> io::Result<()> {
    let Size { width, height } = picture.size;
    if picture.format.is_deep() {
        out.write_all(format!("P6\n{width} {height}\n1023\n").as_bytes())?;
        picture.write_as(out, |rgb| rgb.map(u16::to_be_bytes))
    } else {
        out.write_all(format!("P6\n{width} {height}\n255\n").as_bytes())?;
        picture.write_as(out, |rgb| rgb.map(|level| [level as u8]))
    }
}

fn write_frames(
    out: &mut impl Write,
    frames: &mut Frames,
    connector: &str,
    options: &Options,
) -> Result<()> {
    let first = first_frame(frames, connector)?;
    let video = match options.format {
        Container::Mkv => Some(Video::start(out, frames.picture(), &first)?),
        Container::Ppm => None,
    };
    let start = Duration::from_nanos(first.vblank_ns);
    let mut time = start;
    for written in 1u64.. {
        match &video {
            Some(video) => video.write(out, frames.picture(), time - start)?,
            None => write_ppm(out, frames.picture())?,
        }
        out.flush()?;
        if Some(written) == options.frames {
            break;
        }
        let shown = match frames.next(Some(REPEAT))? {
            Event::Frame(frame) => {
                let differs = frame.picture.width > 0
                    && video
                        .as_ref()
                        .is_some_and(|video| !video.has_colours_of(&frame));
                ensure!(
                    !differs,
                    "the desktop has switched or changed HDR, so the video ends here; start another"
                );
                Duration::from_nanos(frame.vblank_ns)
            }
            Event::Quiet => clock_gettime(ClockId::Monotonic).try_into()?,
            Event::End => break,
        };
        time = shown.max(time + Duration::from_micros(1));
    }
    Ok(())
}

/// Writes frames until there are enough, the reader leaves, or the adapter goes.
fn stream(device: Option<&str>, options: &Options) -> Result<()> {
    let (target, connector) = Directory::find_target(device, &options.connector)?;
    let file = output::binary("add: | ffmpeg -i - -colorspace bt709 out.mkv")?;
    let mut out = picture::writer(file)?;
    let written = open(&target, &connector, options.bits)
        .and_then(|mut frames| write_frames(&mut out, &mut frames, &connector, options));
    output::ignore_broken_pipe(written).with_context(|| format!("cannot stream {connector}"))
}
