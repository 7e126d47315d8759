// SPDX-License-Identifier: GPL-2.0

//! A device that stops answering, and panics while it does.

use std::time::{Duration, Instant};
use vidpn_guest::host::{follow, resources, set_answering, trace, traced, Vnc};
use vidpn_guest::*;

const DEVICE: &str = "virtio-gpu-pci,xres=800,yres=600";
const STALL: Duration = Duration::from_secs(10);

pub fn tests() -> Vec<Test> {
    tests![
        a_host_that_stalls_gets_the_last_frame_and_cannot_hang_a_panic,
        a_stalled_host_learns_that_a_head_is_off,
        a_viewer_that_stalls_ends_with_the_last_frame,
        a_flips_ioctl_does_not_wait_for_a_stalled_host,
        a_panic_is_shown_with_the_control_queue_full,
        a_panic_is_shown_with_the_host_out_of_memory,
    ]
}

fn a_host_that_stalls_gets_the_last_frame_and_cannot_hang_a_panic() -> Result<()> {
    let guest = traced(DEVICE, 1)
        .kernel("drm.panic_screen=qr_code")
        .boot()?;
    let client = guest.client()?;
    let head = client.head(0)?;
    let shown = client.light(&head, head.preferred()?, 1)?;
    let next = client.noise(shown.buffer.size, 2)?;

    let start = Instant::now();
    set_answering(&guest, false)?;
    for _ in 0..3 {
        client.commit(Commit::new().flip(&head, &next))?;
    }
    std::thread::sleep(STALL.saturating_sub(start.elapsed()));
    guest.screen().expect(&shown.image())?;
    ensure!(
        guest
            .log()?
            .iter()
            .any(|line| line.contains("does not answer")),
        "no reason is logged"
    );

    set_answering(&guest, true)?;
    guest
        .screen()
        .await_that(|image| image.compare(&next.image(), 0))?;
    let resources = resources(&guest)?;
    assert_eq!(
        resources,
        2 + usize::from(kernel_has("DRM_PANIC")?),
        "the host should hold two framebuffers and any reserve for a panic"
    );

    set_answering(&guest, false)?;
    let start = Instant::now();
    guest.crash()?;
    ensure!(
        start.elapsed() < Duration::from_secs(30),
        "the panic took {:?}",
        start.elapsed()
    );
    guest.screen().expect(&next.image())
}

fn a_stalled_host_learns_that_a_head_is_off() -> Result<()> {
    let guest = traced(DEVICE, 1).boot()?;
    let client = guest.client()?;
    let head = client.head(0)?;
    let shown = client.light(&head, head.preferred()?, 1)?;
    let next = client.noise(shown.buffer.size, 2)?;

    set_answering(&guest, false)?;
    // These fill the queue, so that there is no room for the command that switches off.
    for _ in 0..20 {
        client.commit(Commit::new().flip(&head, &next))?;
    }
    client.remove(next)?;
    client.commit(Commit::new().off(&head))?;
    set_answering(&guest, true)?;
    until(|| {
        let last = trace(&guest, "cmd_set_scanout")?.pop().unwrap_or_default();
        ensure!(last.contains("res 0x0,"), "the host still has {last}");
        Ok(())
    })
}

fn a_flips_ioctl_does_not_wait_for_a_stalled_host() -> Result<()> {
    let guest = traced(DEVICE, 1).boot()?;
    let client = guest.client()?;
    let head = client.head(0)?;
    let mode = head.preferred()?;
    let pair = [client.light(&head, mode, 1)?, client.light(&head, mode, 2)?];
    let flips = pair
        .each_ref()
        .map(|next| Commit::new().flip(&head, next).with_events(1));

    // The second flip waits 3 seconds for the first, but not in its ioctl.
    set_answering(&guest, false)?;
    let time = client.time(&flips, 2)?.total;
    ensure!(time < Duration::from_secs(1), "the calls took {time:?}");
    set_answering(&guest, true)?;
    guest
        .screen()
        .await_that(|image| image.compare(&pair[1].image(), 0))
}

fn a_viewer_that_stalls_ends_with_the_last_frame() -> Result<()> {
    let guest = traced(DEVICE, 1).boot()?;
    let client = guest.client()?;
    let head = client.head(0)?;
    let mode = head.preferred()?;
    let pair = [client.light(&head, mode, 1)?, client.light(&head, mode, 2)?];

    // The picture is far larger than the socket's buffer, and the viewer reads none of it for now.
    let mut viewer = Vnc::connect(&guest, 0)?;
    viewer.request()?;
    let flips = client.flip(&head, &pair, usize::MAX)?;
    std::thread::sleep(STALL);
    flips.stop()?;
    let last = client.light(&head, mode, 3)?.image();

    // QEMU 10.0 forgets what a viewer lacks if a change of buffer aborts an update, so this asks for
    // whole pictures. Those come from the server's own copy, which still has only what was flushed.
    until(|| {
        viewer.request()?;
        let seen = viewer.receive(Image::from_fn(mode.size(), |_, _| 0))?;
        seen.compare(&last, 0).context("the viewer's picture")
    })
}

fn a_panic_is_shown_with_the_control_queue_full() -> Result<()> {
    /// QEMU's queue has 64 descriptors, and a command takes two.
    const COMMANDS_IN_A_FULL_QUEUE: usize = 32;

    let guest = traced(DEVICE, 2)
        .kernel("drm.panic_screen=qr_code unknown_nmi_panic")
        .boot()?;
    let client = guest.client()?;
    let heads = [client.head(0)?, follow(&guest, &client, 1, (800, 600))?];
    let light = |head: &Head| client.light(head, head.preferred()?, 1);
    let framebuffers = [light(&heads[0])?, light(&heads[1])?];
    guest.screen_of(0, 1).expect(&framebuffers[1].image())?;

    // Each area is a transfer and a flush.
    set_answering(&guest, false)?;
    let before = trace(&guest, "cmd_res_flush")?.len();
    let areas: Vec<_> = (0..8)
        .map(|step| Rect::new(50 * step, 50 * step, (10, 10)))
        .collect();
    for framebuffer in &framebuffers {
        client.perform(Operation::Dirty {
            framebuffer: framebuffer.id,
            areas: areas.clone(),
        })?;
    }
    // The device has missed the notifications, so the queue stays full.
    set_answering(&guest, true)?;
    assert_eq!(trace(&guest, "cmd_res_flush")?.len(), before);

    guest.screen().expect_panic_qr(&guest.crash_by_nmi()?)?;
    let queued = trace(&guest, "cmd_res_flush")?
        .iter()
        .filter(|flush| flush.contains("w 10, h 10"))
        .count();
    assert_eq!(2 * queued, COMMANDS_IN_A_FULL_QUEUE);
    Ok(())
}

fn a_panic_is_shown_with_the_host_out_of_memory() -> Result<()> {
    let guest = traced("virtio-vga,xres=1280,yres=800,max_hostmem=7M", 1)
        .kernel("drm.panic_screen=qr_code")
        .boot()?;
    let client = guest.client()?;
    let head = client.head(0)?;
    guest
        .screen()
        .expect(&client.light(&head, head.preferred()?, 1)?.image())?;
    guest.screen().expect_panic_qr(&guest.crash()?)
}
