// SPDX-License-Identifier: GPL-2.0

//! The query ioctl and `vidpnctl`, and the mode lists that agree with them.

mod callers;
mod describe;
mod fallback;
mod files;
mod history;
mod keys;
mod limits;
mod links;
mod lists;
mod monitors;
mod pins;
mod questions;
mod refusals;
mod timings;

use serde_json::Value as Json;
use std::{fs, time::Duration};
use vidpn_guest::*;

const SIZE: Size = (640, 480);
const RATES: [u32; 3] = [144, 100, 60];

/// How long an event that should not come is given.
const QUIET: Duration = Duration::from_millis(400);

pub fn tests() -> Vec<Test> {
    let all = [
        callers::tests,
        describe::tests,
        fallback::tests,
        files::tests,
        history::tests,
        keys::tests,
        limits::tests,
        links::tests,
        lists::tests,
        monitors::tests,
        pins::tests,
        questions::tests,
        refusals::tests,
        timings::tests,
    ];
    all.into_iter().flat_map(|tests| tests()).collect()
}

/// Runs `vidpnctl`, which must answer yes or no as its report does.
fn ctl(guest: &Guest, arguments: &str) -> Result<Json> {
    let output = guest.run(&format!("vidpnctl --json {arguments}"))?;
    let report: Json = serde_json::from_str(&output.stdout)
        .with_context(|| format!("vidpnctl {arguments}: {}", output.stderr))?;
    let status = i32::from(report["works"] == false);
    ensure!(
        output.status == Some(status),
        "{:?} for {report}",
        output.status
    );
    Ok(report)
}

/// Creates an adapter from the text of its description, and returns its minor.
fn create(guest: &Guest, description: &str) -> Result<u32> {
    guest.write("/tmp/adapter.toml", description)?;
    let created = ctl(guest, "create /tmp/adapter.toml")?;
    let device = created["device"].as_str().context("no device")?;
    Ok(device.trim_start_matches("/dev/dri/card").parse()?)
}

fn destroy(guest: &Guest, minor: u32) -> Result<()> {
    guest.sh(&format!("vidpnctl destroy card{minor}")).map(drop)
}

/// Returns the answers to `command` of the adapter last created, live and from its file.
fn both_ways(guest: &Guest, command: &str) -> Result<[Json; 2]> {
    let mut live = ctl(guest, command)?;
    let file = ctl(guest, &format!("{command} --file /tmp/adapter.toml"))?;
    live["device"] = file["device"].clone();
    // A card has a driver's keys, but not its name.
    if let Some(driver) = file.get("driver") {
        live["driver"] = driver.clone();
    }
    Ok([live, file])
}

fn example(name: &str) -> Result<String> {
    let path = format!("Documentation/gpu/vidpn/examples/{name}.toml");
    fs::read_to_string(&path).context(path)
}

/// A guest with an adapter and no console, so that nothing is lit but by a test.
fn boot(description: &str) -> Result<(Guest, u32)> {
    let machine = Machine::new().kernel("drm_kms_helper.fbdev_emulation=0");
    let guest = machine.boot()?;
    let minor = create(&guest, description)?;
    Ok((guest, minor))
}

fn items(list: &Json) -> impl Iterator<Item = &Json> {
    list.as_array().into_iter().flatten()
}

/// Returns one field of each of `objects`, as text.
fn texts<'a>(objects: impl Iterator<Item = &'a Json>, field: &str) -> Vec<&'a str> {
    objects.filter_map(|item| item[field].as_str()).collect()
}

/// Returns the modes that a `modes` report lets the connector at `index` have.
fn working(report: &Json, index: usize) -> Vec<&str> {
    let modes = items(&report["connectors"][index]["modes"]);
    texts(modes.filter(|mode| mode["works"] == true), "mode")
}

/// Returns whether a commit has passed. A failure that is no refusal stays an error.
fn passes(outcome: Result<()>) -> Result<bool> {
    match errno(&outcome) {
        Some(Errno::NOSPC | Errno::INVAL | Errno::RANGE) => Ok(false),
        _ => outcome.map(|()| true),
    }
}

/// Returns the last refusal that `why` knows of.
fn last_refusal(guest: &Guest) -> Result<Json> {
    let why = ctl(guest, "why")?;
    let last = items(&why["adapters"][0]["refusals"]).last();
    last.cloned().context("no commit was refused")
}

/// Returns a commit that shows a new buffer on each head, and those buffers.
fn desktops(client: &Client, heads: &[(&Head, Mode)]) -> Result<(Commit, Vec<Framebuffer>)> {
    let (mut commit, mut buffers) = (Commit::new(), Vec::new());
    for &(head, mode) in heads {
        let buffer = client.add(Buffer::new(mode.size(), Pattern::Bars))?;
        commit = commit.show(head, mode, &buffer);
        buffers.push(buffer);
    }
    Ok((commit, buffers))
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

/// Waits until no more hotplug events come.
fn settle(guest: &Guest) -> Result<()> {
    while !guest.uevents(QUIET)?.is_empty() {}
    Ok(())
}

/// Fails unless `vidpnctl capture` gives `expected`.
fn expect_capture(guest: &Guest, connector: &str, expected: &Framebuffer) -> Result<()> {
    guest.sh(&format!("vidpnctl capture {connector} /share/screen.png"))?;
    Image::load(&guest.share().join("screen.png"))?.compare(&expected.image(), 0)
}
