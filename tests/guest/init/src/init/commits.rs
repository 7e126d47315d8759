// SPDX-License-Identifier: GPL-2.0

//! Random commits, each held to its `TEST_ONLY` and to the modes that it must leave.

use crate::client::Client;
use crate::stress::pick;
use crate::visits::worked;
use drm_ffi::{
    DRM_MODE_ATOMIC_ALLOW_MODESET as MODESET, DRM_MODE_ATOMIC_NONBLOCK as NONBLOCK,
    DRM_MODE_ATOMIC_TEST_ONLY as TEST_ONLY,
};
use fastrand::Rng;
use rustix::io::Errno;
use std::io;
use std::os::fd::AsFd;
use vidpn_guest_init::card::Mode;
use vidpn_guest_init::picture::{Buffer, Format, Pattern, Rect, Size};
use vidpn_guest_init::protocol::{Operation, Setting, Value};
use vidpn_guest_init::stress::Head;

/// The size of every framebuffer. No mode is larger.
const BUFFER: Size = (320, 240);
const FORMATS: [Format; 3] = [Format::Xrgb8888, Format::Argb8888, Format::Rgb565];

/// A cursor for legacy calls. It is transparent, so it changes no picture.
pub struct Pointer(u32);

impl Pointer {
    pub fn new(card: &Client) -> io::Result<Self> {
        let buffer = Buffer {
            format: Format::Argb8888,
            ..Buffer::new((16, 16), Pattern::Solid(0))
        };
        card.add_framebuffer(buffer).map(Self)
    }

    /// Moves the cursor of `crtc` a few times, mostly after making this its image. A call may fail
    /// only with one of `excuses`.
    pub fn wander(
        &self,
        random: &mut Rng,
        card: &Client,
        crtc: u32,
        excuses: &[Errno],
    ) -> io::Result<()> {
        let set = Operation::SetCursor {
            crtc,
            framebuffer: self.0,
            hotspot: (0, 0),
        };
        if random.u8(..4) > 0 {
            worked(card.perform(&set), excuses)?;
        }
        for _ in 0..random.u8(1..4) {
            let [x, y] = [(); 2].map(|()| random.i32(-24..100));
            worked(card.perform(&Operation::MoveCursor { crtc, x, y }), excuses)?;
        }
        Ok(())
    }
}

pub struct Committer<'a> {
    card: &'a Client,
    heads: &'a [Head],
    modes: &'a [Mode],
    framebuffers: Vec<u32>,
    pointer: Pointer,
    /// The mode of each head.
    shown: Vec<Option<Mode>>,
}

#[derive(Debug, Default)]
struct Settings(Vec<Setting>);

impl Settings {
    fn set(&mut self, object: u32, property: &str, value: impl Into<Value>) {
        self.0.push(Setting {
            object,
            property: property.into(),
            value: value.into(),
        });
    }

    fn mode(&mut self, head: &Head, mode: Option<Mode>) {
        self.set(head.connector, "CRTC_ID", mode.map_or(0, |_| head.crtc));
        self.set(head.crtc, "MODE_ID", mode.map_or(0.into(), Value::Mode));
        self.set(head.crtc, "ACTIVE", u32::from(mode.is_some()));
        if mode.is_none() {
            head.planes.iter().for_each(|&plane| self.hide(plane));
        }
    }

    fn hide(&mut self, plane: u32) {
        self.set(plane, "CRTC_ID", 0);
        self.set(plane, "FB_ID", 0);
    }

    fn show(&mut self, plane: u32, crtc: u32, framebuffer: u32, from: Rect, to: Rect) {
        self.set(plane, "CRTC_ID", crtc);
        self.set(plane, "FB_ID", framebuffer);
        for (prefix, rect, shift) in [("SRC", from, 16), ("CRTC", to, 0)] {
            self.set(plane, &format!("{prefix}_X"), rect.x << shift);
            self.set(plane, &format!("{prefix}_Y"), rect.y << shift);
            self.set(plane, &format!("{prefix}_W"), rect.width << shift);
            self.set(plane, &format!("{prefix}_H"), rect.height << shift);
        }
    }
}

/// A rectangle inside a framebuffer.
fn part(random: &mut Rng) -> Rect {
    let size = (random.u32(1..=BUFFER.0 / 4), random.u32(1..=BUFFER.1 / 4));
    let (x, y) = (random.u32(..BUFFER.0 / 2), random.u32(..BUFFER.1 / 2));
    Rect::new(x as i32, y as i32, size)
}

fn framebuffer(card: &Client, index: usize) -> io::Result<u32> {
    card.add_framebuffer(Buffer {
        format: FORMATS[index % FORMATS.len()],
        ..Buffer::new(BUFFER, Pattern::Noise(index as u32))
    })
}

