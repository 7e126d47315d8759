// SPDX-License-Identifier: GPL-2.0

//! A device that stops answering, and panics while it does.

use super::host::{follow, resources, set_answering, trace, traced};
use std::time::{Duration, Instant};
use vidpn_guest::*;

const DEVICE: &str = "virtio-gpu-pci,xres=800,yres=600";

pub fn tests() -> Vec<Test> {
    tests![
        a_silent_device_gives_errors_then_recovers_and_cannot_hang_a_panic,
        a_panic_is_shown_with_the_control_queue_full,
        a_panic_is_shown_with_the_host_out_of_memory,
    ]
}

fn a_silent_device_gives_errors_then_recovers_and_cannot_hang_a_panic() -> Result<()> {
    let guest = traced(DEVICE, 1)
        .kernel("drm.panic_screen=qr_code")
        .boot()?;
    let client = guest.client()?;
    let head = client.head(0)?;
    let shown = client.light(&head, head.preferred()?, 1)?;
    let next = client.noise(shown.buffer.size, 2)?;

    set_answering(&guest, false)?;
    for _ in 0..3 {
        refused(
            client.commit(Commit::new().flip(&head, &next)),
            Errno::TIMEDOUT,
        )?;
    }
    guest.screen().expect(&shown.image())?;
    ensure!(
        guest
            .log()?
            .iter()
            .any(|line| line.contains("does not answer")),
        "no reason is logged"
    );

    set_answering(&guest, true)?;
    until(|| client.commit(Commit::new().flip(&head, &next)))?;
    guest.screen().expect(&next.image())?;
    let resources = resources(&guest)?;
    assert_eq!(
        resources, 3,
        "the host should hold two framebuffers and the reserve for a panic"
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
