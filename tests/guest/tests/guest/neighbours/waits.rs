// SPDX-License-Identifier: GPL-2.0

//! Late fences and long compositions.

use super::*;
use std::time::{Duration, Instant};

pub fn tests() -> Vec<Test> {
    tests![
        a_late_fence_holds_up_no_plug_and_no_removal,
        a_late_frame_is_shown_when_its_fence_comes,
        a_reader_of_a_huge_picture_can_be_killed,
        a_long_crc_holds_up_no_other_head_or_card
    ]
}

const MONITORS: [(&str, &str); 2] = [("target.0/modes", "320x200"), ("target.1/modes", "320x200")];

const PROMPT: Duration = Duration::from_secs(8);

fn promptly(what: &str, work: impl FnOnce() -> Result<()>) -> Result<()> {
    let start = Instant::now();
    work()?;
    println!("{what} took {:.2?}", start.elapsed());
    ensure!(start.elapsed() < allowance(PROMPT), "{what} was held up");
    Ok(())
}

fn a_late_fence_holds_up_no_plug_and_no_removal() -> Result<()> {
    require("SW_SYNC")?;
    let guest = dark().boot()?;
    guest.compile("neighbours/late.c", &[], "late")?;
    for kind in ["modeset", "flip", "flip-modeset"] {
        let (stalled, other) = (
            guest.create("stalled", &MONITORS)?,
            guest.create("other", &MONITORS)?,
        );
        let log = format!("/share/{kind}.log");
        guest.spawn(
            kind,
            &format!("exec /share/late /dev/dri/card{} {kind}", stalled.minor()?),
        )?;
        guest.await_file(&log, "waiting")?;
        promptly("a plug", || stalled.plug(1, "modes", "640x480"))?;
        let sysfs = format!(
            "/sys/class/drm/card{}-{}",
            stalled.minor()?,
            stalled.get("target.1/connector")?
        );
        promptly("sysfs", || {
            assert_eq!(guest.read(&format!("{sysfs}/modes"))?, "640x480\n");
            guest.read_bytes(&format!("{sysfs}/edid")).map(drop)
        })?;
        let stream = format!(
            "vidpnctl stream {} --frames 1",
            stalled.get("target.0/connector")?
        );
        promptly("a stream", || {
            guest.sh(&format!("{stream} >/dev/null")).map(drop)
        })?;
        promptly("an unplug", || stalled.unplug(1))?;
        promptly("the other card's unplug", || other.unplug(1))?;
        promptly("the other card's removal", || other.destroy())?;
        assert_eq!(guest.read(&log)?, "waiting\n");

        // The commit has ended by then, so that no work item is left to outlive the module.
        promptly("its own removal", || stalled.destroy())?;
        guest.await_file(&log, "over")?;
        guest.sh("kill $(busybox pidof late)")?;
        until(|| guest.unload("vidpn"))?;
        guest.load("vidpn", "")?;
    }
    Ok(())
}

/// A commit that waits lets go of its locks unseen. The kernel's own cannot, and ends the wait.
fn a_late_frame_is_shown_when_its_fence_comes() -> Result<()> {
    require("SW_SYNC")?;
    let guest = dark().boot()?;
    guest.compile("neighbours/late.c", &[], "late")?;
    let adapter = guest.create("stalled", &MONITORS)?;
    for kind in ["modeset", "flip-modeset", "flip-removal"] {
        let log = format!("/share/{kind}.log");
        guest.spawn(
            kind,
            &format!("/share/late /dev/dri/card0 {kind}; echo gone"),
        )?;
        guest.await_file(&log, "waiting")?;
        promptly("a plug", || adapter.plug(1, "modes", "640x480"))?;
        promptly("an unplug", || adapter.unplug(1))?;
        if kind != "flip-removal" {
            guest.sh("sleep 1.5")?;
            assert_eq!(guest.read(&log)?, "waiting\n");
            guest.sh("kill -USR1 $(busybox pidof late)")?;
        }
        guest.await_file(&log, "over")?;
        assert_eq!(guest.read(&log)?, "waiting\nover: 0\n");
        guest.sh("kill $(busybox pidof late)")?;
        guest.await_file(&log, "gone")?;
    }
    Ok(())
}

