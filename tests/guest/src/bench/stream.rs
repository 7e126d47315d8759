// SPDX-License-Identifier: GPL-2.0

//! What it costs to get a virtual monitor's frames.

use super::{
    both,
    report::{Report, Row},
    Meter, Pair, FULL_HD, ROUNDS, ULTRA_HD,
};
use std::time::Duration;
use vidpn_guest::*;

const FRAMES: usize = 40;

/// A lit head with a stream, whose client flips between two buffers.
struct Watched<'a> {
    client: Client<'a>,
    head: Head,
    buffers: [Framebuffer; 2],
    viewer: Viewer<'a>,
}

impl<'a> Watched<'a> {
    fn new(guest: &'a Guest, (width, height): Size) -> Result<Self> {
        let mode = format!("{width}x{height}@120");
        let client = guest
            .create(&format!("bench-{width}"), &[("target.0/modes", &mode)])?
            .client()?;
        let head = client.head(0)?;
        let buffers = [
            client.light(&head, head.preferred()?, 1)?,
            client.noise((width, height), 2)?,
        ];
        let viewer = guest.watch(&client, &head, 0, 0)?;
        Ok(Self {
            client,
            head,
            buffers,
            viewer,
        })
    }

    /// Takes `count` frames as they come.
    fn follow(&self, count: usize) -> Result<Vec<Frame>> {
        let flips = self.client.flip(&self.head, &self.buffers, usize::MAX)?;
        let frames = self.viewer.perform(View::Follow(count));
        flips.stop().and(frames)
    }

    /// The median seconds that taking a frame takes.
    fn cost(&self) -> Result<f64> {
        let mut costs = Vec::from_iter(self.follow(FRAMES)?.iter().map(|frame| frame.cost));
        costs.sort();
        Ok(costs[costs.len() / 2].as_secs_f64())
    }
}

fn in_turns(measure: impl Fn(usize) -> Result<f64>) -> Result<[Vec<f64>; 2]> {
    let rounds = (0..ROUNDS)
        .map(|_| both(&measure))
        .collect::<Result<Vec<_>>>()?;
    both(|side| Ok(rounds.iter().map(|round| round[side]).collect()))
}

/// The seconds a frame that `command` takes to write so many frames to a pipe, less its start.
fn through_a_pipe(guest: &Guest, command: impl Fn(usize) -> String) -> Result<f64> {
    let time = |frames| -> Result<f64> {
        let start = std::time::Instant::now();
        guest.sh(&format!(
            "{} | dd of=/dev/null bs=1M status=none",
            command(frames)
        ))?;
        Ok(start.elapsed().as_secs_f64())
    };
    Ok((time(4 + FRAMES)? - time(4)?) / FRAMES as f64)
}

pub fn frames(report: &mut Report) -> Result<()> {
    let guest = Machine::new()
        .kernel("drm_kms_helper.fbdev_emulation=0")
        .boot()?;
    let full = Watched::new(&guest, FULL_HD)?;
    let ends = [
        Watched::new(&guest, ULTRA_HD)?,
        Watched::new(&guest, (1280, 720))?,
    ];
    // The same, within what this machine's timing varies by.
    report.add(Row::new(
        "taking a 3840x2160 frame",
        "1280x720",
        Some(1.2),
        in_turns(|side| ends[side].cost())?,
    ));

    let copy = || {
        Ok(full
            .viewer
            .perform::<Duration>(View::TimeCopy)?
            .as_secs_f64())
    };
    let samples = in_turns(|side| if side == 0 { full.cost() } else { copy() })?;
    report.add(Row::new(
        "taking a 1920x1080 frame",
        "one copy",
        Some(0.1),
        samples,
    ));

    let frames = full.follow(1201)?;
    let (first, last) = (&frames[1], &frames[frames.len() - 1]);
    let (flips, taken) = (last.sequence - first.sequence, frames.len() as u64 - 2);
    let hz = flips as f64 / (last.time - first.time).as_secs_f64();
    report.note(&format!(
        "{} of {flips} frames were missed, at {hz:.1} a second",
        flips - taken
    ));

    let len = 4 * FULL_HD.0 * FULL_HD.1;
    let flips = full.client.flip(&full.head, &full.buffers, usize::MAX)?;
    let samples = in_turns(|side| {
        through_a_pipe(&guest, |frames| match side {
            0 => format!(
                "vidpnctl stream {} --format rgb --frames {frames}",
                full.head.connector.name
            ),
            _ => format!("dd if=/dev/zero bs={len} count={frames} status=none"),
        })
    });
    flips.stop()?;
    report.add(Row::new("stream, 1920x1080", "dd", Some(1.5), samples?));
    Ok(())
}

