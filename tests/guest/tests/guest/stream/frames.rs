// SPDX-License-Identifier: GPL-2.0

//! What a program gets from a stream, and that it holds nobody up.

use super::*;
use records::{
    FRAME_COMPOSED, FRAME_NEW_MODE, FRAME_NEW_MONITOR, FRAME_UNPLUGGED, STREAM_DRAW_CURSOR,
};

pub fn tests() -> Vec<Test> {
    tests![
        a_stream_gives_the_clients_own_buffers_and_tells_of_changes,
        damage_alone_keeps_the_whole_picture,
    ]
}

fn a_stream_gives_the_clients_own_buffers_and_tells_of_changes() -> Result<()> {
    let guest = boot()?;
    let adapter = guest.create("watched", &[("target.0/modes", MODES)])?;
    let client = adapter.client()?;
    let head = client.head(0)?;
    refused(guest.watch(&client, &head, 4, 0), Errno::INVAL)?;
    refused(
        guest.watch(&client, &head, 0, Format::Rgb565.fourcc()),
        Errno::INVAL,
    )?;
    let viewer = guest.watch(&client, &head, 0, 0)?;
    assert_eq!(viewer.take()?.buffer, None);
    assert!(viewer.try_take()?.is_none());

    let front = one_plane_is_not_copied(&client, &head, &viewer).context("one plane")?;
    the_cursor_comes_beside_the_picture_or_in_it(&guest, &client, &head, &viewer, &front)
        .context("the cursor")?;

    adapter.unplug(0)?;
    let events = FRAME_NEW_MONITOR | FRAME_UNPLUGGED;
    let unplugged = viewer.take()?;
    assert_eq!((unplugged.flags & events, unplugged.buffer), (events, None));
    client.commit(Commit::new().flip(&head, &front))?;
    assert!(viewer.try_take()?.is_none());
    adapter.plug(0, "modes", "80x72")?;
    let plugged = next(&viewer)?;
    assert_eq!(
        (plugged.flags & events, plugged.damage),
        (FRAME_NEW_MONITOR, vec![SIZE.into()])
    );

    // Fifteen more, none of which ever takes a frame, fill this user's places.
    let watch = || guest.watch(&client, &head, STREAM_DRAW_CURSOR, 0);
    let mut stopped = (1..16).map(|_| watch()).collect::<Result<Vec<_>>>()?;
    refused(watch(), Errno::BUSY)?;
    stopped.pop();
    stopped.push(watch()?);
    client.flip(&head, &[front.clone()], 50)?.wait()?;
    let last = viewer.take()?;
    assert_eq!(last.sequence, plugged.sequence + 50);

    drop(client);
    adapter.destroy()?;
    refused(viewer.take(), Errno::NODEV)?;
    // The buffer that it holds outlives the adapter, and keeps the module.
    viewer.read()?;
    viewer.image(&last)?.compare(&front.image(), 0)?;
    ensure!(
        is_built_in() || guest.unload("vidpn").is_err(),
        "the module has gone under its streams"
    );
    drop((viewer, stopped));
    until(|| {
        if is_built_in() {
            Ok(())
        } else {
            guest.unload("vidpn")
        }
    })
}

