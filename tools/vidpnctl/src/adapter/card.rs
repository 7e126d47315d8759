// SPDX-License-Identifier: GPL-2.0

//! Finds and opens the driver's cards.

use crate::output::join;
use anyhow::{anyhow, bail, ensure, Result};
use std::{
    fs::{self, File},
    io::ErrorKind,
    os::fd::AsFd,
    path::{Path, PathBuf},
};

const NODES: &str = "/dev/dri";
const DRIVER: &str = "vidpn";
/// What the driver says of itself, also on a card that has the name `virtio_gpu`.
const DESCRIPTION: &str = "VidPN display driver";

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

/// Returns the nodes that may be the driver's. The others are left alone, as opening a card can
/// wake its device.
pub fn candidates() -> Vec<PathBuf> {
    let entries = fs::read_dir(NODES).into_iter().flatten().flatten();
    let mut cards: Vec<(u32, _)> = entries
        .filter_map(|entry| {
            let number = entry.file_name().to_str()?.strip_prefix("card")?.parse();
            Some((number.ok()?, entry.path()))
        })
        .collect();
    cards.sort();
    cards.retain(|(number, _)| {
        let driver = sysfs_link(&format!("card{number}"), "device/driver");
        // A virtual adapter's driver is `vidpn-NAME`, and a bus stands before that of virtio-gpu.
        driver.is_none_or(|name| name.starts_with(DRIVER) || name == "virtio-pci")
    });
    cards.into_iter().map(|(_, path)| path).collect()
}

/// Opens `node`, if it is a card of the driver's.
pub fn open(node: &Path) -> Result<Option<File>> {
    let name = node.display();
    let card = File::open(node).map_err(|error| match error.kind() {
        ErrorKind::PermissionDenied => {
            anyhow!("cannot open {name}: permission denied; are you in the video group?")
        }
        _ => anyhow!("cannot open {name}: {error}"),
    })?;
    let mut description = Vec::new();
    let version = drm_ffi::get_version(card.as_fd(), None, None, Some(&mut description));
    ensure!(version.is_ok(), "{name} is not a DRM device");
    // The first to open a card becomes its master, and would keep a desktop from starting. For
    // anyone else this fails, harmlessly.
    let _ = drm_ffi::auth::release_master(card.as_fd());
    let ours = description.iter().map(|&c| c as u8).eq(DESCRIPTION.bytes());
    Ok(ours.then_some(card))
}

/// Returns the name of the virtual adapter at `node`, or else the node's own.
pub fn name(node: &Path) -> String {
    let resolved = fs::canonicalize(node).unwrap_or(node.to_owned());
    let card = resolved.file_name().unwrap_or_default().to_string_lossy();
    let parent = sysfs_link(&card, "device").unwrap_or_default();
    parent.strip_prefix("vidpn-").unwrap_or(&card).to_owned()
}
