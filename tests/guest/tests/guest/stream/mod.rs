// SPDX-License-Identifier: GPL-2.0

//! Streams of virtual monitors, HDR and variable rates.

mod colours;
mod commands;
mod frames;
mod rights;
mod whole;

use std::time::Duration;
use vidpn_guest::*;

const SIZE: Size = (96, 64);
const MODES: &str = "96x64@120 80x72@120";

pub fn tests() -> Vec<Test> {
    [
        colours::tests(),
        commands::tests(),
        frames::tests(),
        rights::tests(),
        whole::tests(),
    ]
    .into_iter()
    .flatten()
    .collect()
}

fn boot() -> Result<Guest> {
    Machine::new()
        .kernel("drm_kms_helper.fbdev_emulation=0")
        .boot()
}

fn argb(client: &Client, size: Size, pattern: Pattern) -> Result<Framebuffer> {
    client.add(Buffer {
        format: Format::Argb8888,
        ..Buffer::new(size, pattern)
    })
}

fn plane<'a>(head: &'a Head, kind: &'a str) -> Result<&'a Plane> {
    head.planes_of(kind)
        .next()
        .with_context(|| format!("there is no {kind} plane"))
}

/// Takes a frame and reads it, undisturbed.
fn next(viewer: &Viewer) -> Result<Frame> {
    let frame = viewer.take()?;
    ensure!(!viewer.read()?, "{frame:?} was reused");
    Ok(frame)
}
