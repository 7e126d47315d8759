// SPDX-License-Identifier: GPL-2.0

//! `remove`: unplugs a monitor that `add` has made.

use super::options::Global;
use crate::{
    backend::hotplug,
    output::{done::Done, Report},
};
use anyhow::Result;
use clap::Args;

/// Remove a monitor that add has made
#[derive(Args)]
#[command(after_help = "Example:\n  vidpnctl remove Virtual-1")]
pub struct Options {
    /// The connector that add has printed
    connector: String,
}

pub fn run(global: &Global, options: &Options) -> Result<bool> {
    global.print(remove(global.device(), &options.connector)?)
}

/// Unplugs a monitor.
fn remove(device: Option<&str>, connector: &str) -> Result<impl Report> {
    let (target, connector) = hotplug::disconnect(device, connector)?;
    let message = format!("Removed {connector}");
    Ok(Done::new(&target, message, Some(connector)))
}
