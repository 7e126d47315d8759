// SPDX-License-Identifier: GPL-2.0

//! `remove`: unplugs a monitor that `add` has made, and frees its connector.

use super::options::Global;
use crate::{
    backend::{
        configfs::Directory, default_adapter::is_default, identity, tie, transaction::ChangeLock,
    },
    output::{done::Done, join, Report},
};
use anyhow::{bail, Result};
use clap::Args;

/// Remove a monitor that add has made (root or an allowed group)
#[derive(Args)]
#[command(after_help = "Examples:\n  vidpnctl remove Virtual-1\n  vidpnctl remove phone")]
pub struct Options {
    /// The connector that add has printed, or the monitor's name
    #[arg(value_name = "CONNECTOR|NAME")]
    monitor: String,
}

pub fn run(global: &Global, options: &Options) -> Result<bool> {
    global.print(remove(global.device(), &options.monitor)?)
}

/// Returns the target that has this connector, or else the monitor of this name.
fn find(device: Option<&str>, monitor: &str) -> Result<(Directory, String)> {
    let adapters = Directory::chosen(device)?;
    let no_connector = match Directory::find_target(device, monitor) {
        Ok(found) => return Ok(found),
        Err(error) => error,
    };
    let mut named = identity::find(&adapters, monitor);
    // The monitor that `add` has made goes before one of a description.
    let is_added = |(target, _): &(Directory, String)| is_default(target.adapter());
    if named.iter().any(is_added) {
        named.retain(is_added);
    }
    match &named[..] {
        [found] => Ok(found.clone()),
        [] => bail!("no monitor is named {monitor}, and {no_connector}"),
        several => {
            let connectors = join(several.iter().map(|(_, connector)| connector), ", ");
            bail!("several monitors are named {monitor}; give one of {connectors}")
        }
    }
}

fn remove(device: Option<&str>, monitor: &str) -> Result<impl Report> {
    // This is a single write, so it needs no lock on the adapter.
    let _lock = ChangeLock::acquire()?;
    let (target, connector) = find(device, monitor)?;
    tie::vacate(&target)?;
    let message = format!("Removed {connector}");
    Ok(Done::new(&target, message, Some(connector)))
}
