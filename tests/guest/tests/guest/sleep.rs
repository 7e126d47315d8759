// SPDX-License-Identifier: GPL-2.0

//! Suspending, hibernating and powering off, on every adapter.

use crate::rig::{Device, Rig};
use vidpn_guest::*;

const SIZE: Size = (320, 200);

pub fn tests() -> Vec<Test> {
    let devices = [
        Device::BochsDisplay,
        Device::Vga,
        Device::Virtio,
        Device::Virtual,
    ];
    let tests = |device: Device| {
        let name = format!("every_head_returns_whole::{}", device.name());
        [
            Test::new(module_path!(), &name, move || {
                device.run(Machine::with_swap, every_head_returns_whole)
            }),
            device.test(
                module_path!(),
                "powers_off_under_a_flipping_client",
                powers_off,
            ),
        ]
    };
    devices.into_iter().flat_map(tests).collect()
}

/// Lights a head with an overlay over a picture that is upside down, through a gamma table that
/// inverts it. Gives what the host should see.
fn light(client: &Client, head: &Head, seed: u32) -> Result<Image> {
    let (picture, overlay) = (client.noise(SIZE, seed)?, client.noise((64, 48), 9)?);
    let plane = head.planes_of("Overlay").nth(seed as usize);
    let plane = plane.context("there are too few overlays")?;
    let entry = |index: u16| [!(index * 0x101); 4].map(u16::to_ne_bytes).concat();
    client.commit(
        Commit::new()
            .show(head, Mode::forced(SIZE, 60), &picture)
            .set(head.primary.id, "rotation", "rotate-180")
            .plane(plane, head, &overlay, Rect::new(30, 20, (64, 48)))
            .set(
                head.crtc,
                "GAMMA_LUT",
                Vec::from_iter((0..256).flat_map(entry)),
            ),
    )?;
    let upright = picture.image();
    let turned = Image::from_fn(SIZE, |x, y| upright.pixel(SIZE.0 - 1 - x, SIZE.1 - 1 - y));
    let both = turned.with(&overlay.image(), 30, 20);
    Ok(Image::from_fn(SIZE, |x, y| !both.pixel(x, y)))
}

fn every_head_returns_whole(rig: &Rig) -> Result<()> {
    let client = rig.guest.client()?;
    let mut heads = vec![client.head(0)?];
    if rig.has_two_heads() {
        heads.push(rig.second_head(&client)?);
    }
    let pictures = (0..)
        .zip(&heads)
        .map(|(seed, head)| light(&client, head, seed));
    let pictures = pictures.collect::<Result<Vec<_>>>()?;
    let expect = || {
        (0..)
            .zip(&pictures)
            .try_for_each(|(head, it)| rig.expect(head, it, 0))
    };
    expect()?;

    rig.guest.hibernate_and_resume()?;
    expect().context("after hibernation")?;
    rig.guest.sleep_and_wake()?;
    expect().context("after a suspend to RAM")?;

    // The client goes on where it was.
    let last = heads.len() - 1;
    rig.expect(last, &light(&client, &heads[last], last as u32)?, 0)?;
    let pair = [client.noise(SIZE, 5)?, client.noise(SIZE, 6)?];
    ensure!(client.flip(&heads[0], &pair, 4)?.wait()?.len() == 4);
    Ok(())
}

fn powers_off(rig: &Rig) -> Result<()> {
    let client = rig.guest.client()?;
    let (head, mode) = (client.head(0)?, Mode::forced(SIZE, 500));
    let pair = [client.light(&head, mode, 1)?, client.light(&head, mode, 2)?];
    rig.expect(0, &pair[1].image(), 0)?;
    client.flip(&head, &pair, usize::MAX)?;
    rig.guest.power_off()
}
