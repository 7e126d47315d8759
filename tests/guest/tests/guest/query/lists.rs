// SPDX-License-Identifier: GPL-2.0

//! The lists that stock clients see, and the events that tell of them.

use super::*;
use std::time::Duration;

const SIZE: Size = (640, 480);
const RATES: [u32; 3] = [144, 100, 60];

/// How long an event that should not come is given.
const QUIET: Duration = Duration::from_millis(400);

pub fn tests() -> Vec<Test> {
    tests![
        test_only_the_ioctl_and_the_lists_agree_on_every_pair,
        a_changed_list_sends_one_event_and_reaches_every_client,
        static_lists_ignore_the_other_head,
    ]
}

/// Two small monitors on a link that carries 100 and 60 Hz together, but not 144 and 60.
fn small_dock(keys: &str) -> String {
    let modes = RATES.map(|hz| format!("640x480@{hz}"));
    let target = format!("[[targets]]\nlink = 'hub'\nmodes = {modes:?}\n");
    format!("name = 'small'\n{keys}\nlinks.hub.pixel_clock_khz = 70000\n{target}{target}")
}

/// Returns the rates that each connector lists to `client`, without probing.
fn rates(client: &Client) -> Result<Vec<Vec<u32>>> {
    let of = |connector: &Connector| {
        let mut rates: Vec<_> = connector
            .modes
            .iter()
            .map(|m| m.hz().round() as u32)
            .collect();
        rates.sort_unstable_by(|a, b| b.cmp(a));
        rates
    };
    Ok(client.card(false)?.connectors.iter().map(of).collect())
}

/// Counts hotplug events until there are `expected`, and then until none has come for a while.
fn expect_events(guest: &Guest, expected: usize) -> Result<()> {
    let mut seen = 0;
    loop {
        let wait = if seen < expected { 50 * QUIET } else { QUIET };
        let events = guest.uevents(wait)?;
        if events.is_empty() {
            ensure!(seen == expected, "{seen} hotplug events, not {expected}");
            return Ok(());
        }
        seen += events
            .iter()
            .filter(|event| event.contains("HOTPLUG=1"))
            .count();
        ensure!(seen <= expected, "{seen} hotplug events, not {expected}");
    }
}

fn test_only_the_ioctl_and_the_lists_agree_on_every_pair() -> Result<()> {
    let target = "[[targets]]\nlink = 'hub'\n\
                  modes = '1280x720@60 1024x768@75 800x600@120 800x600@60 640x480@60'\n";
    let limits = "limits.memory_mib = 5\nlinks.hub.pixel_clock_khz = 115000\n";
    let (guest, _) = boot(&format!("name = 'pairs'\n{limits}{target}{target}"))?;
    let client = guest.client()?;
    let heads = client.heads()?;
    let choices = |head: &Head| -> Result<Vec<_>> {
        let with_buffer =
            |&mode: &Mode| Ok((mode, client.add(Buffer::new(mode.size(), Pattern::Bars))?));
        head.connector.modes.iter().map(with_buffer).collect()
    };
    let (firsts, seconds) = (choices(&heads[0])?, choices(&heads[1])?);
    assert_eq!((firsts.len(), seconds.len()), (5, 5));

    let mut limits = std::collections::BTreeSet::new();
    for (first, buffer) in &firsts {
        let pin = || Commit::new().show(&heads[0], *first, buffer);
        client.commit(pin())?;
        let listed = client.head(1)?.connector.modes;
        let report = ctl(&guest, &format!("modes --pin Virtual-1={first}"))?;
        for (second, buffer) in &seconds {
            let mut answers = items(&report["connectors"][1]["modes"]);
            let answer = answers.find(|mode| mode["pixel_clock_khz"] == second.clock_khz);
            let answer = answer.with_context(|| format!("no {second} in {report}"))?;
            let tested = client.test(pin().show(&heads[1], *second, buffer)).is_ok();
            let in_list = listed.iter().any(|mode| mode.clock_khz == second.clock_khz);
            assert_eq!(
                [answer["works"] == true, in_list],
                [tested; 2],
                "{first} and {second}"
            );
            limits.insert(
                answer["reason"]["limit"]
                    .as_str()
                    .unwrap_or("none")
                    .to_owned(),
            );
        }
    }
    assert_eq!(
        Vec::from_iter(limits),
        ["link_pixel_clock", "memory", "none"]
    );
    Ok(())
}

fn a_changed_list_sends_one_event_and_reaches_every_client() -> Result<()> {
    // With the console, which lights both heads and must pin neither.
    let guest = Machine::new().boot()?;
    let minor = create(&guest, &small_dock(""))?;
    let master = guest.client()?;
    let bystander = guest.client_with(minor, &[])?;
    let heads = master.heads()?;
    assert_eq!(rates(&bystander)?, [RATES; 2]);
    let [fast, slow] = [heads[0].mode(SIZE, 100.0)?, heads[1].mode(SIZE, 60.0)?];
    let buffers = [master.noise(SIZE, 1)?, master.noise(SIZE, 2)?];
    let both = || {
        Commit::new()
            .show(&heads[0], fast, &buffers[0])
            .show(&heads[1], slow, &buffers[1])
    };
    while !guest.uevents(QUIET)?.is_empty() {}

    master.test(both())?;
    ctl(&guest, "modes --pin Virtual-1=640x480@100")?;
    expect_events(&guest, 0).context("after questions")?;

    master.commit(both())?;
    expect_events(&guest, 1).context("after a pin")?;
    assert_eq!(rates(&bystander)?, [&[100, 60][..], &[60]]);

    master.commit(both())?;
    master.flip(&heads[0], &buffers, 4)?.wait()?;
    master.heads()?;
    refused(
        master.commit(both().show(&heads[1], fast, &buffers[1])),
        Errno::NOSPC,
    )?;
    expect_events(&guest, 0).context("after commits that change no list")?;

    drop(master);
    expect_events(&guest, 1).context("after the master left")?;
    assert_eq!(rates(&bystander)?, [RATES; 2]);
    Ok(())
}

fn static_lists_ignore_the_other_head() -> Result<()> {
    let guest = Machine::new()
        .kernel("drm_kms_helper.fbdev_emulation=0")
        .without_driver()
        .boot()?;
    for (parameters, key) in [("", "mode_list = 'static'"), ("mode_list=static", "")] {
        guest.load("vidpn", parameters)?;
        create(&guest, &small_dock(key))?;
        assert_eq!(ctl(&guest, "show")?["adapters"][0]["mode_list"], "static");
        let master = guest.client()?;
        let heads = master.heads()?;
        while !guest.uevents(QUIET)?.is_empty() {}

        let fastest = heads[0].mode(SIZE, 144.0)?;
        master.light(&heads[0], fastest, 1)?;
        expect_events(&guest, 0)?;
        master.heads()?;
        assert_eq!(rates(&master)?, [RATES; 2]);
        refused(master.light(&heads[1], fastest, 2), Errno::NOSPC)?;

        drop(master);
        guest.sh("vidpnctl destroy small")?;
        until(|| guest.unload("vidpn"))?;
    }
    Ok(())
}
