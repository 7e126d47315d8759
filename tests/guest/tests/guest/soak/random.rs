// SPDX-License-Identifier: GPL-2.0

//! Seeded random commits, queries and plugs from several processes, which may be killed.

use super::{expect_no_leak, in_batches, length, play, quiet, still_works, watched, DEVICES};
use crate::rig::{Device, Rig};
use std::time::Duration;
use vidpn_guest::stress::{self, Plan, Role, Tally};
use vidpn_guest::*;

/// The operations between two looks at the screen.
const BATCH: u64 = 500;

pub fn tests() -> Vec<Test> {
    let tests = |device: Device| {
        let test = |name: &str, adjust: fn(Machine) -> Machine, body: fn(&Rig) -> Result<()>| {
            let name = format!("{name}::{}", device.name());
            Test::new(module_path!(), &name, move || device.run(adjust, body))
        };
        [
            test("operations", |m| busy(quiet(m)), operations),
            test("killed_clients", |m| busy(watched(m)), killed_clients),
        ]
    };
    let others = tests![visitors_and_failing_links, requests_of_streams];
    DEVICES.into_iter().flat_map(tests).chain(others).collect()
}

/// Suits a machine to processes that commit side by side, also in a format that is converted.
fn busy(machine: Machine) -> Machine {
    machine.cpus(2).with_every_format()
}

/// Small and fast, so that a commit is soon done. Each fits a link of 33 MHz alone, bar the last.
fn modes() -> Vec<Mode> {
    let sizes = [(64, 64), (128, 96), (200, 120), (256, 192), (320, 240)];
    sizes.map(|size| Mode::forced(size, 250)).into()
}

/// The heads of a card, each with a cursor and an overlay of its own.
pub fn heads(guest: &Guest, minor: u32) -> Result<Vec<stress::Head>> {
    let head = |(index, head): (usize, &Head)| {
        let overlay = head.planes_of("Overlay").nth(index);
        let cursor = head.planes_of("Cursor").next();
        let planes = [Some(&head.primary), overlay, cursor].into_iter().flatten();
        stress::Head {
            connector: head.connector.id,
            crtc: head.crtc,
            planes: planes.map(|plane| plane.id).collect(),
        }
    };
    let mut heads = guest.client_with(minor, &[Client::ATOMIC])?.heads()?;
    heads.retain(|head| !head.connector.name.starts_with("Writeback"));
    Ok(heads.iter().enumerate().map(head).collect())
}

/// Makes the rig's adapter one of four heads, in two pairs that each share a link.
fn add_links(guest: &Guest, adapter: &VirtualAdapter) -> Result<()> {
    adapter.set("enabled", "0")?;
    guest.sh(&format!(
        "cd {} && mkdir link.0 link.1 target.2 target.3",
        adapter.path
    ))?;
    for target in 0..4 {
        let link = (target / 2).to_string();
        adapter.set(&format!("link.{link}/pixel_clock_khz"), "33000")?;
        adapter.set(&format!("target.{target}/link"), link)?;
        adapter.set(&format!("target.{target}/modes"), "640x480@60")?;
    }
    adapter.set("overlays", "4")?;
    adapter.set("enabled", "1")
}

fn operations(rig: &Rig) -> Result<()> {
    let guest = rig.guest;
    if let Some(adapter) = &rig.adapter {
        add_links(guest, adapter)?;
    }
    let minor = guest.cards("vidpn")?[0];
    let heads = heads(guest, minor)?;
    let plain = Mode::forced((640, 480), 60);

    // Each role, with its share of a batch.
    let mut roles = Vec::new();
    let groups: Vec<_> = heads.chunks(heads.len().div_ceil(2)).collect();
    for group in &groups {
        let (heads, modes) = (group.to_vec(), modes());
        roles.push((
            Role::Commit { heads, modes },
            BATCH / 2 / groups.len() as u64,
        ));
    }
    if let Some(adapter) = &rig.adapter {
        let targets = (0..4).map(|n| format!("{}/target.{n}", adapter.path));
        let targets = targets.collect();
        let edids = Vec::new();
        roles.push((Role::Plug { targets, edids }, BATCH / 50));
        roles.push((Role::Watch { minor, user: None }, BATCH / 50));
    }
    let modes = [modes(), vec![plain]].concat();
    let rest = BATCH - roles.iter().map(|(_, count)| count).sum::<u64>();
    roles.push((Role::Query { modes }, rest));

    let total = length(
        2 * BATCH,
        if rig.adapter.is_some() { 90_000 } else { 5_000 },
    )?;
    let (mut seeds, mut sums) = (first_seed()?.., vec![Tally::default(); roles.len()]);
    let mut done = 0;
    in_batches(total / BATCH, || {
        let tallies = play(guest, minor, &roles, &mut seeds)?;
        for (sum, tally) in sums.iter_mut().zip(tallies) {
            (sum.yes, sum.no) = (sum.yes + tally.yes, sum.no + tally.no);
        }
        if let Some(adapter) = &rig.adapter {
            adapter.set("target.0/connected", "1")?;
        }
        still_works(rig)?;
        done += BATCH;
        let name = rig.device.name();
        println!("{name}: {done} operations; by process {sums:?}");
        Ok(sums.iter().all(|sum| sum.yes > 0))
    })?;
    ensure!(sums.iter().map(|sum| sum.yes + sum.no).sum::<u64>() == done);
    let commits = &sums[..groups.len()];
    ensure!(
        commits.iter().all(|sum| sum.yes > sum.no && sum.no > 0),
        "{sums:?}"
    );
    expect_no_leak(rig)
}

