// SPDX-License-Identifier: GPL-2.0

//! `destroy`: removes a virtual adapter.

use super::options::Global;
use crate::{
    backend::{
        configfs::{self, Directory},
        desktop::{Desktop, Family},
        transaction::{ChangeLock, Recovery},
    },
    output::{done::Done, Report},
};
use anyhow::Result;
use clap::Args;

/// Destroy a virtual adapter (root only)
#[derive(Args)]
#[command(after_help = "Example:\n  vidpnctl destroy dock")]
pub struct Options {
    /// The name in its description
    name: String,
}

pub fn run(global: &Global, options: &Options) -> Result<bool> {
    global.print(destroy(&options.name)?)
}

pub(super) fn destroy(name: &str) -> Result<impl Report> {
    let lock = ChangeLock::acquire()?;
    let name = if lock.has_removed(name) {
        name.to_owned()
    } else {
        let directory = Directory::find_adapter(name)?;
        configfs::root()?;
        // mutter never forgets a card, and crashes if another comes with the same number.
        let is_mutter = |desktop: &Desktop| desktop.family == Family::Mutter;
        if directory.is_enabled() && Desktop::all().iter().any(is_mutter) {
            directory.set("reserved", "1")?;
        }
        let transaction = lock.begin(Recovery::Adapter(directory.adapter().to_owned()))?;
        // This one write removes the card. After a kill, the next command removes the directories.
        directory.set("enabled", "0")?;
        directory.remove()?;
        transaction.commit();
        directory.adapter().to_owned()
    };
    Ok(Done {
        message: format!("Destroyed {name}"),
        name,
        connector: None,
    })
}
