// SPDX-License-Identifier: GPL-2.0

//! Transforms against an adapter's limits, and the reasons when they do not fit.

use super::reference::{interpolate, turn};
use super::runs_at;
use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    tests![transforms_count_against_the_limits]
}

fn transforms_count_against_the_limits() -> Result<()> {
    let guest = Machine::new()
        .kernel("drm_kms_helper.fbdev_emulation=0")
        .boot()?;
    overlays_take_memory(&guest).context("overlays")?;
    unlike_screens_mirror(&guest).context("mirroring")?;
    a_portrait_monitor(&guest).context("rotation")?;
    depth_takes_bandwidth(&guest).context("max bpc")
}

/// `commit` is refused with `errno`, and the reason has each of `words`.
fn refused_for(client: &Client, commit: Commit, errno: Errno, words: &[&str]) -> Result<()> {
    refused(client.commit(commit), errno)?;
    let refusals = client.refusals()?;
    let reason = refusals.lines().last().unwrap_or_default();
    for word in words {
        ensure!(reason.contains(word), "{word:?} is not in: {reason}");
    }
    Ok(())
}

fn solid(client: &Client, size: Size, colour: u32) -> Result<Framebuffer> {
    client.add(Buffer::new(size, Pattern::Solid(colour)))
}

fn overlays_take_memory(guest: &Guest) -> Result<()> {
    let modes = ("target.0/modes", "2560x1440@60 3840x2160@60");
    let adapter = guest.create("memory", &[("memory_mib", "40"), ("overlays", "2"), modes])?;
    let client = adapter.client()?;
    let head = client.head(0)?;
    let overlays: Vec<_> = head.planes_of("Overlay").collect();
    let (small, large, full_hd) = ((2560, 1440), (3840, 2160), (1920, 1080));
    let show = |size, colour| {
        let buffer = solid(&client, size, colour)?;
        Ok::<_, anyhow::Error>(Commit::new().show(&head, head.mode(size, 60.0)?, &buffer))
    };

    let mut commit = show(small, 0x11_1111)?;
    for (plane, colour) in overlays.iter().zip([0xaa_0000, 0x00_bb00]) {
        commit = commit.plane(
            plane,
            &head,
            &solid(&client, full_hd, colour)?,
            full_hd.into(),
        );
    }
    client.commit(commit)?;

    let grow = show(large, 0x22_2222)?;
    let words = ["47.5 MiB", "40 MiB", "overlay", "15.8 MiB"];
    refused_for(&client, grow.clone(), Errno::NOSPC, &words)?;
    client.commit(grow.hide(overlays[1]))?;
    let inside = |x, y| x < full_hd.0 && y < full_hd.1;
    let colour = |x, y| if inside(x, y) { 0xaa_0000 } else { 0x22_2222 };
    adapter.expect(0, &Image::from_fn(large, colour))
}

fn unlike_screens_mirror(guest: &Guest) -> Result<()> {
    for scalers in ["1", "0"] {
        let settings = [
            ("scalers", scalers),
            ("target.0/modes", "2560x1600@120 1280x800@120"),
            ("target.1/modes", "1920x1080@60 1280x800@60"),
        ];
        let adapter = guest.create(&format!("mirror{scalers}"), &settings)?;
        let client = adapter.client()?;
        let (panel, projector) = (client.head(0)?, client.head(1)?);
        let (fast, slow) = (panel.preferred()?, projector.preferred()?);
        let picture = client.add(Buffer::new(fast.size(), Pattern::Bars))?;
        let shown = Rect::new(96, 0, (1728, 1080));
        let mirror = (Commit::new().show(&panel, fast, &picture))
            .show(&projector, slow, &picture)
            .plane(&projector.primary, &projector, &picture, shown);

        if scalers == "0" {
            let words = ["scalers", "2560x1600 to 1728x1080"];
            refused_for(&client, mirror, Errno::NOSPC, &words)?;
            let why = guest.run(&format!(
                "vidpnctl why --device /dev/dri/card{}",
                client.minor
            ))?;
            ensure!(
                why.stdout.contains("1280x800"),
                "no common size in: {why:?}"
            );
            continue;
        }
        client.commit(mirror)?;
        adapter.expect(0, &picture.image())?;
        let scaled = interpolate(&picture.image(), (shown.width, shown.height));
        let barred = Image::from_fn(slow.size(), |_, _| 0).with(&scaled, shown.x, shown.y);
        adapter.check(1, |image| image.compare(&barred, 3))?;
        runs_at(&client, &panel, fast.hz())?;
        runs_at(&client, &projector, slow.hz())?;
    }
    Ok(())
}

fn a_portrait_monitor(guest: &Guest) -> Result<()> {
    let settings = [("scalers", "0"), ("target.0/modes", "1920x1080@60")];
    let adapter = guest.create("portrait", &settings)?;
    let client = adapter.client()?;
    let head = client.head(0)?;
    let mode = head.preferred()?;
    let buffers = [
        client.noise((1920, 1080), 1)?,
        client.noise((1080, 1920), 2)?,
    ];
    let show = |buffer, degrees: u32| {
        let rotation = format!("rotate-{degrees}");
        (Commit::new().show(&head, mode, buffer)).set(head.primary.id, "rotation", &*rotation)
    };
    for (degrees, buffer) in [0, 90, 180, 270].into_iter().zip(buffers.iter().cycle()) {
        client.commit(show(buffer, degrees))?;
        adapter.expect(0, &turn(&buffer.image(), degrees, (false, false)))?;
    }
    refused_for(
        &client,
        show(&buffers[0], 90),
        Errno::NOSPC,
        &["1080x1920 once rotated"],
    )
}

fn depth_takes_bandwidth(guest: &Guest) -> Result<()> {
    // 640x480 takes 604 Mbit/s at 8 bits a channel, and 755 at 10.
    let settings = [
        ("link.cable/bandwidth_mbps", "700"),
        ("target.0/link", "cable"),
        ("target.0/type", "DP"),
        ("target.0/modes", "640x480@59.94"),
    ];
    let adapter = guest.create("depth", &settings)?;
    let client = adapter.client()?;
    let head = client.head(0)?;
    let (mode, connector) = (head.preferred()?, head.connector.id);
    let deep = client.add(Buffer {
        format: Format::Xrgb2101010,
        ..Buffer::new(mode.size(), Pattern::Noise(1))
    })?;
    let show = |buffer, bpc: u32| {
        (Commit::new().show(&head, mode, buffer))
            .set(connector, "max bpc", bpc)
            .set(connector, "Colorspace", "BT2020_RGB")
            .set(connector, "content type", "Cinema")
    };
    // The property is a ceiling, so the head falls back to the 8 bits that fit.
    for ceiling in [10, 8] {
        client.commit(show(&deep, ceiling))?;
        adapter.expect(0, &deep.image())?;
    }
    // A query's depth is exact.
    let exact = guest.run("vidpnctl check -d depth DP-1=640x480@59.94,bpc=10")?;
    let said = exact.stdout;
    ensure!(exact.status == Some(1) && said.contains("cable"), "{said}");
    Ok(())
}