/// Returns the buffer that it leaves on the screen.
fn one_plane_is_not_copied(client: &Client, head: &Head, viewer: &Viewer) -> Result<Framebuffer> {
    let pictures = [
        client.light(head, head.preferred()?, 1)?,
        client.noise(SIZE, 2)?,
    ];
    let first = viewer.take()?;
    assert_eq!(
        first.flags & (FRAME_NEW_MODE | FRAME_COMPOSED),
        FRAME_NEW_MODE
    );
    // What the client draws after the frame was taken is in the frame, so that is no copy.
    client.draw(&pictures[0], Pattern::Noise(3), SIZE.into())?;
    ensure!(!viewer.read()?);
    viewer
        .image(&first)?
        .compare(&Image::of(&Pattern::Noise(3), SIZE), 0)?;

    let area = Rect::new(8, 4, (16, 12));
    let flip = |index: usize| {
        Commit::new()
            .flip(head, &pictures[index])
            .damage(&head.primary, &[area])
    };
    let asked = client.perform(Operation::Pause(Duration::ZERO))?[0].time;
    let shown = client.perform(flip(1).with_events(1))?[0].time;
    let second = viewer.take()?;
    assert_eq!(
        (second.sequence, &second.damage[..]),
        (first.sequence + 1, &[area][..])
    );
    assert_ne!(second.buffer, first.buffer);
    // An event's time is in microseconds, and a vblank can pass before the event is armed.
    ensure!(second.time >= asked);
    ensure!(second.time <= shown + Duration::from_micros(1));

    // The client gets that buffer back before it is read, so its damage comes again.
    let elsewhere = Rect::new(60, 40, (4, 4));
    client.commit(flip(0).damage(&head.primary, &[elsewhere]))?;
    ensure!(viewer.read()?, "the reuse was not told");
    let third = next(viewer)?;
    assert_eq!(
        (third.buffer, third.damage),
        (first.buffer, vec![elsewhere, area])
    );

    client.commit(Commit::new().flip(head, &pictures[1]))?;
    next(viewer)?;
    Ok(pictures[1].clone())
}

fn the_cursor_comes_beside_the_picture_or_in_it(
    guest: &Guest,
    client: &Client,
    head: &Head,
    apart: &Viewer,
    front: &Framebuffer,
) -> Result<()> {
    let drawn = guest.watch(client, head, STREAM_DRAW_CURSOR, 0)?;
    let (cursor, image) = (
        plane(head, "Cursor")?,
        argb(client, (8, 8), Pattern::Noise(4))?,
    );
    let mut damage = vec![SIZE.into()];
    for place in [Rect::new(-3, 20, (8, 8)), Rect::new(50, 30, (8, 8))] {
        let commit = Commit::new().plane(cursor, head, &image, place);
        client.commit(
            commit
                .set(cursor.id, "HOTSPOT_X", 2)
                .set(cursor.id, "HOTSPOT_Y", 5),
        )?;
        let frame = next(apart)?;
        assert_eq!(
            (frame.flags, frame.damage),
            (records::FRAME_NEW_CURSOR, vec![])
        );
        let given = frame.cursor.context("there is no cursor")?;
        assert_eq!((given.place, given.hotspot), (place, [2, 5]));
        Image::from_fn((8, 8), |x, y| given.pixels[(8 * y + x) as usize])
            .compare(&image.image(), 0)?;

        let frame = next(&drawn)?;
        ensure!(frame.flags & FRAME_COMPOSED != 0 && frame.cursor.is_none());
        drawn
            .image(&frame)?
            .compare(&front.image().with(&image.image(), place.x, place.y), 0)?;
        assert_eq!(frame.damage, damage);
        damage = vec![Rect::new(0, 20, (5, 8)), Rect::new(50, 30, (8, 8))];
    }
    client.commit(Commit::new().hide(cursor))?;
    ensure!(next(apart)?.cursor.is_none() && next(&drawn)?.flags & FRAME_COMPOSED == 0);
    Ok(())
}

/// A client with two buffers, which spoils each as soon as it has it back.
struct Painter<'a> {
    client: &'a Client<'a>,
    head: Head,
    random: fastrand::Rng,
    /// The one on the screen comes first.
    buffers: [Framebuffer; 2],
    sprite: Framebuffer,
    size: Size,
    desktop: Image,
}

