// SPDX-License-Identifier: GPL-2.0

//! What reaches the host from a client's buffers, and what that costs in memory.

use vidpn_guest::host::{resources, trace, traced, traffic};
use vidpn_guest::*;

const DEVICE: &str = "virtio-gpu-pci,xres=640,yres=480";

pub fn tests() -> Vec<Test> {
    tests![
        memory_is_flat_over_a_thousand_buffers_and_mode_sets,
        every_kind_of_buffer_is_shown_and_only_its_damage_moves,
        a_host_out_of_memory_refuses_and_keeps_the_picture,
        whole_frames_can_be_chosen,
        a_host_that_is_not_known_gets_whole_frames,
        many_buffers_do_not_slow_the_next,
    ]
}

fn every_kind_of_buffer_is_shown_and_only_its_damage_moves() -> Result<()> {
    let guest = traced(DEVICE, 1).with_every_format().boot()?;
    let exporter = Some(guest.exporter()?);
    let client = guest.client()?;
    let head = client.head(0)?;
    let mode = head.preferred()?;
    let plain = |seed| Buffer::new(mode.size(), Pattern::Saturated(seed));

    let mut buffers = vec![
        Buffer {
            stride: Some(2816),
            offset: 4100,
            ..plain(1)
        },
        Buffer {
            stride: Some(2562),
            ..plain(2)
        },
        Buffer {
            exporter,
            ..plain(3)
        },
    ];
    buffers.extend((4..).zip(Format::ALL).map(|(seed, format)| Buffer {
        format,
        ..plain(seed)
    }));
    for buffer in buffers {
        let name = format!("{buffer:?}");
        let framebuffer = client.add(buffer)?;
        client.commit(Commit::new().show(&head, mode, &framebuffer))?;
        guest
            .screen()
            .expect(&framebuffer.image())
            .context(name.clone())?;
        only_damage_moves(&guest, &client, &framebuffer).context(name)?;
    }

    let flip = |commit: Commit, next: &Framebuffer| commit.flip(&head, next).blocking();
    damage_is_kept_across_flips(&guest, &client, &head, flip)?;
    damage_is_kept_across_flips(&guest, &client, &head, |commit, next| {
        commit.flip_anew(&head, next)
    })?;
    a_frame_is_one_notification(&guest, &client, &head)?;
    flips_keep_the_rate_of_the_mode(&client, &head)
}

fn whole_frames_can_be_chosen() -> Result<()> {
    let guest = traced(DEVICE, 1).parameters("whole_transfers=1").boot()?;
    only_whole_frames_move(&guest)
}

fn a_host_that_is_not_known_gets_whole_frames() -> Result<()> {
    const FUNCTION: &str = "/sys/bus/pci/devices/0000:00:09.0";
    /// The subsystem's device in the configuration space, and crosvm's value for it.
    const SUBSYSTEM: usize = 0x2e;
    const CROSVM: u16 = 0x1050;

    let machine = traced(&format!("{DEVICE},addr=9"), 1);
    let guest = machine.without_driver().boot()?;
    let config = guest.read_bytes(&format!("{FUNCTION}/config"))?;
    let disguised = [&config[..SUBSYSTEM], &CROSVM.to_le_bytes()].concat();
    guest.replace_in_device(&config[..disguised.len()], &disguised)?;
    guest.write(&format!("{FUNCTION}/remove"), "1")?;
    guest.write("/sys/bus/pci/rescan", "1")?;
    assert_eq!(
        guest.read(&format!("{FUNCTION}/subsystem_device"))?,
        "0x1050\n"
    );
    guest.load("vidpn", "")?;
    only_whole_frames_move(&guest)?;

    // Its user can vouch for it.
    until(|| guest.unload("vidpn"))?;
    guest.load("vidpn", "whole_transfers=0")?;
    let client = guest.client()?;
    let head = client.head(0)?;
    only_damage_moves(&guest, &client, &client.light(&head, head.preferred()?, 1)?)
}

