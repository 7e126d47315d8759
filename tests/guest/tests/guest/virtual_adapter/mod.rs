// SPDX-License-Identifier: GPL-2.0

//! Virtual adapters, judged by what their monitors capture.

mod configfs;
mod desktops;
mod edids;
mod life_cycle;
mod modes;
mod panic;
mod sysfs;
mod undocking;

use std::process::Command;
use vidpn_guest::*;

pub fn tests() -> Vec<Test> {
    let areas = [
        configfs::tests(),
        desktops::tests(),
        edids::tests(),
        life_cycle::tests(),
        modes::tests(),
        panic::tests(),
        sysfs::tests(),
        undocking::tests(),
    ];
    areas.into_iter().flatten().collect()
}

/// Boots with no display device and no console, which would only spend time drawing.
fn boot() -> Result<Guest> {
    Machine::new()
        .kernel("drm_kms_helper.fbdev_emulation=0")
        .boot()
}

/// A value for `modes` that is longer than a page.
fn many_modes(count: u32) -> String {
    let mode = |n| format!("{}x1000@59.995\n", 1000 + n);
    Vec::from_iter((0..count).map(mode)).concat()
}

/// The errno with which a monitor refuses to be captured.
fn capture_error(guest: &Guest, adapter: &VirtualAdapter, target: usize) -> Option<Errno> {
    errno(&guest.read_bytes(&format!("{}/target.{target}/capture", adapter.path)))
}

/// The report of `edid-decode --check`, which must pass.
fn decode(guest: &Guest, edid: &[u8]) -> Result<String> {
    let file = guest.dir().join("edid.bin");
    std::fs::write(&file, edid)?;
    let output = Command::new("edid-decode")
        .arg("--check")
        .arg(file)
        .output()?;
    let report = String::from_utf8(output.stdout)?;
    ensure!(report.contains("EDID conformity: PASS"), "{report}");
    Ok(report)
}

/// The rate of vertical blanks between two events.
fn hz_between(first: &Event, last: &Event) -> f64 {
    f64::from(last.sequence - first.sequence) / (last.time - first.time).as_secs_f64()
}

/// The rate of a CRTC's vertical blanks, by the sequence numbers and times of two of them.
fn measured_hz(client: &Client, crtc_index: u32) -> Result<f64> {
    let wait = |count| client.perform(Operation::WaitVblank { crtc_index, count });
    Ok(hz_between(&wait(1)?[0], &wait(30)?[0]))
}
