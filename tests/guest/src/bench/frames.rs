// SPDX-License-Identifier: GPL-2.0

//! What whole frames cost, from the client's call to the device.

use super::{both, Device, Meter, Pair, Report, Row, DEFAULTS, FRAMES, FULL_HD, ULTRA_HD};
use std::thread;
use std::time::Duration;
use vidpn_guest::cost::{self, Change, Stage, SMALL};
use vidpn_guest::*;

/// Whether a client keeps its buffers mapped between frames, as KWin and sway do. mutter does not.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Buffers {
    Mapped,
    Unmapped,
}

pub fn changes(report: &mut Report, meter: Meter, device: &Device) -> Result<()> {
    use Change::*;
    let pair = Pair::boot(meter, cost::machine(device.qemu), device.peer, DEFAULTS)?;
    let [whole, still, flipped] = [device.whole, device.still, device.flipped].map(Some);
    let work: [(Size, Buffers, &[_]); 4] = [
        (
            FULL_HD,
            Buffers::Mapped,
            &[
                ("whole frames", Whole, whole),
                ("64x64 in one buffer", Square, still),
                ("64x64 while flipping", FlippedSquare, flipped),
                ("64x64, blocking flips", BlockingSquare, Some(1.0)),
            ],
        ),
        (
            FULL_HD,
            Buffers::Unmapped,
            &[
                ("unmapped: whole frames", Whole, Some(1.0)),
                ("unmapped: 64x64, new FBs", FlippedAnew, flipped),
            ],
        ),
        (
            ULTRA_HD,
            Buffers::Mapped,
            &[("whole frames, 3840x2160", Whole, whole)],
        ),
        (
            SMALL,
            Buffers::Mapped,
            &[
                ("floor: a 64x64 mode", Whole, None),
                ("floor: vblanks alone", Nothing, None),
            ],
        ),
    ];
    for (size, buffers, rows) in work {
        let clients = pair.clients()?;
        let stages = pair.stages(&clients, Mode::forced(size, 60))?;
        if buffers == Buffers::Mapped {
            stages.iter().try_for_each(Stage::keep_mapped)?;
        }
        // This turns QEMU's tracking of video memory on, as a viewer would.
        both(|side| pair.guests[side].screen().capture())?;
        let has_counts = (meter, size, buffers) == (Meter::Time, FULL_HD, Buffers::Mapped);
        for &(name, change, target) in rows {
            let samples = pair.frames(&stages, change, FRAMES)?;
            let row = Row::new(name, device.peer, target, samples);
            pair.report(report, row, &clients[0], &stages[0].operations(change))?;
            if has_counts && change != BlockingSquare {
                let counts = both(|side| stages[side].counts(change))?;
                report.note(&format!("vidpn: {:?}", counts[0]));
                report.note(&format!("{}: {:?}", device.peer, counts[1]));
            }
        }
        if has_counts {
            idle(report, &pair, &stages)?;
        }
    }
    Ok(())
}

/// What goes on in the second after the last frame.
fn idle(report: &mut Report, pair: &Pair, stages: &[Stage; 2]) -> Result<()> {
    for ((guest, stage), driver) in pair.guests.iter().zip(stages).zip(pair.drivers) {
        stage.run(Change::Square, 2)?;
        thread::sleep(Duration::from_millis(100));
        let timer = if guest.vblank_timer_runs()? {
            "runs"
        } else {
            "is off"
        };
        let note = format!("{driver}, 0.1 s after its last frame: the vblank timer {timer}");
        report.note(&note);
    }
    Ok(())
}

/// Whole frames in the format that GNOME chooses: XRGB2101010 where a plane has it, as vidpn's do
/// with `drop_in=0`, and XRGB8888 on the C driver.
pub fn deep(report: &mut Report, device: &Device) -> Result<()> {
    let pair = Pair::boot(
        Meter::Time,
        cost::machine(device.qemu),
        device.peer,
        ["drop_in=0", ""],
    )?;
    let clients = pair.clients()?;
    let stages = both(|side| {
        let (client, deep) = (&clients[side], Format::Xrgb2101010);
        let has_it = client.head(0)?.primary.fourccs.contains(&deep.fourcc());
        let format = if has_it { deep } else { Format::Xrgb8888 };
        Stage::light_in(
            &pair.guests[side],
            client,
            Mode::forced((1280, 720), 60),
            format,
        )
    })?;
    let samples = pair.frames(&stages, Change::Whole, FRAMES / 2)?;
    let row = Row::new("XRGB2101010, 1280x720", device.peer, Some(4.0), samples);
    pair.report(
        report,
        row,
        &clients[0],
        &stages[0].operations(Change::Whole),
    )
}