impl Painter<'_> {
    const LARGEST: Size = (96, 72);

    fn area(&mut self) -> Rect {
        let (x, y) = (
            self.random.u32(..self.size.0),
            self.random.u32(..self.size.1),
        );
        Rect::new(
            x as i32,
            y as i32,
            (
                self.random.u32(1..=(self.size.0 - x).min(20)),
                self.random.u32(1..=(self.size.1 - y).min(20)),
            ),
        )
    }

    fn redraw(&mut self, buffer: usize) -> Result<Commit> {
        let areas = [self.area(), self.area()];
        for area in areas {
            let patch = Image::of(
                &Pattern::Noise(self.random.u32(..)),
                (area.width, area.height),
            );
            self.desktop = self.desktop.with(&patch, area.x, area.y);
        }
        let (width, height) = Self::LARGEST;
        let pixels = (0..width * height).map(|at| self.desktop.pixel(at % width, at / width));
        self.client.draw(
            &self.buffers[buffer],
            Pattern::Pixels(pixels.collect()),
            Self::LARGEST.into(),
        )?;
        Ok(Commit::new()
            .flip(&self.head, &self.buffers[buffer])
            .damage(&self.head.primary, &areas))
    }

    fn set_mode(&mut self) -> Result<Commit> {
        let mode = self.head.connector.modes[self.random.usize(..2)];
        self.size = mode.size();
        Ok(self
            .redraw(0)?
            .show(&self.head, mode, &self.buffers[0])
            .crop(&self.head.primary, self.size.into()))
    }

    fn step(&mut self) -> Result<()> {
        let kind = if self.random.bool() {
            "Cursor"
        } else {
            "Overlay"
        };
        let (sprite, place) = (plane(&self.head, kind)?.clone(), self.area());
        let commit = match self.random.u8(..12) {
            0..=3 => {
                let commit = self.redraw(1)?;
                self.client.commit(commit)?;
                self.buffers.swap(0, 1);
                return self.client.draw(
                    &self.buffers[1],
                    Pattern::Solid(0xff00ff),
                    Self::LARGEST.into(),
                );
            }
            4 => self.redraw(0)?,
            5 | 6 => Commit::new().plane(
                &sprite,
                &self.head,
                &self.sprite,
                Rect::new(place.x - 4, place.y - 4, (12, 12)),
            ),
            7 => Commit::new().plane(&sprite, &self.head, &self.sprite, place),
            8..=10 => Commit::new().hide(&sprite),
            _ => self.set_mode()?,
        };
        self.client.commit(commit)
    }
}

fn damage_alone_keeps_the_whole_picture() -> Result<()> {
    let number = |name, default| {
        std::env::var(name)
            .ok()
            .and_then(|text| text.parse().ok())
            .unwrap_or(default)
    };
    let (seed, steps) = (number("SEED", 1), 150 * number("VIDPN_CASES", 1));
    let guest = boot()?;
    let adapter = guest.create("watched", &[("target.0/modes", MODES)])?;
    let client = adapter.client()?;
    let mut painter = Painter {
        client: &client,
        head: client.head(0)?,
        random: fastrand::Rng::with_seed(seed),
        buffers: [
            client.noise(Painter::LARGEST, 1)?,
            client.noise(Painter::LARGEST, 1)?,
        ],
        sprite: argb(&client, (12, 12), Pattern::Noise(2))?,
        size: SIZE,
        desktop: Image::of(&Pattern::Noise(1), Painter::LARGEST),
    };
    client.commit(painter.set_mode()?)?;
    let watch = |flags| guest.watch(&client, &painter.head, flags, 0);
    let viewers = [watch(0)?, watch(STREAM_DRAW_CURSOR)?];

    let (mut dropped, mut reused, mut composed, mut last) = (0, 0, 0, [0; 2]);
    for step in 0..steps {
        painter.step()?;
        let index = painter.random.usize(..2);
        let Some(mut frame) = viewers[index].try_take()? else {
            continue;
        };
        // A slow program reads while the client goes on.
        if painter.random.u8(..4) == 0 {
            painter.step()?;
        }
        reused += u32::from(viewers[index].read()?);
        if let Some(later) = viewers[index].try_take()? {
            viewers[index].read()?;
            frame = later;
        }
        dropped += frame.sequence - std::mem::replace(&mut last[index], frame.sequence) - 1;
        composed += u32::from(frame.flags & FRAME_COMPOSED != 0);

        let mut picture = viewers[index].image(&frame)?;
        if let Some(Cursor { place, pixels, .. }) = frame.cursor {
            let image = Image::from_fn((place.width, place.height), |x, y| {
                pixels[(y * place.width + x) as usize]
            });
            picture = picture.with(&image, place.x, place.y);
        }
        picture
            .compare(&adapter.capture_slowly(0)?, 0)
            .with_context(|| format!("seed {seed}, step {step}"))?;
    }
    ensure!(
        dropped > 0 && reused > 0 && composed > 0,
        "{dropped} dropped, {reused} reused, {composed} composed"
    );
    Ok(())
}
