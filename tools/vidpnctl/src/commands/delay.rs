// SPDX-License-Identifier: GPL-2.0

//! `delay`: makes a virtual monitor's flips late.

use super::options::Global;
use crate::{
    backend::{configfs::Directory, transaction::ChangeLock},
    output::{done::Done, Report},
};
use anyhow::Result;
use clap::Args;
use vidpn_model::description::TargetKey;

/// Make every flip on a virtual monitor late (root only)
#[derive(Args)]
#[command(after_help = "Example:\n  vidpnctl delay DP-2 50")]
pub struct Options {
    /// The connector, such as DP-2
    connector: String,

    /// By how long, up to 2000; 0 puts an end to it
    milliseconds: String,
}

pub fn run(global: &Global, options: &Options) -> Result<bool> {
    global.print(delay(
        global.device(),
        &options.connector,
        &options.milliseconds,
    )?)
}

fn delay(device: Option<&str>, connector: &str, milliseconds: &str) -> Result<impl Report> {
    let _lock = ChangeLock::acquire()?;
    let (target, connector) = Directory::find_target(device, connector)?;
    let key = TargetKey::FlipDelayMs.name();
    target.set(key, milliseconds.trim_end_matches("ms").trim())?;
    let message = format!(
        "Flips on {connector} are {} ms late",
        target.get(key).unwrap_or_default()
    );
    Ok(Done::new(&target, message, Some(connector)))
}
