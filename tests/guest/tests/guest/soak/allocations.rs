// SPDX-License-Identifier: GPL-2.0

//! Allocations fail: each in turn in a probe, a check, a commit, the query ioctl and the listing of
//! modes, and at random in work items.

use super::{await_lists, expect_no_leak, lists, quiet, still_works, DEVICES};
use crate::rig::{Device, Rig, NATIVE};
use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    let tests = |device: Device| {
        let test = |name: &str, body: fn(&Rig) -> Result<()>| {
            let name = format!("{name}::{}", device.name());
            Test::new(module_path!(), &name, move || device.run(quiet, body))
        };
        [
            test("in_probe", in_probe),
            test("in_calls", in_calls),
            test("in_lists", in_lists),
            test("in_work_items", in_work_items),
        ]
    };
    DEVICES.into_iter().flat_map(tests).collect()
}

fn in_calls(rig: &Rig) -> Result<()> {
    let client = rig.guest.client()?;
    let head = client.head(0)?;
    let [old_mode, mode] = [(64, 64), (96, 80)].map(|size| Mode::forced(size, 500));
    let old = client.light(&head, old_mode, 1)?;
    let overlay = head.planes_of("Overlay").next().context("no overlay")?;
    let linear = |index: u16| [index * 0x101; 4].map(u16::to_ne_bytes).concat();
    let restore = Commit::new().show(&head, old_mode, &old).hide(overlay);
    let restore = restore.set(head.crtc, "GAMMA_LUT", 0);
    let is_intact = || {
        ensure!(
            client.card(false)?.crtcs[0].mode == Some(old_mode),
            "the mode has changed"
        );
        rig.expect(0, &old.image(), 0)
    };

    // Each try gets new framebuffers, since the first commit of one allocates the most.
    for name in ["check", "flip", "mode set"] {
        let size = if name == "flip" {
            old_mode.size()
        } else {
            mode.size()
        };
        let fresh = || Ok::<_, anyhow::Error>([client.noise(size, 2)?, client.noise((16, 16), 3)?]);
        let buffers = std::cell::RefCell::new(fresh()?);
        let request = || {
            let [picture, top] = &*buffers.borrow();
            let mode_set = Commit::new()
                .show(&head, mode, picture)
                .plane(overlay, &head, top, Rect::new(8, 8, (16, 16)))
                .set(
                    head.crtc,
                    "GAMMA_LUT",
                    Vec::from_iter((0..256).flat_map(linear)),
                );
            client.request(match name {
                "check" => mode_set.test_only(),
                "flip" => Commit::new().flip(&head, picture).blocking(),
                _ => mode_set.blocking(),
            })
        };
        let count = rig.guest.fail_each_allocation(request, |outcome| {
            let [picture, top] = buffers.replace(fresh()?);
            match outcome {
                Err(errno) => {
                    ensure!(errno == Errno::NOMEM, "{name} failed with {errno}");
                    is_intact()?;
                }
                Ok(()) if name == "check" => is_intact()?,
                Ok(()) => {
                    let shown = match name {
                        "flip" => picture.image(),
                        _ => picture.image().with(&top.image(), 8, 8),
                    };
                    rig.expect(0, &shown, 0).context(name)?;
                    client.commit(restore.clone())?;
                }
            }
            client.remove(picture).and(client.remove(top))
        })?;
        ensure!(count > 0, "{name} allocates nothing");
        println!(
            "{}: {count} allocations failed in a {name}",
            rig.device.name()
        );
    }

    // On virtio-gpu the host draws the cursor.
    if rig.device != Device::Virtio {
        in_a_move(rig, &client, &head, &old.image()).context("a move")?;
    }
    in_a_query(rig, "a query", &client, &head)?;
    in_a_query(rig, "a lessee's query", &client.lease(&head)?.0, &head)?;
    is_intact()?;
    drop(client);
    expect_no_leak(rig)
}

/// A cursor that a move had no memory for stays where it was, until the next move.
fn in_a_move(rig: &Rig, client: &Client, head: &Head, desktop: &Image) -> Result<()> {
    let plane = head.planes_of("Cursor").next().context("no cursor")?;
    let cursor = client.add(Buffer {
        format: Format::Argb8888,
        ..Buffer::new((16, 16), Pattern::Solid(0xffff_8000))
    })?;
    client.commit(Commit::new().plane(plane, head, &cursor, (16, 16).into()))?;
    let crtc = head.crtc;
    let move_to = |x| Operation::MoveCursor { crtc, x, y: 0 };
    let shows = |x| desktop.with(&cursor.image(), x, 0);
    let request = || client.request(move_to(20));
    let count = rig.guest.fail_each_allocation(request, |outcome| {
        ensure!(matches!(outcome, Ok(()) | Err(Errno::NOMEM)), "{outcome:?}");
        let is_at = |image: &Image, x| image.compare(&shows(x), 0);
        until(|| rig.check(0, |image| is_at(image, 20).or_else(|_| is_at(image, 0))))?;
        for x in [40, 0] {
            client.perform(move_to(x))?;
            until(|| rig.expect(0, &shows(x), 0))?;
        }
        Ok(())
    })?;
    println!(
        "{}: {count} allocations failed in a move",
        rig.device.name()
    );
    client.commit(Commit::new().hide(plane))
}

