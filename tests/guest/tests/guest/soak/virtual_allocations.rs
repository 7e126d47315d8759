// SPDX-License-Identifier: GPL-2.0

//! Allocations fail in what only virtual adapters have: streams, captures, plugs and changes of links.

use super::{await_lists, expect_no_leak, faults, lists, quiet, room_of_a_member};
use crate::cases::edids;
use crate::rig::{Device, Rig};
use std::{cell::RefCell, time::Duration};
use vidpn_guest::stress::MEMBER;
use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    tests![
        in_streams_and_captures,
        in_plugs_and_refusals,
        in_link_changes
    ]
}

fn in_streams_and_captures() -> Result<()> {
    Device::Virtual.run(quiet, |rig| {
        let (guest, adapter) = (rig.guest, rig.adapter.as_ref());
        let adapter = adapter.context("there is no adapter")?;
        adapter.set("group", MEMBER.1.to_string())?;
        let client = guest.client()?;
        let head = client.head(0)?;
        let mode = Mode::forced((64, 64), 500);
        // This format is not the stream's, so each stream composes it into a buffer of its own. It
        // is imported, so each must also map it.
        let picture = client.add(Buffer {
            format: Format::Xbgr8888,
            exporter: Some(guest.exporter()?),
            ..Buffer::new(mode.size(), Pattern::Noise(1))
        })?;
        client.commit(Commit::new().show(&head, mode, &picture))?;
        let room = room_of_a_member(guest, adapter)?;
        in_opening(rig, &client, &head).context("opening")?;
        // The dma-buf core warns, once, of an exporter that has no memory for a mapping.
        guest.tolerate(&["at dma_buf_vmap"], || {
            in_frames(rig, &client, &head, &picture.image()).context("a frame")?;
            in_a_capture(rig, &picture.image()).context("a capture")
        })?;
        assert_eq!(room_of_a_member(guest, adapter)?, room);
        drop(client);
        expect_no_leak(rig)
    })
}

/// A stream that could not be opened keeps none of its monitor's 16 places.
fn in_opening(rig: &Rig, client: &Client, head: &Head) -> Result<()> {
    let open = || rig.guest.watch(client, head, 0, 0);
    let _others = (1..16).map(|_| open()).collect::<Result<Vec<_>>>()?;
    let request = || client.request(Operation::Glance(head.connector.id));
    let count = rig.guest.fail_each_allocation(request, |outcome| {
        ensure!(matches!(outcome, Ok(()) | Err(Errno::NOMEM)), "{outcome:?}");
        open().map(drop)
    })?;
    ensure!(count > 0, "a stream allocates nothing");
    println!("{count} allocations failed in opening a stream");
    Ok(())
}

/// A frame that a member could not be given is given whole at the next try.
fn in_frames(rig: &Rig, client: &Client, head: &Head, picture: &Image) -> Result<()> {
    let fourcc = Format::Xrgb8888.fourcc();
    let open = || rig.guest.watch_as(Some(MEMBER), client, head, 0, fourcc);
    let viewer = RefCell::new(open()?);
    let request = || viewer.borrow().request(View::Take(Duration::ZERO));
    let after = |outcome| {
        let viewer = viewer.replace(open()?);
        if let Err(errno) = outcome {
            ensure!(matches!(errno, Errno::NOMEM | Errno::FAULT), "{errno}");
            let frame = viewer.take()?;
            viewer.read()?;
            viewer.image(&frame)?.compare(picture, 0)?;
        }
        Ok(())
    };
    let count = rig.guest.fail_each_allocation(request, after)?;
    ensure!(count > 0, "a frame allocates nothing");

    // A worker makes the copy.
    let mut in_worker = 0;
    for percent in [20, 50, 100] {
        let mut outcome = Ok(());
        in_worker += rig.guest.fail_in_work_items(percent, || {
            let taken = viewer.borrow().take();
            outcome = errno(&taken).map_or(Ok(()), Err);
            taken
                .map(drop)
                .or_else(|error| outcome.err().map(drop).ok_or(error))
        })?;
        after(outcome)?;
    }
    println!("{count} allocations failed in a frame, and {in_worker} in its worker");
    Ok(())
}

fn in_a_capture(rig: &Rig, picture: &Image) -> Result<()> {
    let adapter = rig.adapter.as_ref().context("there is no adapter")?;
    let request = || Request::Read(format!("{}/target.0/capture", adapter.path));
    let after = |outcome| {
        ensure!(
            matches!(outcome, Ok(()) | Err(Errno::NOMEM | Errno::FAULT)),
            "{outcome:?}"
        );
        adapter.capture_slowly(0)?.compare(picture, 0)
    };
    // configfs logs a trace when it has no memory for its own copy of the file.
    let fail_each = || rig.guest.fail_each_allocation(request, after);
    let count = rig.guest.tolerate(&["vmalloc error"], fail_each)?;
    ensure!(count > 0, "a capture allocates nothing");
    println!("{count} allocations failed in a capture");
    Ok(())
}

fn in_plugs_and_refusals() -> Result<()> {
    let guest = &quiet(Machine::new()).boot()?;
    let rig = faults::dock(guest)?;
    let adapter = rig.adapter.as_ref().context("there is no adapter")?;
    let client = adapter.client()?;
    in_a_plug(guest, adapter, &client).context("a plug")?;
    in_late_edids(guest, adapter, &client).context("late EDIDs")?;
    in_a_failed_commit(guest, adapter, &client).context("a failed commit")?;
    drop(client);
    expect_no_leak(&rig)
}