fn visitors_and_failing_links() -> Result<()> {
    let guest = &watched(Machine::new()).cpus(2).boot()?;
    let mut settings = vec![
        ("link.dock/standard".to_string(), "HBR2"),
        ("link.dock/mst".into(), "1"),
    ];
    for target in 0..3 {
        let keys = [("type", "DP"), ("link", "dock"), ("modes", "640x480@60")];
        settings.extend(keys.map(|(key, value)| (format!("target.{target}/{key}"), value)));
    }
    let adapter = guest.create(
        "visited",
        &Vec::from_iter(settings.iter().map(|(file, value)| (file.as_str(), *value))),
    )?;
    let (minor, path) = (adapter.minor()?, adapter.path.clone());
    let heads = heads(guest, minor)?;
    // The fastest modes take most of the weakest link.
    let modes = [250, 500].map(|hz| Mode::forced((320, 240), hz)).into();
    let visit = Role::Visit {
        minor,
        heads,
        modes,
    };
    let link = format!("{path}/link.dock");
    let links = vec![link.clone()];
    let targets = vec![format!("{path}/target.1")];
    let edids = Vec::new();
    let roles = [
        (visit.clone(), 30),
        (visit, 30),
        (Role::Watch { minor, user: None }, 30),
        (Role::Train { links }, 30),
        (Role::Plug { targets, edids }, 30),
        (Role::Dock { link }, 3),
    ];
    let rig = Rig {
        guest,
        device: Device::Virtual,
        adapter: Some(adapter),
    };
    let (mut seeds, mut sums) = (first_seed()?.., vec![0; roles.len()]);
    in_batches(length(1, 100)?, || {
        let tallies = play(guest, minor, &roles, &mut seeds)?;
        sums.iter_mut()
            .zip(tallies)
            .for_each(|(sum, tally)| *sum += tally.yes);
        guest.write(&format!("{path}/link.dock/trained"), "\n")?;
        still_works(&rig)?;
        println!("lit by each visitor, seen, restored, plugged and docked: {sums:?}");
        Ok(!sums.contains(&0))
    })?;
    expect_no_leak(&rig)
}

fn requests_of_streams() -> Result<()> {
    Device::Virtual.run(quiet, |rig| {
        let (guest, minor) = (rig.guest, rig.guest.cards("vidpn")?[0]);
        guest.compile("soak/requests.c", &[], "requests")?;
        for (_, seed) in (0..length(1, 100)?).zip(first_seed()?..) {
            let said = guest.sh(&format!("/share/requests /dev/dri/card{minor} {seed} 500"))?;
            print!("seed {seed}: {said}");
        }
        still_works(rig)?;
        expect_no_leak(rig)
    })
}

fn killed_clients(rig: &Rig) -> Result<()> {
    let minor = rig.guest.cards("vidpn")?[0];
    let (heads, modes) = (heads(rig.guest, minor)?, modes());
    let role = Role::Commit { heads, modes };
    let (rounds, longest_ms) = (length(6, 20)?, length(400, 1500)?);
    for (round, seed) in (1..=rounds).zip(first_seed()?..) {
        let plan = Plan {
            role: role.clone(),
            count: u64::MAX,
            seed,
        };
        let delay = Duration::from_millis(longest_ms * round / rounds);
        rig.guest.stress_and_kill(minor, vec![plan], delay)?;
        still_works(rig)?;
    }
    expect_no_leak(rig)
}
