// SPDX-License-Identifier: GPL-2.0

//! Random work and injected faults. `make test` has a short run of those that the ordinary kernel
//! allows; `make soak` has them all, at full length, on the debug kernel.

mod allocations;
mod docking;
mod faults;
mod random;
mod virtual_allocations;

use crate::rig::{Device, Rig};
use std::ops::RangeFrom;
use vidpn_guest::stress::{Plan, Role, Tally, MEMBER};
use vidpn_guest::*;

/// One of each adapter.
const DEVICES: [Device; 3] = [Device::BochsDisplay, Device::Virtio, Device::Virtual];

pub fn tests() -> Vec<Test> {
    let mut tests = Vec::new();
    if is_debug_kernel() {
        tests.extend(allocations::tests());
        tests.extend(virtual_allocations::tests());
    }
    tests.extend(docking::tests());
    tests.extend(random::tests());
    tests.extend(faults::tests());
    tests.extend(tests![loading_and_unloading]);
    tests
}

/// The length of a run, which is `short` on an ordinary kernel.
fn length(short: u64, full: u64) -> Result<u64> {
    rounds(short, if is_debug_kernel() { full } else { short })
}

/// Runs a process for each role, with its count of steps and the next seed.
fn play(
    guest: &Guest,
    minor: u32,
    roles: &[(Role, u64)],
    seeds: &mut RangeFrom<u64>,
) -> Result<Vec<Tally>> {
    let plan = |((role, count), seed): (&(Role, u64), u64)| Plan {
        role: role.clone(),
        count: *count,
        seed,
    };
    guest.stress(minor, roles.iter().zip(seeds).map(plan).collect())
}

/// Runs `batch` for `count` times, and then on until it says that each role has had its turn.
///
/// The scheduler decides who wins a race, so no one batch is sure to give a process its turn. An
/// error in any batch ends the run.
fn in_batches(count: u64, mut batch: impl FnMut() -> Result<bool>) -> Result<()> {
    const SPARE: u64 = 40;
    for done in 1..=count + SPARE {
        if batch()? && done >= count {
            return Ok(());
        }
    }
    bail!("a role has had no turn in {} batches", count + SPARE)
}

/// Returns how many captures of its first monitor a member can hold before the ledger refuses one.
/// A charge that is never given back makes that fall, and is no leak that kmemleak could see.
fn room_of_a_member(guest: &Guest, adapter: &VirtualAdapter) -> Result<u32> {
    let (user, group) = MEMBER;
    let card = format!("/dev/dri/card{}", adapter.minor()?);
    let target = format!("{}/target.0", adapter.path);
    if !guest.share().join("keeper").exists() {
        guest.compile("stream/keeper.c", &[], "keeper")?;
    }
    guest.sh(&format!(
        "cp /share/keeper /tmp && chmod a+rw {card} && chmod a+r {target}/capture && : >/share/keeper.log"
    ))?;
    let keep = format!("/tmp/keeper captures {card} 0 {target}");
    guest.spawn(
        "keeper",
        &format!("chroot --userspec={user}:{group} / {keep}; echo gone"),
    )?;
    guest.await_file("/share/keeper.log", "then")?;
    let said = guest.read("/share/keeper.log")?;
    guest.sh("kill $(busybox pidof keeper)")?;
    guest.await_file("/share/keeper.log", "gone")?;
    let kept = said
        .strip_prefix("kept ")
        .and_then(|rest| rest.strip_suffix(", then EDQUOT\n"));
    Ok(kept.with_context(|| said.clone())?.parse()?)
}

/// Has the debug kernel watch for leaks, and a kernel that dies end at once.
fn watched(machine: Machine) -> Machine {
    machine.kernel("kmemleak=on panic=-1")
}

/// The same with no console, and with no message for each injected failure.
fn quiet(machine: Machine) -> Machine {
    watched(machine).kernel("loglevel=5 drm_kms_helper.fbdev_emulation=0")
}

fn lists(client: &Client, probe: bool) -> Result<Vec<Vec<Mode>>> {
    let connectors = client.card(probe)?.connectors.into_iter();
    Ok(connectors.map(|connector| connector.modes).collect())
}

/// The lists come to be `expected` with no further probe.
fn await_lists(client: &Client, expected: &[Vec<Mode>]) -> Result<()> {
    until(|| {
        let now = lists(client, false)?;
        ensure!(now == expected, "the lists are {now:?}");
        Ok(())
    })
}

/// A new client can light the first head.
fn still_works(rig: &Rig) -> Result<()> {
    let client = rig.guest.client()?;
    let heads = client.heads()?;
    let (head, mode) = (&heads[0], Mode::forced((128, 96), 60));
    let picture = client.noise(mode.size(), 7)?;
    let commit = heads.iter().fold(Commit::new(), |commit, head| {
        head.planes.iter().fold(commit.off(head), Commit::hide)
    });
    let upright = commit.set(head.primary.id, "rotation", "rotate-0");
    client.commit(upright.show(head, mode, &picture))?;
    rig.expect(0, &picture.image(), 0)
}

/// Unloads the driver, after which all that it allocated must have been freed.
fn expect_no_leak(rig: &Rig) -> Result<()> {
    if let Some(adapter) = &rig.adapter {
        rig.guest.sh(&format!("rmdir {0}/*/ {0}", adapter.path))?;
    }
    until(|| rig.guest.unload("vidpn"))?;
    rig.guest.expect_no_leak()
}

fn loading_and_unloading() -> Result<()> {
    let machine = Machine::new()
        .display("bochs-display,xres=320,yres=200")
        .display("virtio-gpu-pci,xres=320,yres=200")
        .kernel("loglevel=5");
    let guest = watched(machine).without_debian().boot()?;
    let cycles = length(5, 1000)?;
    for _ in 0..cycles {
        guest.unload("vidpn")?;
        guest.load("vidpn", "")?;
        ensure!(guest.cards("vidpn")?.len() == 2, "a device was not bound");
    }
    for (display, minor) in guest.cards("vidpn")?.into_iter().enumerate() {
        let client = guest.client_with(minor, &[Client::ATOMIC])?;
        let picture = client.light(&client.head(0)?, Mode::forced((320, 200), 60), minor)?;
        guest.screen_of(display, 0).expect(&picture.image())?;
    }
    guest.unload("vidpn")?;
    println!("loaded and unloaded {cycles} times");
    guest.expect_no_leak()
}
