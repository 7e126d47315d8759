// SPDX-License-Identifier: GPL-2.0

//! Panic reports on virtual monitors, through drm_panic's test trigger.

use super::capture_error;
use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    tests![
        one_head_shows_the_report,
        every_lit_head_shows_the_report,
        an_undocked_head_gets_no_report
    ]
}

/// The kernel lives on, and may log more before the report is drawn.
const LAST_WORDS: &str = "the last line before the report";

/// Draws the report of each of `sources`, in the form of `screen`.
fn trigger(guest: &Guest, adapter: &VirtualAdapter, screen: &str, sources: u32) -> Result<()> {
    require("DRM_PANIC_DEBUG")?;
    let directory = format!("/sys/kernel/debug/dri/{}", adapter.minor()?);
    guest.write("/sys/module/drm/parameters/panic_screen", screen)?;
    guest.write("/dev/kmsg", format!("{LAST_WORDS}\n"))?;
    (0..sources).try_for_each(|n| guest.write(&format!("{directory}/drm_panic_plane_{n}"), "1"))
}

fn is_qr_report(size: Size) -> impl Fn(&Image) -> Result<()> {
    move |image| {
        ensure!(image.size() == size, "the report is {:?}", image.size());
        ensure!(image.qr_code()?.contains(LAST_WORDS));
        Ok(())
    }
}

fn one_head_shows_the_report() -> Result<()> {
    let machine = Machine::new().kernel("drm_kms_helper.fbdev_emulation=0");
    let guest = machine.boot()?;
    let settings = [
        ("target.0/connected", "0"),
        ("target.1/modes", "1920x1080"),
        ("target.2/modes", "640x480"),
    ];
    let adapter = guest.create("crash", &settings)?;

    // Nothing was ever lit, and the first target has no monitor.
    trigger(&guest, &adapter, "qr_code", 1)?;
    adapter.check(1, is_qr_report((800, 600)))?;

    let client = adapter.client()?;
    let (main, side) = (client.head(1)?, client.head(2)?);
    let side_picture = client.light(&side, side.preferred()?, 1)?;
    for exporter in [None, Some(guest.exporter()?)] {
        let picture = client.add(Buffer {
            exporter,
            ..Buffer::new((1920, 1080), Pattern::Noise(2))
        })?;
        let show = || client.commit(Commit::new().show(&main, main.preferred()?, &picture));
        show()?;
        trigger(&guest, &adapter, "qr_code", 1)?;
        adapter.check(1, is_qr_report((1920, 1080)))?;
        ensure!(capture_error(&guest, &adapter, 2) == Some(Errno::NODATA));
        trigger(&guest, &adapter, "kmsg", 1)?;
        let text = adapter.check(1, Image::text)?.concat();
        ensure!(text.contains(LAST_WORDS), "{text}");

        show()?;
        adapter.expect(1, &picture.image())?;
        adapter.expect(2, &side_picture.image())?;
    }
    Ok(())
}

fn an_undocked_head_gets_no_report() -> Result<()> {
    let guest = super::boot()?;
    let settings = [
        ("link.hub/standard", "HBR2"),
        ("link.hub/mst", "1"),
        ("target.0/link", "hub"),
        ("target.0/modes", "640x480"),
        ("target.1/modes", "640x480"),
    ];
    let adapter = guest.create("crash", &settings)?;
    let client = adapter.client()?;
    let head = client.head(0)?;
    client.light(&head, head.preferred()?, 1)?;
    adapter.set("link.hub/docked", "0")?;
    trigger(&guest, &adapter, "qr_code", 1)?;
    adapter.check(1, is_qr_report((800, 600)))
}

fn every_lit_head_shows_the_report() -> Result<()> {
    let guest = Machine::new().parameters("panic_heads=all").boot()?;
    let settings = [
        ("target.0/modes", "1024x768"),
        ("target.1/modes", "1280x720"),
    ];
    let adapter = guest.create("crash", &settings)?;
    let client = adapter.client()?;
    for head in client.heads()? {
        client.light(&head, head.preferred()?, 1)?;
    }
    trigger(&guest, &adapter, "qr_code", 2)?;
    adapter.check(0, is_qr_report((1024, 768)))?;
    adapter.check(1, is_qr_report((1280, 720)))
}
