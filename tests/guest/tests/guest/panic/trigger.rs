// SPDX-License-Identifier: GPL-2.0

//! drm_panic's test trigger, which the machine survives: many reports in one boot.

use crate::rig::{Device, Rig, NATIVE};
use crate::transforms::inverting_gamma;
use std::sync::atomic::{AtomicU32, Ordering};
use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    let name = "the_report_is_upright_and_the_next_commit_restores";
    let devices = [Device::BochsDisplay, Device::Virtio, Device::Virtual];
    devices
        .map(|device| device.test_every_format(module_path!(), name, all_states))
        .into()
}

/// Logs a new line and has the log drawn. Gives the line.
fn trigger(client: &Client, rig: &Rig) -> Result<String> {
    static COUNT: AtomicU32 = AtomicU32::new(0);
    let line = format!("Last words {}", COUNT.fetch_add(1, Ordering::Relaxed));
    let guest = rig.guest;
    guest.write("/sys/module/drm/parameters/panic_screen", "kmsg")?;
    guest.write("/dev/kmsg", format!("{line}\n"))?;
    let file = format!("/sys/kernel/debug/dri/{}/drm_panic_plane_0", client.minor);
    guest.write(&file, "1")?;
    Ok(line)
}

/// The log is legible over the whole of a screen of `size`, so it is upright, unscaled and
/// uncovered.
fn shows_the_log(client: &Client, rig: &Rig, head: usize, size: Size) -> Result<()> {
    let line = trigger(client, rig)?;
    rig.check(head, |image| {
        ensure!(image.size() == size, "the report is {:?}", image.size());
        let text = image.text()?.concat();
        ensure!(
            !text.contains(char::REPLACEMENT_CHARACTER),
            "the log is not all legible"
        );
        ensure!(text.contains(&line), "the log lacks {line:?}");
        Ok(())
    })
}

fn all_states(rig: &Rig) -> Result<()> {
    require("DRM_PANIC_DEBUG")?;
    let client = rig.guest.client()?;
    let head = client.head(0)?;
    let (mode, primary) = (head.mode(NATIVE, 60.0)?, &head.primary);
    let picture = client.light(&head, mode, 1)?;
    let second = rig
        .has_two_heads()
        .then(|| rig.second_head(&client))
        .transpose()?;
    let light = |head: &Head| client.light(head, head.mode((800, 600), 60.0)?, 2);
    let beside = second.as_ref().map(light).transpose()?;

    // A commit with one pixel of damage on one head brings back all of both.
    shows_the_log(&client, rig, 0, NATIVE)?;
    if beside.is_some() {
        rig.expect_dark(1)?;
    }
    let nudge = Commit::new().flip(&head, &picture);
    client.commit(nudge.damage(primary, &[Rect::new(0, 0, (1, 1))]))?;
    rig.expect(0, &picture.image(), 0)?;
    if let Some(beside) = &beside {
        rig.expect(1, &beside.image(), 0)?;
    }

    // Cropped from a larger buffer, turned, scaled, covered and inverted, in another format.
    let large = client.add(Buffer {
        format: Format::Rgb565,
        ..Buffer::new((1400, 900), Pattern::Noise(3))
    })?;
    let cover = client.add(Buffer {
        format: Format::Argb8888,
        ..Buffer::new((64, 64), Pattern::Noise(4))
    })?;
    let mut awkward = (Commit::new().flip(&head, &large))
        .crop(primary, Rect::new(7, 9, (200, 320)))
        .set(primary.id, "rotation", "rotate-90|reflect-x")
        .set(head.crtc, "GAMMA_LUT", inverting_gamma());
    for (plane, at) in head.planes.iter().zip([100, 300]) {
        awkward = awkward.plane(plane, &head, &cover, Rect::new(at, at, (64, 64)));
    }
    client.commit(awkward)?;
    let before = rig.check(0, |image| Ok(image.clone()))?;
    shows_the_log(&client, rig, 0, NATIVE)?;
    client.commit(Commit::new().flip(&head, &large))?;
    rig.expect(0, &before, 0)?;

    // With the connector scaling, the report has the size of the signal.
    let small = Commit::new().show(&head, head.mode((640, 480), 60.0)?, &cover);
    client.commit(small.set(head.connector.id, "scaling mode", "Full aspect"))?;
    shows_the_log(&client, rig, 0, NATIVE)?;

    // A lit head comes before a blanked one, which is woken if there is no other, and goes back.
    let blank = |head: &Head| client.commit(Commit::new().set(head.crtc, "ACTIVE", 0));
    blank(&head)?;
    if let Some(second) = &second {
        shows_the_log(&client, rig, 1, (800, 600))?;
        blank(second)?;
    }
    shows_the_log(&client, rig, 0, NATIVE)?;
    blank(&head)?;
    rig.expect_dark(0)
}
