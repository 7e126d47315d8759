// SPDX-License-Identifier: GPL-2.0

//! `unplug`: takes the monitor off a virtual connector.

use super::options::Global;
use crate::{
    backend::hotplug,
    output::{done::Done, Report},
};
use anyhow::Result;
use clap::Args;

/// Unplug a virtual monitor (root or an allowed group)
#[derive(Args)]
#[command(after_help = "Example:\n  vidpnctl unplug DP-2")]
pub struct Options {
    /// The connector, such as DP-2
    connector: String,
}

pub fn run(global: &Global, options: &Options) -> Result<bool> {
    global.print(unplug(global.device(), &options.connector)?)
}

fn unplug(device: Option<&str>, connector: &str) -> Result<impl Report> {
    let (target, connector) = hotplug::disconnect(device, connector)?;
    let message = format!("Unplugged {connector}");
    Ok(Done::new(&target, message, Some(connector)))
}