/// A flip and its frame: through a stream, and through the writeback connector of vkms.
pub fn beside_writeback(report: &mut Report) -> Result<()> {
    const WRITEBACK_CONNECTORS: u32 = 5;
    let machine = Machine::new().kernel("drm_kms_helper.fbdev_emulation=0");
    let pair = Pair::boot(Meter::Time, machine, "vkms", ["", "enable_writeback=1"])?;
    let ours = Watched::new(&pair.guests[0], FULL_HD)?;

    let client = pair.guests[1].client_with(0, &[Client::ATOMIC, WRITEBACK_CONNECTORS])?;
    let (head, connectors) = (client.head(0)?, client.card(false)?.connectors);
    let writeback = connectors
        .iter()
        .find(|connector| connector.properties.contains_key("WRITEBACK_FB_ID"));
    let writeback = writeback.context("vkms has no writeback connector")?.id;
    // vkms composes once for each vblank, so at this rate it has the time to.
    let (picture, target) = (
        client.light(&head, Mode::forced(FULL_HD, 3), 1)?,
        client.noise(FULL_HD, 2)?,
    );
    let job = Commit::new()
        .flip(&head, &picture)
        .set(writeback, "CRTC_ID", head.crtc)
        .set(writeback, "WRITEBACK_FB_ID", target.id);
    client.commit(job.clone())?;

    let samples = pair.cost(4, |side, frames| match side {
        0 => ours.follow(frames).map(drop),
        _ => client.time(&[job.clone().with_events(1)], frames).map(drop),
    })?;
    report.add(Row::new("a flip and its frame", "vkms", None, samples));
    Ok(())
}

/// The same beside evdi, which copies each frame. `build/evdi` has its source, built for this kernel.
pub fn beside_evdi(report: &mut Report) -> Result<()> {
    let copy = |name| {
        std::fs::copy(
            format!("build/evdi/{name}.ko"),
            format!("build/stock/modules/{name}.ko"),
        )
    };
    let is_stock = std::env::var("KERNEL").as_deref() == Ok("stock");
    if !(is_stock
        && ["evdi", "usbcore", "usb-common", "drm_ttm_helper", "ttm"]
            .into_iter()
            .all(|name| copy(name).is_ok()))
    {
        report.note("evdi is skipped: it needs KERNEL=stock and build/evdi");
        return Ok(());
    }
    let machine = Machine::new().kernel("drm_kms_helper.fbdev_emulation=0");
    let pair = Pair::boot(Meter::Time, machine, "evdi", ["", "initial_device_count=1"])?;
    let ours = Watched::new(&pair.guests[0], FULL_HD)?;

    let guest = &pair.guests[1];
    let client = guest.client_with(0, &[Client::ATOMIC])?;
    guest.write("/tmp/edid", ours.client.edid(&ours.head.connector)?)?;
    guest.compile("../../src/bench/evdi.c", &["-Ibuild/evdi"], "evdi")?;
    guest.spawn("evdi", "/share/evdi /dev/dri/card0 </tmp/edid 2>/tmp/grabs")?;
    guest.await_file("/share/evdi.log", "connected")?;
    let head = client.head(0)?;
    let buffers = [
        client.light(&head, head.preferred()?, 1)?,
        client.noise(FULL_HD, 2)?,
    ];

    let flip = |side: usize, frames| match side {
        0 => ours.follow(frames).map(drop),
        _ => client.flip(&head, &buffers, frames)?.wait().map(drop),
    };
    let samples = pair.cost(FRAMES, flip)?;
    let grabs = guest.read("/tmp/grabs")?.matches('1').count();
    ensure!(grabs >= ROUNDS * FRAMES, "evdi gave only {grabs} frames");
    report.add(Row::new("a flip and its frame", "evdi", None, samples));
    Ok(())
}
