// SPDX-License-Identifier: GPL-2.0

//! Allocations fail in what only virtual adapters have: streams, captures and changes of links.

use super::{await_lists, expect_no_leak, lists, quiet};
use crate::rig::{Device, Rig};
use std::{cell::RefCell, time::Duration};
use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    tests![in_streams_and_captures, in_link_changes]
}

fn in_streams_and_captures() -> Result<()> {
    Device::Virtual.run(quiet, |rig| {
        let client = rig.guest.client()?;
        let head = client.head(0)?;
        let mode = Mode::forced((64, 64), 500);
        // This format is not the stream's, so each stream composes it into a buffer of its own.
        let picture = client.add(Buffer {
            format: Format::Xbgr8888,
            ..Buffer::new(mode.size(), Pattern::Noise(1))
        })?;
        client.commit(Commit::new().show(&head, mode, &picture))?;
        in_opening(rig, &client, &head).context("opening")?;
        in_frames(rig, &client, &head, &picture.image()).context("a frame")?;
        in_a_capture(rig, &picture.image()).context("a capture")?;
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

/// A frame that could not be given is given whole at the next try.
fn in_frames(rig: &Rig, client: &Client, head: &Head, picture: &Image) -> Result<()> {
    let open = || rig.guest.watch(client, head, 0, Format::Xrgb8888.fourcc());
    let viewer = RefCell::new(open()?);
    let request = || viewer.borrow().request(View::Take(Duration::ZERO));
    let count = rig.guest.fail_each_allocation(request, |outcome| {
        let viewer = viewer.replace(open()?);
        if let Err(errno) = outcome {
            ensure!(matches!(errno, Errno::NOMEM | Errno::FAULT), "{errno}");
            let frame = viewer.take()?;
            viewer.read()?;
            viewer.image(&frame)?.compare(picture, 0)?;
        }
        Ok(())
    })?;
    ensure!(count > 0, "a frame allocates nothing");
    println!("{count} allocations failed in a frame");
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
