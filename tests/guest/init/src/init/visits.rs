// SPDX-License-Identifier: GPL-2.0

//! Random clients that come and go: masters, their lessees, and programs that watch.

use crate::client::Client;
use crate::docking;
use crate::stress::{pick, query};
use crate::system::as_user;
use crate::viewer::Viewer;
use fastrand::Rng;
use rustix::io::Errno;
use std::{fs::File, io, time::Duration};
use vidpn_guest_init::card::Mode;
use vidpn_guest_init::picture::{Buffer, Pattern};
use vidpn_guest_init::protocol::Operation;
use vidpn_guest_init::stress::Head;
use vidpn_guest_init::view::View;

/// Returns whether a call has worked. It may fail only with one of `excuses`.
pub fn worked<T>(result: io::Result<T>, excuses: &[Errno]) -> io::Result<bool> {
    match result {
        Err(error)
            if Errno::from_io_error(&error).is_some_and(|errno| excuses.contains(&errno)) =>
        {
            Ok(false)
        }
        result => result.map(|_| true),
    }
}

/// Returns whether a head was lit.
pub fn visit(random: &mut Rng, minor: u32, heads: &[Head], modes: &[Mode]) -> io::Result<bool> {
    let card = Client::open(minor, &[drm_ffi::DRM_CLIENT_CAP_ATOMIC.into()])?;
    if !worked(card.perform(&Operation::SetMaster(true)), &[Errno::BUSY])? {
        // Another visitor is the master, and needs the processor.
        std::thread::sleep(Duration::from_millis(random.u64(..40)));
        return Ok(false);
    }
    docking::on_connectors(&card, |ids| {
        let target = random.usize(..ids.len());
        let head = Head {
            connector: ids[target],
            ..heads[target].clone()
        };
        light(random, &card, &head, modes)
    })
}

fn light(random: &mut Rng, card: &Client, head: &Head, modes: &[Mode]) -> io::Result<bool> {
    let mode = *pick(random, modes);
    let lease = random
        .bool()
        .then(|| card.lease(&[head.connector, head.crtc, head.planes[0]]))
        .transpose()?;
    let client = lease.as_ref().map_or(card, |(lessee, _)| lessee);
    let framebuffer =
        client.add_framebuffer(Buffer::new(mode.size(), Pattern::Noise(random.u32(..))))?;
    let light = Operation::SetCrtc {
        crtc: head.crtc,
        framebuffer,
        x: 0,
        y: 0,
        connectors: vec![head.connector],
        mode: Some(mode),
    };
    let is_lit = worked(
        client.perform(&light),
        &[Errno::NOSPC, Errno::INVAL, Errno::RANGE],
    )?;
    query(random, client, &[head.connector], modes)?;
    match (random.u8(..3), &lease) {
        (0, Some((_, id))) => drop(card.perform(&Operation::RevokeLease(*id))?),
        (1, _) => drop(card.perform(&Operation::SetMaster(false))?),
        _ => {}
    }
    Ok(is_lit)
}

/// Returns whether there was a picture. A `user` may lose the right to it at any time.
pub fn watch(
    random: &mut Rng,
    minor: u32,
    user: Option<(u32, u32)>,
    connectors: &[u32],
) -> io::Result<bool> {
    let xrgb8888 = u32::from_le_bytes(*b"XR24");
    let card = File::open(format!("/dev/dri/card{minor}"))?;
    let (connector, flags) = (*pick(random, connectors), random.u32(..4));
    let mut has_seen = false;
    let mut look = || {
        let mut viewer = as_user(user, || Viewer::on(&card, connector, flags, xrgb8888))?;
        for _ in 0..random.u8(1..4) {
            if !viewer.perform(View::Take(Duration::from_millis(20)))?["buffer"].is_null() {
                viewer.perform(View::Read)?;
                has_seen = true;
            }
        }
        Ok(())
    };
    worked(look(), user.map(|_| Errno::ACCESS).as_slice())?;
    Ok(has_seen)
}
