// SPDX-License-Identifier: GPL-2.0

//! The frames of GNOME's and KDE's own compositors, while a small window animates.

use super::{both, processor_time, profile, Device, Meter, Pair, Report, Row, DEFAULTS, ROUNDS};
use std::time::Duration;
use vidpn_guest::*;

/// The window is 250x250, and draws its next frame when the compositor has shown the last. Its log
/// has a line for each.
const WINDOW: &str =
    "WAYLAND_DEBUG=client weston-simple-shm 2>&1 | grep --line-buffered 'commit()' >/tmp/frames";

/// The least frames in a round.
const FRAMES: usize = 30;

fn frame_count(guest: &Guest) -> Result<usize> {
    Ok(guest.sh("wc -l </tmp/frames")?.trim().parse()?)
}

pub fn frames(report: &mut Report, device: &Device, desktop: Desktop) -> Result<()> {
    let display = format!("{},xres=1920,yres=1080", device.qemu);
    let machine = cost::machine(&display).qemu(&["-m", "2048"]);
    let pair = Pair::boot(Meter::Time, machine, device.peer, DEFAULTS)?;
    both(|side| desktop.start(&pair.guests[side], "", ""))?;
    both(|side| pair.guests[side].spawn("window", WINDOW))?;
    for guest in &pair.guests {
        // The first frames have the shaders compiled, and the window may fade in.
        Desktop::patiently(|| {
            std::thread::sleep(Duration::from_secs(1));
            ensure!(frame_count(guest)? > FRAMES, "the window does not animate");
            Ok(())
        })?;
        // This turns QEMU's tracking of video memory on, as a viewer would.
        guest.screen().capture()?;
    }

    let samples = pair.sample(ROUNDS, |side| {
        let guest = &pair.guests[side];
        let (first, before) = (frame_count(guest)?, processor_time(guest)?);
        until(|| {
            std::thread::sleep(Duration::from_secs(3));
            let frames = frame_count(guest)? - first;
            ensure!(frames >= FRAMES, "the window has stopped");
            Ok((processor_time(guest)? - before) / frames as f64)
        })
    })?;
    let name = match desktop {
        Desktop::Mutter => "mutter's frames",
        _ => "KWin's frames",
    };
    let row = Row::new(name, device.peer, Some(1.0), samples);
    let missed = row.is_missed();
    report.add(row);
    match missed {
        true => profile::note(report, &pair.guests[0]),
        false => Ok(()),
    }
}
