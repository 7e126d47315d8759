// SPDX-License-Identifier: GPL-2.0

//! Who sees a screen, until when, and how much memory they can hold.

use super::*;
use records::{FRAME_COMPOSED, STREAM_COPY};

pub fn tests() -> Vec<Test> {
    tests![
        a_former_member_sees_nothing_that_is_drawn_later,
        only_root_and_the_desktops_user_get_its_buffers,
        a_member_gets_copies_of_one_monitor_and_its_cursor,
        a_member_who_hoards_is_refused,
    ]
}

const MEMBER: u32 = 65534;
const AUDIO: u32 = 29;
const AS_MEMBER: &str = "chroot --userspec=65534:video --groups=audio /";
const AS_OTHER_MEMBER: &str = "chroot --userspec=1:video --groups=audio /";
const TARGET: &str = "/sys/kernel/config/vidpn/monitors/target.0";

/// Allows the group `audio`, and has one of its members add a monitor.
fn allow(guest: &Guest, mode: &str) -> Result<()> {
    guest.compile("stream/keeper.c", &[], "keeper")?;
    guest.sh(&format!(
        "cp -a /etc/. /tmp/etc && busybox mount --bind /tmp/etc /etc && cp /share/keeper /tmp &&
         vidpnctl allow audio && chgrp video /dev/dri/card0 && chmod g+rw /dev/dri/card0 &&
         {AS_MEMBER} vidpnctl add {mode}"
    ))?;
    Ok(())
}

/// Starts `keeper` on the monitor, and returns its log once that has `awaited`.
fn keep(guest: &Guest, name: &str, user: &str, what: &str, awaited: &str) -> Result<String> {
    let connector = "$(cat /sys/class/drm/card0-Virtual-1/connector_id)";
    let command = format!("exec {user} /tmp/keeper {what} /dev/dri/card0 {connector} {TARGET}");
    guest.spawn(name, &command)?;
    let log = format!("/share/{name}.log");
    Desktop::patiently(|| guest.await_file(&log, awaited))?;
    guest.read(&log)
}

fn a_former_member_sees_nothing_that_is_drawn_later() -> Result<()> {
    let guest = boot()?;
    allow(&guest, "64x64")?;
    let client = guest.client()?;
    let head = client.head(0)?;
    let picture = client.add(Buffer::new((64, 64), Pattern::Solid(0x111111)))?;
    client.commit(Commit::new().show(&head, head.preferred()?, &picture))?;
    keep(&guest, "member", AS_MEMBER, "watch", "shows")?;
    keep(&guest, "root", "", "watch", "shows")?;

    guest.sh("vidpnctl deny")?;
    client.draw(&picture, Pattern::Solid(0x222222), (64, 64).into())?;
    client.commit(Commit::new().flip(&head, &picture))?;
    guest.sh("touch /tmp/go")?;
    for (name, expected) in [
        (
            "member",
            "a copy of 16384 bytes shows 111111\nhung up: 1\nframe: EACCES\nstream: EACCES\n\
             capture: EACCES\nplug: EACCES\nbegun capture: 111111\nmapping: 111111\n",
        ),
        (
            "root",
            "the buffer of 16384 bytes shows 111111\nhung up: 0\nframe: fine\nstream: fine\n\
             capture: fine\nplug: fine\nbegun capture: 111111\nmapping: 222222\n",
        ),
    ] {
        let log = format!("/share/{name}.log");
        guest.await_file(&log, "mapping")?;
        assert_eq!(guest.read(&log)?, expected);
    }
    Ok(())
}

fn only_root_and_the_desktops_user_get_its_buffers() -> Result<()> {
    let guest = Machine::new().boot()?;
    allow(&guest, "640x480")?;
    // The member's own command has started the console, which is not the member's for that.
    let console = keep(&guest, "console", AS_MEMBER, "watch", "shows")?;
    ensure!(console.starts_with("a copy"), "{console}");

    guest.compile("stream/flipper.c", &[], "flipper")?;
    guest.sh("cp /share/flipper /tmp && kill $(busybox pidof keeper)")?;
    guest.spawn(
        "flipper",
        &format!("{AS_MEMBER} /tmp/flipper /dev/dri/card0"),
    )?;
    guest.await_file("/share/flipper.log", "flipping")?;
    for (name, user, expected) in [
        ("root", "", "the buffer"),
        ("own", AS_MEMBER, "the buffer"),
        ("other", AS_OTHER_MEMBER, "a copy"),
    ] {
        let log = keep(&guest, name, user, "watch", "shows")?;
        ensure!(log.starts_with(expected), "{name}: {log}");
    }
    Ok(())
}

