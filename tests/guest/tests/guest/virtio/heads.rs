// SPDX-License-Identifier: GPL-2.0

//! Heads that follow the host's windows, and their modes.

use std::time::Duration;
use vidpn_guest::host::{follow, machine, resize};
use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    tests![
        windows_with_no_place_are_suggested_side_by_side,
        the_desktop_follows_the_window_with_an_edid,
        the_desktop_follows_the_window_without_an_edid,
        heads_come_and_go_up_to_sixteen,
    ]
}

fn the_desktop_follows_the_window_with_an_edid() -> Result<()> {
    the_desktop_follows_the_window("virtio-vga,xres=1280,yres=800", true)
}

fn the_desktop_follows_the_window_without_an_edid() -> Result<()> {
    the_desktop_follows_the_window("virtio-gpu-pci,xres=1280,yres=800,edid=off", false)
}

fn the_desktop_follows_the_window(device: &str, has_edid: bool) -> Result<()> {
    let guest = machine(device, 1).boot()?;
    let client = guest.client()?;
    let head = client.head(0)?;
    assert_eq!(head.preferred()?.size(), (1280, 800));
    assert_eq!(!client.edid(&head.connector)?.is_empty(), has_edid);
    for (name, value) in [
        ("hotplug_mode_update", 1),
        ("suggested X", 0),
        ("suggested Y", 0),
    ] {
        assert_eq!(
            head.connector.properties.get(name).context(name)?.value,
            value
        );
    }
    let mut shown = client.light(&head, head.preferred()?, 1)?;

    for (seed, size) in (2..).zip([(1920, 1080), (1237, 771), (333, 201)]) {
        guest.uevents(Duration::ZERO)?;
        resize(&guest, 0, size)?;
        guest.await_hotplug()?;
        let head = follow(&guest, &client, 0, size)?;
        guest.screen().expect(&shown.image())?;
        shown = client.light(&head, head.preferred()?, seed)?;
        guest.screen().expect(&shown.image())?;
    }

    // A window that is being dragged: the last size wins.
    for step in 0..30 {
        resize(&guest, 0, (900 + step, 700 - step))?;
    }
    let head = follow(&guest, &client, 0, (1001, 667))?;
    every_listed_mode_is_shown(&guest, &client, &head)?;
    assert_eq!(client.head(0)?.preferred()?.size(), (1001, 667));
    Ok(())
}

/// Shows a corner of one large picture in each mode, which spares the guest drawing them all.
fn every_listed_mode_is_shown(guest: &Guest, client: &Client, head: &Head) -> Result<()> {
    let modes = &head.connector.modes;
    ensure!(modes.len() > 5, "only {} modes are listed", modes.len());
    let sizes = modes.iter().map(Mode::size);
    let largest = sizes.fold((0, 0), |(w, h), size| (size.0.max(w), size.1.max(h)));
    let framebuffer = client.noise(largest, 9)?;
    let picture = framebuffer.image();
    for mode in modes {
        let (width, height) = mode.size();
        let corner = Rect::new(
            (largest.0 - width) as i32,
            (largest.1 - height) as i32,
            mode.size(),
        );
        client.commit(
            Commit::new()
                .show(head, *mode, &framebuffer)
                .crop(&head.primary, corner),
        )?;
        guest
            .screen()
            .expect(&picture.crop(corner))
            .with_context(|| mode.to_string())?;
    }
    Ok(())
}

fn heads_come_and_go_up_to_sixteen() -> Result<()> {
    let guest = machine("virtio-vga,xres=1920,yres=1080", 16).boot()?;
    let client = guest.client()?;
    let connected = || -> Result<usize> {
        Ok(client
            .card(true)?
            .connectors
            .iter()
            .filter(|connector| connector.connected)
            .count())
    };
    let first = client.head(0)?;
    let mut pictures = vec![client.light(&first, first.preferred()?, 0)?.image()];
    assert_eq!(connected()?, 1);

    guest.uevents(Duration::ZERO)?;
    let second = follow(&guest, &client, 1, (1280, 1024))?;
    guest.await_hotplug()?;
    let picture = client.light(&second, second.preferred()?, 1)?.image();
    guest.screen_of(0, 1).expect(&picture)?;
    guest.screen().expect(&pictures[0])?;

    guest.uevents(Duration::ZERO)?;
    resize(&guest, 1, (0, 0))?;
    guest.await_hotplug()?;
    until(|| {
        ensure!(connected()? == 1, "the second head is still connected");
        Ok(())
    })?;
    client.commit(Commit::new().off(&second))?;
    guest.screen_of(0, 1).check(|image| {
        ensure!(*image != picture, "the head is still lit");
        Ok(())
    })?;
    guest.screen().expect(&pictures[0])?;

    let size = |index: usize| (320 + index as u32, 240);
    for index in 1..15 {
        resize(&guest, index, size(index))?;
    }
    follow(&guest, &client, 15, size(15))?;
    let mut all = Commit::new();
    for (index, head) in client.heads()?.iter().enumerate().skip(1) {
        assert_eq!(head.preferred()?.size(), size(index));
        let framebuffer = client.noise(size(index), index as u32)?;
        all = all.show(head, head.preferred()?, &framebuffer);
        pictures.push(framebuffer.image());
    }
    client.commit(all)?;
    assert_eq!(pictures.len(), 16);
    for (index, picture) in pictures.iter().enumerate() {
        guest.screen_of(0, index).expect(picture)?;
    }
    Ok(())
}

fn windows_with_no_place_are_suggested_side_by_side() -> Result<()> {
    let guest = machine("virtio-gpu-pci,xres=640,yres=480", 2).boot()?;
    let client = guest.client()?;
    let left = |index| {
        Ok::<_, anyhow::Error>(client.head(index)?.connector.properties["suggested X"].value)
    };
    follow(&guest, &client, 1, (320, 200))?;
    assert_eq!([left(0)?, left(1)?], [0, 640]);
    follow(&guest, &client, 0, (801, 601))?;
    assert_eq!([left(0)?, left(1)?], [0, 801]);
    Ok(())
}
