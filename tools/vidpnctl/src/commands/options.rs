// SPDX-License-Identifier: GPL-2.0

//! The options that several commands share, and the adapters that those choose.

use crate::{
    backend::adapter::Adapter,
    input::{
        description,
        head::Head,
        link::{self, LinkOptions},
    },
    output::{self, Report},
};
use anyhow::{bail, ensure, Context, Result};
use clap::Args;
use std::path::PathBuf;

/// The help on heads.
pub const HEADS: &str = "\
A head is CONNECTOR=MODE, or =any, =preferred or =off. With --standard it may also be a MODE, the
FILE of an EDID, or FILE=MODE. A MODE is such as 2560x1440@144, 4K@60, 1080p60 or a modeline;
3840x2160R@60 and 3840x2160R2@120 have reduced blanking.
It is an ordinary desktop unless options follow, each after a comma:
  picture=WIDTHxHEIGHT   the size that is drawn, if not the mode's
  scaling=KIND           identity, centred, stretched, aspect, custom or any
  rotation=DEGREES       0, 90, 180, 270 or any
  format=NAME            XRGB8888, RGB565 and so on, or any
  bpc=BITS               bits a channel on the link
  source=NUMBER          the source, from 0: the same for clones; for every head or none
  clock=KHZ              picks one of a monitor's modes that have the same size and rate
  variant=NUMBER         picks one of those that have the same clock too";

// The options of every command. clap would print a doc comment on such a struct as help.
#[derive(Args)]
pub struct Global {
    /// Report in JSON
    #[arg(long, global = true)]
    pub json: bool,

    /// The adapter, where there are several: /dev/dri/card1, card1 or a virtual adapter's name
    #[arg(long, short, global = true)]
    pub device: Option<String>,
}

impl Global {
    pub fn device(&self) -> Option<&str> {
        self.device.as_deref()
    }

    /// Prints a report in the form that was asked for, and returns whether its answer is yes.
    pub fn print(&self, report: impl Report) -> Result<bool> {
        output::print(self.json, report)
    }
}

// The options that put a question to a description or a link, and not to the driver.
#[derive(Args)]
pub struct Offline {
    /// Answer for the adapter that this file describes; needs no driver
    #[arg(long, short, value_name = "FILE.toml")]
    pub file: Option<PathBuf>,

    #[command(flatten)]
    link: LinkOptions,
}

/// Opens the adapters that the command line leaves to choose from.
pub fn adapters(global: &Global, offline: Option<&Offline>) -> Result<Vec<Adapter>> {
    if let Some(offline) = offline.filter(|offline| offline.link.standard.is_some()) {
        return Ok(vec![choose_adapter(global, offline, &[], false)?.0]);
    }
    match (offline.and_then(|o| o.file.as_ref()), &global.device) {
        (Some(_), Some(_)) => bail!("give --file or --device, not both"),
        (Some(file), None) => {
            let checked = description::read(file)?;
            Ok(vec![Adapter::from_description(checked, file)?])
        }
        (None, Some(device)) => Ok(vec![Adapter::open(device)?]),
        (None, None) => Adapter::open_all(),
    }
}

/// Parses `heads`, and opens the only adapter or the one that has the first of them.
///
/// `rest_is_dark` says that the monitors which no head names will not count.
pub fn choose_adapter(
    global: &Global,
    offline: &Offline,
    heads: &[String],
    rest_is_dark: bool,
) -> Result<(Adapter, Vec<Head>)> {
    if let Some(standard) = offline.link.standard {
        ensure!(
            global.device.is_none(),
            "give --standard or --device, not both"
        );
        return link::ask(standard, &offline.link, heads, rest_is_dark);
    }
    let mut all = adapters(global, Some(offline))?;
    let parse = |text: &String| text.parse().with_context(|| text.clone());
    let heads = heads.iter().map(parse).collect::<Result<Vec<Head>>>()?;
    let has_head = |adapter: &Adapter| {
        let first = heads.first();
        first.is_some_and(|head| adapter.target(&head.connector).is_ok())
    };
    let only = (all.len() == 1).then_some(0);
    if let Some(index) = all.iter().position(has_head).or(only) {
        return Ok((all.swap_remove(index), heads));
    }
    let choices: Vec<_> = all
        .iter()
        .map(|adapter| format!("\n  {}: {}", adapter.identity, adapter.connector_names()))
        .collect();
    match heads.first() {
        Some(head) => bail!("no adapter has {}:{}", head.connector, choices.concat()),
        None => bail!("choose an adapter with --device:{}", choices.concat()),
    }
}
