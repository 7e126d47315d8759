// SPDX-License-Identifier: GPL-2.0

//! `destroy`: removes a virtual adapter.

use super::options::Global;
use crate::{
    backend::{
        configfs::{self, Directory},
        transaction::{Cleanup, Turn},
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

fn destroy(name: &str) -> Result<impl Report> {
    let turn = Turn::take()?;
    let name = if turn.has_removed(name) {
        name.to_owned()
    } else {
        let directory = Directory::find_adapter(name)?;
        configfs::root()?;
        let change = turn.begin(Cleanup::Adapter(directory.adapter().to_owned()))?;
        // The card goes in this one step, and from then on the next command would finish the rest.
        directory.set("enabled", "0")?;
        directory.remove()?;
        change.finish();
        directory.adapter().to_owned()
    };
    Ok(Done {
        message: format!("Destroyed {name}"),
        name,
        connector: None,
    })
}
