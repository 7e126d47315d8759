// SPDX-License-Identifier: GPL-2.0

//! A dock comes and goes again and again, under clients and with failing allocations.

use super::{expect_no_leak, in_batches, length, play, quiet, random::heads, still_works};
use crate::rig::{Device, Rig};
use std::cell::Cell;
use vidpn_guest::stress::{Role, MEANWHILE};
use vidpn_guest::*;

/// The rounds between two looks at the card and at a picture.
const BATCH: u64 = 20;

const DOCKED: &str = "link.hub/docked";

pub fn tests() -> Vec<Test> {
    let mut tests = tests![rounds_under_clients];
    if is_debug_kernel() {
        tests.extend(tests![with_failing_allocations]);
    }
    tests
}

fn rig<'a>(guest: &'a Guest, adapter: VirtualAdapter<'a>) -> Rig<'a> {
    Rig {
        guest,
        device: Device::Virtual,
        adapter: Some(adapter),
    }
}

/// Switches every head off. The card must then have its two connectors and no other. Returns the
/// highest id of their blobs.
///
/// The device frees any blob that is left at its end, where kmemleak would never see it. But DRM
/// gives out the lowest ids that are free, so whatever piles up makes that rise.
fn settle(adapter: &VirtualAdapter) -> Result<u64> {
    let client = adapter.client()?;
    let off = |crtc: &Crtc| Operation::SetCrtc {
        crtc: crtc.id,
        framebuffer: 0,
        x: 0,
        y: 0,
        connectors: Vec::new(),
        mode: None,
    };
    for crtc in &client.card(false)?.crtcs {
        client.perform(off(crtc))?;
    }
    let connectors = client.card(true)?.connectors;
    let are_whole = |c: &Connector| c.connected && c.modes.len() == 2;
    ensure!(
        connectors.len() == 2 && connectors.iter().all(are_whole),
        "{connectors:?}"
    );
    let blobs = connectors
        .iter()
        .flat_map(|c| ["EDID", "PATH"].map(|name| c.properties[name].value));
    Ok(blobs.max().unwrap_or_default())
}

fn rounds_under_clients() -> Result<()> {
    let guest = &quiet(Machine::new()).cpus(2).boot()?;
    let rig = rig(guest, hub::create(guest)?);
    let adapter = rig.adapter.as_ref().context("there is no adapter")?;
    let minor = adapter.minor()?;
    let first_blob = settle(adapter)?;
    let mode = Mode::forced((32, 32), 100);
    let follow = |(target, head)| Role::Follow {
        target,
        head,
        mode,
        leases: target == 1,
    };
    let link = format!("{}/link.hub", adapter.path);
    let mut others = Vec::from_iter(heads(guest, minor)?.into_iter().enumerate().map(follow));
    others.push(Role::Watch { minor, user: None });
    others.push(Role::Query { modes: vec![mode] });
    let mut roles = vec![(Role::Dock { link }, BATCH)];
    roles.extend(others.into_iter().map(|role| (role, MEANWHILE)));

    let (mut seeds, mut sums) = (first_seed()?.., vec![0; roles.len()]);
    in_batches(length(BATCH, 1000)?.div_ceil(BATCH), || {
        let tallies = play(guest, minor, &roles, &mut seeds)?;
        for (sum, tally) in sums.iter_mut().zip(tallies) {
            *sum += tally.yes;
        }
        let blob = settle(adapter)?;
        ensure!(
            blob < first_blob + 20,
            "ids have risen from {first_blob} to {blob}"
        );
        still_works(&rig)?;
        println!("rounds, heads lit by the master and by lessees, streams and queries: {sums:?}");
        Ok(!sums.contains(&0))
    })?;

    // An EDID that the user has given a connector must be freed with it.
    let name = adapter.get("target.0/connector")?;
    let edid = guest.read_bytes(&format!("/sys/class/drm/card{minor}-{name}/edid"))?;
    guest.write(
        &format!("/sys/kernel/debug/dri/{minor}/{name}/edid_override"),
        edid,
    )?;
    expect_no_leak(&rig)
}

/// A dock comes whole or not at all, and going never fails.
fn with_failing_allocations() -> Result<()> {
    let guest = &quiet(Machine::new()).boot()?;
    let rig = rig(guest, hub::create(guest)?);
    let adapter = rig.adapter.as_ref().context("there is no adapter")?;
    let first_blob = settle(adapter)?;
    let client = adapter.client()?;
    let refusals = Cell::new(0);
    let fail_each = |value: &str, back: &str| {
        let request = || Request::Write(format!("{}/{DOCKED}", adapter.path), value.into());
        let after = |outcome: Result<(), Errno>| {
            ensure!(matches!(outcome, Ok(()) | Err(Errno::NOMEM)), "{outcome:?}");
            let now = if outcome.is_ok() { value } else { back };
            assert_eq!(adapter.get(DOCKED)?, now);
            let connected = client
                .card(false)?
                .connectors
                .into_iter()
                .map(|c| c.connected);
            assert_eq!(
                Vec::from_iter(connected),
                vec![true; if now == "1" { 2 } else { 0 }]
            );
            refusals.set(refusals.get() + u32::from(outcome.is_err()));
            adapter.set(DOCKED, back)
        };
        adapter.set(DOCKED, back)?;
        // DRM reports a connector that sysfs has not taken as an error.
        let errors = ["failed to register connector device"];
        guest.tolerate(&errors, || guest.fail_each_allocation(request, after))
    };
    let docking = fail_each("1", "0")?;
    let fatal = refusals.take();
    ensure!(fatal > 10, "only {fatal} failures have ended a dock");
    let undocking = fail_each("0", "1")?;
    println!("{docking} allocations failed in dock, {fatal} fatally; {undocking} in undock");

    // The work item brings the lists up to date once it has memory again.
    let mut count = 0;
    for percent in [10, 50, 100] {
        let head = client.head(0)?;
        client.light(&head, Mode::forced((64, 64), 100), 1)?;
        let round = || {
            ["0", "1"]
                .iter()
                .try_for_each(|value| adapter.set(DOCKED, value))
        };
        count += guest.fail_in_work_items(percent, round)?;
        client.commit(Commit::new().off(&head))?;
        until(|| {
            let connectors = client.card(false)?.connectors;
            ensure!(connectors.len() == 2 && connectors.iter().all(|c| !c.modes.is_empty()));
            Ok(())
        })?;
    }
    ensure!(count > 0, "no allocation of a work item failed");
    drop(client);
    // A parser with no memory loses a mode until its monitor comes again.
    ["0", "1"]
        .iter()
        .try_for_each(|value| adapter.set(DOCKED, value))?;
    ensure!(settle(adapter)? < first_blob + 20, "ids have risen");
    still_works(&rig)?;
    expect_no_leak(&rig)
}
