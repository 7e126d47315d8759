// SPDX-License-Identifier: GPL-2.0

//! The framebuffer console, and taking a device over from the firmware.

use crate::{device_tests, BOCHS_DEVICES};
use std::sync::atomic::{AtomicU32, Ordering};
use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    let mut tests = tests![
        the_driver_takes_over_from_the_firmware,
        a_console_that_a_program_has_mapped_shows_it_and_is_freed,
        more_cards_than_fbdev_has_places_for_leave_the_real_console_alone,
    ];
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

fn more_cards_than_fbdev_has_places_for_leave_the_real_console_alone() -> Result<()> {
    let guest = Machine::new().display("bochs-display").boot()?;
    let for_each = |steps: &str| {
        let root = VirtualAdapter::ROOT;
        guest.sh(&format!(
            "cd {root}; for a in $(seq -f a%g 33); do {steps} || exit; done"
        ))
    };
    for_each("mkdir -p $a/target.0 && echo 64x64 >$a/target.0/modes && echo 1 >$a/enabled")?;
    assert_eq!(guest.read("/proc/fb")?.lines().count(), 16);

    // The last close comes after the card has gone, and must give the module back too.
    guest.sh(&format!(
        "exec 3</dev/fb1; echo 0 >{}/a1/enabled",
        VirtualAdapter::ROOT
    ))?;
    for_each("echo 0 >$a/enabled && rmdir $a/target.0 $a")?;
    assert_eq!(guest.read("/proc/fb")?.lines().count(), 1);
    says_hello(&guest)?;
    guest.unload("vidpn")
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

/// Linux 6.12 takes the pages that are mapped away from their file, which then cannot be freed.
fn a_console_that_a_program_has_mapped_shows_it_and_is_freed() -> Result<()> {
    let guest = Machine::new().display("bochs-display").boot()?;
    let (width, _) = says_hello(&guest)?;
    guest.compile("mapper.c", &[], "mapper")?;
    guest.write("/sys/class/vtconsole/vtcon1/bind", "0")?;
    guest.sh("/share/mapper /dev/fb0")?;
    let row = Image::from_fn((width, 1), |_, _| 0x40_80c0);
    let area = Rect::new(0, 100, row.size());
    guest
        .screen()
        .await_that(|image| image.crop(area).compare(&row, 0))?;
    guest.unload(&driver())
}
