// SPDX-License-Identifier: GPL-2.0

//! What a compositor's test does: it provokes faults, and then waits for and asserts what follows.

mod captures;
mod edids;
mod failures;
mod links;
mod waits;

use vidpn_guest::*;

/// The size of the modes of [`hub::description`].
const SIZE: Size = (640, 480);

pub fn tests() -> Vec<Test> {
    let all = [
        captures::tests,
        edids::tests,
        failures::tests,
        links::tests,
        waits::tests,
    ];
    all.into_iter().flat_map(|tests| tests()).collect()
}

/// A guest with no console, so that nothing is lit but by a test.
fn boot() -> Result<Guest> {
    Machine::new()
        .kernel("drm_kms_helper.fbdev_emulation=0")
        .boot()
}

/// Fails unless a command exits with `status`, and has printed `text`.
fn expect(guest: &Guest, command: &str, status: i32, text: &str) -> Result<()> {
    let output = guest.run(command)?;
    let printed = output.stdout + &output.stderr;
    ensure!(
        output.status == Some(status) && printed.contains(text),
        "{command} gave {:?}: {printed}",
        output.status
    );
    Ok(())
}

/// Starts a `command` that waits, and returns once it has polled the driver. `/tmp/NAME` gets what
/// it prints, and then its status.
fn start(guest: &Guest, name: &str, command: &str) -> Result<()> {
    let timeout = allowance(std::time::Duration::from_secs(60)).as_secs();
    let script =
        format!("{command} -t {timeout} &\necho $! >/tmp/{name}.pid\nwait $!\necho status $?\n");
    guest.write(&format!("/tmp/{name}.sh"), script)?;
    guest.spawn(name, &format!("sh /tmp/{name}.sh >/tmp/{name} 2>&1"))?;
    until(|| {
        let pid = guest.read(&format!("/tmp/{name}.pid"))?;
        let place = guest.read(&format!("/proc/{}/wchan", pid.trim()))?;
        ensure!(place.contains("nanosleep"), "{command} is in {place}");
        Ok(())
    })
}

fn set_active(client: &Client, head: &Head, active: bool) -> Result<()> {
    client.commit(Commit::new().set(head.crtc, "ACTIVE", u32::from(active)))
}
