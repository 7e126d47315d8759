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
        cause::UNDOCKED,
        picture,
        video::{Colours, Rate, Storage, Timeline, Video},
        warn,
    },
};
use anyhow::{bail, ensure, Context, Result};
use clap::{
    builder::{PossibleValuesParser, TypedValueParser},
    Args, ValueEnum,
};
use rustix::time::{clock_gettime, ClockId};
use std::{io::Write, time::Duration};
use vidpn_model::{
    monitor::edid,
    network::{Format, Signal},
    query::records::{self, Frame},
};

/// How long a still picture lasts before it is written again, so that a player does not starve.
const REPEAT: Duration = Duration::from_millis(200);

#[derive(Clone, Copy, ValueEnum)]
enum Container {
    /// Uncompressed 4:2:0 video in Matroska, for players and encoders
    Mkv,
    /// The same with the exact RGB pixels
    Rgb,
    /// One binary PPM picture after another, each at its own size
    Ppm,
}

/// Write a virtual monitor's frames to standard output (root or an allowed group)
#[derive(Args)]
#[command(
    after_help = "Examples:\n  vidpnctl stream Virtual-1 | ffmpeg -i - out.mkv\n  vidpnctl stream Virtual-1 --format ppm --frames 10 > frames.ppm"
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

    /// The bits a channel; by default 10 while the desktop has HDR on, and otherwise 8
    #[arg(long, value_parser = PossibleValuesParser::new(["8", "10"]).try_map(|bits| bits.parse::<u8>()))]
    bits: Option<u8>,
}

pub fn run(global: &Global, options: &Options) -> Result<bool> {
    stream(global.device(), options)?;
    Ok(true)
}

/// The monitor that is streamed.
struct Monitor<'a> {
    /// The card's name, such as `card1`.
    card: String,
    connector: &'a str,
}

impl Monitor<'_> {
    /// Opens a stream with `bits` a channel, or else those that its colours need, and takes its
    /// first picture.
    fn watch(&self, bits: Option<u8>) -> Result<(Frames, Box<Frame>)> {
        let format_for = |is_hdr| {
            if bits.map_or(is_hdr, |bits| bits > 8) {
                Format::Xrgb2101010
            } else {
                Format::Xrgb8888
            }
        };
        // A stream's format is chosen when it is opened, and only a frame tells of HDR.
        let mut format = format_for(false);
        loop {
            let mut frames = Frames::open(&self.card, self.connector, format)?;
            let first = first_frame(&mut frames, self.connector)?;
            let needed = format_for(Colours::of(&first).hdr.is_some());
            if needed == format {
                return Ok((frames, first));
            }
            format = needed;
        }
    }

    /// Returns the rate for a video that starts with `first`.
    fn rate(&self, first: &Frame) -> Result<Rate> {
        let adapter = Adapter::open(&self.card)?;
        let modes = &adapter.target(self.connector)?.modes;
        let offered = Vec::from_iter(modes.iter().map(Signal::refresh_millihz));
        let read = card::edid(&self.card, self.connector);
        let is_variable = read.is_ok_and(|bytes| edid::variable_rate(&bytes).is_some());
        Ok(Rate::choose(first.refresh_millihz, &offered, is_variable))
    }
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
            Event::Quiet => {}
            Event::Frame(_) if has_warned => {}
            Event::Frame(_) => {
                warn(format_args!("{connector} has no signal; waiting for one"));
                has_warned = true;
            }
        }
    }
}

/// Writes each picture as a PPM, until there are `count`.
fn write_pictures(out: &mut impl Write, mut frames: Frames, count: Option<u64>) -> Result<()> {
    for written in 1u64.. {
        frames.picture().write_ppm(out)?;
        out.flush()?;
        if Some(written) == count || matches!(frames.next(Some(REPEAT))?, Event::End) {
            break;
        }
    }
    Ok(())
}

/// Writes a video that starts with the frame `first`, until it has `count`.
fn write_video(
    out: &mut impl Write,
    mut frames: Frames,
    first: &Frame,
    storage: Storage,
    rate: Rate,
    count: Option<u64>,
) -> Result<()> {
    let colours = Colours::of(first);
    let mut video = Video::start(out, storage, frames.picture(), &colours, rate)?;
    let mut timeline = Timeline::new(rate, Duration::from_nanos(first.vblank_ns));
    let mut has_warned = false;
    for written in 1u64.. {
        video.write(out, frames.picture(), timeline.last())?;
        out.flush()?;
        if Some(written) == count {
            break;
        }
        let now = Duration::try_from(clock_gettime(ClockId::Monotonic))?;
        match frames.next(Some(REPEAT))? {
            Event::Frame(frame) => {
                // Matroska gives the colours once. A frame with no picture is black in all of them.
                ensure!(
                    frame.picture.width == 0 || Colours::of(&frame).agree_with(&colours),
                    "the desktop has switched HDR or its colour space, so the video ends here; \
                     start another"
                );
                if !has_warned && !rate.has_room_for(frame.refresh_millihz) {
                    warn(
                        "this mode is faster than the video's rate; ffmpeg keeps all of its frames \
                         only with -enc_time_base demux",
                    );
                    has_warned = true;
                }
                timeline.show(Duration::from_nanos(frame.vblank_ns));
            }
            Event::Quiet => timeline.repeat(now + REPEAT),
            Event::End => break,
        }
    }
    Ok(())
}

fn write_frames(
    out: &mut impl Write,
    target: &Directory,
    connector: &str,
    options: &Options,
) -> Result<()> {
    ensure!(target.connector().is_some(), UNDOCKED);
    let card = target.card().context("its adapter is gone")?;
    let monitor = Monitor { card, connector };
    let (frames, first) = monitor.watch(options.bits)?;
    let rate = monitor.rate(&first)?;
    let count = options.frames;
    match options.format {
        Container::Mkv => write_video(out, frames, &first, Storage::Ycbcr, rate, count),
        Container::Rgb => write_video(out, frames, &first, Storage::Rgb, rate, count),
        Container::Ppm => write_pictures(out, frames, count),
    }
}

/// Writes frames until there are enough, the reader leaves, or the adapter goes.
fn stream(device: Option<&str>, options: &Options) -> Result<()> {
    let (target, connector) = Directory::find_target(device, &options.connector)?;
    let file = output::binary("add: | ffmpeg -i - out.mkv")?;
    let mut out = picture::writer(file)?;
    let written = write_frames(&mut out, &target, &connector, options);
    output::ignore_broken_pipe(written).with_context(|| format!("cannot stream {connector}"))
}
