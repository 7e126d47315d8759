// SPDX-License-Identifier: GPL-2.0

//! Times the pixel pipeline on 1920x1080 frames, in turns with `memcpy` and with pixman.
//!
//! For code like the kernel's, with overflow checks and no vector loops, set `RUSTFLAGS` to
//! `-Copt-level=2 -Coverflow-checks -Ccodegen-units=1 -Cno-vectorize-loops -Cno-vectorize-slp`.

mod pixman;

use pixman::{Pixman, Transform};
use std::{hint::black_box, time::Instant};
use vidpn_model::pixels::{
    Crc, Filter, Format, Layer, Orientation, Rect, Scene, Scratch, Sink, Size,
};

const SCREEN: Size = Size::new(1920, 1080);
const STRIDE: usize = SCREEN.width as usize * 4;
const ROUNDS: usize = 31;
const ROTATE_90: u32 = 1 << 1;
const FIXED_ONE: i32 = 1 << 16;

/// Something that fills a frame.
type Work<'a> = &'a mut dyn FnMut(&mut [u8]);

/// Returns a whole-buffer layer and its pixels: a smooth picture, with every value of alpha.
fn picture(format: Format, size: Size) -> (Layer, Vec<u8>) {
    let wave = |phase: u32| (phase % 510).abs_diff(255) as u8;
    let row = |y| (0..size.width).flat_map(move |x| [x, y, x + y, x + 2 * y].map(wave));
    let layer = Layer::new(format, size, size.width as usize * 4);
    (layer, (0..size.height).flat_map(row).collect())
}

/// Times each piece of work in turn, prints the medians, and returns the frames.
fn race<const N: usize>(name: &str, mut entrants: [(&str, Work<'_>); N]) -> [Vec<u8>; N] {
    let mut frames = [(); N].map(|()| vec![1; STRIDE * SCREEN.height as usize]);
    let mut times_ms = [(); N].map(|()| Vec::new());
    for _ in 0..ROUNDS {
        for (index, (_, work)) in entrants.iter_mut().enumerate() {
            let start = Instant::now();
            work(black_box(&mut frames[index]));
            times_ms[index].push(start.elapsed().as_secs_f64() * 1e3);
        }
    }
    print!("{name:30}");
    let mut medians = Vec::new();
    for ((who, _), times) in entrants.iter().zip(&mut times_ms) {
        times.sort_by(f64::total_cmp);
        let [low, median, high] = [1, 2, 3].map(|quarter| times[quarter * ROUNDS / 4]);
        print!("  {who:>6} {median:5.2} ({low:5.2} to {high:5.2})");
        medians.push(median);
    }
    match medians[..] {
        [ours, peer] => println!("  {:.2}x", ours / peer),
        _ => println!(),
    }
    frames
}

fn copy() {
    let (layer, bytes) = picture(Format::Xrgb8888, SCREEN);
    let mut ours = |frame: &mut [u8]| {
        let direct = Scene::new(SCREEN, &[layer]).direct(SCREEN.into()).unwrap();
        for run in direct.runs(STRIDE) {
            frame.write(run.sink_offset, &bytes[run.source_offset..][..run.len]);
        }
    };
    let mut peer = |frame: &mut [u8]| frame.copy_from_slice(&bytes);
    let [ours, peer] = race("copy", [("vidpn", &mut ours), ("memcpy", &mut peer)]);
    assert!(ours == peer);
}

/// Shows a buffer of `size` on the whole screen: turned if it is upright, and otherwise scaled.
fn transform(name: &str, size: Size, filter: Filter, pixman: Option<&Pixman>) {
    let (mut layer, bytes) = picture(Format::Xrgb8888, size);
    (layer.dst, layer.filter) = (SCREEN.into(), filter);
    let ratio = |from: u32, to: u32| from as i32 * FIXED_ONE / to as i32;
    let mut map: Transform = [
        [ratio(size.width, SCREEN.width), 0, 0],
        [0, ratio(size.height, SCREEN.height), 0],
        [0, 0, FIXED_ONE],
    ];
    if size.height > size.width {
        layer.orientation = Orientation::from_drm(ROTATE_90).unwrap();
        map[0] = [0, -FIXED_ONE, size.width as i32 * FIXED_ONE];
        map[1] = [FIXED_ONE, 0, 0];
    }

    let mut scratch = <Scratch>::new().unwrap();
    let mut ours = |frame: &mut [u8]| {
        let sources = [&bytes[..]];
        Scene::new(SCREEN, &[layer]).draw(&sources, SCREEN.into(), &mut scratch, frame, STRIDE);
    };
    let Some(pixman) = pixman else {
        race(name, [("vidpn", &mut ours)]);
        return;
    };
    let mut peer = |frame: &mut [u8]| {
        let done = pixman.transform((&bytes, size), (frame, SCREEN), &map, filter);
        done.unwrap();
    };
    let [ours, peer] = race(name, [("vidpn", &mut ours), ("pixman", &mut peer)]);

    // The two round differently, which a smooth picture keeps to a few levels.
    let mut bytes = ours.iter().zip(&peer).enumerate();
    let alike = bytes.all(|(index, (a, b))| index % 4 == 3 || a.abs_diff(*b) <= 3);
    assert!(alike, "{name}: pixman drew another picture");
}

fn compose() {
    let planes = [
        (Format::Xrgb8888, SCREEN.into()),
        (Format::Argb8888, Rect::new(480, 270, 960, 540)),
        (Format::Argb8888, Rect::new(900, 500, 64, 64)),
    ]
    .map(|(format, dst): (_, Rect)| {
        let (layer, bytes) = picture(format, dst.size());
        (Layer { dst, ..layer }, bytes)
    });
    let layers = planes.each_ref().map(|(layer, _)| *layer);
    let sources = planes.each_ref().map(|(_, bytes)| &bytes[..]);
    let mut scratch = <Scratch>::new().unwrap();
    let mut ours = |_: &mut [u8]| {
        let mut crc = Crc::default();
        Scene::new(SCREEN, &layers).draw(&sources, SCREEN.into(), &mut scratch, &mut crc, 0);
        black_box(crc.value());
    };
    race("three planes with a CRC", [("vidpn", &mut ours)]);
}

fn main() {
    let pixman = Pixman::load()
        .inspect_err(|error| println!("skipping the comparisons with pixman: {error}"))
        .ok();
    println!("Milliseconds a 1920x1080 frame: the median of {ROUNDS}, and the quartiles");
    copy();
    let upright = Size::new(SCREEN.height, SCREEN.width);
    transform("rotate by 90", upright, Filter::Nearest, pixman.as_ref());
    for filter in [Filter::Nearest, Filter::Bilinear] {
        for (width, height) in [(1280, 720), (2560, 1600)] {
            let name = format!("scale {width}x{height}, {filter:?}").to_lowercase();
            transform(&name, Size::new(width, height), filter, pixman.as_ref());
        }
    }
    transform("floor: one copy", SCREEN, Filter::Nearest, None);
    compose();
}
