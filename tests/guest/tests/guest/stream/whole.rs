// SPDX-License-Identifier: GPL-2.0

//! `vidpnctl stream` writes whole pictures, however slow it is and however large they are.

use super::*;
use std::fs;

pub fn tests() -> Vec<Test> {
    tests![
        a_few_pictures_are_whole,
        many_pictures_are_whole,
        a_video_keeps_its_size,
        deep_pictures_take_the_memory_of_one,
    ]
}

fn a_few_pictures_are_whole() -> Result<()> {
    stream_in_a_busy_guest(12)
}

fn many_pictures_are_whole() -> Result<()> {
    stream_in_a_busy_guest(rounds(12, 300)?.try_into()?)
}

/// Streams the README's monitor under a client that flips as fast as it can.
fn stream_in_a_busy_guest(count: usize) -> Result<()> {
    let guest = Machine::new().cpus(2).boot()?;
    guest.compile("stream/flipper.c", &[], "flipper")?;
    guest.compile("stream/numbers.c", &[], "numbers")?;
    guest.sh("vidpnctl add 2556x1179@120 --hdr --vrr 48-120")?;
    guest.spawn("flipper", "exec /share/flipper /dev/dri/card0")?;
    guest.await_file("/share/flipper.log", "flipping")?;
    guest.spawn("busy", "while :; do :; done")?;
    let stream = format!("vidpnctl stream Virtual-1 --bits 8 --format ppm --frames {count}");
    guest.spawn("numbers", &format!("{stream} | /share/numbers"))?;

    let mut log = String::new();
    while log.lines().count() < count {
        log = until(|| {
            let longer = fs::read_to_string(guest.share().join("numbers.log"))?;
            ensure!(longer.len() > log.len(), "the stream has stopped:\n{log}");
            Ok(longer)
        })?;
    }
    let mut numbers = Vec::new();
    for line in log.lines() {
        let (lowest, highest) = line.split_once(' ').context(log.clone())?;
        ensure!(lowest == highest, "a picture mixes frames: {line}");
        numbers.push(lowest.parse::<u32>()?);
    }
    ensure!(numbers.is_sorted(), "the video goes back: {numbers:?}");
    numbers.dedup();
    println!("{count} pictures show {} frames", numbers.len());
    ensure!(numbers.len() > count / 2, "the video stands: {numbers:?}");
    Ok(())
}

/// The video goes to 9p, which cannot be written to straight from a frame's mapping.
fn a_video_keeps_its_size() -> Result<()> {
    let guest = boot()?;
    let adapter = guest.create("watched", &[("target.0/modes", "96x72 72x72")])?;
    let client = adapter.client()?;
    let head = client.head(0)?;
    let await_frame = |expected: &Image| {
        until(|| {
            let video = fs::read(guest.share().join("video.mkv"))?;
            let log = fs::read_to_string(guest.share().join("video.log"))?;
            let start = video.len().checked_sub(96 * 72 * 4);
            let start = start.with_context(|| format!("there is no frame: {log}"))?;
            let word = |at: usize| u32::from_le_bytes([0, 1, 2, 3].map(|byte| video[at + byte]));
            let pixel = |x, y| word(start + 4 * (96 * y + x) as usize);
            Image::from_fn((96, 72), pixel).compare(expected, 0)
        })
    };
    let wide = client.light(&head, head.preferred()?, 1)?;
    let stream = "vidpnctl stream Virtual-1 --format rgb >/share/video.mkv";
    guest.spawn("video", stream)?;
    await_frame(&wide.image())?;

    let black = Image::of(&Pattern::Solid(0), (96, 72));
    let square = client.light(&head, head.mode((72, 72), 60.0)?, 2)?;
    await_frame(&black.with(&square.image(), 12, 0))?;
    adapter.unplug(0)?;
    await_frame(&Image::of(&Pattern::Solid(0), (96, 72)))
}

fn deep_pictures_take_the_memory_of_one() -> Result<()> {
    const PIXELS: u64 = 7680 * 4320;

    // The debug kernel's checks take an eighth of the memory, and more. Debian's kernels are larger
    // than ours, but by far less than a second picture would take.
    let memory = match std::env::var("KERNEL").as_deref() {
        Ok("debug") => "640",
        Ok("stock") => "448",
        _ => "384",
    };
    let guest = Machine::new().qemu(&["-m", memory]).boot()?;
    guest.sh("vidpnctl add 7680x4320@30")?;
    for (format, pixel_len) in [("mkv", 3), ("rgb", 6), ("ppm", 6)] {
        let stream = format!("vidpnctl stream Virtual-1 --bits 10 --format {format} --frames 1");
        guest.spawn(format, &format!("{stream} | wc -c; echo ended"))?;
        let log = format!("/share/{format}.log");
        Desktop::patiently(|| guest.await_file(&log, "ended"))?;
        let said = guest.read(&log)?;
        let first_line = said.lines().next().unwrap_or_default();
        let len: u64 = first_line.parse().context(said.clone())?;
        ensure!(
            (pixel_len * PIXELS..pixel_len * PIXELS + 1000).contains(&len),
            "{len} bytes"
        );
    }
    Ok(())
}
