// SPDX-License-Identifier: GPL-2.0

//! Reads the files that the user names.

use super::edid::{
    paste::Found,
    select::{edids_in, only},
};
use anyhow::{ensure, Context, Result};
use std::{fs::File, io::Read, path::Path};

/// As much as configfs takes, and far more than any description needs.
const MAX_KIB: u64 = 256;

/// An EDID may come in a long log.
const MAX_LOG_KIB: u64 = 16 << 10;

/// Returns the bytes of a file that is neither empty nor too long.
pub fn read(path: &Path) -> Result<Vec<u8>> {
    read_up_to(path, MAX_KIB)
}

fn read_up_to(path: &Path, max_kib: u64) -> Result<Vec<u8>> {
    let name = path.display();
    let mut bytes = Vec::new();
    let len = File::open(path)
        .and_then(|file| file.take(max_kib * 1024 + 1).read_to_end(&mut bytes))
        .with_context(|| format!("cannot read {name}"))?;
    ensure!(len > 0, "{name} is empty");
    ensure!(
        len as u64 <= max_kib * 1024,
        "{name} is longer than the limit of {max_kib} KiB"
    );
    Ok(bytes)
}

/// Splits `FILE#CONNECTOR`, unless a file has the whole name.
pub fn split_choice(path: &Path) -> (&Path, Option<&str>) {
    let parts = path.to_str().and_then(|text| text.rsplit_once('#'));
    match parts.filter(|_| !path.exists()) {
        Some((file, connector)) => (Path::new(file), Some(connector)),
        None => (path, None),
    }
}

/// Returns the EDIDs that `FILE` or `FILE#CONNECTOR` stands for.
pub fn read_edids(path: &Path) -> Result<Vec<Found>> {
    let (file, connector) = split_choice(path);
    edids_in(
        &read_up_to(file, MAX_LOG_KIB)?,
        &file.display().to_string(),
        connector,
    )
}

/// Returns the one EDID that `FILE` or `FILE#CONNECTOR` stands for.
pub fn read_edid(path: &Path) -> Result<Vec<u8>> {
    only(read_edids(path)?, &path.display().to_string())
}
