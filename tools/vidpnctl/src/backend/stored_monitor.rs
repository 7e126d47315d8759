// SPDX-License-Identifier: GPL-2.0

//! A copy of a target's keys, to put back if a plug fails.

use super::configfs::Directory;
use crate::input::monitor::TEXT_KEYS;
use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use vidpn_model::description::{FileKey, TargetKey};

/// The monitor that a target's keys describe, which is the next to be plugged in.
#[derive(Deserialize, Serialize)]
pub struct StoredMonitor {
    target: Directory,
    values: Vec<(String, Vec<u8>)>,
}

impl StoredMonitor {
    pub fn read(target: &Directory) -> Result<Self> {
        let keys = TEXT_KEYS.map(TargetKey::name);
        let mut values = Vec::new();
        for &key in keys.iter().chain(FileKey::NAMES) {
            let value = target.read(key);
            let value = value.with_context(|| format!("cannot read the monitor's {key}"))?;
            values.push((key.to_owned(), value));
        }
        Ok(Self {
            target: target.clone(),
            values,
        })
    }

    /// Writes the keys back, if the target is still there. What is plugged in stays as it is.
    pub fn restore(&self) -> Result<()> {
        let mut values = self.values.iter().filter(|(key, _)| self.target.has(key));
        values.try_for_each(|(key, value)| self.target.write(key, value))
    }
}
