// SPDX-License-Identifier: GPL-2.0

//! Migration to a file and back.

use crate::device_tests;
use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    let devices = ["bochs-display", "virtio-vga"];
    device_tests![devices; the_picture_stays_and_later_frames_follow].collect()
}

fn the_picture_stays_and_later_frames_follow(machine: Machine) -> Result<()> {
    let machine = machine.without_debian();
    let guest = machine.clone().boot()?;
    let client = guest.client()?;
    let head = client.head(0)?;
    let mode = head.mode((800, 600), 60.0)?;
    let pair = [client.light(&head, mode, 1)?, client.light(&head, mode, 2)?];
    guest.migrate(&machine)?;
    guest.screen().expect(&pair[1].image())?;

    // The new host gets only this square, and must have the rest from the file.
    let (square, pattern) = (Rect::new(0, 0, (64, 64)), Pattern::Solid(0x12_3456));
    client.draw(&pair[1], pattern.clone(), square)?;
    client.commit(
        Commit::new()
            .flip(&head, &pair[1])
            .damage(&head.primary, &[square]),
    )?;
    let changed = pair[1].image().with(&Image::of(&pattern, (64, 64)), 0, 0);
    guest.screen().expect(&changed)?;

    let flips = client.flip(&head, &pair, usize::MAX)?;
    guest.migrate(&machine)?;
    flips.stop()?;
    client.commit(Commit::new().flip(&head, &pair[0]))?;
    guest.screen().expect(&pair[0].image())?;
    let new = client.light(&head, head.preferred()?, 3)?;
    guest.screen().expect(&new.image())
}
