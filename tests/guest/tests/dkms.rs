// SPDX-License-Identifier: GPL-2.0

//! Boots each state in which `tests/dkms.sh` has left a Debian with vidpn's packages.

use std::process::ExitCode;
use vidpn_guest::*;

/// The displays, with the C driver of each.
const DISPLAYS: [(&str, &str); 2] = [("VGA", "bochs"), ("virtio-gpu-pci", "virtio_gpu")];

fn main() -> Result<ExitCode> {
    runner::run(|_| {
        tests![
            debian_13_makes_a_monitor_with_its_own_kernel,
            takeover_on_gives_vidpn_the_displays,
            takeover_off_gives_them_back,
            an_upgrade_to_7_2_keeps_vidpn,
            an_upgrade_to_7_3_keeps_vidpn,
            takeover_on_works_with_dracut,
            takeover_off_works_with_dracut,
            a_purge_gives_the_displays_back,
            debian_testing_makes_a_monitor,
            the_archive_leaves_the_displays_alone,
        ]
    })
}

/// Boots a disk of `scripts/disk.sh`, whose kernel's release must start with `series`.
fn boot(disk: &str, series: &str) -> Result<Guest> {
    let machine = Machine::new().with_disk(&format!("build/disk/{disk}"));
    let displays = DISPLAYS.iter();
    let guest = displays
        .fold(machine, |machine, (device, _)| machine.display(device))
        // The disk stays as it is, so a test can be run again.
        .qemu(&["-snapshot"])
        .boot()?;
    guest.sh("udevadm settle")?;
    let release = guest.sh("uname -r")?;
    ensure!(release.starts_with(series), "the kernel is {release}");
    Ok(guest)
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

fn vidpn_has_the_displays(guest: &Guest) -> Result<()> {
    (0..DISPLAYS.len()).try_for_each(|display| shows_a_picture(guest, display, "vidpn"))
}

fn add_makes_a_monitor(guest: &Guest) -> Result<()> {
    guest.sh("modprobe vidpn && vidpnctl add 640x480")?;
    let directory = format!("{}/monitors", VirtualAdapter::ROOT);
    let card = guest.read(&format!("{directory}/card"))?;
    let minor = card.trim().trim_start_matches("card").parse()?;
    let client = guest.client_with(minor, &[Client::ATOMIC])?;
    let head = client.head(0)?;
    let picture = client.light(&head, head.preferred()?, 2)?;
    let capture = guest.read_bytes(&format!("{directory}/target.0/capture"))?;
    Image::from_ppm(&capture)?.compare(&picture.image(), 0)
}

fn debian_13_makes_a_monitor_with_its_own_kernel() -> Result<()> {
    let guest = boot("installed", "6.12.")?;
    add_makes_a_monitor(&guest)?;
    the_c_drivers_have_the_displays(&guest)?;
    let signer = guest.sh("modinfo -F signer vidpn")?;
    ensure!(signer.contains("DKMS"), "the module is not signed");
    let versions = guest.sh(
        "cat /sys/module/vidpn/version; vidpnctl --version | cut -d' ' -f2;
         dpkg-query --show --showformat='${Version}\\n' vidpn-dkms vidpnctl",
    )?;
    assert_eq!(versions, concat!(env!("CARGO_PKG_VERSION"), "\n").repeat(4));

    // Only a running driver can be allowed, so this part of the purge needs a guest.
    guest.sh("vidpnctl allow audio && dpkg --no-triggers --purge vidpnctl")?;
    guest.sh("test ! -e /etc/vidpn && test ! -e /run/vidpnctl")?;
    let group = guest.read(&format!("{}/monitors/group", VirtualAdapter::ROOT))?;
    assert_eq!(group.trim(), "");
    Ok(())
}

/// This disk and the next also have a description in `/etc/vidpn`.
fn takeover_on_gives_vidpn_the_displays() -> Result<()> {
    let guest = boot("taken", "6.12.")?;
    vidpn_has_the_displays(&guest)?;
    assert_eq!(guest.cards("virtio_gpu")?.len(), 1, "drop_in is not set");

    assert_eq!(guest.list(VirtualAdapter::ROOT)?, ["dock"]);
    guest.sh("sed -i '/^name/ s/dock/desk/' /etc/vidpn/dock.toml && systemctl restart vidpn")?;
    assert_eq!(guest.list(VirtualAdapter::ROOT)?, ["desk"]);
    guest.sh("systemctl stop vidpn")?;
    assert_eq!(guest.list(VirtualAdapter::ROOT)?, [""; 0]);
    Ok(())
}

/// The service has been disabled on this disk.
fn takeover_off_gives_them_back() -> Result<()> {
    let guest = boot("given-back", "6.12.")?;
    the_c_drivers_have_the_displays(&guest)?;

    guest.sh("modprobe vidpn")?;
    assert_eq!(guest.list(VirtualAdapter::ROOT)?, [""; 0]);
    guest.sh("systemctl start vidpn")?;
    assert_eq!(guest.list(VirtualAdapter::ROOT)?, ["dock"]);
    Ok(())
}

fn an_upgrade_keeps_vidpn(series: &str) -> Result<()> {
    let guest = boot(series, &format!("{series}."))?;
    add_makes_a_monitor(&guest)?;
    vidpn_has_the_displays(&guest)?;
    let last_line = guest.crash()?;
    (0..DISPLAYS.len())
        .try_for_each(|display| guest.screen_of(display, 0).expect_panic_qr(&last_line))
}

fn an_upgrade_to_7_2_keeps_vidpn() -> Result<()> {
    an_upgrade_keeps_vidpn("7.2")
}

fn an_upgrade_to_7_3_keeps_vidpn() -> Result<()> {
    an_upgrade_keeps_vidpn("7.3")
}

fn takeover_on_works_with_dracut() -> Result<()> {
    vidpn_has_the_displays(&boot("dracut-taken", "7.3.")?)
}

fn takeover_off_works_with_dracut() -> Result<()> {
    the_c_drivers_have_the_displays(&boot("dracut-given-back", "7.3.")?)
}

fn a_purge_gives_the_displays_back() -> Result<()> {
    let guest = boot("purged", "7.3.")?;
    guest.sh("test ! -e /sys/module/vidpn")?;
    the_c_drivers_have_the_displays(&guest)
}

/// Debian testing's kernel changes, so any series will do.
fn only_the_monitor_is_vidpns(disk: &str) -> Result<()> {
    let guest = boot(disk, "")?;
    add_makes_a_monitor(&guest)?;
    // Which driver would win a display is a race, so this asks whether vidpn takes part in it.
    guest.sh("test ! -e /sys/bus/pci/drivers/vidpn")?;
    the_c_drivers_have_the_displays(&guest)
}

fn debian_testing_makes_a_monitor() -> Result<()> {
    only_the_monitor_is_vidpns("testing")
}

fn the_archive_leaves_the_displays_alone() -> Result<()> {
    only_the_monitor_is_vidpns("archive")
}
