// SPDX-License-Identifier: GPL-2.0

//! What a frame costs, mostly in counts that are the same on any machine.

use crate::{
    json, Buffer, Client, Commit, Context, Format, Framebuffer, Guest, Head, Machine, Mode,
    Operation, Pattern, Rect, Request, Result, Size,
};
use std::fs;

/// The size of a small change.
pub const SMALL: Size = (64, 64);

/// What a client does for each frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    /// It flips between two buffers, and gives no damage.
    Whole,
    /// It redraws a square of its one buffer, and calls `DIRTYFB`.
    Square,
    /// It flips between two buffers, with that square as damage.
    FlippedSquare,
    /// The same, in blocking calls with no event.
    BlockingSquare,
    /// The same as `FlippedSquare`, with a new framebuffer around the buffer each time.
    FlippedAnew,
    /// It only waits for the vblank.
    Nothing,
}

/// The cost of one frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Counts {
    /// The bytes of the screen that the host got anew.
    pub bytes: usize,
    /// The writes to the device's registers, less the notifications.
    pub register_writes: usize,
    pub notifications: usize,
    /// Those of the whole kernel, from its slabs.
    pub allocations: u64,
}

/// A machine with `device` and no console, on which [`Stage::counts`] works.
pub fn machine(device: &str) -> Machine {
    Machine::new()
        .display(device)
        .kernel("drm_kms_helper.fbdev_emulation=0")
        .qemu(&["-D", "{dir}/trace"])
}

/// Times the call that first shows a buffer on virtio-gpu. Gives the seconds in each of `rounds`
/// with 8,000 buffers shown before, and in as many from the start.
pub fn first_showings(rounds: usize) -> Result<[Vec<f64>; 2]> {
    const ROUND: usize = 50;
    const BEFORE: usize = 8000 / ROUND;

    let guest = machine("virtio-gpu-pci").boot()?;
    let client = guest.client()?;
    let (head, mode) = (client.head(0)?, Mode::forced((32, 32), 900));
    client.light(&head, mode, 0)?;
    let round = |_| {
        let flip = |_| {
            Ok(Commit::new()
                .flip(&head, &client.noise(mode.size(), 1)?)
                .with_events(1))
        };
        let flips = (0..ROUND).map(flip).collect::<Result<Vec<_>>>()?;
        Ok(client.time(&flips, ROUND)?.median.as_secs_f64())
    };
    let times = (0..BEFORE + rounds)
        .map(round)
        .collect::<Result<Vec<_>>>()?;
    Ok([times[BEFORE..].into(), times[..rounds].into()])
}

/// A head that is lit, with a pair of buffers. It shows the second after any even number of frames.
pub struct Stage<'a> {
    guest: &'a Guest,
    pub client: &'a Client<'a>,
    pub head: Head,
    pair: [Framebuffer; 2],
}

impl<'a> Stage<'a> {
    pub fn light(guest: &'a Guest, client: &'a Client<'a>, mode: Mode) -> Result<Self> {
        Self::light_in(guest, client, mode, Format::Xrgb8888)
    }

    pub fn light_in(
        guest: &'a Guest,
        client: &'a Client<'a>,
        mode: Mode,
        format: Format,
    ) -> Result<Self> {
        let head = client.head(0)?;
        let add = || {
            client.add(Buffer {
                format,
                ..Buffer::new(mode.size(), Pattern::Solid(0xff20_4060))
            })
        };
        let pair = [add()?, add()?];
        client.commit(Commit::new().show(&head, mode, &pair[1]))?;
        Ok(Self {
            guest,
            client,
            head,
            pair,
        })
    }

    /// Maps both buffers until the client closes.
    pub fn keep_mapped(&self) -> Result<()> {
        let map = |framebuffer: &Framebuffer| Operation::KeepMapped(framebuffer.id);
        (self.pair.iter()).try_for_each(|each| self.client.perform(map(each)).map(drop))
    }

