// SPDX-License-Identifier: GPL-2.0

//! From a client's buffer to the screen: formats, layouts, damage, flips and vblank.

use crate::{device_tests, BOCHS_DEVICES};
use vidpn_guest::*;

const SIZE: Size = (800, 600);

pub fn tests() -> Vec<Test> {
    let mut tests = tests![vblanks_come_at_the_rate_of_the_mode];
    tests.extend(device_tests![BOCHS_DEVICES;
        every_format_and_layout_is_shown_exactly,
        only_damage_is_copied_to_write_combined_memory,
        legacy_calls_set_flip_and_switch_off,
    ]);
    tests
}

fn every_format_and_layout_is_shown_exactly(machine: Machine) -> Result<()> {
    let guest = machine.with_every_format().boot()?;
    let client = guest.client()?;
    let head = client.head(0)?;
    let mode = head.mode(SIZE, 60.0)?;
    let show = |buffer: Buffer| {
        let framebuffer = client.add(buffer)?;
        client.commit(Commit::new().show(&head, mode, &framebuffer))?;
        guest.screen().expect(&framebuffer.image())
    };

    let offered = |format: &Format| head.primary.fourccs.contains(&format.fourcc());
    let formats: Vec<_> = Format::ALL.into_iter().filter(offered).collect();
    // NV12 and P010 are tested with the transforms.
    assert_eq!(
        formats.len() + 2,
        head.primary.fourccs.len(),
        "a format is offered but not tested"
    );
    ensure!(
        formats.contains(&Format::Xrgb8888) && formats.contains(&Format::Bgrx8888),
        "{formats:?}"
    );
    for (format, seed) in formats.into_iter().zip(0..) {
        let pattern = if format == Format::Rgb565 {
            Pattern::Saturated
        } else {
            Pattern::Noise
        };
        let packed = Buffer {
            format,
            ..Buffer::new(SIZE, pattern(seed))
        };
        let stride = Some(packed.stride() + 52);
        let padded = Buffer {
            stride,
            offset: 4100,
            pattern: pattern(seed + 100),
            ..packed.clone()
        };
        show(packed).with_context(|| format!("{format:?}"))?;
        show(padded).with_context(|| format!("{format:?} with a stride and an offset"))?;
    }

    let exporter = Some(guest.exporter()?);
    show(Buffer {
        exporter,
        ..Buffer::new(SIZE, Pattern::Noise(50))
    })
    .context("imported")?;

    let large = client.noise((1001, 703), 51)?;
    for window in [
        Rect::new(0, 0, SIZE),
        Rect::new(13, 7, SIZE),
        Rect::new(201, 103, SIZE),
    ] {
        client.commit(
            Commit::new()
                .show(&head, mode, &large)
                .crop(&head.primary, window),
        )?;
        guest
            .screen()
            .expect(&large.image().crop(window))
            .with_context(|| format!("{window:?}"))?;
    }
    Ok(())
}

fn only_damage_is_copied_to_write_combined_memory(machine: Machine) -> Result<()> {
    let guest = machine.boot()?;
    let client = guest.client()?;
    let head = client.head(0)?;
    let framebuffer = client.light(&head, head.mode(SIZE, 60.0)?, 0)?;
    let mut expected = framebuffer.image();

    // All of the buffer changes, so a copy of more than the damage shows.
    let areas = [Rect::new(3, 5, (61, 67)), Rect::new(701, 533, (99, 67))];
    let atomic = Commit::new()
        .flip(&head, &framebuffer)
        .damage(&head.primary, &areas)
        .blocking();
    let legacy = Operation::Dirty {
        framebuffer: framebuffer.id,
        areas: areas.into(),
    };
    for (report, seed) in [(atomic, 1), (legacy, 2)] {
        client.draw(&framebuffer, Pattern::Noise(seed), SIZE.into())?;
        client.perform(report)?;
        let drawn = Image::of(&Pattern::Noise(seed), SIZE);
        for area in areas {
            expected = expected.with(&drawn.crop(area), area.x, area.y);
        }
        guest.screen().expect(&expected)?;
    }
    client.commit(Commit::new().flip(&head, &framebuffer))?;
    guest
        .screen()
        .expect(&Image::of(&Pattern::Noise(2), SIZE))
        .context("no clips mean all")?;

    let resources = guest.read(&format!(
        "/sys/class/drm/card{}/device/resource",
        client.minor
    ))?;
    let memory = resources
        .split(' ')
        .next()
        .context("the device has no memory")?;
    let mappings = guest.read("/sys/kernel/debug/x86/pat_memtype_list")?;
    let combined =
        |line: &str| line.contains(&format!("{memory}-")) && line.contains("write-combining");
    ensure!(
        mappings.lines().any(combined),
        "{memory} is not write-combined:\n{mappings}"
    );
    Ok(())
}

fn legacy_calls_set_flip_and_switch_off(machine: Machine) -> Result<()> {
    let guest = machine.boot()?;
    let client = guest.client_with(guest.cards(&driver())?[0], &[Client::UNIVERSAL_PLANES])?;
    let head = client.head(0)?;
    let [first, second] = [client.noise(SIZE, 1)?, client.noise(SIZE, 2)?];
    let set_crtc = |framebuffer, connectors, mode| {
        client.perform(Operation::SetCrtc {
            crtc: head.crtc,
            framebuffer,
            x: 0,
            y: 0,
            connectors,
            mode,
        })
    };
    let mode = Some(head.mode(SIZE, 60.0)?);

    set_crtc(first.id, vec![head.connector.id], mode)?;
    guest.screen().expect(&first.image())?;
    client.perform(Operation::PageFlip {
        crtc: head.crtc,
        framebuffer: second.id,
    })?;
    guest.screen().expect(&second.image())?;

    set_crtc(0, Vec::new(), None)?;
    guest.screen().check(|image| {
        ensure!(
            *image == Image::of(&Pattern::Solid(0), image.size()),
            "the screen is not black"
        );
        Ok(())
    })?;
    set_crtc(first.id, vec![head.connector.id], mode)?;
    guest.screen().expect(&first.image())
}

fn vblanks_come_at_the_rate_of_the_mode() -> Result<()> {
    let guest = Machine::new().display("bochs-display").boot()?;
    let client = guest.client()?;
    let head = client.head(0)?;
    for hz in [60, 25] {
        let mode = Mode::forced((640, 480), hz);
        let buffers = [client.light(&head, mode, 1)?, client.noise(mode.size(), 2)?];
        let flips = client.flip(&head, &buffers, 30)?.wait()?;
        let wait = Operation::WaitVblank {
            crtc_index: head.crtc_index,
            count: 1,
        };
        let waits = client.repeat(vec![wait], 30)?.wait()?;

        for events in [flips, waits] {
            let mut rates = Vec::new();
            for pair in events.windows(2) {
                ensure!(
                    pair[1].sequence > pair[0].sequence,
                    "two events in one frame: {pair:?}"
                );
                let frames = f64::from(pair[1].sequence - pair[0].sequence);
                rates.push(frames / (pair[1].time - pair[0].time).as_secs_f64());
            }
            // The median, since a busy host can hold the guest up.
            rates.sort_by(f64::total_cmp);
            let rate = rates[rates.len() / 2];
            ensure!(
                (rate - mode.hz()).abs() < 0.05,
                "{mode} runs at {rate:.3} Hz"
            );
        }
    }
    Ok(())
}
