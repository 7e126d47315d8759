// SPDX-License-Identifier: GPL-2.0

//! What a user of Debian 13 does with vidpn's packages, on the disk that `scripts/disk.sh` makes.

use std::process::ExitCode;
use std::time::{Duration, Instant};
use vidpn_guest::*;

/// The displays, with the C driver of each.
const DISPLAYS: [(&str, &str); 2] = [("VGA", "bochs"), ("virtio-gpu-pci", "virtio_gpu")];

const LONGEST_COMMAND: Duration = Duration::from_secs(1800);

fn main() -> Result<ExitCode> {
    runner::run(|_| tests![the_packages_install_take_over_and_leave_nothing])
}

fn boot() -> Result<Guest> {
    let machine = Machine::new().with_disk("build/disk");
    let displays = DISPLAYS.iter();
    let guest = displays
        .fold(machine, |machine, (device, _)| machine.display(device))
        .boot()?;
    guest.sh("udevadm settle")?;
    Ok(guest)
}

fn reboot(guest: Guest) -> Result<Guest> {
    guest.shut_down()?;
    boot()
}

/// Runs a command that may take longer than the harness waits for an answer.
fn slowly(guest: &Guest, command: &str) -> Result<()> {
    let start = Instant::now();
    let script = format!("export DEBIAN_FRONTEND=noninteractive; {command}; echo $? >/run/status");
    guest.sh(&format!(
        "rm -f /run/status; ({script}) </dev/null >/run/output 2>&1 &"
    ))?;
    while guest.read("/run/status").unwrap_or_default().is_empty() {
        ensure!(
            start.elapsed() < LONGEST_COMMAND,
            "`{command}` does not end"
        );
        std::thread::sleep(Duration::from_secs(2));
    }
    let output = guest.read("/run/output")?;
    ensure!(
        guest.read("/run/status")? == "0\n",
        "`{command}` failed:\n{output}"
    );
    println!("`{command}` took {} s", start.elapsed().as_secs());
    Ok(())
}

/// The minor of a display's card, and the driver that is bound to its device.
fn card_of(guest: &Guest, display: usize) -> Result<(u32, String)> {
    let (vendor, link) = [("0x1234", "driver"), ("0x1af4", "virtio*/driver")][display];
    for minor in guest.cards("")? {
        let device = format!("/sys/class/drm/card{minor}/device");
        if guest
            .read(&format!("{device}/vendor"))
            .is_ok_and(|theirs| theirs.trim() == vendor)
        {
            return Ok((
                minor,
                guest.sh(&format!("basename $(realpath {device}/{link})"))?,
            ));
        }
    }
    bail!("display {display} has no card")
}

/// A client shows a picture on a display, through `driver`.
fn shows_a_picture(guest: &Guest, display: usize, driver: &str) -> Result<()> {
    let (minor, name) = card_of(guest, display)?;
    ensure!(name.starts_with(driver), "display {display} has {name}");
    let client = guest.client_with(minor, &[Client::ATOMIC])?;
    let head = client.head(0)?;
    let picture = client.light(&head, head.preferred()?, 1)?.image();
    guest
        .screen_of(display, 0)
        .await_that(|image| image.compare(&picture, 0))
}

fn the_c_drivers_have_the_displays(guest: &Guest) -> Result<()> {
    let mut displays = DISPLAYS.iter().enumerate();
    displays.try_for_each(|(display, (_, driver))| shows_a_picture(guest, display, driver))
}

fn a_virtual_monitor_shows_a_picture(guest: &Guest) -> Result<()> {
    guest.write(
        "/run/a.toml",
        "name = 'a'\n[[targets]]\nmodes = ['640x480']",
    )?;
    guest.sh("modprobe vidpn && vidpnctl create /run/a.toml")?;
    let minor = guest
        .cards("vidpn")?
        .pop()
        .context("the adapter has no card")?;
    let client = guest.client_with(minor, &[Client::ATOMIC])?;
    let head = client.head(0)?;
    let picture = client.light(&head, head.preferred()?, 2)?;
    let path = format!("{}/a/target.0/capture", VirtualAdapter::ROOT);
    Image::from_ppm(&guest.read_bytes(&path)?)?.compare(&picture.image(), 0)
}

fn the_packages_install_take_over_and_leave_nothing() -> Result<()> {
    let guest = boot()?;
    the_c_drivers_have_the_displays(&guest)?;
    slowly(&guest, "apt-get install --yes /srv/*.deb")?;
    // With no KVM, the disk has come with an archive of the compiled module.
    guest.sh("rm -rf /usr/share/vidpn-dkms")?;
    ensure!(
        guest.sh("modinfo -F signer vidpn")?.contains("DKMS"),
        "the module is not signed"
    );

    let versions = guest.sh(
        "modinfo -F version vidpn; vidpnctl --version | cut -d' ' -f2;
         dpkg-query --show --showformat='${Version}\\n' vidpn-dkms vidpnctl",
    )?;
    assert_eq!(versions, concat!(env!("CARGO_PKG_VERSION"), "\n").repeat(4));

    let guest = reboot(guest)?;
    a_virtual_monitor_shows_a_picture(&guest)?;
    the_c_drivers_have_the_displays(&guest)?;
    slowly(&guest, "vidpn-takeover on")?;
    // As when a new kernel's headers are set up after its initramfs has been made.
    let module = "$(cd /var/lib/dkms && echo vidpn/[0-9]*)";
    slowly(
        &guest,
        &format!("dkms uninstall {module} && update-initramfs -u && dkms install {module}"),
    )?;

    let guest = reboot(guest)?;
    (0..2).try_for_each(|display| shows_a_picture(&guest, display, "vidpn"))?;
    assert_eq!(guest.cards("virtio_gpu")?.len(), 1, "drop_in is not set");
    guest.sh("sync")?;
    let last_line = guest.crash()?;
    (0..2).try_for_each(|display| guest.screen_of(display, 0).expect_panic_qr(&last_line))?;
    drop(guest);

    let guest = boot()?;
    slowly(&guest, "vidpn-takeover off")?;
    let guest = reboot(guest)?;
    the_c_drivers_have_the_displays(&guest)?;

    slowly(&guest, "vidpn-takeover on")?;
    guest.sh("modprobe vidpn && vidpnctl allow audio")?;
    slowly(&guest, "apt-get purge --yes vidpn-dkms vidpnctl")?;
    let guest = reboot(guest)?;
    the_c_drivers_have_the_displays(&guest)?;
    let files =
        "find / -xdev ! -path '/srv/*' -name '*vidpn*'; lsinitramfs /initrd.img | grep vidpn";
    slowly(&guest, &format!("({files}) >/run/left || true"))?;
    assert_eq!(guest.read("/run/left")?, "");
    guest.shut_down()
}
