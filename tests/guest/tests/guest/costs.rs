// SPDX-License-Identifier: GPL-2.0

//! What a frame costs, in counts; and that a still screen costs nothing.

use crate::rig::Device;
use std::time::Duration;
use vidpn_guest::cost::{self, Change, Counts, Stage};
use vidpn_guest::*;

const SIZE: Size = (640, 480);

pub fn tests() -> Vec<Test> {
    let mut tests = tests![
        a_frame_on_bochs,
        a_frame_on_virtio,
        vblanks_keep_their_beat_while_nobody_waits,
        a_second_commit_in_one_frame_is_refused_as_busy,
    ];
    let name = "a_still_screen_stops_the_timer";
    tests.extend(
        [Device::BochsDisplay, Device::Virtio, Device::Virtual]
            .map(|device| device.test(module_path!(), name, |rig| still_screen(rig.guest))),
    );
    tests
}

/// `notifications` is for any frame that changes something.
fn frames(device: &str, notifications: usize) -> Result<()> {
    let guest = cost::machine(device).boot()?;
    let client = guest.client()?;
    let mut stage = None;
    let lighting = guest.device_writes(|| {
        stage = Some(Stage::light(&guest, &client, Mode::forced(SIZE, 500))?);
        Ok(())
    })?;
    ensure!(!lighting.is_empty(), "the trace misses the device's writes");
    let stage = stage.context("nothing is lit")?;

    for (change, (width, height), allocations) in [
        (Change::Whole, SIZE, 11),
        (Change::Square, cost::SMALL, 14),
        (Change::FlippedSquare, cost::SMALL, 11),
    ] {
        let counts = stage.counts(change)?;
        let expected = Counts {
            bytes: (width * height * 4) as usize,
            register_writes: 0,
            notifications,
            // The checkers of the debug kernel allocate too.
            allocations: if is_debug_kernel() {
                counts.allocations
            } else {
                allocations
            },
        };
        ensure!(
            counts == expected,
            "{change:?}: {counts:?}, not {expected:?}"
        );
    }
    let wait = Duration::from_millis(500);
    let idle = guest.device_writes(|| {
        std::thread::sleep(wait);
        Ok(())
    })?;
    ensure!(idle.is_empty(), "a still screen writes to {idle:?}");
    let idle = stage.counts(Change::Nothing)?;
    ensure!((idle.bytes, idle.notifications) == (0, 0), "{idle:?}");
    Ok(())
}

fn a_frame_on_bochs() -> Result<()> {
    frames("bochs-display", 0)
}

fn a_frame_on_virtio() -> Result<()> {
    frames("virtio-gpu-pci", 1)
}

fn still_screen(guest: &Guest) -> Result<()> {
    let client = guest.client()?;
    let stage = Stage::light(guest, &client, Mode::forced(SIZE, 60))?;
    let waiting = client.repeat(stage.operations(Change::Nothing), usize::MAX)?;
    until(|| {
        guest
            .vblank_timer_runs()?
            .then_some(())
            .context("no timer is seen")
    })?;
    waiting.stop()?;
    stage.run(Change::Whole, 2)?;
    // DRM's own timer would go on for five seconds.
    for _ in 0..3 {
        std::thread::sleep(Duration::from_secs(1));
        if !guest.vblank_timer_runs()? {
            return Ok(());
        }
    }
    bail!("the timer still runs")
}

fn vblanks_keep_their_beat_while_nobody_waits() -> Result<()> {
    let guest = cost::machine("bochs-display").without_debian().boot()?;
    let client = guest.client()?;
    let mode = Mode::forced(SIZE, 75);
    let crtc_index = Stage::light(&guest, &client, mode)?.head.crtc_index;
    let wait = || {
        client.perform(Operation::WaitVblank {
            crtc_index,
            count: 1,
        })
    };
    let first = wait()?[0];
    for pause_ms in [105, 211, 317] {
        std::thread::sleep(Duration::from_millis(pause_ms));
        let next = wait()?[0];
        let expected = f64::from(next.sequence - first.sequence) / mode.hz();
        let error = ((next.time - first.time).as_secs_f64() - expected).abs();
        ensure!(error < 5e-6, "a vblank is {error} s off its beat");
    }
    Ok(())
}

fn a_second_commit_in_one_frame_is_refused_as_busy() -> Result<()> {
    let guest = cost::machine("bochs-display").without_debian().boot()?;
    let client = guest.client()?;
    let head = Stage::light(&guest, &client, Mode::forced((64, 64), 3))?.head;
    // With no plane in it, only the CRTC can tell that the last commit is pending.
    let commit = Operation::Atomic {
        settings: vec![Setting {
            object: head.crtc,
            property: "ACTIVE".into(),
            value: 1.into(),
        }],
        flags: drm_ffi::DRM_MODE_ATOMIC_NONBLOCK,
        events: 0,
    };
    // The round trips leave the first commit the time to finish all but its vblank.
    refused(
        (0..20).try_for_each(|_| client.perform(commit.clone()).map(drop)),
        Errno::BUSY,
    )
}
