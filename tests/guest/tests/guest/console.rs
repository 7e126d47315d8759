// SPDX-License-Identifier: GPL-2.0

//! The framebuffer console, and taking a device over from the firmware.

use crate::{device_tests, BOCHS_DEVICES};
use std::sync::atomic::{AtomicU32, Ordering};
use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    let mut tests = tests![the_driver_takes_over_from_the_firmware];
    tests.extend(device_tests![BOCHS_DEVICES; the_console_returns_after_a_client]);
    tests
}

/// Writes a new line to the console and reads it off the screen. Gives the screen's size.
pub fn says_hello(guest: &Guest) -> Result<Size> {
    static COUNT: AtomicU32 = AtomicU32::new(0);
    let line = format!("Hello, number {}!", COUNT.fetch_add(1, Ordering::Relaxed));
    guest.write("/dev/tty0", format!("{line}\n"))?;
    Ok(guest.screen().await_text(&line)?.size())
}

fn the_console_returns_after_a_client(machine: Machine) -> Result<()> {
    let guest = machine.boot()?;
    let size = says_hello(&guest)?;

    let client = guest.client()?;
    let head = client.head(0)?;
    let picture = client.light(&head, head.mode((800, 600), 60.0)?, 1)?;
    guest.write("/dev/tty0", "This must not show through.\n")?;
    guest.screen().expect(&picture.image())?;

    drop(client);
    assert_eq!(says_hello(&guest)?, size);
    Ok(())
}

fn the_driver_takes_over_from_the_firmware() -> Result<()> {
    // VESA mode 0x144 is 1024x768 at 32 bits.
    let guest = Machine::new()
        .display("VGA")
        .kernel("vga=0x344")
        .without_driver()
        .boot()?;
    assert!(guest.has_firmware_framebuffer()?);
    assert_eq!(says_hello(&guest)?, (1024, 768));

    // vesafb, on a kernel that has it, keeps the video memory's region for as long as this is open.
    guest.spawn("holder", "exec 3</dev/fb0 && touch /tmp/held && sleep 600")?;
    until(|| guest.sh("test -e /tmp/held"))?;
    let holds_region = guest.read("/proc/fb")?.contains("VESA VGA");
    guest.load(&driver(), "")?;
    let has_met_it = guest
        .log()?
        .iter()
        .any(|line| line.contains("can't reserve"));
    assert_eq!(has_met_it, holds_region && driver() == "vidpn");
    assert!(!guest.has_firmware_framebuffer()?);
    assert_eq!(says_hello(&guest)?, (1280, 800));
    crate::life_cycle::shows_a_picture(&guest)
}
