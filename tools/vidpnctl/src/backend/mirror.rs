// SPDX-License-Identifier: GPL-2.0

//! The description of a running virtual adapter, read back from configfs.

use super::{
    adapter::{optional_text, Adapter},
    card,
    configfs::Directory,
};
use crate::input::description::Checked;
use anyhow::{anyhow, ensure, Context, Result};
use std::path::Path;
use vidpn_model::{
    description::{AdapterKey, Description, Error, FileKey, LinkKey, TargetKey},
    query::{records, Text},
};

/// An EDID can be overridden, and a target's keys describe the next monitor to be plugged in.
const OTHER_MONITORS: &str = "its monitors are not those that its description has";

fn explain(error: Error) -> anyhow::Error {
    anyhow!("{error}")
}

fn bytes(directory: &Directory, key: &str) -> Result<Vec<u8>> {
    let bytes = directory.read(key);
    bytes.with_context(|| format!("cannot read its {key}"))
}

fn value(directory: &Directory, key: &str) -> Result<String> {
    Ok(String::from_utf8(bytes(directory, key)?)?.trim().to_owned())
}

/// Adds a link as it is trained now.
fn add_link(to: &mut Description, from: &Directory, link: &records::Link) -> Result<()> {
    let name = Text(&link.name).to_string();
    let from = from.child(&format!("link.{name}"));
    to.add_link(&name).map_err(explain)?;
    for &key in LinkKey::ALL {
        let text = match (key, optional_text(&link.standard)) {
            (LinkKey::Standard, Some(standard)) => standard,
            (LinkKey::Lanes, Some(_)) if link.lanes == 0 => String::new(),
            (LinkKey::Lanes, Some(_)) => link.lanes.to_string(),
            (LinkKey::Dsc, Some(_)) => u8::from(link.flags & records::LINK_DSC != 0).to_string(),
            _ => value(&from, key.name())?,
        };
        to.set_link(&name, key, &text).map_err(explain)?;
    }
    Ok(())
}

fn add_target(to: &mut Description, from: &Directory, index: usize) -> Result<()> {
    to.add_target(index).map_err(explain)?;
    for &key in TargetKey::ALL {
        let text = value(from, key.name())?;
        to.set_target(index, key, &text).map_err(explain)?;
    }
    for &key in FileKey::ALL {
        let file = bytes(from, key.name())?;
        to.set_file(index, key, &file).map_err(explain)?;
    }
    Ok(())
}

/// Returns the description of `card`, if it is a virtual adapter that has the described monitors.
pub fn description(card: &Adapter) -> Result<Checked> {
    let from = Directory::named(card.identity.name()).context("it is no virtual adapter")?;
    let mut to = Description::new(from.adapter()).map_err(explain)?;
    for &key in AdapterKey::ALL {
        to.set(key, &value(&from, key.name())?).map_err(explain)?;
    }
    for link in &card.links {
        add_link(&mut to, &from, link)?;
    }
    let mut targets = from.connectors();
    targets.retain(|(target, _)| target.connector().is_some());
    for (index, (target, _)) in targets.iter().enumerate() {
        add_target(&mut to, target, index)?;
    }
    let connectors = card.targets.iter().map(|target| target.name.clone());
    let mut checked = Checked::new(to, connectors.collect()).map_err(explain)?;

    // Kernels differ in the modes that they find in one EDID, so the card's own are taken.
    let node = from.card().context("it is not enabled")?;
    for (monitor, target) in checked.adapter.monitors.iter().zip(&card.targets) {
        let parsed = monitor.as_ref().filter(|monitor| monitor.modes.is_none());
        if let Some(monitor) = parsed {
            let plugged = card::edid(&node, &target.name).context("cannot read its EDIDs")?;
            ensure!(plugged == *monitor.edid, OTHER_MONITORS);
        }
        let found = parsed.map(|_| target.modes.clone());
        checked.found_modes.push(found);
    }
    let described = Adapter::from_description(&checked, Path::new(""))?;
    let modes = |adapter: &Adapter| Vec::from_iter(adapter.targets.iter().map(|t| t.modes.clone()));
    ensure!(modes(&described) == modes(card), OTHER_MONITORS);
    Ok(checked)
}
