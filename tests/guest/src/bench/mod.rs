// SPDX-License-Identifier: GPL-2.0

//! `make bench`: vidpn and the kernel's C driver for the same device, in turns.

mod calls;
mod desktops;
mod frames;
mod pair;
mod profile;
mod report;
mod stream;

use pair::{both, other_build, processor_time, Meter, Pair};
use report::{Report, Row};
use std::fs;
use vidpn_guest::*;

const ROUNDS: usize = 9;
const FRAMES: usize = 60;
const FULL_HD: Size = (1920, 1080);
const ULTRA_HD: Size = (3840, 2160);
/// vidpn and its peer with no parameter.
const DEFAULTS: [&str; 2] = ["", ""];

struct Device {
    qemu: &'static str,
    peer: &'static str,
    /// The target for whole frames.
    whole: f64,
    /// The target for a small change in one buffer.
    still: f64,
    /// The target for a small change while flipping.
    flipped: f64,
}

const DEVICES: [Device; 2] = [
    Device {
        qemu: "bochs-display,vgamem=64M",
        peer: "bochs",
        whole: 0.9,
        still: 1.0,
        flipped: 0.8,
    },
    Device {
        qemu: "virtio-gpu-pci",
        peer: "virtio-gpu",
        whole: 1.0,
        still: 0.5,
        flipped: 0.5,
    },
];

type Part = Box<dyn Fn(&mut Report) -> Result<()>>;

/// Returns the parts of the benchmark, each with its name.
fn parts() -> Vec<(String, Part)> {
    let mut parts: Vec<(String, Part)> = Vec::new();
    let mut add = |name: &str, part: Part| parts.push((name.into(), part));
    for (unit, meter) in [("count", Meter::Instructions), ("time", Meter::Time)] {
        for device in &DEVICES {
            let name = |part| format!("{unit}-{part}-{}", device.peer);
            let changes = move |report: &mut Report| frames::changes(report, meter, device);
            add(&name("frames"), Box::new(changes));
            let calls = move |report: &mut Report| calls::one_head(report, meter, device);
            add(&name("calls"), Box::new(calls));
        }
        let heads = move |report: &mut Report| calls::heads(report, meter);
        add(&format!("{unit}-heads"), Box::new(heads));
        let cursor = move |report: &mut Report| frames::cursor(report, meter, &DEVICES[1]);
        add(&format!("{unit}-cursor"), Box::new(cursor));
    }
    for device in &DEVICES {
        let name = |part| format!("{part}-{}", device.peer);
        add(
            &name("deep"),
            Box::new(|report| frames::deep(report, device)),
        );
        for (part, desktop) in [("mutter", Desktop::Mutter), ("kwin", Desktop::KWin)] {
            let frames = move |report: &mut Report| desktops::frames(report, device, desktop);
            add(&name(part), Box::new(frames));
        }
    }
    add("buffers", Box::new(calls::many_buffers));
    add("compose", Box::new(frames::compose));
    add("stream", Box::new(stream::frames));
    add("stream-writeback", Box::new(stream::beside_writeback));
    add("stream-evdi", Box::new(stream::beside_evdi));
    add("search", Box::new(calls::search));
    parts
}

/// Runs the parts whose names contain one of those in `filter`.
pub fn run(filter: &str) -> Result<()> {
    let mut parts = parts();
    let names: Vec<_> = parts.iter().map(|(name, _)| name.clone()).collect();
    parts.retain(|(name, _)| filter.split(',').any(|part| name.contains(part)));
    ensure!(!parts.is_empty(), "T is among {}", names.join(", "));

    if let Some(build) = other_build() {
        println!(
            "The peer on bochs and virtio-gpu is vidpn from {}.",
            build.display()
        );
    }
    let mut report = Report::default();
    parts.iter().try_for_each(|(_, part)| part(&mut report))?;
    let path = runner::artifact("performance.svg");
    fs::write(&path, report.chart())?;
    println!("The chart: {}", path.display());
    Ok(())
}