impl<'a> Committer<'a> {
    /// Starts with the heads off.
    pub fn new(card: &'a Client, heads: &'a [Head], modes: &'a [Mode]) -> io::Result<Self> {
        let mut off = Settings::default();
        heads.iter().for_each(|head| off.mode(head, None));
        card.prepare(&off.0)?.commit(MODESET)?;
        let framebuffers = (0..=FORMATS.len()).map(|index| framebuffer(card, index));
        Ok(Self {
            card,
            heads,
            modes,
            framebuffers: framebuffers.collect::<io::Result<_>>()?,
            pointer: Pointer::new(card)?,
            shown: vec![None; heads.len()],
        })
    }

    fn current_modes(&self) -> io::Result<Vec<Option<Mode>>> {
        let mode = |head: &Head| {
            let crtc = drm_ffi::mode::get_crtc(self.card.as_fd(), head.crtc)?;
            Ok((crtc.mode_valid != 0).then(|| crtc.mode.into()))
        };
        self.heads.iter().map(mode).collect()
    }

    /// Adds a change of one head, which need not be valid, and notes the `mode` that it leaves.
    fn change(&self, random: &mut Rng, head: &Head, mode: &mut Option<Mode>, to: &mut Settings) {
        const ROTATIONS: [i32; 6] = [1, 1, 2, 4, 8, 1 | 16];
        const EXTREMES: [i32; 5] = [0, -1, 1 << 15, i32::MAX, i32::MIN];
        const GEOMETRY: [&str; 6] = ["CRTC_X", "CRTC_Y", "CRTC_W", "CRTC_H", "SRC_X", "SRC_W"];
        let framebuffer = *pick(random, &self.framebuffers);
        let (primary, plane) = (head.planes[0], *pick(random, &head.planes));
        match random.u8(..if mode.is_some() { 16 } else { 5 }) {
            0..=3 => {
                let new = *pick(random, self.modes);
                *mode = Some(new);
                to.mode(head, *mode);
                let all = new.size().into();
                to.show(primary, head.crtc, framebuffer, all, all);
            }
            4..=7 => {
                let edges = part(random).edges().map(i32::to_ne_bytes).concat();
                to.set(primary, "FB_ID", framebuffer);
                to.set(primary, "FB_DAMAGE_CLIPS", edges);
            }
            8..=10 => {
                let from = part(random);
                let mut at = if random.bool() { from } else { part(random) };
                at.x -= random.i32(0..64);
                to.show(plane, head.crtc, framebuffer, from, at);
                to.set(plane, "rotation", *pick(random, &ROTATIONS));
            }
            11 => to.hide(plane),
            12 => to.set(head.crtc, "ACTIVE", random.u32(..2)),
            13 | 14 => to.set(
                plane,
                pick::<&str>(random, &GEOMETRY),
                *pick(random, &EXTREMES),
            ),
            _ => {
                *mode = None;
                to.mode(head, None);
            }
        }
    }

    /// Makes one commit, and tells whether it was accepted.
    pub fn step(&mut self, random: &mut Rng) -> io::Result<bool> {
        if random.u8(..) == 0 {
            // DRM takes a framebuffer off its planes, and may switch their heads off for that.
            let index = random.usize(..self.framebuffers.len());
            let old = std::mem::replace(
                &mut self.framebuffers[index],
                framebuffer(self.card, index)?,
            );
            self.card.perform(&Operation::RemoveFramebuffer(old))?;
            self.shown = self.current_modes()?;
        }

        // The last commit may still be under way.
        if random.u8(..8) == 0 {
            let crtc = pick(random, self.heads).crtc;
            let excuses = [Errno::INVAL, Errno::RANGE, Errno::NOSPC];
            self.pointer.wander(random, self.card, crtc, &excuses)?;
        }

        let (mut settings, mut wanted) = (Settings::default(), self.shown.clone());
        for _ in 0..1 + random.u8(..4) / 3 {
            let index = random.usize(..self.heads.len());
            self.change(
                random,
                &self.heads[index],
                &mut wanted[index],
                &mut settings,
            );
        }
        let mut prepared = self.card.prepare(&settings.0)?;
        let mut commit = |flags| {
            prepared
                .commit(MODESET | flags)
                .map_err(|e| e.raw_os_error())
        };
        let tested = commit(TEST_ONLY);
        let committed = match commit(if random.bool() { NONBLOCK } else { 0 }) {
            Err(Some(errno)) if errno == Errno::BUSY.raw_os_error() => commit(0),
            verdict => verdict,
        };
        if committed.is_ok() {
            self.shown = wanted;
        }

        let (expected, found) = (&self.shown, self.current_modes()?);
        if tested != committed || *expected != found {
            return Err(io::Error::other(format!(
                "{settings:?}: TEST_ONLY gave {tested:?} and the commit {committed:?}, \
                 which should leave {expected:?} and left {found:?}"
            )));
        }
        Ok(committed.is_ok())
    }
}
