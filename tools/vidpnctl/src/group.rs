// SPDX-License-Identifier: GPL-2.0

//! Giving a group of users what only root may otherwise do with an adapter's monitors.

use crate::configfs::Directory;
use anyhow::{Context, Result};
use std::process::Command;

/// The files of an adapter and of its targets that the group gets. With these it can change and
/// see monitors, but not the adapter or its group.
const ADAPTER_FILES: &[&str] = &["card", "error"];
const TARGET_FILES: &[&str] = &[
    "capture",
    "connected",
    "connector",
    "edid",
    "error",
    "hdr",
    "modes",
    "name",
    "size_mm",
    "vrr",
];

/// Returns the number of the group with this name or number.
pub fn number(name: &str) -> Result<u32> {
    if let Ok(number) = name.parse() {
        return Ok(number);
    }
    // A static program cannot use the system's name services by itself.
    let entry = Command::new("getent")
        .args(["group", "--", name])
        .output()
        .context("cannot run getent")?;
    let number = String::from_utf8_lossy(&entry.stdout)
        .split(':')
        .nth(2)
        .and_then(|number| number.parse().ok());
    number.with_context(|| format!("there is no group {name}; try: groupadd {name}"))
}

/// Lets a group plug, unplug, capture and stream the monitors of `adapter`.
pub fn share(adapter: &Directory, group: u32) -> Result<()> {
    adapter.set("group", group.to_string())?;
    ADAPTER_FILES
        .iter()
        .try_for_each(|file| adapter.give(file, group))?;
    for target in adapter.children().filter(|child| child.has("connector")) {
        TARGET_FILES
            .iter()
            .try_for_each(|file| target.give(file, group))?;
    }
    Ok(())
}
