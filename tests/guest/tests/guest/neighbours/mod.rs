// SPDX-License-Identifier: GPL-2.0

//! A card under load must not hold up, starve or silence the rest of the machine.

mod commands;
mod memory;
mod panics;
mod questions;
mod waits;

use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    let areas = [
        commands::tests(),
        memory::tests(),
        panics::tests(),
        questions::tests(),
        waits::tests(),
    ];
    areas.into_iter().flatten().collect()
}

/// A machine on which nothing is lit but by a test.
fn dark() -> Machine {
    Machine::new().kernel("drm_kms_helper.fbdev_emulation=0")
}

/// Lights `head` at `size`, with a small picture in its corner.
fn light_cheaply(client: &Client, head: &Head, size: Size) -> Result<()> {
    let corner = client.noise((64, 64), 1)?;
    let show = Commit::new().show(head, Mode::forced(size, 5), &corner);
    client.commit(show.plane(&head.primary, head, &corner, (64, 64).into()))
}

/// Returns a figure of `/proc/meminfo`, in MiB.
fn mebibytes(guest: &Guest, name: &str) -> Result<u64> {
    let all = guest.read("/proc/meminfo")?;
    let line = all.lines().find_map(|line| line.strip_prefix(name));
    let number = line.and_then(|line| line.split_whitespace().nth(1));
    Ok(number.context("no such figure")?.parse::<u64>()? >> 10)
}

/// Has the test trigger draw a report with a QR code.
fn trigger(guest: &Guest, minor: u32) -> Result<()> {
    guest.write("/sys/module/drm/parameters/panic_screen", "qr_code")?;
    guest.write(
        &format!("/sys/kernel/debug/dri/{minor}/drm_panic_plane_0"),
        "1",
    )
}
