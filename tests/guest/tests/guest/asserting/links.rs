// SPDX-License-Identifier: GPL-2.0

//! A head whose link has failed has no signal until its next mode set.

use super::*;

pub fn tests() -> Vec<Test> {
    tests![a_failed_link_has_no_signal_until_a_mode_set]
}

fn a_failed_link_has_no_signal_until_a_mode_set() -> Result<()> {
    const ROUNDS: usize = 20;

    let guest = boot()?;
    let dock = hub::create(&guest)?;
    let client = dock.client()?;
    let heads = client.heads()?;
    let [left, right] = [&heads[0], &heads[1]];
    let [fast, slow] = [right.mode(SIZE, 144.0)?, right.mode(SIZE, 60.0)?];
    let pictures = [client.light(left, fast, 1)?, client.light(right, fast, 2)?];
    let viewer = guest.watch(&client, right, 0, 0)?;
    let expect_stream = |picture: &Framebuffer| {
        let frame = viewer.take()?;
        viewer.read()?;
        viewer.image(&frame)?.compare(&picture.image(), 0)
    };
    expect_stream(&pictures[1])?;
    let degrade = || dock.set("link.hub/trained", "HBR x1");
    let restore = || dock.set("link.hub/trained", "\n");

    // Its flips complete, and no watcher sees them: not even a new one, nor on a restored link.
    degrade()?;
    dock.expect_dark(1)?;
    assert_eq!(viewer.take()?.buffer, None);
    restore()?;
    assert_eq!(client.flip(right, &pictures, 3)?.wait()?.len(), 3);
    dock.expect_dark(1)?;
    dock.expect(0, &pictures[0].image())?;
    ensure!(
        viewer.try_take()?.is_none(),
        "a flip has reached the stream"
    );
    assert_eq!(guest.watch(&client, right, 0, 0)?.take()?.buffer, None);
    expect(&guest, "vidpnctl wait DP-2 --dark", 0, "no signal")?;
    expect(
        &guest,
        "vidpnctl wait DP-1 DP-2 -t 0",
        1,
        "DP-2 is not lit: its link has failed",
    )?;

    // The same mode with a good link-status is a mode set, though a test of that is not.
    let retry = Commit::new().set(right.connector.id, "link-status", "Good");
    client.test(retry.clone())?;
    dock.expect_dark(1)?;
    client.commit(retry.clone())?;
    dock.expect(1, &pictures[0].image())?;
    expect_stream(&pictures[0])?;

    // However a failure falls among the flips, none of them is seen after it.
    for _ in 0..ROUNDS {
        let flips = client.flip(right, &pictures, usize::MAX)?;
        degrade()?;
        flips.stop()?;
        dock.expect_dark(1)?;
        assert_eq!(viewer.take()?.buffer, None);
        restore()?;
        client.commit(retry.clone().flip(right, &pictures[0]))?;
        ensure!(viewer.take()?.buffer.is_some(), "the stream stays dark");
    }

    // A mode set that is refused leaves it dark. Waking it is never refused, and tries the link.
    degrade()?;
    refused(client.commit(retry), Errno::NOSPC)?;
    let blank_and_wake = || {
        [false, true]
            .into_iter()
            .try_for_each(|on| set_active(&client, right, on))
    };
    blank_and_wake()?;
    dock.expect_dark(1)?;
    restore()?;
    blank_and_wake()?;
    dock.expect(1, &pictures[0].image())?;
    expect(
        &guest,
        "vidpnctl wait DP-2 -m 640x480@144 -t 0",
        0,
        "is lit",
    )?;

    // A legacy call mends it too.
    degrade()?;
    dock.expect_dark(1)?;
    client.set_crtc(right, slow, &pictures[1])?;
    dock.expect(1, &pictures[1].image())?;

    // A monitor that is merely replaced has a bad link-status, and keeps its picture.
    dock.plug(1, "modes", "640x480@60 800x600@60")?;
    assert_eq!(hub::bad_links(&client)?, [false, true]);
    dock.expect(1, &pictures[1].image())?;
    client.commit(Commit::new().flip(right, &pictures[0]))?;
    dock.expect(1, &pictures[0].image())?;
    expect(&guest, "vidpnctl wait DP-2 -t 0", 0, "is lit at 640x480@60")
}
