// SPDX-License-Identifier: GPL-2.0

//! The description of a running virtual adapter, read back from configfs.

use super::{
    adapter::{optional_text, Adapter},
    configfs::Directory,
};
use crate::input::description::Checked;
use anyhow::{anyhow, ensure, Context, Result};
use std::path::Path;
use vidpn_model::{
    description::{AdapterKey, Description, Error, FileKey, LinkKey, TargetKey},
    query::{records, Text},
};

fn value(directory: &Directory, key: &str) -> String {
    directory.get(key).unwrap_or_default()
}

/// Adds a link as it is trained now.
fn add_link(to: &mut Description, from: &Directory, link: &records::Link) -> Result<(), Error> {
    let name = Text(&link.name).to_string();
    let from = from.child(&format!("link.{name}"));
    to.add_link(&name)?;
    for &key in LinkKey::ALL {
        let flag = |flag| u8::from(link.flags & flag != 0).to_string();
        let text = match (key, optional_text(&link.standard)) {
            (LinkKey::Standard, Some(standard)) => standard,
            (LinkKey::Lanes, Some(_)) if link.lanes == 0 => String::new(),
            (LinkKey::Lanes, Some(_)) => link.lanes.to_string(),
            (LinkKey::Dsc, Some(_)) => flag(records::LINK_DSC),
            _ => value(&from, key.name()),
        };
        to.set_link(&name, key, &text)?;
    }
    Ok(())
}

fn read(from: &Directory, card: &Adapter) -> Result<Description, Error> {
    let mut to = Description::new(from.adapter())?;
    for &key in AdapterKey::ALL {
        to.set(key, &value(from, key.name()))?;
    }
    for link in &card.links {
        add_link(&mut to, from, link)?;
    }
    for (index, (target, _)) in from.connectors().iter().enumerate() {
        to.add_target(index)?;
        for &key in TargetKey::ALL {
            to.set_target(index, key, &value(target, key.name()))?;
        }
        for &key in FileKey::ALL {
            to.set_file(index, key, &target.read(key.name()).unwrap_or_default())?;
        }
    }
    Ok(to)
}

/// Returns the description of `card`, if it is a virtual adapter that has the described monitors.
pub fn description(card: &Adapter) -> Result<Checked> {
    let directory = Directory::named(card.identity.name());
    let directory = directory.filter(|directory| directory.open("card").is_ok());
    let directory = directory.context("it is no virtual adapter that you may read")?;
    let connectors = card.targets.iter().map(|target| target.name.clone());
    let checked = read(&directory, card)
        .and_then(|description| Checked::new(description, connectors.collect()))
        .map_err(|error| anyhow!("{error}"))?;

    // An EDID can be overridden, and a target's keys describe the next monitor to be plugged in.
    let described = Adapter::from_description(&checked, Path::new(""))?;
    let modes = |adapter: &Adapter| Vec::from_iter(adapter.targets.iter().map(|t| t.modes.clone()));
    ensure!(
        modes(&described) == modes(card),
        "its monitors are not those that its description has"
    );
    Ok(checked)
}
