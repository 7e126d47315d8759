// SPDX-License-Identifier: GPL-2.0

//! The monitors and links that a machine has, whatever drives them.

mod cables;
mod connector;
pub mod desk;
mod dpcd;
pub mod listed;
mod own;
pub mod path;
mod replay;
pub mod sysfs;
mod topology;

use self::desk::Desk;
use super::{
    description::{self, Checked},
    file::{self, Log},
};
use crate::output;
use anyhow::Result;
use std::path::Path;

/// Where Linux shows this machine's connectors.
pub const SYSFS: &str = "/sys/class/drm";

/// Returns `desk` as `--file` would read what `describe` writes of it.
fn read_back(desk: &Desk, origin: &Path) -> Result<Checked> {
    description::parse(origin, &output::description::write(desk)?, &file::read_edid)
}

/// Returns the description of the monitors that `sysfs` has on `card`, or on any.
pub fn description_at(sysfs: &Path, card: Option<&str>) -> Result<Checked> {
    read_back(&sysfs::read(sysfs, card)?, sysfs)
}

/// Returns the description of the monitors in a listing. The file may be a description already.
pub fn description_of(path: &Path) -> Result<Checked> {
    let log = Log::read(path)?;
    match log.description()? {
        Some(text) => description::parse(path, &text, &file::read_edid),
        None => read_back(&listed::read(&log, None)?, path),
    }
}
