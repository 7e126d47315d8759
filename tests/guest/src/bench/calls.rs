// SPDX-License-Identifier: GPL-2.0

//! How long single ioctls keep their callers.

use super::{both, Device, Meter, Pair, Report, Row, DEFAULTS, FULL_HD, ROUNDS};
use vidpn_guest::cost::{self, Change, Stage};
use vidpn_guest::*;

/// The calls in a round of `TEST_ONLY` commits.
const TESTS: usize = 300;

/// Boots guests in which a commit's worker takes no time from its caller. A guest that is timed has
/// a second processor for it. One that counts has one processor, on which the caller comes first.
fn boot(meter: Meter, machine: Machine, peer: &'static str) -> Result<Pair> {
    if meter == Meter::Time {
        return Pair::boot(meter, machine.cpus(2), peer, DEFAULTS);
    }
    let pair = Pair::boot(meter, machine, peer, DEFAULTS)?;
    both(|side| pair.guests[side].sh("chrt --fifo --pid 1 1"))?;
    Ok(pair)
}

/// Returns a `TEST_ONLY` that passes, and gives `head` a smaller mode.
fn mode_set(client: &Client, head: &Head) -> Result<Vec<Operation>> {
    let mode = Mode::forced((1280, 720), 60);
    let commit = Commit::new().show(head, mode, &client.noise(mode.size(), 1)?);
    client.test(commit.clone())?;
    Ok(vec![commit.test_only()])
}

pub fn one_head(report: &mut Report, meter: Meter, device: &Device) -> Result<()> {
    let pair = boot(meter, cost::machine(device.qemu), device.peer)?;
    let clients = pair.clients()?;
    let stages = pair.stages(&clients, Mode::forced(FULL_HD, 60))?;
    stages.iter().try_for_each(Stage::keep_mapped)?;
    let tests = both(|side| mode_set(&clients[side], &stages[side].head))?;
    let flips = both(|side| Ok(stages[side].operations(Change::FlippedSquare)))?;
    for (name, operations, count, target) in [
        ("a TEST_ONLY mode set", tests, TESTS, 1.25),
        ("a flip's ioctl", flips, 9, 1.0),
    ] {
        let samples = pair.calls(&clients, &operations, count)?;
        let row = Row::new(name, device.peer, Some(target), samples);
        pair.report(report, row, &clients[0], &operations[0])?;
    }
    Ok(())
}

/// Makes an adapter of four heads on one link, with 32 modes each that all fit the link alone.
fn four_heads<'a>(guest: &'a Guest, mode_list: &str) -> Result<Client<'a>> {
    let sizes = "2560x1440 1920x1200 1920x1080 1680x1050 1600x900 1280x720 1024x768 800x600";
    let rates = |size| [60, 75, 100, 120].map(|hz| format!("{size}@{hz} "));
    let modes: String = sizes.split(' ').flat_map(rates).collect();
    let files = (0..4).flat_map(|n| {
        [("modes", &*modes), ("link", "hub")].map(|(key, to)| (format!("target.{n}/{key}"), to))
    });
    let files: Vec<_> = files.collect();
    let mut settings = vec![
        ("link.hub/pixel_clock_khz", "520000"),
        ("mode_list", mode_list),
    ];
    settings.extend(files.iter().map(|(file, value)| (&**file, *value)));
    guest.create("bench", &settings)?.client()
}

/// A `TEST_ONLY` that changes one of four lit heads on a shared link. vkms, which looks at no head
/// but the one that changes, has only that.
pub fn heads(report: &mut Report, meter: Meter) -> Result<()> {
    let machine = Machine::new().kernel("drm_kms_helper.fbdev_emulation=0");
    let pair = boot(meter, machine, "vkms")?;
    let clients = [
        four_heads(&pair.guests[0], "cofunctional")?,
        pair.guests[1].client_with(0, &[Client::ATOMIC])?,
    ];
    let tests = both(|side| {
        let (client, heads) = (&clients[side], clients[side].heads()?);
        for head in &heads {
            client.light(head, head.mode((800, 600), 60.0)?, 1)?;
        }
        mode_set(client, &heads[0])
    })?;
    let samples = pair.calls(&clients, &tests, TESTS)?;
    let row = Row::new("TEST_ONLY, 4 heads by 32", "vkms", Some(1.25), samples);
    pair.report(report, row, &clients[0], &tests[0])
}

/// Finds the working modes of four heads on one link: with one query, and with one `TEST_ONLY` for
/// each mode. That is the fewest there can be, since it is told each head's cheapest mode.
pub fn search(report: &mut Report) -> Result<()> {
    let guest = Machine::new()
        .kernel("drm_kms_helper.fbdev_emulation=0")
        .boot()?;
    let client = four_heads(&guest, "static")?;
    let heads = client.heads()?;
    let picture = client.add(Buffer::new((2560, 1440), Pattern::Solid(0)))?;

    let (mut probes, mut working) = (Vec::new(), Vec::new());
    for head in &heads {
        ensure!(head.connector.modes.len() == 32, "a mode is not listed");
        for &mode in &head.connector.modes {
            let commit = heads.iter().fold(Commit::new(), |commit, other| {
                let cheapest = other.connector.modes.iter().min_by_key(|m| m.clock_khz);
                let shown = cheapest
                    .filter(|_| other.crtc != head.crtc)
                    .unwrap_or(&mode);
                let commit = commit.show(other, *shown, &picture);
                commit.crop(&other.primary, shown.size().into())
            });
            if client.test(commit.clone()).is_ok() {
                working.push((head.connector.id, mode.to_string()));
            }
            probes.push(commit.test_only());
        }
    }
    let paths: Vec<Path> = heads.iter().map(|h| (h.connector.id, None)).collect();
    let found = client.query(paths.clone())?.into_iter();
    let mut found: Vec<_> = found.map(|(id, mode)| (id, mode.to_string())).collect();
    found.sort();
    working.sort();
    ensure!(found == working, "the two ways find different modes");

    let (query, mut samples) = ([Operation::Query(paths)], [Vec::new(), Vec::new()]);
    for _ in 0..ROUNDS {
        samples[0].push(client.time(&query, 200)?.total.as_secs_f64() / 200.0);
        samples[1].push(client.time(&probes, 4 * probes.len())?.total.as_secs_f64() / 4.0);
    }
    let name = "all modes of 4 heads by 32";
    report.add(Row::new(name, "TEST_ONLY", Some(0.05), samples));
    report.note(&format!("{} of {} modes work", found.len(), probes.len()));
    Ok(())
}

/// The call that first shows a buffer on virtio-gpu, with 8,000 shown before it and with none.
pub fn many_buffers(report: &mut Report) -> Result<()> {
    let samples = cost::first_showings(ROUNDS)?;
    report.add(Row::new(
        "a new buffer after 8,000",
        "the first",
        Some(1.2),
        samples,
    ));
    Ok(())
}
