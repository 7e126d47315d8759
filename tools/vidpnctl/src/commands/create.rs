// SPDX-License-Identifier: GPL-2.0

//! `create`: makes a virtual adapter from a description.

use super::options::Global;
use crate::{
    backend::{transaction::ChangeLock, virtual_adapter},
    input::description,
    output::{Report, Table},
};
use anyhow::{Context, Result};
use clap::Args;
use serde::Serialize;
use std::{
    fmt::{self, Display, Formatter},
    path::{Path, PathBuf},
};

/// Create a virtual adapter and print its connectors (root only)
#[derive(Args)]
#[command(after_help = "Example:\n  vidpnctl create dock.toml")]
pub struct Options {
    /// The adapter's description
    #[arg(value_name = "FILE.toml")]
    file: PathBuf,
}

pub fn run(global: &Global, options: &Options) -> Result<bool> {
    global.print(create(&options.file)?)
}

#[derive(Serialize)]
struct Connector {
    connector: String,
    connected: bool,
}

#[derive(Serialize)]
struct Created {
    name: String,
    device: String,
    connectors: Vec<Connector>,
}

impl Report for Created {}

impl Display for Created {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let rows = self.connectors.iter().enumerate().map(|(n, target)| {
            let monitor = if target.connected {
                "plugged in"
            } else {
                "none"
            };
            [n.to_string(), target.connector.clone(), monitor.to_owned()]
        });
        writeln!(f, "Created {} as {}", self.name, self.device)?;
        Table::new(["TARGET", "CONNECTOR", "MONITOR"], rows).fmt(f)
    }
}

pub(super) fn create(file: &Path) -> Result<impl Report> {
    let checked = description::read(file)?;
    let lock = ChangeLock::acquire()?;
    let directory =
        virtual_adapter::create(&lock, &checked).with_context(|| file.display().to_string())?;
    let card = directory.card().context("the adapter is gone again")?;
    let targets = directory.connectors().into_iter();
    let connectors = targets.zip(checked.adapter.monitors.iter());
    Ok(Created {
        name: directory.adapter().to_owned(),
        device: format!("/dev/dri/{card}"),
        connectors: connectors
            .map(|((_, connector), monitor)| Connector {
                connector,
                connected: monitor.is_some(),
            })
            .collect(),
    })
}
