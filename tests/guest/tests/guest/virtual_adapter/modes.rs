// SPDX-License-Identifier: GPL-2.0

//! Monitors that are described by their modes.

use super::{boot, decode, measured_hz};
use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    tests![
        modes_are_exactly_as_described,
        a_monitor_is_the_same_tomorrow
    ]
}

fn modes_are_exactly_as_described() -> Result<()> {
    let guest = boot()?;
    let adapter = guest.create("exact", &[("target.0/connected", "0")])?;
    let client = adapter.client()?;
    fractional_rates_are_listed_and_kept(&adapter, &client)?;
    modes_beyond_a_basic_timing_work(&guest, &adapter, &client)?;

    let modes = super::many_modes(256);
    adapter.plug(0, "modes", modes)?;
    ensure!(client.head(0)?.connector.modes.len() == 256);
    Ok(())
}

fn fractional_rates_are_listed_and_kept(adapter: &VirtualAdapter, client: &Client) -> Result<()> {
    let rates = [59.94, 60.0, 60.01, 119.88];
    adapter.plug(
        0,
        "modes",
        rates.map(|hz| format!("1920x1080@{hz} ")).concat(),
    )?;
    let head = client.head(0)?;
    ensure!(
        head.connector.modes.len() == 4,
        "{:?}",
        head.connector.modes
    );
    ensure!(head.preferred()? == head.mode((1920, 1080), 59.94)?);

    let picture = client.noise((1920, 1080), 1)?;
    for hz in rates {
        let mode = head.mode((1920, 1080), hz)?;
        ensure!(
            (mode.hz() - hz).abs() < 0.005,
            "{hz} Hz is listed as {}",
            mode.hz()
        );
        client.commit(Commit::new().show(&head, mode, &picture))?;
        let measured = measured_hz(client, head.crtc_index)?;
        ensure!((measured - hz).abs() < 0.005, "{hz} Hz runs at {measured}");
    }
    Ok(())
}

fn modes_beyond_a_basic_timing_work(
    guest: &Guest,
    adapter: &VirtualAdapter,
    client: &Client,
) -> Result<()> {
    adapter.plug(0, "modes", "3840x2160@120 5120x1440@60")?;
    let head = client.head(0)?;
    let listed: Vec<_> = head.connector.modes.iter().map(Mode::to_string).collect();
    ensure!(
        listed == ["3840x2160@120.00", "5120x1440@60.00"],
        "{listed:?}"
    );

    let edid = client.edid(&head.connector)?;
    decode(guest, &edid)?;
    for &mode in &head.connector.modes {
        let picture = client.light(&head, mode, 2)?;
        adapter.expect(0, &picture.image())?;
        ensure!((measured_hz(client, head.crtc_index)? - mode.hz()).abs() < 0.005);
    }

    // DRM's own parser must find both in the EDID too.
    adapter.plug(0, "edid", edid)?;
    let parsed = client.head(0)?.connector.modes;
    for mode in head.connector.modes {
        let timing = |mode: &Mode| (mode.clock_khz, mode.horizontal, mode.vertical);
        ensure!(
            parsed.iter().any(|other| timing(other) == timing(&mode)),
            "{parsed:?}"
        );
    }
    Ok(())
}

const TWINS: [(&str, &str); 4] = [
    ("target.0/name", "left"),
    ("target.0/modes", "1920x1080"),
    ("target.1/name", "right"),
    ("target.1/modes", "1920x1080"),
];

/// The name and the EDID of each connector.
fn identities(adapter: &VirtualAdapter) -> Result<Vec<(String, Vec<u8>)>> {
    let client = adapter.client()?;
    let connectors = client.card(true)?.connectors.into_iter();
    connectors
        .map(|c| Ok((c.name.clone(), client.edid(&c)?)))
        .collect()
}

fn a_monitor_is_the_same_tomorrow() -> Result<()> {
    let guest = boot()?;
    let desk = guest.create("desk", &TWINS)?;
    let first = identities(&desk)?;
    let serial = |edid| {
        let report = decode(&guest, edid)?;
        let line = report.lines().find(|line| line.contains("Serial Number"));
        line.map(String::from).context("no serial number")
    };
    ensure!(serial(&first[0].1)? != serial(&first[1].1)?);

    for (target, connected) in [(0, "0"), (1, "0"), (1, "1"), (0, "1")] {
        desk.set(&format!("target.{target}/connected"), connected)?;
    }
    ensure!(identities(&desk)? == first, "replugging changed them");
    desk.destroy()?;
    ensure!(
        identities(&guest.create("desk", &TWINS)?)? == first,
        "recreating changed them"
    );
    drop(guest);

    let guest = boot()?;
    ensure!(
        identities(&guest.create("desk", &TWINS)?)? == first,
        "rebooting changed them"
    );
    Ok(())
}
