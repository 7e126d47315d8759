// SPDX-License-Identifier: GPL-2.0

//! Timings at the edge of what DRM can count, and the vblanks that they get.

use super::*;
use drm_ffi::{DRM_MODE_FLAG_DBLSCAN, DRM_MODE_FLAG_INTERLACE};

const SMALL: Size = (64, 64);

pub fn tests() -> Vec<Test> {
    tests![
        a_mode_runs_at_its_own_rate_or_is_refused,
        a_variable_rate_from_1_hz_idles_at_3_hz
    ]
}

/// A small picture in a frame of these totals.
fn mode(clock_khz: u32, (width, height): (u16, u16), flags: u32) -> Mode {
    let mut mode = Mode::forced(SMALL, 60);
    mode.clock_khz = clock_khz;
    mode.horizontal[3] = width;
    mode.vertical[3] = height;
    mode.flags = flags;
    mode
}

/// Returns the `struct drm_mode_modeinfo` of `mode` with a `vscan`.
fn with_vscan(mode: Mode, vscan: u16) -> Vec<u8> {
    let figures = [&mode.horizontal[..], &[0], &mode.vertical, &[vscan]].concat();
    let mut bytes = Vec::from(mode.clock_khz.to_ne_bytes());
    bytes.extend(figures.into_iter().flat_map(u16::to_ne_bytes));
    bytes.extend([0, mode.flags].into_iter().flat_map(u32::to_ne_bytes));
    bytes.resize(size_of::<drm_ffi::drm_mode_modeinfo>(), 0);
    bytes
}

/// Returns the next few vblanks of the first CRTC.
fn vblanks(client: &Client) -> Result<Vec<Event>> {
    let wait = Operation::WaitVblank {
        crtc_index: 0,
        count: 1,
    };
    client.repeat(vec![wait], 3)?.wait()
}

fn a_mode_runs_at_its_own_rate_or_is_refused() -> Result<()> {
    const DOUBLE: u32 = DRM_MODE_FLAG_DBLSCAN;
    const FIELDS: u32 = DRM_MODE_FLAG_INTERLACE;

    let keys = "interlace = true\ndouble_scan = true";
    let (guest, _) = boot(&format!(
        "name = 'odd'\n{keys}\n[[targets]]\nmodes = '64x64'"
    ))?;
    let master = guest.client()?;
    let head = master.head(0)?;
    let picture = master.noise(SMALL, 1)?;
    let show = |mode, vscan| {
        let commit = Commit::new().show(&head, mode, &picture);
        commit.set(head.crtc, "MODE_ID", with_vscan(mode, vscan))
    };

    let mut accepted = Vec::new();
    for (mode, vscan, reason) in [
        (mode(983_070, (250, 32769), DOUBLE), 0, "65538 lines"),
        (mode(983_040, (250, 32768), 0), 2, "65536 lines"),
        (
            mode(5_000_000, (65535, 40000), FIELDS),
            0,
            "2621400000 pixels",
        ),
        (mode(9_000, (250, 200), 0), 3, "3 scans"),
        (mode(12_000, (250, 200), DOUBLE), 2, "4 scans"),
    ] {
        if passes(master.test(show(mode, vscan)))? {
            accepted.push(reason);
            continue;
        }
        refused(master.commit(show(mode, vscan)), Errno::INVAL)?;
        let refusal = last_refusal(&guest)?.to_string();
        ensure!(refusal.contains(reason), "{refusal}");
    }
    ensure!(accepted.is_empty(), "these are accepted: {accepted:?}");

    for (mode, vscan, frame_us) in [
        (mode(983_010, (250, 32767), DOUBLE), 0, 16_666),
        (mode(5_000_000, (65535, 32768), FIELDS), 0, 214_745),
        (mode(6_000, (250, 200), 0), 2, 16_666),
        (mode(50_000, (250, 200), 0), 1, 1_000),
        (mode(150, (250, 200), 0), 0, 333_333),
    ] {
        master.commit(show(mode, vscan))?;
        let events = vblanks(&master)?;
        let frames = events[2].sequence - events[0].sequence;
        let frame = (events[2].time - events[0].time) / frames;
        ensure!(
            frame.as_micros().abs_diff(frame_us) <= 1,
            "{mode:?} has frames of {frame:?}"
        );
    }
    expect_capture(&guest, "Virtual-1", &picture)
}

fn a_variable_rate_from_1_hz_idles_at_3_hz() -> Result<()> {
    let (guest, _) = boot("name = 'slow'\n[[targets]]\nmodes = '64x64@120'\nvrr = '1-120'")?;
    let stored = guest.read(&format!("{}/slow/target.0/vrr", VirtualAdapter::ROOT))?;
    assert_eq!(stored, "1-120\n");
    let master = guest.client()?;
    let head = master.head(0)?;
    assert_eq!(head.connector.properties["vrr_capable"].value, 1);
    master.light(&head, head.preferred()?, 1)?;
    master.commit(Commit::new().set(head.crtc, "VRR_ENABLED", 1))?;

    // A guest that is held up misses a vblank, and then tries again.
    until(|| {
        let events = vblanks(&master)?;
        let gap = events[2].time - events[1].time;
        ensure!(gap.as_millis() == 333, "an idle frame takes {gap:?}");
        Ok(())
    })
}