fn in_a_query(rig: &Rig, name: &str, client: &Client, head: &Head) -> Result<()> {
    let paths = vec![(head.connector.id, None)];
    let answer = client.query(paths.clone())?;
    let request = || client.request(Operation::Query(paths.clone()));
    let count = rig.guest.fail_each_allocation(request, |outcome| {
        // Faulting the answer's pages in allocates too.
        ensure!(
            matches!(outcome, Ok(()) | Err(Errno::NOMEM | Errno::FAULT)),
            "{outcome:?}"
        );
        ensure!(
            client.query(paths.clone())? == answer,
            "the answer has changed"
        );
        Ok(())
    })?;
    ensure!(count > 0 && !answer.is_empty());
    println!(
        "{}: {count} allocations failed in {name}",
        rig.device.name()
    );
    Ok(())
}

/// The driver mends a list that it could not fill.
fn in_lists(rig: &Rig) -> Result<()> {
    let client = rig.guest.client()?;
    let connector = client.head(0)?.connector.id;
    let before = lists(&client, true)?;
    let request = || client.request(Operation::Probe(connector));
    let mended = |_| await_lists(&client, &before);
    let count = rig.guest.fail_each_allocation(request, mended)?;
    ensure!(count as usize >= before[0].len(), "only {count} failed");
    println!(
        "{}: {count} allocations failed in a listing",
        rig.device.name()
    );
    drop(client);
    expect_no_leak(rig)
}

/// Work items carry out non-blocking commits, and read the monitors and refresh the lists.
fn in_work_items(rig: &Rig) -> Result<()> {
    let client = rig.guest.client()?;
    let head = client.head(0)?;
    let mode = |round: u32| Mode::forced((64 + round % 2 * 32, 64), 250);
    client.light(&head, mode(0), 0)?;
    let before = lists(&client, true)?;

    // An even round leaves the monitors as they were at first.
    let change_monitors = |round: u32| match (&rig.adapter, rig.device) {
        (Some(adapter), _) => adapter.set("target.1/connected", (1 - round % 2).to_string()),
        (_, Device::Virtio) => host::resize(rig.guest, 0, [NATIVE, (800, 600)][round as usize % 2]),
        _ => Ok(()),
    };
    let play = |round| {
        change_monitors(round)?;
        let picture = client.noise(mode(round).size(), round)?;
        client.perform(
            Commit::new()
                .show(&head, mode(round), &picture)
                .nonblocking(1),
        )?;
        match &rig.adapter {
            Some(adapter) => adapter.capture_slowly(0)?.compare(&picture.image(), 0),
            None => rig.expect(0, &picture.image(), 0),
        }
    };
    let mut count = 0;
    for percent in [1, 10, 50, 100] {
        count += rig
            .guest
            .fail_in_work_items(percent, || (1..=10).try_for_each(play))?;
        await_lists(&client, &before).with_context(|| format!("after {percent}% failed"))?;
    }
    ensure!(count > 0, "no allocation failed");
    println!(
        "{}: {count} allocations failed in work items",
        rig.device.name()
    );
    drop(client);
    expect_no_leak(rig)
}

/// The file and the value that bind the device, and those that unbind it.
fn switches(rig: &Rig) -> Result<[(String, String); 2]> {
    if let Some(adapter) = &rig.adapter {
        return Ok(["1", "0"].map(|value| (format!("{}/enabled", adapter.path), value.into())));
    }
    let (driver, device) = match rig.device {
        Device::Virtio => ("virtio", host::sysfs(rig.guest)?),
        _ => {
            let names = rig.guest.list("/sys/bus/pci/drivers/vidpn")?;
            let address = names.into_iter().find(|name| name.contains(':'));
            ("pci", address.context("no device is bound")?)
        }
    };
    let name = device.rsplit('/').next().unwrap_or_default();
    let switch = |file| {
        (
            format!("/sys/bus/{driver}/drivers/vidpn/{file}"),
            name.into(),
        )
    };
    Ok(["bind", "unbind"].map(switch))
}

fn in_probe(rig: &Rig) -> Result<()> {
    let guest = rig.guest;
    let [(bind, device), (unbind, value)] = switches(rig)?;
    guest.write(&unbind, &value)?;
    if let Some(adapter) = &rig.adapter {
        // A render node and a dock's port each have a part of their own in a probe.
        guest.sh(&format!("mkdir {}/link.hub", adapter.path))?;
        for (file, value) in [
            ("render_node", "1"),
            ("link.hub/standard", "HBR2"),
            ("link.hub/mst", "1"),
            ("target.1/type", "DP"),
            ("target.1/link", "hub"),
        ] {
            adapter.set(file, value)?;
        }
    }
    let request = || Request::Write(bind.clone(), device.clone().into());
    let mut refusals = 0;
    let after = |outcome: Result<(), Errno>| {
        let cards = guest.list("/sys/class/drm")?;
        let has_card = cards.iter().any(|name| name != "version");
        ensure!(has_card == outcome.is_ok(), "{outcome:?} leaves {cards:?}");
        refusals += u32::from(outcome.is_err());
        outcome.map_or(Ok(()), |()| guest.write(&unbind, &value))
    };
    // DRM reports some of its own failures as errors.
    let count = guest.tolerate(&["*ERROR*"], || guest.fail_each_allocation(request, after))?;
    ensure!(refusals > 0, "no probe failed");
    println!(
        "{}: {count} allocations failed in a probe, {refusals} fatally",
        rig.device.name()
    );
    guest.write(&bind, &device)?;
    still_works(rig)?;
    expect_no_leak(rig)
}
