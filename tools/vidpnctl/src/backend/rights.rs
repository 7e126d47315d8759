// SPDX-License-Identifier: GPL-2.0

//! The places that give a group its right to monitors, and how to take it away.

use super::{
    boot::{self, BootFile},
    configfs::Directory,
    group,
};
use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// The adapters and the files that give a group its right.
#[derive(Clone, Default, Deserialize, Serialize)]
pub struct Rights {
    /// The names of adapters that exist now.
    pub adapters: Vec<String>,
    /// Descriptions that are created at boot.
    pub files: Vec<PathBuf>,
}

impl Rights {
    /// Takes each right away, even if that fails for another.
    pub fn revoke(&self) -> Result<()> {
        let mut result = Ok(());
        for adapter in self
            .adapters
            .iter()
            .filter_map(|name| Directory::named(name))
        {
            result = result.and(group::unshare(&adapter));
        }
        for file in self.files.iter().filter_map(|path| BootFile::read(path)) {
            let removed = file.remove_group();
            result = result.and(removed.context("the next boot would give the right back"));
        }
        boot::remove_unfinished_copies();
        result
    }
}
