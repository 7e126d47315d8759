// SPDX-License-Identifier: GPL-2.0

//! Finds out which group has an adapter's monitors, now and after each boot.

use super::{
    boot::BootFile,
    configfs::{self, Directory},
    default_adapter, group,
};
use anyhow::Result;
use std::path::PathBuf;

/// One group's right to one adapter.
pub struct Grant {
    pub adapter: String,
    /// The group's name or number.
    pub group: String,
    /// The description that gives the right at boot, or none for the adapter as it is now.
    pub file: Option<PathBuf>,
}

impl Grant {
    pub fn all() -> Result<Vec<Self>> {
        let mut grants = Vec::new();
        for file in BootFile::all() {
            grants.extend(file.group().map(|group| Self {
                adapter: file.adapter().to_owned(),
                group: group.to_owned(),
                file: Some(file.path.clone()),
            }));
        }
        if configfs::is_loaded() {
            for adapter in Directory::chosen(None)? {
                grants.extend(group::of(&adapter).map(|number| Self {
                    adapter: adapter.adapter().to_owned(),
                    group: group::name(number),
                    file: None,
                }));
            }
        }
        Ok(grants)
    }

    /// Returns whether it is for this group, which may have been deleted since.
    pub fn is_for(&self, name: &str) -> bool {
        let is_same = |own| group::number(name).is_ok_and(|number| number == own);
        self.group == name || group::number(&self.group).is_ok_and(is_same)
    }
}

/// Returns the name of the adapter that `device` stands for, which may exist only after a boot.
pub fn adapter_name(device: &str) -> Result<String> {
    let error = match Directory::find_adapter(device) {
        Ok(adapter) => return Ok(adapter.adapter().to_owned()),
        Err(error) => error,
    };
    let files = BootFile::all();
    let mut names = files
        .iter()
        .map(BootFile::adapter)
        .chain([default_adapter::NAME]);
    let name = names.find(|name| name.eq_ignore_ascii_case(device));
    name.map(String::from).ok_or(error)
}