fn a_member_gets_copies_of_one_monitor_and_its_cursor() -> Result<()> {
    let guest = boot()?;
    let group = AUDIO.to_string();
    let adapter = guest.create("shared", &[("group", &group), ("target.0/modes", MODES)])?;
    let client = adapter.client()?;
    let head = client.head(0)?;
    // The right half of this buffer is on no monitor that the member asks for.
    let wide = client.noise((2 * SIZE.0, SIZE.1), 1)?;
    let show = Commit::new().show(&head, head.preferred()?, &wide);
    client.commit(show.crop(&head.primary, SIZE.into()))?;
    let whole = wide.image();
    let left_half = Image::from_fn(SIZE, |x, y| whole.pixel(x, y));

    let member = guest.watch_as(Some((MEMBER, AUDIO)), &client, &head, 0, 0)?;
    let root = guest.watch(&client, &head, STREAM_COPY, 0)?;
    let cursor = plane(&head, "Cursor")?;
    for (seed, size) in [(2, (8, 8)), (3, (8, 8)), (4, (70, 5))] {
        let image = argb(&client, size, Pattern::Noise(seed))?;
        client.commit(Commit::new().plane(cursor, &head, &image, Rect::new(-3, 20, size)))?;
        for viewer in [&member, &root] {
            let frame = next(viewer)?;
            ensure!(frame.flags & FRAME_COMPOSED != 0, "{frame:?}");
            viewer.image(&frame)?.compare(&left_half, 0)?;
            let given = frame.cursor.context("there is no cursor")?;
            Image::from_fn(size, |x, y| given.pixels[(size.0 * y + x) as usize])
                .compare(&image.image(), 0)?;
        }
    }

    // A member who takes all the streams that a user can have leaves root its own.
    let watch = || guest.watch_as(Some((MEMBER, AUDIO)), &client, &head, 0, 0);
    let _rest = (1..16).map(|_| watch()).collect::<Result<Vec<_>>>()?;
    refused(watch(), Errno::BUSY)?;
    guest.watch(&client, &head, 0, 0)?;

    // Another group ends the right too, and the first one's return does not bring a stream back.
    adapter.set("group", "30")?;
    adapter.set("group", &group)?;
    refused(member.take(), Errno::ACCESS)?;
    next(&watch()?)?;
    Ok(())
}

fn a_member_who_hoards_is_refused() -> Result<()> {
    let guest = boot()?;
    allow(&guest, "3840x2160")?;
    let client = guest.client()?;
    let head = client.head(0)?;
    let corner = client.noise((64, 64), 1)?;
    let show = Commit::new().show(&head, head.preferred()?, &corner);
    client.commit(show.plane(&head.primary, &head, &corner, (64, 64).into()))?;
    let capture = "vidpnctl capture Virtual-1 - >/dev/null";
    let stream = "vidpnctl stream Virtual-1 --frames 1 >/dev/null";

    // Of 256 MiB, a capture counts 26.7 and a stream's copy 34.6.
    for (what, expected) in [("captures", 9), ("streams", 7)] {
        let log = keep(&guest, what, AS_MEMBER, what, "then")?;
        assert_eq!(log, format!("kept {expected}, then EDQUOT\n"));
        for command in [capture, stream] {
            let refusal = guest.run(&format!("{AS_MEMBER} {command}"))?;
            ensure!(
                refusal.status == Some(2) && refusal.stderr.contains("limit of 256 MiB"),
                "{refusal:?}"
            );
        }
        guest.sh(&format!("{stream} && {AS_OTHER_MEMBER} {capture}"))?;
        guest.sh("kill $(busybox pidof keeper)")?;
        until(|| guest.sh(&format!("{AS_MEMBER} {capture}")))?;
    }

    // Many users together, who may be one person, have a limit too.
    for (user, expected) in [(1, 9), (2, 9), (3, 1)] {
        let name = format!("user{user}");
        let user = format!("chroot --userspec={user}:video --groups=audio /");
        let log = keep(&guest, &name, &user, "captures", "then")?;
        assert_eq!(log, format!("kept {expected}, then EDQUOT\n"));
    }

    // configfs would keep whatever is written to these, so a member gets their short twins.
    for file in ["modes", "edid"] {
        let write =
            |file: &str| format!("{AS_MEMBER} dd if=/dev/zero of={TARGET}/{file} bs=8K count=1");
        let long = guest.run(&write(file))?;
        ensure!(long.stderr.contains("Permission denied"), "{long:?}");
        let short = guest.run(&write(&format!("short_{file}")))?;
        ensure!(short.stderr.contains("too large"), "{short:?}");
    }
    Ok(())
}
