// SPDX-License-Identifier: GPL-2.0

//! A dock that comes and goes at random times, and clients that keep up with it.

use crate::client::Client;
use crate::query::connectors;
use crate::visits::worked;
use fastrand::Rng;
use rustix::io::Errno;
use std::os::fd::AsFd;
use std::{fs, io, thread, time::Duration};
use vidpn_guest_init::card::Mode;
use vidpn_guest_init::picture::{Buffer, Pattern};
use vidpn_guest_init::protocol::Operation;
use vidpn_guest_init::stress::Head;

pub fn pause(random: &mut Rng, longest_ms: u64) {
    thread::sleep(Duration::from_millis(random.u64(..=longest_ms)));
}

/// Undocks the link of a directory in configfs, and docks it again.
pub fn round(random: &mut Rng, link: &str) -> io::Result<bool> {
    for (value, longest_ms) in [("0", 10), ("1", 60)] {
        fs::write(format!("{link}/docked"), value)?;
        pause(random, longest_ms);
    }
    Ok(true)
}

/// Runs `step` on the connectors that a card has. It gives false if there is none, or if one has
/// gone meanwhile, for which alone it may fail with `ENOENT`.
pub fn on_connectors(
    card: &Client,
    step: impl FnOnce(&[u32]) -> io::Result<bool>,
) -> io::Result<bool> {
    let ids = connectors(card.as_fd())?;
    if ids.is_empty() {
        thread::sleep(Duration::from_millis(10));
        return Ok(false);
    }
    match step(&ids) {
        Err(error) if Errno::from_io_error(&error) == Some(Errno::NOENT) => {
            let now = connectors(card.as_fd())?;
            let are_all_there = ids.iter().all(|id| now.contains(id));
            if are_all_there {
                return Err(error);
            }
            Ok(false)
        }
        result => result,
    }
}

/// Lights a target's connector and flips on it. Returns whether it was lit.
///
/// Its connector may go at any time. Only the mode set may fail for that: the flips and switching
/// off must work.
pub fn follow(
    random: &mut Rng,
    card: &Client,
    target: usize,
    head: &Head,
    mode: Mode,
    leases: bool,
) -> io::Result<bool> {
    on_connectors(card, |ids| {
        let &[first, second] = ids else {
            return Ok(false);
        };
        let connector = [first, second][target];
        let objects = [connector, head.crtc, head.planes[0]];
        let lease = leases.then(|| card.lease(&objects)).transpose()?;
        let client = lease.as_ref().map_or(card, |(lessee, _)| lessee);
        client.perform(&Operation::Probe(connector))?;
        let framebuffer = client.add_framebuffer(Buffer::new(mode.size(), Pattern::Bars))?;
        let is_lit = run_head(random, client, head.crtc, connector, mode, framebuffer);
        client.perform(&Operation::RemoveFramebuffer(framebuffer))?;
        is_lit
    })
}

fn run_head(
    random: &mut Rng,
    client: &Client,
    crtc: u32,
    connector: u32,
    mode: Mode,
    framebuffer: u32,
) -> io::Result<bool> {
    let set = |mode: Option<Mode>| {
        client.perform(&Operation::SetCrtc {
            crtc,
            framebuffer: mode.map_or(0, |_| framebuffer),
            x: 0,
            y: 0,
            connectors: Vec::from_iter(mode.map(|_| connector)),
            mode,
        })
    };
    if !worked(set(Some(mode)), &[Errno::INVAL])? {
        return Ok(false);
    }
    let must_work = |error| io::Error::other(format!("a head that was lit: {error}"));
    for _ in 0..random.u8(1..12) {
        let flip = Operation::PageFlip { crtc, framebuffer };
        client.perform(&flip).map_err(must_work)?;
    }
    // Otherwise the CRTC stays bound until it gets the next connector.
    if random.bool() {
        set(None).map_err(must_work)?;
    }
    Ok(true)
}