/// A move of the host's cursor: in an atomic commit, as GNOME and KDE make it, and by the legacy call.
pub fn cursor(report: &mut Report, meter: Meter, device: &Device) -> Result<()> {
    let pair = Pair::boot(meter, cost::machine(device.qemu), device.peer, DEFAULTS)?;
    let clients =
        both(|side| pair.guests[side].client_with(0, &[Client::ATOMIC, Client::CURSOR_HOTSPOT]))?;
    let stages = pair.stages(&clients, Mode::forced(FULL_HD, 60))?;
    let moves = both(|side| {
        let Stage { client, head, .. } = &stages[side];
        let plane = head.planes_of("Cursor").next().context("no cursor plane")?;
        let image = client.add(Buffer {
            format: Format::Argb8888,
            ..Buffer::new(SMALL, Pattern::Solid(0x8040_2010))
        })?;
        let at = |x| Commit::new().plane(plane, head, &image, Rect::new(x, 500, SMALL));
        client.commit(at(100))?;
        let legacy = |x| Operation::MoveCursor {
            crtc: head.crtc,
            x,
            y: 500,
        };
        Ok([
            [200, 100].map(|x| at(x).with_events(1)),
            [200, 100].map(legacy),
        ])
    })?;
    for (kind, name, count) in [
        (0, "a cursor move", FRAMES),
        (1, "a legacy cursor move", 10 * FRAMES),
    ] {
        let run = |side: usize, count| clients[side].time(&moves[side][kind], count).map(drop);
        let row = Row::new(name, device.peer, Some(1.0), pair.cost(count, run)?);
        pair.report(report, row, &clients[0], &moves[0][kind])?;
    }
    Ok(())
}

pub fn compose(report: &mut Report) -> Result<()> {
    // vkms composes at each vblank and vidpn at each flip. At this rate both are once a frame.
    const HZ: u32 = 3;
    let machine = Machine::new().kernel("drm_kms_helper.fbdev_emulation=0");
    let pair = Pair::boot(
        Meter::Time,
        machine,
        "vkms",
        ["", "enable_overlay=1 enable_cursor=1"],
    )?;
    pair.guests[0].create("bench", &[("target.0/modes", "1920x1080")])?;
    let clients = pair.clients()?;
    let stages = pair.stages(&clients, Mode::forced(FULL_HD, HZ))?;
    for (guest, Stage { client, head, .. }) in pair.guests.iter().zip(&stages) {
        let mut commit = Commit::new();
        for (kind, at) in [
            ("Overlay", Rect::new(480, 270, (960, 540))),
            ("Cursor", Rect::new(900, 500, SMALL)),
        ] {
            let plane = head.planes_of(kind).next().context(kind)?;
            let translucent = client.add(Buffer {
                format: Format::Argb8888,
                ..Buffer::new((at.width, at.height), Pattern::Solid(0x8040_2010))
            })?;
            commit = commit.plane(plane, head, &translucent, at);
        }
        client.commit(commit)?;
        let crc = format!("/sys/kernel/debug/dri/{}/crtc-0/crc", client.minor);
        guest.write(&format!("{crc}/control"), "auto")?;
        guest.spawn("crc", &format!("cat {crc}/data >/tmp/crcs"))?;
        guest.await_file("/tmp/crcs", "0x")?;
    }
    let samples = pair.frames(&stages, Change::Whole, 4)?;
    let row = Row::new("three planes with a CRC", "vkms", Some(0.25), samples);
    let operations = stages[0].operations(Change::Whole);
    pair.report(report, row, &clients[0], &operations)
}
