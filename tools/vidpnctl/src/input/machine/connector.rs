// SPDX-License-Identifier: GPL-2.0

//! A connector's directory in sysfs, such as `card0-DP-1`.

use super::desk::Monitor;
use crate::{input::spelling::kind_of, output::warn};
use anyhow::{Context, Result};
use std::{
    fs,
    path::{Path, PathBuf},
};
use vidpn_model::{
    monitor::{edid, Request},
    network::MAX_MODES,
    standards::Tables,
};

pub struct Connector {
    path: PathBuf,
    pub card: String,
    pub name: String,
    /// Its name, after that of its card if another card has the same.
    pub label: String,
}

fn text(path: &Path) -> String {
    let text = fs::read_to_string(path).unwrap_or_default();
    text.trim().to_owned()
}

impl Connector {
    fn new(path: PathBuf) -> Option<Self> {
        let directory = path.file_name()?.to_string_lossy().into_owned();
        let (card, name) = directory.split_once('-')?;
        card.starts_with("card").then(|| Self {
            path,
            card: card.to_owned(),
            name: name.to_owned(),
            label: name.to_owned(),
        })
    }

    /// Returns the connectors in `sysfs`, by card, kind and number.
    pub fn all(sysfs: &Path) -> Result<Vec<Self>> {
        let entries =
            fs::read_dir(sysfs).with_context(|| format!("cannot read {}", sysfs.display()))?;
        let mut all = Vec::from_iter(entries.filter_map(|entry| Self::new(entry.ok()?.path())));
        all.sort_by_cached_key(|c| {
            let by_number = |name: &String| (name.len(), name.clone());
            (by_number(&c.card), kind_of(&c.name), by_number(&c.name))
        });
        for index in 0..all.len() {
            let Self { card, name, .. } = &all[index];
            if all.iter().filter(|other| other.name == *name).count() > 1 {
                all[index].label = format!("{card}-{name}");
            }
        }
        Ok(all)
    }

    pub fn has_monitor(&self) -> bool {
        text(&self.path.join("status")) == "connected" && !self.name.starts_with("Writeback")
    }

    /// Returns the id of its KMS object.
    pub fn id(&self) -> Option<u32> {
        text(&self.path.join("connector_id")).parse().ok()
    }

    /// Returns the name of its card's driver.
    pub fn driver(&self) -> Option<String> {
        let uevent = text(&self.path.with_file_name(&self.card).join("device/uevent"));
        let name = uevent.lines().find_map(|line| line.strip_prefix("DRIVER="));
        name.map(String::from)
    }

    /// Returns the name of the node for its AUX channel.
    pub fn aux_node(&self) -> Option<String> {
        let mut names = fs::read_dir(&self.path)
            .ok()?
            .filter_map(|entry| entry.ok()?.file_name().into_string().ok());
        names.find(|name| name.starts_with("drm_dp_aux"))
    }

    fn aux_name(&self) -> Option<String> {
        Some(text(&self.path.join(self.aux_node()?).join("name")))
    }

    /// Returns whether it is a port of a dock. DRM gives the AUX channels of those one name.
    pub fn is_behind_dock(&self) -> bool {
        self.aux_name().is_some_and(|name| name == "DPMST")
    }

    /// Returns the index of its link among amdgpu's, which that driver puts in the channel's name.
    pub fn amdgpu_index(&self) -> Option<u32> {
        let name = self.aux_name()?;
        name.strip_prefix("AMDGPU DM aux hw bus ")?.parse().ok()
    }

    /// Returns its monitor's EDID, or nothing if it has none that can be used.
    fn edid(&self) -> Vec<u8> {
        let bytes = fs::read(self.path.join("edid")).unwrap_or_default();
        match edid::repair(&bytes) {
            Err(error) if !bytes.is_empty() => {
                warn(format_args!(
                    "{}: {error}; using its list of sizes",
                    self.name
                ));
                Vec::new()
            }
            Err(_) => bytes,
            Ok(repaired) => {
                for finding in repaired
                    .findings
                    .iter()
                    .filter(|finding| finding.is_damage())
                {
                    warn(format_args!("{}: {finding}", self.name));
                }
                bytes
            }
        }
    }

    fn sizes(&self) -> Vec<Request> {
        let mut sizes = Vec::new();
        for size in text(&self.path.join("modes"))
            .lines()
            .flat_map(Request::parse)
        {
            if sizes.len() < MAX_MODES && size.signal(&Tables).is_ok() && !sizes.contains(&size) {
                sizes.push(size);
            }
        }
        sizes
    }

    /// Returns its monitor, with nothing yet on the way to it.
    pub fn monitor(&self) -> Monitor {
        Monitor {
            driver: self.driver(),
            ..Monitor::new(Some(&self.name), self.edid(), self.sizes())
        }
    }
}
