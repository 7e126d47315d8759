// SPDX-License-Identifier: GPL-2.0

//! Tiles, frequency ranges and mended modes on live adapters.

use super::*;
use crate::cases::monitors::{self, Files};

const TILE: Size = (2560, 2880);
const UHD: Size = (3840, 2160);

pub fn tests() -> Vec<Test> {
    tests![
        made_up_monitors_get_the_right_answers_live,
        real_monitors_get_the_answers_of_their_stand_ins,
    ]
}

fn boot_with(files: Files) -> Result<Guest> {
    let machine = Machine::new().kernel("drm_kms_helper.fbdev_emulation=0");
    let guest = machine.boot()?;
    for (name, bytes) in files {
        guest.write(&format!("/tmp/{name}"), bytes)?;
    }
    Ok(guest)
}

fn hold_to_the_cases(guest: &Guest) -> Result<()> {
    for case in monitors::cases() {
        let minor = create(guest, &case.description)?;
        for (command, facts) in case.questions {
            for report in both_ways(guest, command)? {
                monitors::judge(command, facts, &report);
            }
        }
        destroy(guest, minor)?;
    }
    Ok(())
}

fn made_up_monitors_get_the_right_answers_live() -> Result<()> {
    let guest = boot_with(monitors::made_up_files())?;
    hold_to_the_cases(&guest)?;
    connectors_prefer_the_tiling_that_fits(&guest).context("tiles")?;
    a_mode_outside_the_ranges_can_be_forced(&guest).context("ranges")
}

fn real_monitors_get_the_answers_of_their_stand_ins() -> Result<()> {
    match monitors::real_files("../shared".as_ref()) {
        Some(files) => hold_to_the_cases(&boot_with(files)?),
        None => skip("there are no real monitors' EDIDs in ../shared"),
    }
}

/// Returns the size of the preferred mode of each connector that is connected.
fn preferred_sizes(client: &Client) -> Result<Vec<Option<Size>>> {
    let connectors = client.card(true)?.connectors.into_iter();
    let size = |connector: Connector| {
        let mut modes = connector.modes.into_iter();
        modes.find(|mode| mode.preferred).map(|mode| mode.size())
    };
    Ok(connectors.filter(|own| own.connected).map(size).collect())
}

/// Lights each head with a small picture, which is all that a mode needs.
fn light(client: &Client, heads: &[(&Head, Mode)]) -> Result<()> {
    let picture = client.add(Buffer::new((64, 64), Pattern::Bars))?;
    let show = |commit: Commit, &(head, mode): &(&Head, Mode)| commit.show(head, mode, &picture);
    client.commit(heads.iter().fold(Commit::new(), show))
}

fn connectors_prefer_the_tiling_that_fits(guest: &Guest) -> Result<()> {
    let minor = create(guest, &monitors::tiled(""))?;
    let client = guest.client_with(minor, &[Client::ATOMIC])?;
    assert_eq!(preferred_sizes(&client)?, [Some(TILE); 2]);
    let heads = client.heads()?;
    let [left, right] = [&heads[0], &heads[1]];
    light(
        &client,
        &[(left, left.preferred()?), (right, right.preferred()?)],
    )?;
    assert_eq!(preferred_sizes(&client)?, [Some(TILE); 2]);
    let shown = ctl(guest, "show")?;
    let printed = texts(items(&shown["adapters"][0]["paths"]), "mode");
    assert_eq!(printed, ["2560x2880@60"; 2]);

    ctl(guest, "unplug DP-2")?;
    assert_eq!(preferred_sizes(&client)?, [Some(UHD)]);
    ctl(guest, "plug DP-2")?;
    assert_eq!(preferred_sizes(&client)?, [Some(TILE); 2]);
    drop(client);
    destroy(guest, minor)?;

    let minor = create(guest, &monitors::tiled("limits.pixel_clock_khz = 900000"))?;
    let client = guest.client_with(minor, &[Client::ATOMIC])?;
    assert_eq!(preferred_sizes(&client)?, [Some((4096, 2304)), None]);
    drop(client);
    destroy(guest, minor)
}

fn a_mode_outside_the_ranges_can_be_forced(guest: &Guest) -> Result<()> {
    let minor = create(guest, &monitors::television())?;
    let refused = ctl(guest, "check HDMI-A-1=4096x2304@24")?;
    assert_eq!(refused["reason"]["limit"], "monitor_size");
    let client = guest.client_with(minor, &[Client::ATOMIC])?;
    light(
        &client,
        &[(&client.head(0)?, Mode::forced((4096, 2304), 24))],
    )?;

    // The head that `show` prints for it has that very timing.
    let shown = ctl(guest, "show")?["adapters"][0]["paths"][0].take();
    let mode = shown["mode"].as_str().context("no head is lit")?;
    let again = ctl(guest, &format!("check 'HDMI-A-1={mode}'"))?;
    assert_eq!(
        again["heads"][0]["pixel_clock_khz"],
        shown["pixel_clock_khz"]
    );
    assert_eq!(again["reason"]["limit"], "monitor_size");
    Ok(())
}
