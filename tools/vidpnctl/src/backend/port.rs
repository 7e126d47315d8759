// SPDX-License-Identifier: GPL-2.0

//! A virtual adapter's port, followed while its dock's connectors leave the card and come back.

use super::configfs::Directory;
use crate::input::spelling;
use anyhow::Result;

/// A target that the user has named. Its connector may be away, and may come back with another name.
pub struct Port {
    adapter: Directory,
    /// What the user has called it.
    given: String,
    /// It is `None` until a connector has that name.
    target: Option<Directory>,
}

/// Returns whether some of an adapter's connectors have left its card.
fn is_undocked(adapter: &Directory) -> bool {
    let is_away = |target: Directory| target.has("connector") && target.connector().is_none();
    adapter.is_enabled() && adapter.children().any(is_away)
}

impl Port {
    /// Finds the port with this connector or `PATH`. While one adapter is undocked, a name that no
    /// connector has, but that one could have, is taken for one of those that are away.
    pub fn find(device: Option<&str>, name: &str) -> Result<Self> {
        let (adapter, target) = match Directory::find_target(device, name) {
            Ok((target, _)) => (Directory::find_adapter(target.adapter())?, Some(target)),
            Err(error) => {
                let mut undocked = Directory::chosen(device)?;
                undocked.retain(is_undocked);
                match &undocked[..] {
                    [adapter] if spelling::kind_of(name.trim()).is_some() => {
                        (adapter.clone(), None)
                    }
                    _ => return Err(error),
                }
            }
        };
        Ok(Self {
            adapter,
            given: name.trim().to_owned(),
            target,
        })
    }

    pub fn adapter(&self) -> &Directory {
        &self.adapter
    }

    /// Returns its directory and the name that its connector has now, unless that is away.
    pub fn current(&mut self) -> Option<(Directory, String)> {
        if self.target.is_none() {
            let found = Directory::find_target(Some(self.adapter.adapter()), &self.given);
            self.target = found.ok().map(|(target, _)| target);
        }
        let target = self.target.clone()?;
        target.connector().map(|name| (target, name))
    }
}
