// SPDX-License-Identifier: GPL-2.0

//! Finds and opens the driver's cards.

use crate::configfs::Directory;
use anyhow::{anyhow, ensure, Context, Result};
use std::{
    fs::{self, File},
    io::ErrorKind,
    os::fd::AsFd,
    path::{Path, PathBuf},
};

const NODES: &str = "/dev/dri";
const DRIVER: &str = "vidpn";

/// Returns the node that a path, a card's name or a virtual adapter's name stands for.
pub fn node(device: &str) -> Result<PathBuf> {
    if device.contains('/') {
        return Ok(device.into());
    }
    let card = match Directory::find_adapter(device) {
        Ok(adapter) => adapter.card().context("the adapter is not enabled")?,
        Err(_) if device.to_lowercase().starts_with("card") => device.to_lowercase(),
        Err(error) => return Err(error),
    };
    Ok(Path::new(NODES).join(card))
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
        let driver = fs::read_link(format!("/sys/class/drm/card{number}/device/driver"));
        let name = driver
            .as_ref()
            .ok()
            .and_then(|path| path.file_name()?.to_str());
        // These two buses stand between some cards and their driver.
        name.is_none_or(|name| [DRIVER, "virtio-pci", "faux_driver"].contains(&name))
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
    let mut driver = Vec::new();
    let version = drm_ffi::get_version(card.as_fd(), Some(&mut driver), None, None);
    ensure!(version.is_ok(), "{name} is not a DRM device");
    // The first to open a card becomes its master, and would keep a desktop from starting. For
    // anyone else this fails, harmlessly.
    let _ = drm_ffi::auth::release_master(card.as_fd());
    let ours = driver.iter().map(|&c| c as u8).eq(DRIVER.bytes());
    Ok(ours.then_some(card))
}

/// Returns the name of the virtual adapter at `node`, or else the node's own.
pub fn name(node: &Path) -> String {
    let resolved = fs::canonicalize(node).unwrap_or(node.to_owned());
    let card = resolved.file_name().unwrap_or_default().to_string_lossy();
    Directory::find_adapter(&card).map_or(card.to_string(), |found| found.adapter().to_owned())
}
