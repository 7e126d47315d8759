// SPDX-License-Identifier: GPL-2.0

//! Reads the files that the user names.

use crate::output::warn;
use anyhow::{anyhow, ensure, Context, Result};
use std::{fs::File, io::Read, path::Path};
use vidpn_model::monitor::VirtualMonitor;

/// As much as configfs takes, and far more than any description or EDID needs.
const MAX_KIB: u64 = 256;

/// Returns the bytes of a file that is neither empty nor too long.
pub fn read(path: &Path) -> Result<Vec<u8>> {
    let name = path.display();
    let mut bytes = Vec::new();
    let len = File::open(path)
        .and_then(|file| file.take(MAX_KIB * 1024 + 1).read_to_end(&mut bytes))
        .with_context(|| format!("cannot read {name}"))?;
    ensure!(len > 0, "{name} is empty");
    ensure!(
        len as u64 <= MAX_KIB * 1024,
        "{name} is longer than the limit of {MAX_KIB} KiB"
    );
    Ok(bytes)
}

/// Returns a file that holds a usable EDID, with a warning for each repair that it needs.
pub fn read_edid(path: &Path) -> Result<Vec<u8>> {
    let name = path.display();
    let bytes = read(path)?;
    let monitor = VirtualMonitor::from_edid(&bytes).map_err(|error| anyhow!("{name}: {error}"))?;
    for finding in monitor.findings.iter() {
        warn(format_args!("{name}: {finding}"));
    }
    Ok(bytes)
}