fn only_whole_frames_move(guest: &Guest) -> Result<()> {
    let client = guest.client()?;
    let head = client.head(0)?;
    let mode = head.preferred()?;
    let framebuffer = client.light(&head, mode, 1)?;
    client.draw(&framebuffer, Pattern::Noise(2), mode.size().into())?;
    let before = trace(guest, "cmd_res_xfer_toh_2d")?.len();
    let areas = vec![Rect::new(3, 5, (8, 8)), Rect::new(500, 400, (8, 8))];
    client.perform(Operation::Dirty {
        framebuffer: framebuffer.id,
        areas,
    })?;
    guest
        .screen()
        .expect(&Image::of(&Pattern::Noise(2), mode.size()))?;
    assert_eq!(trace(guest, "cmd_res_xfer_toh_2d")?.len(), before + 1);

    let offset = client.add(Buffer {
        offset: 4100,
        ..Buffer::new(mode.size(), Pattern::Noise(3))
    })?;
    client.commit(Commit::new().flip(&head, &offset))?;
    guest.screen().expect(&offset.image())?;

    // This buffer ends with its last pixel, so the host cannot read it in whole rows.
    let short = client.add(Buffer {
        stride: Some(8192),
        length: Some(8192 * 479 + 4096),
        ..Buffer::new(mode.size(), Pattern::Noise(4))
    })?;
    client.commit(Commit::new().flip(&head, &short))?;
    let created = trace(guest, "cmd_res_create_2d")?;
    ensure!(!created.concat().contains("w 2048"), "{created:?}");
    guest.screen().expect(&short.image())
}

/// Redraws the whole buffer but owns up to two areas: the rest must not reach the host.
fn only_damage_moves(guest: &Guest, client: &Client, framebuffer: &Framebuffer) -> Result<()> {
    let size = framebuffer.buffer.size;
    let areas = [Rect::new(3, 5, (64, 33)), Rect::new(500, 400, (140, 80))];
    client.draw(framebuffer, Pattern::Saturated(99), size.into())?;
    client.perform(Operation::Dirty {
        framebuffer: framebuffer.id,
        areas: areas.into(),
    })?;
    let new = Image::of(&Pattern::Saturated(99), size);
    let expected = areas.iter().fold(framebuffer.image(), |old, area| {
        old.with(&new.crop(*area), area.x, area.y)
    });
    guest.screen().expect(&expected)
}

/// Draws as a compositor does: each frame adds a square, to a buffer that is a frame behind.
fn damage_is_kept_across_flips(
    guest: &Guest,
    client: &Client,
    head: &Head,
    flip: impl Fn(Commit, &Framebuffer) -> Operation,
) -> Result<()> {
    let mode = head.preferred()?;
    let pair = [client.light(head, mode, 1)?, client.light(head, mode, 1)?];
    let square = |frame: usize| Rect::new(70 * frame as i32, 50 * frame as i32, (64, 64));
    let new = Image::of(&Pattern::Noise(2), mode.size());
    let mut expected = pair[0].image();
    for frame in 1..7 {
        let back = &pair[(frame + 1) % 2];
        for drawn in (frame - 1).max(1)..=frame {
            client.draw(back, Pattern::Noise(2), square(drawn))?;
        }
        if frame > 2 {
            client.draw(back, Pattern::Solid(0), Rect::new(600, 10, (20, 20)))?;
        }
        let area = square(frame);
        client.perform(flip(Commit::new().damage(&head.primary, &[area]), back))?;
        expected = expected.with(&new.crop(area), area.x, area.y);
        guest
            .screen()
            .expect(&expected)
            .with_context(|| format!("frame {frame}"))?;
    }
    Ok(())
}

fn a_frame_is_one_notification(guest: &Guest, client: &Client, head: &Head) -> Result<()> {
    let mode = head.preferred()?;
    let pair = [client.light(head, mode, 1)?, client.light(head, mode, 2)?];
    let cost = |operation| -> Result<(usize, usize)> {
        // A screenshot comes after all that QEMU has been told to do.
        let settled = || guest.screen().capture().and_then(|_| traffic(guest));
        let before = settled()?;
        client.perform(operation)?;
        let after = settled()?;
        Ok((after.0 - before.0, after.1 - before.1))
    };
    let (framebuffer, areas) = (pair[0].id, vec![Rect::new(8, 8, (64, 64))]);
    let (crtc_index, count) = (head.crtc_index, 5);
    assert_eq!(
        cost(Commit::new().flip(head, &pair[0]).with_events(1))?,
        (1, 3)
    );
    assert_eq!(cost(Operation::Dirty { framebuffer, areas })?, (1, 2));
    // A wait would be a notification of its own.
    for next in [1, 0, 1] {
        assert_eq!(cost(Commit::new().flip_anew(head, &pair[next]))?, (1, 3));
    }
    assert_eq!(cost(Operation::WaitVblank { crtc_index, count })?, (0, 0));
    Ok(())
}

fn flips_keep_the_rate_of_the_mode(client: &Client, head: &Head) -> Result<()> {
    let mode = head.preferred()?;
    let pair = [client.light(head, mode, 1)?, client.light(head, mode, 2)?];
    let events = client.flip(head, &pair, 40)?.wait()?;
    ensure!(
        events
            .windows(2)
            .all(|pair| pair[0].sequence < pair[1].sequence),
        "two flips in one frame"
    );
    let (first, last) = (events[0], events[events.len() - 1]);
    let hz = f64::from(last.sequence - first.sequence) / (last.time - first.time).as_secs_f64();
    ensure!(
        (hz / mode.hz() - 1.0).abs() < 0.02,
        "vblanks come at {hz} Hz in {mode}"
    );
    Ok(())
}

