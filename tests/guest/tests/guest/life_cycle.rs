// SPDX-License-Identifier: GPL-2.0

//! Sleeping, unloading, unbinding and removing, with and without clients.

use crate::{device_tests, BOCHS_DEVICES};
use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    let mut tests = tests![
        removing_the_device_ends_a_flipping_client,
        every_symbol_fits_the_kernels_limit,
        every_kind_of_device_shows_a_picture,
        every_kind_of_device_shows_the_panic,
    ];
    tests.extend(device_tests![BOCHS_DEVICES;
        the_module_unloads_and_loads_again,
        the_picture_returns_after_sleep,
        unbinding_ends_a_flipping_client_and_binding_works_again,
    ]);
    tests
}

/// A new client lights the first head.
pub fn shows_a_picture(guest: &Guest) -> Result<()> {
    let client = guest.client()?;
    let head = client.head(0)?;
    guest
        .screen()
        .expect(&client.light(&head, head.preferred()?, 7)?.image())
}

/// `make test` also runs the two tests that use this on each of Debian's kernels.
fn with_every_kind_lit(then: impl FnOnce(&Guest) -> Result<()>) -> Result<()> {
    let machine = Machine::new()
        .display("bochs-display")
        .display("virtio-gpu-pci");
    let guest = machine.kernel("drm.panic_screen=qr_code").boot()?;
    let adapter = guest.create("third", &[("target.0/modes", "640x480")])?;
    let (mut clients, mut pictures) = (Vec::new(), Vec::new());
    for minor in guest.cards("vidpn")? {
        let client = guest.client_with(minor, &[Client::ATOMIC])?;
        let head = client.head(0)?;
        pictures.push(client.light(&head, head.preferred()?, minor)?.image());
        clients.push(client);
    }
    let [on_bochs, on_virtio, on_virtual] = &pictures[..] else {
        bail!("vidpn has {} cards", pictures.len());
    };
    guest.screen_of(0, 0).expect(on_bochs)?;
    guest.screen_of(1, 0).expect(on_virtio)?;
    adapter.expect(0, on_virtual)?;
    then(&guest)
}

fn every_kind_of_device_shows_a_picture() -> Result<()> {
    with_every_kind_lit(|_| Ok(()))
}

fn every_kind_of_device_shows_the_panic() -> Result<()> {
    require("DRM_PANIC")?;
    with_every_kind_lit(|guest| {
        let last_line = guest.crash()?;
        (0..2).try_for_each(|display| guest.screen_of(display, 0).expect_panic_qr(&last_line))
    })
}

fn the_module_unloads_and_loads_again(machine: Machine) -> Result<()> {
    let guest = machine.boot()?;
    let driver = driver();
    let client = guest.client()?;
    refused(guest.unload(&driver), Errno::AGAIN).context("unloading under a client")?;
    drop(client);

    for _ in 0..2 {
        guest.sh(&format!("rmmod {driver}"))?;
        assert!(guest.cards(&driver)?.is_empty());
        guest.sh(&format!("insmod /vidpn/{driver}.ko"))?;
        crate::console::says_hello(&guest)?;
        shows_a_picture(&guest)?;
    }
    Ok(())
}

/// A long chain of iterators can make a name that kallsyms cuts short and objtool warns of.
fn every_symbol_fits_the_kernels_limit() -> Result<()> {
    const KSYM_NAME_LEN: usize = 512;

    let guest = Machine::new().boot()?;
    let symbols = guest.sh(r"grep -F '[vidpn]' /proc/kallsyms")?;
    let names = symbols.split_whitespace().skip(2).step_by(4);
    let longest = names.max_by_key(|name| name.len()).context("no symbols")?;
    ensure!("__pfx_".len() + longest.len() < KSYM_NAME_LEN, "{longest}");
    Ok(())
}

/// Takes the device away while a client flips, which must then get `ENODEV`.
fn lose_device_under_client(guest: &Guest, take_away: impl FnOnce() -> Result<()>) -> Result<()> {
    let client = guest.client()?;
    let head = client.head(0)?;
    let mode = head.mode((800, 600), 60.0)?;
    let buffers = [client.light(&head, mode, 1)?, client.noise(mode.size(), 2)?];
    let flipping = client.flip(&head, &buffers, usize::MAX)?;

    take_away()?;
    refused(flipping.wait(), Errno::NODEV)?;
    refused(client.card(true), Errno::NODEV)?;
    assert!(guest.cards(&driver())?.is_empty());
    Ok(())
}

fn unbinding_ends_a_flipping_client_and_binding_works_again(machine: Machine) -> Result<()> {
    let guest = machine.cpus(2).boot()?;
    let paths = guest.sh("cd /sys/class/drm/card0/device && realpath . driver")?;
    let (device, driver) = paths
        .trim()
        .split_once('\n')
        .context("the card has no driver")?;
    let address = device.rsplit('/').next().unwrap_or(device);

    for _ in 0..2 {
        lose_device_under_client(&guest, || guest.write(&format!("{driver}/unbind"), address))?;
        guest.write(&format!("{driver}/bind"), address)?;
        shows_a_picture(&guest)?;
    }
    Ok(())
}

fn removing_the_device_ends_a_flipping_client() -> Result<()> {
    let guest = Machine::new().display("secondary-vga").cpus(2).boot()?;
    lose_device_under_client(&guest, || {
        guest.qmp("device_del", json!({ "id": "display0" }))?;
        guest.await_qmp_event("DEVICE_DELETED").map(drop)
    })?;

    guest.qmp(
        "device_add",
        json!({ "driver": "secondary-vga", "id": "display0" }),
    )?;
    until(|| shows_a_picture(&guest))
}

fn the_picture_returns_after_sleep(machine: Machine) -> Result<()> {
    let guest = machine.without_debian().boot()?;
    let client = guest.client()?;
    let head = client.head(0)?;
    let mode = head.mode((1024, 768), 60.0)?;
    let mut buffers = [client.noise(mode.size(), 1)?, client.light(&head, mode, 2)?];
    for _ in 0..2 {
        guest.sleep_and_wake()?;
        guest.screen().expect(&buffers[1].image())?;
        client.flip(&head, &buffers, 1)?.wait()?;
        guest.screen().expect(&buffers[0].image())?;
        buffers.reverse();
    }
    Ok(())
}
