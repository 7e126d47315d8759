// SPDX-License-Identifier: GPL-2.0

//! The modes that the bochs adapter lists, and how they look.

use vidpn_guest::*;

const LAPTOP: Size = (1366, 768);
const FULL_HD: Size = (1920, 1080);
const ULTRA_HD: Size = (3840, 2160);
const MIB: u32 = 1 << 20;

pub fn tests() -> Vec<Test> {
    tests![
        bochs_display_shows_every_listed_mode_exactly,
        vga_shows_every_listed_mode_and_explains_a_width_it_cannot,
        secondary_vga_shows_every_listed_mode_beside_another_card,
        little_memory_flips_three_buffers_and_refuses_a_large_mode,
        more_memory_shows_the_large_mode,
        the_size_on_the_command_line_is_preferred_and_shown,
        without_an_edid_the_default_modes_fit_and_work,
    ]
}

/// Gives the head whose modes were shown.
fn show_every_mode(client: &Client, screen: &Screen) -> Result<Head> {
    let head = client.head(0)?;
    let modes = &head.connector.modes;
    ensure!(modes.len() >= 5, "only {} modes are listed", modes.len());
    ensure!(
        modes[0].preferred,
        "the first mode is not the preferred one"
    );
    let mut previous = None;
    for (&mode, seed) in modes.iter().zip(0..) {
        let framebuffer = client.light(&head, mode, seed).context(mode)?;
        screen.expect(&framebuffer.image()).context(mode)?;
        if let Some(previous) = previous.replace(framebuffer) {
            client.remove(previous)?;
        }
    }
    Ok(head)
}

fn bochs_display_shows_every_listed_mode_exactly() -> Result<()> {
    let guest = Machine::new()
        .display("bochs-display,xres=1366,yres=768")
        .boot()?;
    let head = show_every_mode(&guest.client()?, &guest.screen())?;
    assert_eq!(head.preferred()?.size(), LAPTOP);
    Ok(())
}

fn vga_shows_every_listed_mode_and_explains_a_width_it_cannot() -> Result<()> {
    let guest = Machine::new().display("VGA,xres=1366,yres=768").boot()?;
    let client = guest.client()?;
    let head = show_every_mode(&client, &guest.screen())?;
    ensure!(head.mode(LAPTOP, 60.0).is_err(), "1366x768 is listed");

    let left_out = guest.debugfs(client.minor, "vidpn_modes")?;
    let explains = |line: &str| line.contains("1366x768") && line.contains("multiple of 8");
    ensure!(
        left_out.lines().any(explains),
        "1366x768 is not explained:\n{left_out}"
    );
    refused(
        client.light(&head, Mode::forced(LAPTOP, 60), 0),
        Errno::INVAL,
    )
}

fn secondary_vga_shows_every_listed_mode_beside_another_card() -> Result<()> {
    let guest = Machine::new()
        .display("bochs-display")
        .display("secondary-vga")
        .boot()?;
    let [first, second] = guest.cards(&driver())?[..] else {
        bail!("there are not two cards");
    };
    let first = guest.client_with(first, &[Client::ATOMIC])?;
    let head = first.head(0)?;
    let picture = first.light(&head, head.preferred()?, 99)?;

    show_every_mode(
        &guest.client_with(second, &[Client::ATOMIC])?,
        &guest.screen_of(1, 0),
    )?;
    guest.screen().expect(&picture.image())
}

fn little_memory_flips_three_buffers_and_refuses_a_large_mode() -> Result<()> {
    let guest = Machine::new().display("VGA,vgamem_mb=16").boot()?;
    let client = guest.client()?;
    let head = client.head(0)?;
    let buffers = [
        client.noise(FULL_HD, 1)?,
        client.noise(FULL_HD, 2)?,
        client.light(&head, head.mode(FULL_HD, 60.0)?, 3)?,
    ];
    // In rounds, so that no single request outlasts the harness's patience on a slow host.
    for _ in 0..4 {
        assert_eq!(client.flip(&head, &buffers, 150)?.wait()?.len(), 150);
        guest.screen().expect(&buffers[2].image())?;
    }

    ensure!(head.mode(ULTRA_HD, 60.0).is_err(), "3840x2160 is listed");
    refused(
        client.light(&head, Mode::forced(ULTRA_HD, 60), 4),
        Errno::NOSPC,
    )?;
    let reason = client.refusals()?;
    for part in ["video memory", "31.6 MiB", "16"] {
        ensure!(
            reason.contains(part),
            "the refusal lacks {part:?}: {reason}"
        );
    }
    guest.screen().expect(&buffers[2].image())
}

fn more_memory_shows_the_large_mode() -> Result<()> {
    let guest = Machine::new().display("VGA,vgamem_mb=64").boot()?;
    let client = guest.client()?;
    let head = client.head(0)?;
    let buffers = [
        client.light(&head, head.mode(ULTRA_HD, 60.0)?, 1)?,
        client.noise(ULTRA_HD, 2)?,
    ];
    guest.screen().expect(&buffers[0].image())?;
    client.flip(&head, &buffers, 6)?.wait()?;
    guest.screen().expect(&buffers[1].image())
}

fn the_size_on_the_command_line_is_preferred_and_shown() -> Result<()> {
    let guest = Machine::new()
        .display("VGA,edid=on,xres=1600,yres=900")
        .boot()?;
    assert_eq!(crate::console::says_hello(&guest)?, (1600, 900));

    let client = guest.client()?;
    let head = client.head(0)?;
    assert_eq!(head.preferred()?.size(), (1600, 900));
    let edid = client.edid(&head.connector)?;
    ensure!(
        edid.windows(12).any(|name| name == b"QEMU Monitor"),
        "not QEMU's EDID: {edid:02x?}"
    );
    assert_eq!(edid.len(), 128 * (1 + usize::from(edid[126])));
    Ok(())
}

fn without_an_edid_the_default_modes_fit_and_work() -> Result<()> {
    let guest = Machine::new().display("VGA,edid=off").boot()?;
    let console = crate::console::says_hello(&guest)?;

    let client = guest.client()?;
    let head = show_every_mode(&client, &guest.screen())?;
    assert!(client.edid(&head.connector)?.is_empty());
    assert_eq!(head.preferred()?.size(), console);
    for mode in &head.connector.modes {
        let (width, height) = mode.size();
        ensure!(
            width * height * 4 <= 16 * MIB,
            "{mode} does not fit in video memory"
        );
    }
    Ok(())
}
