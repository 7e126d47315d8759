// SPDX-License-Identifier: GPL-2.0

//! `describe`: a description of the monitors that are connected, whatever drives them.

mod desk;
mod document;
mod dpcd;
mod serials;
mod sysfs;

use self::{desk::Desk, serials::Anonymiser};
use crate::output::Report;
use anyhow::{ensure, Result};
use serde::Serialize;
use std::{
    fmt::{self, Display, Formatter},
    path::Path,
};
use vidpn_model::network::MAX_TARGETS;

#[derive(Serialize)]
struct Described {
    /// The description, in TOML.
    description: String,
    connectors: Vec<String>,
}

impl Display for Described {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&self.description)
    }
}

impl Report for Described {}

/// Describes the monitors in `listing`, or else those that `sysfs` has, for one `card` or for all.
pub fn describe(sysfs: &Path, listing: Option<&Path>, card: Option<&str>) -> Result<impl Report> {
    let mut desk = listing.map_or_else(|| sysfs::read(sysfs, card), Desk::from_listing)?;
    let count = desk.monitors.len();
    ensure!(count <= MAX_TARGETS, "there are {count} monitors, and a description has at most {MAX_TARGETS}; choose a card with --device");
    let mut anonymiser = Anonymiser::default();
    for monitor in &mut desk.monitors {
        if !monitor.edid.is_empty() {
            monitor.edid = anonymiser.next(&monitor.edid)?;
        }
    }
    Ok(Described {
        description: document::write(&desk)?,
        connectors: desk
            .monitors
            .into_iter()
            .filter_map(|monitor| monitor.connector)
            .collect(),
    })
}
