// SPDX-License-Identifier: GPL-2.0

//! `dock` and `undock`: give an MST link new connectors, and take them off the card.

use super::options::Global;
use crate::{
    backend::{configfs::Directory, transaction::ChangeLock},
    output::{join, Report},
};
use anyhow::Result;
use clap::Args;
use serde::Serialize;
use std::fmt::{self, Display, Formatter};

/// Give an undocked MST link new connectors, with its monitors on them (root only)
#[derive(Args)]
#[command(after_help = "\
The connectors have new ids and may have new names. Each has its old PATH, such as mst:1-2, which
commands take in place of a name.

Example:
  vidpnctl dock hub")]
pub struct Dock {
    /// The link's name in the description
    link: String,
}

/// Take the connectors of an MST link off the card, lit or not (root only)
#[derive(Args)]
#[command(after_help = "Example:\n  vidpnctl undock hub")]
pub struct Undock {
    /// The link's name in the description
    link: String,
}

pub fn dock(global: &Global, options: &Dock) -> Result<bool> {
    global.print(change(global.device(), &options.link, true)?)
}

pub fn undock(global: &Global, options: &Undock) -> Result<bool> {
    global.print(change(global.device(), &options.link, false)?)
}

#[derive(Serialize)]
struct Change {
    name: String,
    link: String,
    docked: bool,
    /// Whether the link was not so already.
    changed: bool,
    /// The connectors that it has now, or else those that have just gone.
    connectors: Vec<String>,
}

impl Report for Change {}

impl Display for Change {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let link = &self.link;
        let connectors = join(&self.connectors, ", ");
        match (self.docked, self.changed) {
            (true, true) => writeln!(f, "Docked {link}, with {connectors}"),
            (true, false) => writeln!(f, "{link} is docked already, with {connectors}"),
            (false, true) => writeln!(f, "Undocked {link}, with {connectors}"),
            (false, false) => writeln!(f, "{link} is undocked already"),
        }
    }
}

fn change(device: Option<&str>, link: &str, docked: bool) -> Result<Change> {
    let _lock = ChangeLock::acquire()?;
    let (directory, link) = Directory::find_link(device, link)?;
    let targets = Directory::find_adapter(directory.adapter())?.connectors();
    let connectors = || {
        let own = targets.iter().map(|(target, _)| target);
        let own = own.filter(|target| target.link().as_ref() == Some(&directory));
        Vec::from_iter(own.filter_map(Directory::connector))
    };
    let before = connectors();
    directory.set("docked", if docked { "1" } else { "0" })?;
    Ok(Change {
        name: directory.adapter().to_owned(),
        link,
        docked,
        changed: docked == before.is_empty(),
        connectors: if docked { connectors() } else { before },
    })
}
