// SPDX-License-Identifier: GPL-2.0

//! Legacy moves of a cursor that is part of the picture.

use crate::rig::{Device, Rig};
use records::{FRAME_NEW_CURSOR, STREAM_DRAW_CURSOR};
use vidpn_guest::*;

const SIZE: Size = (160, 120);
const CURSOR: Size = (16, 16);

pub fn tests() -> Vec<Test> {
    let mut tests = tests![a_move_shows_while_a_flip_is_held_up];
    let name = "a_flip_stays_pending_behind_a_new_cursor";
    tests.push(Device::Virtual.test(module_path!(), name, behind_a_new_cursor));
    for device in [Device::BochsDisplay, Device::Virtual] {
        let name = "moves_wait_for_no_flip_and_leave_no_trace";
        tests.push(device.test(module_path!(), name, among_flips));
    }
    tests
}

/// A lit head with a cursor at the origin.
struct Pointing<'a> {
    client: &'a Client<'a>,
    head: Head,
    desktop: Framebuffer,
    cursor: Framebuffer,
}

impl<'a> Pointing<'a> {
    fn light(client: &'a Client<'a>, hz: u32) -> Result<Self> {
        let head = client.head(0)?;
        let desktop = client.light(&head, Mode::forced(SIZE, hz), 1)?;
        let cursor = client.add(Buffer {
            format: Format::Argb8888,
            ..Buffer::new(CURSOR, Pattern::Solid(0xffff_8000))
        })?;
        let this = Self {
            client,
            head,
            desktop,
            cursor,
        };
        this.commit_at(0, 0)?;
        Ok(this)
    }

    fn plane(&self) -> Result<&Plane> {
        self.head.planes_of("Cursor").next().context("no cursor")
    }

    fn commit_at(&self, x: i32, y: i32) -> Result<()> {
        let plane = self.plane()?;
        let place = Rect::new(x, y, CURSOR);
        (self.client).commit(Commit::new().plane(plane, &self.head, &self.cursor, place))
    }

    fn move_to(&self, x: i32, y: i32) -> Operation {
        let crtc = self.head.crtc;
        Operation::MoveCursor { crtc, x, y }
    }

    fn set(&self, framebuffer: u32) -> Operation {
        Operation::SetCursor {
            crtc: self.head.crtc,
            framebuffer,
            hotspot: (0, 0),
        }
    }

    fn over(&self, desktop: &Framebuffer, x: i32, y: i32) -> Image {
        desktop.image().with(&self.cursor.image(), x, y)
    }
}

fn among_flips(rig: &Rig) -> Result<()> {
    const HZ: u32 = 3;
    let is_prompt = |time| time < allowance(std::time::Duration::from_secs(3) / HZ);
    let client = rig.guest.client()?;
    let it = Pointing::light(&client, HZ)?;

    // A flip is pending all the time, and each move that waited for one would take a frame. The
    // flips damage one pixel, so that they wipe no old cursor away.
    let flip = Commit::new().flip(&it.head, &it.desktop);
    let flip = flip.damage(&it.head.primary, &[Rect::new(150, 110, (1, 1))]);
    let flips = client.repeat(vec![flip.with_events(1)], usize::MAX)?;
    let moves = [(30, 20), (-8, 112), (500, 500), (100, 50)].map(|(x, y)| it.move_to(x, y));
    for _ in 0..3 {
        let time = client.time(&moves, 20)?.total;
        ensure!(is_prompt(time), "20 moves took {time:?}");
        until(|| rig.expect(0, &it.over(&it.desktop, 100, 50), 0))?;
    }
    let time = client.time(&[it.set(0), it.set(it.cursor.id)], 20)?.total;
    ensure!(is_prompt(time), "20 changes of the image took {time:?}");
    until(|| rig.expect(0, &it.over(&it.desktop, 100, 50), 0))?;
    flips.stop()?;

    // The last commit had the cursor where this one has it, so only the move tells them apart.
    it.commit_at(60, 60)?;
    client.perform(it.move_to(10, 90))?;
    rig.expect(0, &it.over(&it.desktop, 10, 90), 0)?;
    it.commit_at(60, 60)?;
    rig.expect(0, &it.over(&it.desktop, 60, 60), 0)?;

    // DRM counts this as a move too.
    let green = Pattern::Solid(0xff00_ff00);
    client.draw(&it.cursor, green.clone(), CURSOR.into())?;
    client.perform(Operation::SetPlane {
        plane: it.plane()?.id,
        crtc: it.head.crtc,
        framebuffer: it.cursor.id,
        source: CURSOR.into(),
        destination: Rect::new(60, 60, CURSOR),
    })?;
    let expected = it.desktop.image().with(&Image::of(&green, CURSOR), 60, 60);
    rig.expect(0, &expected, 0)
}

fn a_move_shows_while_a_flip_is_held_up() -> Result<()> {
    let guest = Machine::new()
        .kernel("drm_kms_helper.fbdev_emulation=0")
        .boot()?;
    let adapter = guest.create("late", &[("target.0/modes", "160x120@60")])?;
    let client = adapter.client()?;
    let it = Pointing::light(&client, 60)?;
    let apart = guest.watch(&client, &it.head, 0, 0)?;
    let drawn = guest.watch(&client, &it.head, STREAM_DRAW_CURSOR, 0)?;
    let expect = |desktop: &Framebuffer, x, y| {
        let frame = apart.take()?;
        let cursor = frame.cursor.as_ref().context("there is no cursor")?;
        assert_eq!(cursor.place, Rect::new(x, y, CURSOR));
        let composed = drawn.take()?;
        drawn.read()?;
        drawn
            .image(&composed)?
            .compare(&it.over(desktop, x, y), 0)?;
        Ok::<_, anyhow::Error>(frame)
    };
    expect(&it.desktop, 0, 0)?;

    let late = client.noise(SIZE, 2)?;
    adapter.set("target.0/flip_delay_ms", "2000")?;
    client.perform(Commit::new().flip(&it.head, &late).with_events(0))?;
    client.perform(it.move_to(70, 40))?;
    let frame = expect(&it.desktop, 70, 40)?;
    assert_eq!((frame.flags, frame.damage), (FRAME_NEW_CURSOR, vec![]));

    // The flip was made with the cursor at the origin, and must not take it back there.
    adapter.await_that(0, |image| image.compare(&it.over(&late, 70, 40), 0))?;
    expect(&late, 70, 40).map(drop)
}

fn behind_a_new_cursor(rig: &Rig) -> Result<()> {
    let client = rig.guest.client()?;
    let it = Pointing::light(&client, 3)?;
    let flip = Commit::new().flip(&it.head, &it.desktop);
    let with_no_plane = Commit::new().set(it.head.crtc, "ACTIVE", 1);
    let calls = [flip.with_events(0), it.set(0), with_no_plane.with_events(0)];

    // The first commit blocks until a vblank. A busy host can let the next pass among the calls.
    until(|| {
        it.commit_at(0, 0)?;
        refused(client.time(&calls, calls.len()), Errno::BUSY)
    })
}