/// A tie and the second tile of a monitor each come whole or not at all.
fn in_a_plug(guest: &Guest, adapter: &VirtualAdapter, client: &Client) -> Result<()> {
    let [left, right] = edids::tiled_5k();
    adapter.plug(1, "edid", left)?;
    adapter.plug(2, "edid", &right)?;
    let whole = lists(client, true)?;
    adapter.unplug(2)?;
    let half = lists(client, true)?;
    ensure!(half != whole);

    let write = |file: &str, value: &[u8]| {
        Request::Write(format!("{}/target.2/{file}", adapter.path), value.into())
    };
    let has_worked = |outcome: Result<(), Errno>| {
        ensure!(matches!(outcome, Ok(()) | Err(Errno::NOMEM)), "{outcome:?}");
        Ok(outcome.is_ok())
    };
    let tie = || write("tie", b"token");
    let ties = guest.fail_each_allocation(tie, |outcome| {
        let user = if has_worked(outcome)? { "0" } else { "" };
        assert_eq!(adapter.get("target.2/tie")?, user);
        adapter.set("target.2/untie", "token")
    })?;
    let store = || write("short_edid", &right);
    let stores = guest.fail_each_allocation(store, |outcome| has_worked(outcome).map(drop))?;
    let plug = || write("connected", b"1");
    let plugs = guest.fail_each_allocation(plug, |outcome| {
        await_lists(client, if has_worked(outcome)? { &whole } else { &half })?;
        adapter.unplug(2)
    })?;
    ensure!(ties > 0 && stores > 0 && plugs > 0);
    println!("{ties} allocations failed in a tie, {stores} in an EDID and {plugs} in a plug");
    Ok(())
}

/// The work item reads tiles and HDMI 2.1 once it has memory again, however late they come.
fn in_late_edids(guest: &Guest, adapter: &VirtualAdapter, client: &Client) -> Result<()> {
    adapter.plug(0, "edid", edids::tv_hdr())?;
    adapter.set("target.2/connected", "1")?;
    let whole = lists(client, true)?;
    let mut count = 0;
    for percent in [2, 10, 50, 100] {
        count += guest.fail_in_work_items(percent, || {
            for (target, value) in [(0, "damaged"), (0, "1"), (2, "late 20")] {
                adapter.set(&format!("target.{target}/connected"), value)?;
            }
            // The late EDID comes meanwhile.
            std::thread::sleep(Duration::from_millis(300));
            Ok(())
        })?;
        await_lists(client, &whole).with_context(|| format!("at {percent}%"))?;
    }
    ensure!(count > 0, "no allocation failed");
    println!("{count} allocations failed in reading EDIDs");
    Ok(())
}

/// A commit that is made to fail does so with no memory for its record, too.
fn in_a_failed_commit(guest: &Guest, adapter: &VirtualAdapter, client: &Client) -> Result<()> {
    let head = client.head(0)?;
    let mode = Mode::forced((64, 64), 500);
    let old = client.light(&head, mode, 1)?;
    let new = client.noise(mode.size(), 2)?;
    adapter.set("fail", "1000000 EIO")?;
    let request = || client.request(Commit::new().flip(&head, &new).blocking());
    let count = guest.fail_each_allocation_until(Err(Errno::IO), request, |outcome| {
        ensure!(
            matches!(outcome, Err(Errno::IO | Errno::NOMEM)),
            "{outcome:?}"
        );
        adapter.capture_slowly(0)?.compare(&old.image(), 0)
    })?;
    ensure!(count > 0, "a commit allocates nothing");
    println!("{count} allocations failed in a failed commit");
    ensure!(guest.sh("vidpnctl why")?.contains("made to fail with EIO"));
    Ok(())
}

/// A link is degraded while the work item has no memory. Once it has some, the right head is bad.
fn in_link_changes() -> Result<()> {
    let guest = &quiet(Machine::new()).boot()?;
    let adapter = hub::create(guest)?;
    let client = adapter.client()?;
    let heads = client.heads()?;
    let fast = heads[0].preferred()?;
    let pictures = [client.noise(fast.size(), 1)?, client.noise(fast.size(), 2)?];
    let light = heads
        .iter()
        .zip(&pictures)
        .fold(Commit::new(), |commit, (head, picture)| {
            let commit = commit.show(head, fast, picture);
            commit.set(head.connector.id, "link-status", "Good")
        });
    let train = |state| adapter.set("link.hub/trained", state);

    client.commit(light.clone())?;
    let whole = lists(&client, true)?;
    train("HBR x1")?;
    let degraded = lists(&client, false)?;
    ensure!(degraded != whole);

    let mut count = 0;
    for percent in [5, 10, 20, 50, 100] {
        count += guest.fail_in_work_items(percent, || train("\n"))?;
        await_lists(&client, &whole).with_context(|| format!("restored at {percent}%"))?;
        client.commit(light.clone())?;
        assert_eq!(hub::bad_links(&client)?, [false, false]);

        count += guest.fail_in_work_items(percent, || train("HBR x1"))?;
        await_lists(&client, &degraded).with_context(|| format!("degraded at {percent}%"))?;
        assert_eq!(hub::bad_links(&client)?, [false, true]);
    }
    ensure!(count > 0, "no allocation failed");
    println!("{count} allocations failed in changes of a link");
    drop(client);
    expect_no_leak(&Rig {
        guest,
        device: Device::Virtual,
        adapter: Some(adapter),
    })
}
