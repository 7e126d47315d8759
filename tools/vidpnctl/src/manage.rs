// SPDX-License-Identifier: GPL-2.0

//! `create`, `destroy` and `delay`: virtual adapters that the user describes.

use crate::{
    configfs::{self, Directory},
    group,
    output::{Report, Table},
    toml_file::{self, Checked},
    turn::{Cleanup, Turn},
};
use anyhow::{ensure, Context, Result};
use serde::Serialize;
use std::{
    fmt::{self, Display, Formatter},
    path::Path,
};
use vidpn_model::description::{AdapterKey, FileKey, LinkKey, TargetKey};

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

/// What a command did, where there is no more to say.
#[derive(Serialize)]
pub struct Done {
    name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    connector: Option<String>,
    message: String,
}

impl Done {
    pub fn new(directory: &Directory, message: String, connector: Option<String>) -> Self {
        let name = directory.adapter().to_owned();
        Self {
            name,
            connector,
            message,
        }
    }
}

impl Report for Done {}

impl Display for Done {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.message)
    }
}

/// Sets `key` to the value that `show` writes.
fn copy(to: &Directory, key: &str, show: impl FnOnce(&mut String) -> fmt::Result) -> Result<()> {
    let mut value = String::new();
    show(&mut value)?;
    to.set(key, value)
}

fn fill(directory: &Directory, checked: &Checked) -> Result<()> {
    let from = &checked.description;
    for &key in AdapterKey::ALL {
        copy(directory, key.name(), |value| from.show(key, value))?;
    }
    for &name in checked.adapter.links.iter() {
        let link = directory.add(&format!("link.{name}"))?;
        for &key in LinkKey::ALL {
            copy(&link, key.name(), |value| from.show_link(name, key, value))?;
        }
    }
    for index in 0..checked.adapter.monitors.len() {
        let target = directory.add(&format!("target.{index}"))?;
        for &key in TargetKey::ALL {
            copy(&target, key.name(), |value| {
                from.show_target(index, key, value)
            })?;
        }
        for &key in FileKey::ALL {
            match from.file(index, key) {
                [] => {}
                file => target.set(key.name(), file)?,
            }
        }
    }
    Ok(())
}

/// Creates the whole adapter, or nothing.
pub fn make(turn: &Turn, checked: &Checked) -> Result<Directory> {
    configfs::root()?;
    let name = checked.description.name().to_string();
    let group = checked.group.as_deref().map(group::number).transpose()?;
    ensure!(
        Directory::named(&name).is_none(),
        "there is an adapter named {name} already; try: vidpnctl destroy {name}"
    );
    let change = turn.begin(Cleanup::Adapter(name.clone()))?;
    let directory = Directory::create(&name)?;
    fill(&directory, checked)?;
    if let Some(group) = group {
        group::share(&directory, group)?;
    }
    directory.set("enabled", "1")?;
    change.finish();
    Ok(directory)
}

pub fn create(file: &Path) -> Result<impl Report> {
    let checked = toml_file::read(file)?;
    let turn = Turn::take()?;
    let directory = make(&turn, &checked).with_context(|| file.display().to_string())?;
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

pub fn destroy(name: &str) -> Result<impl Report> {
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

pub fn delay(device: Option<&str>, connector: &str, milliseconds: &str) -> Result<impl Report> {
    let _turn = Turn::take()?;
    let (target, connector) = Directory::find_target(device, connector)?;
    let key = TargetKey::FlipDelayMs.name();
    target.set(key, milliseconds.trim_end_matches("ms").trim())?;
    let message = format!(
        "Flips on {connector} are {} ms late",
        target.get(key).unwrap_or_default()
    );
    Ok(Done::new(&target, message, Some(connector)))
}