fn a_reader_of_a_huge_picture_can_be_killed() -> Result<()> {
    let guest = dark().cpus(2).qemu(&["-m", "2048"]).boot()?;
    let adapter = guest.create("huge", &MONITORS)?;
    let client = adapter.client()?;
    let picture = client.noise((8192, 64), 1)?;
    client.commit(Commit::new().show(
        &client.head(0)?,
        Mode::forced((16384, 16384), 5),
        &picture,
    ))?;
    for (command, mib) in [
        ("stream Virtual-1 --bits 10", 1020),
        ("capture Virtual-1 -", 760),
    ] {
        let free = mebibytes(&guest, "MemAvailable")?;
        let pid = guest.sh(&format!("vidpnctl {command} >/dev/null 2>&1 & echo $!"))?;
        // Once it has its buffer, it composes for far longer than a kill may take.
        Desktop::patiently(|| {
            until(|| {
                ensure!(
                    mebibytes(&guest, "MemAvailable")? + mib < free,
                    "it has no buffer"
                );
                Ok(())
            })
        })?;
        promptly("a kill", || {
            guest.sh(&format!("kill -KILL {pid}"))?;
            until(|| {
                ensure!(mebibytes(&guest, "MemAvailable")? + 100 > free, "it lives");
                Ok(())
            })
        })?;
    }
    Ok(())
}

fn a_long_crc_holds_up_no_other_head_or_card() -> Result<()> {
    const WRITEBACK_CONNECTORS: u32 = 5;

    let guest = dark().cpus(2).boot()?;
    let (busy, other) = (
        guest.create("busy", &MONITORS)?,
        guest.create("other", &MONITORS)?,
    );
    let client = guest.client_with(busy.minor()?, &[Client::ATOMIC, WRITEBACK_CONNECTORS])?;
    let (huge, small) = (client.head(0)?, client.head(1)?);
    let writeback = client
        .card(false)?
        .connectors
        .pop()
        .context("no connector")?
        .id;
    let (mode, copy) = (small.preferred()?, client.noise((320, 200), 3)?);
    client.light(&small, mode, 2)?;

    // The steps below must all fall within one CRC. A fast processor sums a black screen up in
    // under a second, so the picture is stretched over all of it.
    let picture = client.noise((8192, 64), 1)?;
    client.commit(Commit::new().show(&huge, Mode::forced((16384, 16384), 5), &picture))?;

    let data = format!("/sys/kernel/debug/dri/{}/crtc-0/crc/data", client.minor);
    guest.spawn("crc", &format!("echo opening; exec <{data}; echo open"))?;
    guest.await_file("/share/crc.log", "opening")?;
    let job = Commit::new().set(writeback, "CRTC_ID", small.crtc);
    promptly("a writeback", || {
        client.commit(job.set(writeback, "WRITEBACK_FB_ID", copy.id))
    })?;

    // The card's own removal waits for the CRC, with its directory locked.
    let disable = format!("echo 0 >{}/enabled", busy.path);
    let writer = guest.sh(&format!("({disable}) >/dev/null 2>&1 & echo $!"))?;
    guest.await_file(&format!("/proc/{}/stat", writer.trim()), ") D ")?;
    let addition = guest.run(&format!("mkdir {}/target.2", busy.path))?;
    ensure!(addition.stderr.contains("busy"), "{addition:?}");
    // A change of master runs the card's work item, which must leave the heads to the removal.
    client.perform(Operation::SetMaster(false))?;
    client.perform(Operation::SetMaster(true))?;
    promptly("another card's removal", || other.destroy())?;
    client.test(Commit::new().flip(&small, &copy))?;
    // Closing the card would wait for the CRC.
    std::mem::forget(client);
    match guest.read("/share/crc.log")?.as_str() {
        "opening\n" => Ok(()),
        log => bail!("the CRC came first: {log}"),
    }
}