fn a_host_out_of_memory_refuses_and_keeps_the_picture() -> Result<()> {
    let guest = traced(&format!("{DEVICE},max_hostmem=8M"), 1)
        .with_every_format()
        .boot()?;
    let client = guest.client()?;
    let head = client.head(0)?;
    let mode = head.preferred()?;
    let shown = client.light(&head, mode, 1)?;

    let large = Mode::forced((1920, 1080), 60);
    for format in [Format::Xrgb8888, Format::Rgb565] {
        let framebuffer = client.add(Buffer {
            format,
            ..Buffer::new(large.size(), Pattern::Solid(0))
        })?;
        refused(
            client.commit(Commit::new().show(&head, large, &framebuffer)),
            Errno::NOMEM,
        )?;
        guest.screen().expect(&shown.image())?;
    }
    ensure!(
        guest
            .log()?
            .iter()
            .any(|line| line.contains("host is out of memory")),
        "no reason is logged"
    );

    // Together these are more than the host has, so those that are not shown must make room.
    for seed in 2..12 {
        guest
            .screen()
            .expect(&client.light(&head, mode, seed)?.image())?;
    }
    client.commit(Commit::new().flip(&head, &shown))?;
    guest.screen().expect(&shown.image())
}

/// The figure on the line for `key` in a file like `/proc/meminfo`.
fn kib(text: &str, key: &str) -> Result<i64> {
    let line = text
        .lines()
        .find_map(|line| line.strip_prefix(key))
        .context(key.to_string())?;
    Ok(line.trim_end_matches("kB").trim().parse()?)
}

fn memory_is_flat_over_a_thousand_buffers_and_mode_sets() -> Result<()> {
    let guest = traced(DEVICE, 1)
        .kernel("kmemleak=on")
        .with_every_format()
        .boot()?;
    let client = guest.client()?;
    let head = client.head(0)?;
    let cycle = |rounds: std::ops::Range<u32>| -> Result<[i64; 3]> {
        let mut shown = None;
        for round in rounds {
            let mode = Mode::forced((128 + round % 2 * 16, 96), 1000 - 10);
            let format = if round % 3 == 0 {
                Format::Rgb565
            } else {
                Format::Xrgb8888
            };
            let framebuffer = client.add(Buffer {
                format,
                ..Buffer::new(mode.size(), Pattern::Saturated(round))
            })?;
            client.commit(Commit::new().show(&head, mode, &framebuffer))?;
            if let Some(old) = shown.replace(framebuffer) {
                client.remove(old)?;
            }
        }
        let shown = shown.context("nothing was shown")?;
        guest.screen().expect(&shown.image())?;
        client.commit(Commit::new().off(&head))?;
        client.remove(shown)?;

        let memory = guest.read("/proc/meminfo")?;
        let held =
            ["SUnreclaim:", "Shmem:", "VmallocUsed:", "Unevictable:"].map(|key| kib(&memory, key));
        let resources = resources(&guest)?;
        let free = kib(&memory, "MemAvailable:")?;
        // KASAN keeps freed objects back, so there it is kmemleak that judges the slabs.
        let excused = match is_debug_kernel() {
            true => kib(&memory, "SUnreclaim:")?,
            false => 0,
        };
        Ok([
            held.into_iter().sum::<Result<i64>>()? - excused,
            free + excused,
            resources as i64,
        ])
    };

    let [held, free, resources] = cycle(0..50)?;
    let [held_later, free_later, resources_later] = cycle(50..1050)?;
    assert_eq!(resources_later, resources, "the host holds more resources");
    // One leaked page in each round would be 4000 KiB, and each buffer 48,000 KiB.
    ensure!(
        held_later - held < 1000,
        "the kernel holds {} KiB more",
        held_later - held
    );
    ensure!(
        free - free_later < 12_000,
        "{} KiB less are available",
        free - free_later
    );
    guest.expect_no_leak()
}

fn many_buffers_do_not_slow_the_next() -> Result<()> {
    // Other tests share the processor, so this goes by the fastest round.
    let fastest = |times: Vec<f64>| times.into_iter().fold(f64::MAX, f64::min);
    let [late, early] = cost::first_showings(20)?.map(fastest);
    let ratio = late / early;
    ensure!(ratio < 1.5, "a buffer takes {ratio:.2} times as long");
    Ok(())
}
