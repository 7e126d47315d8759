// SPDX-License-Identifier: GPL-2.0

//! Shorter lists for a master that gives up after a refusal, and for no other.

use super::{boot, desktops, expect_capture, expect_events, rates, settle, small_dock};
use super::{RATES, SIZE};
use std::time::Duration;
use vidpn_guest::*;

/// Longer than the driver waits for a master to try something else.
const PATIENCE: Duration = Duration::from_millis(1500);

pub fn tests() -> Vec<Test> {
    tests![
        a_master_that_gives_up_gets_modes_that_work_together,
        a_master_that_can_choose_keeps_its_lists,
    ]
}

/// Returns a commit that shows each head at its rate, and the buffers of that.
fn at(master: &Client, heads: &[Head], rates: &[f64]) -> Result<(Commit, Vec<Framebuffer>)> {
    let mut modes = Vec::new();
    for (head, &hz) in heads.iter().zip(rates) {
        modes.push((head, head.mode(SIZE, hz)?));
    }
    desktops(master, &modes)
}

/// The master does as KWin does, and is then told of shorter lists.
fn gives_up(guest: &Guest, master: &Client) -> Result<()> {
    let (fastest, _) = at(master, &master.heads()?, &[144.0, 144.0])?;
    settle(guest)?;
    for _ in 0..2 {
        refused(master.test(fastest.clone()), Errno::NOSPC)?;
    }
    expect_events(guest, 1)?;
    assert_eq!(rates(master)?, [vec![100, 60], vec![60]]);
    Ok(())
}

fn a_master_that_gives_up_gets_modes_that_work_together() -> Result<()> {
    let (guest, _) = boot(&small_dock(""))?;
    let first = guest.client()?;
    gives_up(&guest, &first)?;
    drop(first);
    let master = guest.client()?;
    master.heads()?;
    assert_eq!(rates(&master)?, [RATES; 2], "under the next master");

    gives_up(&guest, &master)?;
    let connected = format!("{}/small/target.1/connected", VirtualAdapter::ROOT);
    guest.write(&connected, "0")?;
    guest.write(&connected, "1")?;
    assert_eq!(rates(&master)?, [RATES; 2], "after a plug");

    gives_up(&guest, &master)?;
    let heads = master.heads()?;
    let (commit, buffers) = at(&master, &heads, &[100.0, 60.0])?;
    master.test(commit.clone())?;
    expect_events(&guest, 0).context("between the test and the commit")?;
    master.commit(commit)?;
    expect_capture(&guest, "Virtual-1", &buffers[0])?;
    expect_capture(&guest, "Virtual-2", &buffers[1])?;

    master.commit(Commit::new().off(&heads[0]).off(&heads[1]))?;
    master.heads()?;
    assert_eq!(rates(&master)?, [RATES; 2], "once it has lit them");
    Ok(())
}

fn a_master_that_can_choose_keeps_its_lists() -> Result<()> {
    const FASTEST: &[f64] = &[144.0, 144.0];
    const FITTING: &[f64] = &[60.0, 100.0];

    let (guest, _) = boot(&small_dock(""))?;
    for order in [[FASTEST, FITTING], [FITTING, FASTEST], [&[144.0], FASTEST]] {
        let master = guest.client()?;
        let heads = master.heads()?;
        let mut commits = Vec::new();
        for rates in order {
            commits.push((at(&master, &heads, rates)?.0, rates != FASTEST));
        }
        settle(&guest)?;
        for (commit, works) in commits {
            assert_eq!(master.test(commit).is_ok(), works);
        }
        let events = guest.uevents(PATIENCE)?;
        ensure!(events.is_empty(), "after {order:?}: {events:?}");
        master.heads()?;
        assert_eq!(rates(&master)?, [RATES; 2]);
    }
    Ok(())
}
