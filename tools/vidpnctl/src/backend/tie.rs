// SPDX-License-Identifier: GPL-2.0

//! Ties a target to this process, so that the driver unplugs its monitor however the process ends.

use super::configfs::Directory;
use anyhow::{Context, Result};
use rustix::rand::{getrandom, GetRandomFlags};
use std::{fs::File, io::Write};

const TIE: &str = "tie";
const UNTIE: &str = "untie";
const UNPLUG_ON_CLOSE: &str = "unplug_on_close";

/// A hold on a target, which keeps other users out of it. Dropping it unplugs the monitor.
pub struct Tie {
    target: Directory,
    /// The secret by which the driver knows `_file`.
    token: String,
    _file: File,
}

impl Tie {
    /// Ties a target that has neither a monitor nor a tie.
    pub fn new(target: &Directory) -> Result<Self> {
        let mut random = [0; 16];
        getrandom(&mut random, GetRandomFlags::empty())?;
        let token = format!("{:032x}", u128::from_ne_bytes(random));

        // The file comes first, so that no kill leaves a tie which nothing would end.
        let file = target
            .open_to_write(UNPLUG_ON_CLOSE)
            .and_then(|mut file| file.write_all(token.as_bytes()).map(|()| file))
            .with_context(|| format!("cannot tie a connector of {}", target.adapter()))?;
        target.set(TIE, &token)?;
        Ok(Self {
            target: target.clone(),
            token,
            _file: file,
        })
    }

    /// Ends the tie and leaves the monitor, which then outlives this process.
    pub fn keep_monitor(self) -> Result<()> {
        self.target.set(UNTIE, &self.token)
    }
}

/// Returns whether any process has tied a target.
pub fn is_tied(target: &Directory) -> bool {
    target.get(TIE).is_some()
}

/// Fails if another user's tie keeps this one from changing a target.
pub fn check_access(target: &Directory) -> Result<()> {
    // No tie has an empty token, so this write changes nothing.
    target.set(UNTIE, "")
}

/// Unplugs a target's monitor and ends any tie, in one step.
pub fn vacate(target: &Directory) -> Result<()> {
    target.set(TIE, "")
}
