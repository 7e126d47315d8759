// SPDX-License-Identifier: GPL-2.0

//! Commits that fail and rights that end at random times, and clients that put up with both.

use crate::client::Client;
use crate::commits::Pointer;
use crate::docking::pause;
use crate::system::as_user;
use crate::visits::worked;
use fastrand::Rng;
use rustix::io::Errno;
use std::fs::{self, File};
use std::io::{self, Read};
use std::os::fd::AsFd;
use vidpn_guest_init::card::Mode;
use vidpn_guest_init::picture::{Buffer, Pattern};
use vidpn_guest_init::protocol::Operation;
use vidpn_guest_init::stress::{Head, MEMBER};

/// Returns whether the members have the right afterwards.
pub fn allow(random: &mut Rng, adapter: &str) -> io::Result<bool> {
    let is_allowed = random.u8(..3) > 0;
    let group = MEMBER.1 + u32::from(!is_allowed);
    fs::write(format!("{adapter}/group"), group.to_string())?;
    pause(random, 100);
    Ok(is_allowed)
}

/// Returns whether a commit is to fail afterwards.
pub fn fail(random: &mut Rng, adapter: &str) -> io::Result<bool> {
    let count = random.u8(..3);
    fs::write(format!("{adapter}/fail"), format!("{count} EIO"))?;
    pause(random, 100);
    Ok(count > 0)
}

/// Returns whether there was a picture, which must be a whole one of [`Flipper`]'s.
pub fn capture(target: &str) -> io::Result<bool> {
    let mut file = File::open(format!("{target}/capture"))?;
    let mut ppm = Vec::new();
    let read = as_user(Some(MEMBER), || file.read_to_end(&mut ppm));
    let excuses = [Errno::NOTCONN, Errno::NODATA, Errno::AGAIN, Errno::ACCESS];
    if !worked(read, &excuses)? {
        return Ok(false);
    }
    let pixels = ppm.splitn(4, |&byte| byte == b'\n').last();
    let mut pixels = pixels.unwrap_or_default().chunks(3);
    let first = pixels.next();
    if first.is_none() || !pixels.all(|pixel| Some(pixel) == first) {
        return Err(io::Error::other("a capture mixes two frames"));
    }
    Ok(true)
}

/// A client that shows one colour a frame, and spoils each buffer as soon as it has that back.
pub struct Flipper<'a> {
    card: &'a Client,
    heads: &'a [Head],
    mode: Mode,
    exporter: u32,
    pointer: Pointer,
    /// The framebuffer on each head.
    shown: Vec<Option<u32>>,
}

impl<'a> Flipper<'a> {
    pub fn new(card: &'a Client, heads: &'a [Head], mode: Mode, exporter: u32) -> io::Result<Self> {
        Ok(Self {
            card,
            heads,
            mode,
            exporter,
            pointer: Pointer::new(card)?,
            shown: vec![None; heads.len()],
        })
    }

    /// Returns whether the commit has worked. One that fails must leave the old picture.
    pub fn step(&mut self, random: &mut Rng) -> io::Result<bool> {
        let index = random.usize(..self.heads.len());
        let head = &self.heads[index];
        let framebuffer = self.card.add_framebuffer(Buffer {
            exporter: random.bool().then_some(self.exporter),
            ..Buffer::new(self.mode.size(), Pattern::Solid(random.u32(..)))
        })?;
        let show = Operation::SetCrtc {
            crtc: head.crtc,
            framebuffer,
            x: 0,
            y: 0,
            connectors: vec![head.connector],
            mode: Some(self.mode),
        };
        let has_worked = worked(self.card.perform(&show), &[Errno::IO])?;
        let spare = if has_worked {
            self.shown[index].replace(framebuffer)
        } else {
            Some(framebuffer)
        };
        let found = drm_ffi::mode::get_crtc(self.card.as_fd(), head.crtc)?.fb_id;
        if found != self.shown[index].unwrap_or(0) {
            return Err(io::Error::other(format!("the head shows {found}")));
        }
        if let Some(framebuffer) = spare {
            self.card.perform(&Operation::Draw {
                framebuffer,
                pattern: Pattern::Bars,
                area: self.mode.size().into(),
            })?;
            self.card
                .perform(&Operation::RemoveFramebuffer(framebuffer))?;
        }
        if has_worked && random.bool() {
            self.pointer
                .wander(random, self.card, head.crtc, &[Errno::IO])?;
        }
        Ok(has_worked)
    }
}
