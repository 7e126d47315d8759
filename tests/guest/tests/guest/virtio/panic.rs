// SPDX-License-Identifier: GPL-2.0

//! Which heads show a panic, and what else is left on them.

use super::cursor;
use vidpn_guest::host::{await_cursor_at, follow, resize, resources, traced};
use vidpn_guest::*;

const SIZES: [Size; 2] = [(1024, 768), (1237, 771)];

pub fn tests() -> Vec<Test> {
    tests![
        one_head_shows_the_report_uncovered_and_the_other_goes_dark,
        a_head_whose_window_is_closed_is_passed_over,
        an_nmi_that_stops_a_commit_shows_the_report,
        with_whole_transfers_the_report_is_one_transfer,
    ]
}

fn machine() -> Machine {
    traced("virtio-gpu-pci", 2).kernel("drm.panic_screen=qr_code")
}

fn light(guest: &Guest, client: &Client, index: usize) -> Result<(Head, Framebuffer)> {
    let head = follow(guest, client, index, SIZES[index])?;
    let picture = client.light(&head, head.preferred()?, index as u32)?;
    Ok((head, picture))
}

/// The first head shows the report in its own mode.
fn expect_report(guest: &Guest, last_line: &str) -> Result<()> {
    let screen = guest.screen();
    assert_eq!(screen.capture()?.size(), SIZES[0]);
    screen.expect_panic_qr(last_line)
}

fn one_head_shows_the_report_uncovered_and_the_other_goes_dark() -> Result<()> {
    let guest = machine().boot()?;
    let client = cursor::client(&guest)?;
    let (head, first) = light(&guest, &client, 0)?;
    let (_, second) = light(&guest, &client, 1)?;
    cursor::show(&client, &head, 1, (500, 380))?;
    let is_dark = || guest.screen_of(0, 1).expect_dark();

    // After a test report, a commit to one head brings all back and leaves nothing behind.
    require("DRM_PANIC_DEBUG")?;
    let before = resources(&guest)?;
    guest.write("/sys/kernel/debug/dri/0/drm_panic_plane_0", "1")?;
    guest.screen().check(Image::qr_code)?;
    is_dark()?;
    client.commit(Commit::new().flip(&head, &first))?;
    guest.screen().expect(&first.image())?;
    guest.screen_of(0, 1).expect(&second.image())?;
    cursor::expect(&guest, 1, (500, 380))?;
    assert_eq!(resources(&guest)?, before);

    expect_report(&guest, &guest.crash()?)?;
    await_cursor_at(&guest, None)?;
    is_dark()
}

fn a_head_whose_window_is_closed_is_passed_over() -> Result<()> {
    let guest = machine().boot()?;
    let client = guest.client()?;
    light(&guest, &client, 0)?;
    follow(&guest, &client, 1, SIZES[1])?;
    resize(&guest, 0, (0, 0))?;
    until(|| {
        ensure!(
            !client.head(0)?.connector.connected,
            "the window is still open"
        );
        Ok(())
    })?;
    guest.screen_of(0, 1).expect_panic_qr(&guest.crash()?)
}

/// An NMI, unlike SysRq, can stop the other processor in the middle of a queue operation.
fn an_nmi_that_stops_a_commit_shows_the_report() -> Result<()> {
    let guest = machine().cpus(2).kernel("unknown_nmi_panic").boot()?;
    let client = guest.client()?;
    let head = client.head(0)?;
    let picture = client.light(&head, Mode::forced(SIZES[0], 990), 1)?;
    let areas = (0..8).map(|step| Rect::new(50 * step, 0, (1, 1))).collect();
    let dirty = Operation::Dirty {
        framebuffer: picture.id,
        areas,
    };
    client.repeat(vec![dirty], usize::MAX)?;
    expect_report(&guest, &guest.crash_by_nmi()?)
}

fn with_whole_transfers_the_report_is_one_transfer() -> Result<()> {
    let guest = machine().parameters("whole_transfers=1").boot()?;
    let client = guest.client()?;
    guest
        .screen()
        .expect(&light(&guest, &client, 0)?.1.image())?;
    let transfers = || host::trace(&guest, "cmd_res_xfer_toh_2d").map(|lines| lines.len());
    let before = transfers()?;
    guest.screen().expect_panic_qr(&guest.crash()?)?;
    assert_eq!(transfers()?, before + 1);
    Ok(())
}