    /// The operations to cycle through.
    pub fn operations(&self, change: Change) -> Vec<Operation> {
        let (head, areas) = (&self.head, vec![Rect::from(SMALL)]);
        let flips = self.pair.iter().map(|next| Commit::new().flip(head, next));
        match change {
            Change::Whole => flips.map(|flip| flip.with_events(1)).collect(),
            Change::FlippedSquare => flips
                .map(|flip| flip.damage(&head.primary, &areas).with_events(1))
                .collect(),
            Change::BlockingSquare => flips
                .map(|flip| flip.damage(&head.primary, &areas).blocking())
                .collect(),
            Change::FlippedAnew => (self.pair.iter())
                .map(|next| {
                    Commit::new()
                        .damage(&head.primary, &areas)
                        .flip_anew(head, next)
                })
                .collect(),
            Change::Square => vec![Operation::Dirty {
                framebuffer: self.pair[1].id,
                areas,
            }],
            Change::Nothing => vec![Operation::WaitVblank {
                crtc_index: head.crtc_index,
                count: 1,
            }],
        }
    }

    pub fn run(&self, change: Change, frames: usize) -> Result<()> {
        self.client.time(&self.operations(change), frames).map(drop)
    }

    fn paint(&self, colour: u32) -> Result<()> {
        self.pair.iter().try_for_each(|framebuffer| {
            let all = framebuffer.buffer.size.into();
            self.client.draw(framebuffer, Pattern::Solid(colour), all)
        })
    }

    /// Repaints both buffers whole, and looks how much of that one frame brings to the host.
    fn bytes(&self, change: Change) -> Result<usize> {
        const NEW: u32 = 0x12_3456;
        self.paint(0)?;
        self.run(Change::Whole, 2)?;
        self.run(change, 2)?;
        self.paint(NEW)?;
        self.run(change, 1)?;
        let image = self.guest.screen().capture()?;
        self.run(Change::Whole, 2)?;
        let (width, height) = image.size();
        let row = |y| (0..width).filter(|&x| image.pixel(x, y) == NEW).count();
        Ok((0..height).map(row).sum::<usize>() * size_of::<u32>())
    }

    /// What `frames` frames add to the same request with none.
    fn allocations(&self, change: Change, frames: usize) -> Result<u64> {
        crate::require("SLUB_STATS")?;
        let count = || self.guest.call::<u64>(Request::Allocations);
        let during = |frames| -> Result<u64> {
            let before = count()?;
            self.run(change, frames)?;
            Ok(count()? - before)
        };
        // The rest of the kernel allocates now and then, which the lesser of two runs leaves out.
        let least = |frames| Ok::<_, anyhow::Error>(during(frames)?.min(during(frames)?));
        Ok(least(frames)?.saturating_sub(least(0)?))
    }

    pub fn counts(&self, change: Change) -> Result<Counts> {
        const FRAMES: usize = 60;
        let bytes = self.bytes(change)?;
        let writes = self.guest.device_writes(|| self.run(change, FRAMES))?;
        let notifications = writes.iter().filter(|name| name.contains("notify")).count();
        let allocations = self.allocations(change, FRAMES)?;
        Ok(Counts {
            bytes,
            register_writes: (writes.len() - notifications).div_ceil(FRAMES),
            notifications: notifications.div_ceil(FRAMES),
            allocations: (allocations + FRAMES as u64 / 2) / FRAMES as u64,
        })
    }
}

impl Guest {
    /// The name of the display device's region for each write to one during `work`. Video memory
    /// is not among them. Needs [`machine`].
    pub fn device_writes(&self, work: impl FnOnce() -> Result<()>) -> Result<Vec<String>> {
        const DISPLAYS: [&str; 4] = ["bochs", "vga", "qemu extended", "virtio-gpu"];
        let trace = |enable: bool| {
            let event = json!({ "name": "memory_region_ops_write", "enable": enable });
            self.qmp("trace-event-set-state", event)
        };
        let log = || fs::read_to_string(self.dir().join("trace")).context("QEMU's trace");
        let known = log()?.len();
        trace(true)?;
        work()?;
        trace(false)?;
        let log = log()?;
        let names = log[known..].lines().filter_map(|l| l.split('\'').nth(1));
        let ours = names.filter(|name| DISPLAYS.iter().any(|part| name.contains(part)));
        Ok(ours.map(String::from).collect())
    }

    /// The instructions that the guest has run. Needs [`Machine::counting_instructions`].
    pub fn instructions(&self) -> Result<u64> {
        let count = self.qmp("query-replay", json!({}))?["icount"].as_u64();
        count.context("QEMU does not count instructions")
    }

    /// Whether a driver's timer is set for the next vblank.
    pub fn vblank_timer_runs(&self) -> Result<bool> {
        Ok(self.read("/proc/timer_list")?.contains("vblank"))
    }
}
