// SPDX-License-Identifier: GPL-2.0

//! The guest tests of `make desktops`, whose compositors are too large and slow for `make test`.

use std::process::ExitCode;
use vidpn_guest::*;

/// The colours that mutter's seeded generator gives to its first two monitors, as `0xRRGGBB`.
const COLOURS: [u32; 2] = [0x37_9a_fa, 0xb1_b7_8f];

fn main() -> Result<ExitCode> {
    runner::run(|_| {
        tests![
            mutter_lights_both_monitors_of_the_dock,
            with_drop_in_mutter_takes_the_direct_path
        ]
    })
}

/// Mutter's background: half of `colour` in the middle, fading to a quarter in the corners.
fn background(colour: u32, (width, height): Size) -> Image {
    let from_middle = |at: u32, length: u32| (f64::from(at) + 0.5) / f64::from(length) - 0.5;
    Image::from_fn((width, height), |x, y| {
        let distance = from_middle(x, width).hypot(from_middle(y, height));
        let brightness = 0.5 - 0.25 * distance * std::f64::consts::SQRT_2;
        let dim = |channel| (f64::from(channel) * brightness).round() as u8;
        u32::from_be_bytes(colour.to_be_bytes().map(dim))
    })
}

/// The format of each framebuffer that mutter has on a plane.
fn mutter_formats(guest: &Guest, minor: u32) -> Result<Vec<String>> {
    let state = guest.debugfs(minor, "state")?;
    let format = |framebuffer: &str| {
        let (_, rest) = framebuffer.split_once("format=")?;
        rest.split_whitespace().next().map(String::from)
    };
    let framebuffers = state.split("allocated by = ").skip(1);
    let mutters = framebuffers.filter(|framebuffer| !framebuffer.starts_with("[fbcon]"));
    Ok(mutters.filter_map(format).collect())
}

/// Mutter draws 10 bits a colour wherever a plane offers them, and takes the preferred modes.
fn mutter_lights_both_monitors_of_the_dock() -> Result<()> {
    let guest = Machine::new().qemu(&["-m", "2048"]).boot()?;
    let dock = guest.create_example("dock")?;
    let minor = dock.minor()?;
    let refusals = || guest.debugfs(minor, "vidpn_refusals");
    Desktop::Mutter.start(&guest, "", "")?;

    // Its first commit is either shown or refused.
    Desktop::patiently(|| {
        let has_committed = !mutter_formats(&guest, minor)?.is_empty() || !refusals()?.is_empty();
        ensure!(has_committed, "mutter has made no commit");
        Ok(())
    })?;
    let shown = COLOURS
        .into_iter()
        .enumerate()
        .try_for_each(|(target, colour)| {
            let expected = background(colour, (2560, 1440));
            // Mutter dithers its background.
            dock.await_that(target, |image| image.compare(&expected, 2))
        });
    let (refusals, log) = (refusals()?, guest.read("/share/mutter.log")?);
    ensure!(
        refusals.is_empty(),
        "refused:\n{refusals}mutter's log:\n{log}"
    );
    shown?;
    let formats = mutter_formats(&guest, minor)?;
    ensure!(formats == ["XR30"; 2], "mutter draws {formats:?}");
    Ok(())
}

/// Mesa tries its virgl driver on a card of this name, and must fall back to drawing in software.
fn with_drop_in_mutter_takes_the_direct_path() -> Result<()> {
    const SIZE: Size = (800, 600);
    let machine = Machine::new().display("virtio-vga,xres=800,yres=600");
    let guest = machine
        .qemu(&["-m", "2048"])
        .parameters("drop_in=1")
        .boot()?;
    Desktop::Mutter.start(&guest, "", "")?;
    let expected = background(COLOURS[0], SIZE);
    Desktop::patiently(|| guest.screen().capture()?.compare(&expected, 2))?;
    assert_eq!(mutter_formats(&guest, 0)?, ["XR24"]);
    assert_eq!(guest.debugfs(0, "vidpn_refusals")?, "");
    Ok(())
}
