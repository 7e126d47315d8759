// SPDX-License-Identifier: GPL-2.0

//! Giving a group of users what only root may otherwise do with an adapter's monitors.

use super::configfs::Directory;
use anyhow::{Context, Result};
use std::process::Command;

/// The number of root's group, which the driver's files start with.
const ROOT: u32 = 0;

/// The permissions of a file: as the driver makes it, and while a group has it.
#[derive(Clone, Copy)]
struct Modes {
    own: u32,
    shared: u32,
}

const TEXT: Modes = Modes {
    own: 0o660,
    shared: 0o660,
};
const PICTURE: Modes = Modes {
    own: 0o400,
    shared: 0o440,
};
/// The kernel cannot limit what is buffered for `modes` and `edid`, so the group may only read those.
/// It writes to `short_modes` and `short_edid`.
const LONG: Modes = Modes {
    own: 0o600,
    shared: 0o640,
};
/// This is buffered as those are, but it takes no more than a file of text.
const TOKEN: Modes = Modes {
    own: 0o600,
    shared: 0o660,
};

/// The files of an adapter and of its targets that the group gets. With these it can change and see
/// monitors, but not the adapter or its group.
const ADAPTER_FILES: &[(&str, Modes)] = &[("card", TEXT), ("error", TEXT)];
const TARGET_FILES: &[(&str, Modes)] = &[
    ("capture", PICTURE),
    ("connected", TEXT),
    ("connector", TEXT),
    ("edid", LONG),
    ("error", TEXT),
    ("hdr", TEXT),
    ("modes", LONG),
    ("name", TEXT),
    ("path", TEXT),
    ("peak_nits", TEXT),
    ("short_edid", TEXT),
    ("short_modes", TEXT),
    ("size_mm", TEXT),
    ("tie", TEXT),
    ("unplug_on_close", TOKEN),
    ("untie", TEXT),
    ("vrr", TEXT),
];

/// Returns the name and the number of the group with this name or number, if the system knows it.
fn look_up(key: &str) -> Result<Option<(String, u32)>> {
    // A static program cannot use the system's name services by itself.
    let output = Command::new("getent")
        .args(["group", "--", key])
        .output()
        .context("cannot run getent")?;
    let entry = String::from_utf8_lossy(&output.stdout);
    Ok(match Vec::from_iter(entry.split(':'))[..] {
        [name, _, number, ..] => number.parse().ok().map(|number| (name.to_owned(), number)),
        _ => None,
    })
}

/// Returns the number of the group with this name or number.
pub fn number(name: &str) -> Result<u32> {
    if let Ok(number) = name.parse() {
        return Ok(number);
    }
    let number = look_up(name)?.map(|(_, number)| number);
    number.with_context(|| format!("there is no group {name}; try: groupadd {name}"))
}

/// Returns a group's name, or its number if it has none.
pub fn name(number: u32) -> String {
    let number = number.to_string();
    let entry = look_up(&number).ok().flatten();
    entry.map_or(number, |(name, _)| name)
}

/// Returns the group that may stream an adapter's monitors, or else the one that has its files.
pub fn of(adapter: &Directory) -> Option<u32> {
    let streams = adapter.get("group").and_then(|number| number.parse().ok());
    streams.or_else(|| adapter.owning_group("card").filter(|&group| group != ROOT))
}

/// Gives all the files to `group`. `mode` chooses the mode of each.
fn give_files(adapter: &Directory, group: u32, mode: fn(Modes) -> u32) -> Result<()> {
    for target in adapter.children().filter(|child| child.has("connector")) {
        for &(file, modes) in TARGET_FILES {
            target.give(file, group, mode(modes))?;
        }
    }
    for &(file, modes) in ADAPTER_FILES {
        adapter.give(file, group, mode(modes))?;
    }
    Ok(())
}

/// Lets a group plug, unplug, capture and stream the monitors of `adapter`.
pub fn share(adapter: &Directory, group: u32) -> Result<()> {
    adapter.set("group", group.to_string())?;
    give_files(adapter, group, |modes| modes.shared)
}

/// Leaves the monitors of `adapter` to root alone.
pub fn unshare(adapter: &Directory) -> Result<()> {
    // This comes first, because it also ends what the members have open.
    adapter.set("group", "")?;
    give_files(adapter, ROOT, |modes| modes.own)
}
