// SPDX-License-Identifier: GPL-2.0

//! Finds and opens the driver's cards.

use crate::output::join;
use anyhow::{anyhow, bail, ensure, Result};
use rustix::{
    fs::{major, minor, stat, FileType, Mode, OFlags},
    io::Errno,
};
use std::{
    fs::{self, File},
    io,
    os::{fd::AsFd, unix::ffi::OsStrExt},
    path::{Path, PathBuf},
};

const NODES: &str = "/dev/dri";
const DRIVER: &str = "vidpn";
const DRM_MAJOR: u32 = 226;

/// Returns the node that a path, a card's name or a virtual adapter's name stands for.
pub fn node(device: &str) -> Result<PathBuf> {
    if device.contains('/') {
        return Ok(device.into());
    }
    let cards = candidates();
    let alike = |node: &&PathBuf| {
        name(node).eq_ignore_ascii_case(device) || node.ends_with(device.to_lowercase())
    };
    let exact = cards.iter().find(|node| name(node) == device);
    match exact.or_else(|| cards.iter().find(alike)) {
        Some(node) => Ok(node.clone()),
        None if cards.is_empty() => bail!("there is no adapter {device}, nor any other"),
        None => {
            let names = join(cards.iter().map(|node| name(node)), ", ");
            bail!("there is no adapter {device}, only {names}")
        }
    }
}

/// Returns the last part of what a link in a card's sysfs directory points to.
fn sysfs_link(card: &str, link: &str) -> Option<String> {
    let path = fs::read_link(format!("/sys/class/drm/{card}/{link}")).ok()?;
    Some(path.file_name()?.to_str()?.to_owned())
}

/// Returns the EDID that a card, such as `card1`, has on a connector. It is empty if there is none.
pub fn edid(card: &str, connector: &str) -> io::Result<Vec<u8>> {
    fs::read(format!("/sys/class/drm/{card}-{connector}/edid"))
}

/// Returns whether the card with this directory in sysfs is the driver's.
fn is_ours(card: &Path) -> bool {
    let parent = card.join("device");
    // The parent of a virtio-gpu card is a PCI device, and the driver has that device's child.
    let entries = fs::read_dir(&parent).into_iter().flatten().flatten();
    let children = entries.filter(|entry| entry.file_name().as_bytes().starts_with(b"virtio"));
    let mut devices = children.map(|entry| entry.path()).chain([parent]);
    // A virtual adapter's driver is `vidpn-NAME`.
    let is_named = |driver: PathBuf| {
        let name = driver.file_name().unwrap_or_default();
        name.as_bytes().starts_with(DRIVER.as_bytes())
    };
    devices.any(|device| fs::read_link(device.join("driver")).is_ok_and(is_named))
}

/// Returns the nodes of the driver's cards.
pub fn candidates() -> Vec<PathBuf> {
    let entries = fs::read_dir(NODES).into_iter().flatten().flatten();
    let mut cards: Vec<(u32, _)> = entries
        .filter_map(|entry| {
            let number = entry.file_name().to_str()?.strip_prefix("card")?.parse();
            Some((number.ok()?, entry.path()))
        })
        .collect();
    cards.sort();
    cards.retain(|(number, _)| is_ours(format!("/sys/class/drm/card{number}").as_ref()));
    cards.into_iter().map(|(_, path)| path).collect()
}

/// Returns the name of the card that `device` stands for, if that has another driver.
pub fn of_other_driver(device: &str) -> Option<String> {
    let node = fs::canonicalize(Path::new(NODES).join(device)).ok()?;
    let card = node.strip_prefix(NODES).ok()?.to_str()?;
    let is_other = card.starts_with("card") && !candidates().contains(&node);
    is_other.then(|| card.to_owned())
}

/// Opens `node`, if it is a card of the driver's.
///
/// The first to open a card becomes its master, and a desktop that starts at that moment fails. The
/// driver spares a file that is opened for ioctls alone, and no other driver's card is opened.
pub fn open(node: &Path) -> Result<Option<File>> {
    let name = node.display();
    let explain = |errno| match errno {
        Errno::ACCESS => {
            anyhow!("cannot open {name}: permission denied; are you in the video group?")
        }
        _ => anyhow!("cannot open {name}: {}", io::Error::from(errno)),
    };
    let status = stat(node).map_err(explain)?;
    let is_device = FileType::from_raw_mode(status.st_mode) == FileType::CharacterDevice;
    let number = status.st_rdev;
    ensure!(
        is_device && major(number) == DRM_MAJOR,
        "{name} is not a DRM device"
    );
    if !is_ours(format!("/sys/dev/char/{DRM_MAJOR}:{}", minor(number)).as_ref()) {
        return Ok(None);
    }
    let open = |access| rustix::fs::open(node, access | OFlags::CLOEXEC, Mode::empty());
    let card = match open(OFlags::ACCMODE) {
        // That mode needs the right to write too. A user who may only read gives the role back at
        // once, which fails harmlessly if the card has another master.
        Err(Errno::ACCESS) => open(OFlags::RDONLY).inspect(|card| {
            let _ = drm_ffi::auth::release_master(card.as_fd());
        }),
        card => card,
    };
    Ok(Some(card.map_err(explain)?.into()))
}

/// Returns the name of the virtual adapter at `node`, or else the node's own.
pub fn name(node: &Path) -> String {
    let resolved = fs::canonicalize(node).unwrap_or(node.to_owned());
    let card = resolved.file_name().unwrap_or_default().to_string_lossy();
    let parent = sysfs_link(&card, "device").unwrap_or_default();
    parent.strip_prefix("vidpn-").unwrap_or(&card).to_owned()
}
