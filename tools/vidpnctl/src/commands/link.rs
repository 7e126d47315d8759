// SPDX-License-Identifier: GPL-2.0

//! `link`: degrades or restores a link of a running virtual adapter.

use super::options::Global;
use crate::{
    backend::{adapter::Adapter, configfs::Directory, transaction::ChangeLock},
    input::spelling,
    output::{link::Link, Report},
};
use anyhow::{Context, Result};
use clap::Args;
use serde::Serialize;
use std::fmt::{self, Display, Formatter};
use vidpn_model::{
    network::Standard,
    query::{records, Text},
};

/// Degrade or restore a link of a running virtual adapter (root only)
#[derive(Args)]
#[command(after_help = "\
With no option, it prints the link as it is now. A link that is trained to DP 1.2 has no DSC \
until it is restored.

Examples:
  vidpnctl link hub --standard HBR --lanes 2
  vidpnctl link hub --restore")]
pub struct Options {
    /// The link's name in the description
    name: String,

    /// Its new standard, such as "DP 1.2" or HBR
    #[arg(long, short, value_parser = spelling::standard)]
    standard: Option<Standard>,

    /// Its new number of lanes: 1, 2 or 4
    #[arg(long, short)]
    lanes: Option<String>,

    /// Make it as it was described again
    #[arg(long, short, conflicts_with_all = ["standard", "lanes"])]
    restore: bool,
}

pub fn run(global: &Global, options: &Options) -> Result<bool> {
    global.print(train(global.device(), options)?)
}

#[derive(Serialize)]
struct Trained {
    name: String,
    link: Link,
    /// The connectors on it whose heads wait for a mode set.
    bad: Vec<String>,
}

impl Trained {
    fn read(directory: &Directory, name: &str) -> Result<Self> {
        let card = directory
            .card()
            .with_context(|| format!("{} is not enabled", directory.adapter()))?;
        let adapter = Adapter::open(&format!("/dev/dri/{card}"))?;
        let link = adapter
            .links
            .iter()
            .find(|link| Text(&link.name).to_string() == name);
        let link = link.with_context(|| format!("{card} has no link {name}"))?;
        let targets = adapter
            .targets
            .iter()
            .filter(|target| target.record.link == link.name);
        let bad = targets.filter(|target| target.port.flags & records::PORT_LINK_BAD != 0);
        Ok(Self {
            name: directory.adapter().to_owned(),
            link: Link::new(link),
            bad: bad.map(|target| target.name.clone()).collect(),
        })
    }
}

impl Report for Trained {}

impl Display for Trained {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.link)?;
        self.bad.iter().try_for_each(|connector| {
            writeln!(f, "{connector} has a bad link until its next mode set")
        })
    }
}

/// Changes what `change` gives, and keeps the rest as it is now.
fn train(device: Option<&str>, change: &Options) -> Result<impl Report> {
    // Two changes at once must not both start from the same state.
    let _lock = ChangeLock::acquire()?;
    let (directory, name) = Directory::find_link(device, &change.name)?;
    let now = Trained::read(&directory, &name)?.link;
    let state = match (change.standard, &change.lanes) {
        _ if change.restore => String::new(),
        (None, None) => return Trained::read(&directory, &name),
        (Some(standard), None) if standard.is_hdmi() => standard.to_string(),
        (standard, lanes) => {
            let standard = standard
                .map(|standard| standard.to_string())
                .or(now.standard);
            let standard = standard
                .with_context(|| format!("link {name} has raw limits; give --standard too"))?;
            match lanes.clone().or(now.lanes.map(|lanes| lanes.to_string())) {
                Some(lanes) => format!("{standard} x{lanes}"),
                None => standard,
            }
        }
    };
    directory.set("trained", state)?;
    Trained::read(&directory, &name)
}
