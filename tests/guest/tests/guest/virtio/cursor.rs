// SPDX-License-Identifier: GPL-2.0

//! The cursor that the host draws.

use vidpn_guest::host::{await_cursor_at, traced};
use vidpn_guest::*;

const SIZE: Size = (64, 64);
const HOTSPOT: (u32, u32) = (26, 23);

pub fn tests() -> Vec<Test> {
    tests![
        the_host_gets_the_image_position_and_hotspot,
        a_move_does_not_wait_for_the_host_to_take_a_frame,
        a_legacy_move_does_not_wait_for_a_flip
    ]
}

/// A cursor's pixels, which are translucent and differ with `seed`.
fn pixels(seed: u32) -> Vec<u32> {
    (0..SIZE.0 * SIZE.1)
        .map(|at| 0x8000_0000 | (at.wrapping_mul(seed * 2 + 0x1_0305) & 0x7f_7f7f))
        .collect()
}

fn image(client: &Client, seed: u32) -> Result<Framebuffer> {
    client.add(Buffer {
        format: Format::Argb8888,
        ..Buffer::new(SIZE, Pattern::Pixels(pixels(seed)))
    })
}

/// An atomic client that declares support for hotspots.
pub fn client(guest: &Guest) -> Result<Client<'_>> {
    let minor = *guest.cards("vidpn")?.first().context("there is no card")?;
    guest.client_with(minor, &[Client::ATOMIC, Client::CURSOR_HOTSPOT])
}

/// Shows the cursor for `seed` at `(x, y)`.
pub fn show(client: &Client, head: &Head, seed: u32, (x, y): (i32, i32)) -> Result<()> {
    let plane = head
        .planes_of("Cursor")
        .next()
        .context("there is no cursor plane")?;
    let commit = Commit::new().plane(plane, head, &image(client, seed)?, Rect::new(x, y, SIZE));
    client.commit(commit.set(plane.id, "HOTSPOT_X", HOTSPOT.0).set(
        plane.id,
        "HOTSPOT_Y",
        HOTSPOT.1,
    ))
}

/// The host has the cursor for `seed` at `position`.
pub fn expect(guest: &Guest, seed: u32, position: (i32, i32)) -> Result<()> {
    await_cursor_at(guest, Some(position))?;
    until(|| {
        let (hotspot, shown) = host::cursor(guest)?;
        ensure!(hotspot == HOTSPOT, "the hotspot is at {hotspot:?}");
        ensure!(shown == pixels(seed), "the cursor's image is wrong");
        Ok(())
    })
}

fn the_host_gets_the_image_position_and_hotspot() -> Result<()> {
    let guest = traced("virtio-vga,xres=640,yres=480", 1).boot()?;
    let client = client(&guest)?;
    let head = client.head(0)?;
    let desktop = client.light(&head, head.preferred()?, 1)?;
    let plane = head
        .planes_of("Cursor")
        .next()
        .context("there is no cursor plane")?;
    show(&client, &head, 1, (100, 50))?;
    expect(&guest, 1, (100, 50))?;
    guest.screen().expect(&desktop.image())?;

    let transfers = host::trace(&guest, "cmd_res_xfer_toh_2d")?.len();
    for (x, y) in [(300, 200), (-20, -10)] {
        client.commit(
            Commit::new()
                .set(plane.id, "CRTC_X", x)
                .set(plane.id, "CRTC_Y", y),
        )?;
        expect(&guest, 1, (x, y))?;
    }
    assert_eq!(
        host::trace(&guest, "cmd_res_xfer_toh_2d")?.len(),
        transfers,
        "a move copied pixels"
    );

    client.commit(Commit::new().hide(plane))?;
    await_cursor_at(&guest, None)?;
    show(&client, &head, 2, (7, 9))?;
    expect(&guest, 2, (7, 9))?;
    let minor = client.minor;
    drop(client);
    await_cursor_at(&guest, None)?;

    let undeclared = guest.client()?;
    let head = undeclared.head(0)?;
    assert_eq!(head.planes_of("Cursor").count(), 0);
    guest
        .screen()
        .expect(&undeclared.light(&head, head.preferred()?, 2)?.image())?;
    drop(undeclared);

    let legacy = guest.client_with(minor, &[])?;
    let (crtc, mode) = (head.crtc, head.preferred()?);
    let framebuffer = legacy.noise(mode.size(), 3)?.id;
    let connectors = vec![head.connector.id];
    legacy.perform(Operation::SetCrtc {
        crtc,
        framebuffer,
        x: 0,
        y: 0,
        connectors,
        mode: Some(mode),
    })?;
    let (framebuffer, hotspot) = (image(&legacy, 3)?.id, (HOTSPOT.0 as i32, HOTSPOT.1 as i32));
    legacy.perform(Operation::SetCursor {
        crtc,
        framebuffer,
        hotspot,
    })?;
    legacy.perform(Operation::MoveCursor { crtc, x: 40, y: 30 })?;
    expect(&guest, 3, (40, 30))?;
    legacy.perform(Operation::SetCursor {
        crtc,
        framebuffer: 0,
        hotspot,
    })?;
    await_cursor_at(&guest, None)
}

fn a_move_does_not_wait_for_the_host_to_take_a_frame() -> Result<()> {
    let guest = traced("virtio-gpu-pci,xres=640,yres=480", 1).boot()?;
    let client = client(&guest)?;
    let head = client.head(0)?;
    let desktop = client.light(&head, head.preferred()?, 1)?;
    show(&client, &head, 1, (100, 50))?;
    let plane = head
        .planes_of("Cursor")
        .next()
        .context("there is no cursor plane")?;

    // The device misses the frame's notification, so that frame stays in the control queue.
    let flushes = || Ok::<_, anyhow::Error>(host::trace(&guest, "cmd_res_flush")?.len());
    let before = guest.screen().capture().and_then(|_| flushes())?;
    host::set_answering(&guest, false)?;
    client.commit(Commit::new().flip(&head, &desktop))?;
    host::set_answering(&guest, true)?;
    client.commit(Commit::new().set(plane.id, "CRTC_X", 300))?;
    await_cursor_at(&guest, Some((300, 50)))?;
    ensure!(flushes()? == before, "the move waited for the frame");
    // This waits the frame out, which makes the driver notify the device again.
    client.commit(Commit::new().off(&head))
}

fn a_legacy_move_does_not_wait_for_a_flip() -> Result<()> {
    const HZ: u32 = 3;
    let guest = traced("virtio-vga", 1).without_debian().boot()?;
    let client = client(&guest)?;
    let head = client.head(0)?;
    let desktop = client.light(&head, Mode::forced((640, 480), HZ), 1)?;
    show(&client, &head, 1, (100, 50))?;

    // A flip is pending all the time, and each move that waited for one would take a frame.
    let flips = client.flip(&head, &[desktop], usize::MAX)?;
    let crtc = head.crtc;
    let moves = [(30, 20), (200, 100)].map(|(x, y)| Operation::MoveCursor { crtc, x, y });
    let time = client.time(&moves, 20)?.total;
    ensure!(
        time.as_secs_f64() < 4.0 / f64::from(HZ),
        "20 moves took {time:?}"
    );
    flips.stop()?;
    expect(&guest, 1, (200, 100))?;
    let before = host::trace(&guest, "update_cursor")?.len();
    guest.sleep_and_wake()?;
    ensure!(host::trace(&guest, "update_cursor")?.len() > before);
    expect(&guest, 1, (200, 100))
}
