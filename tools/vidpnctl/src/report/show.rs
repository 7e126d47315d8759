// SPDX-License-Identifier: GPL-2.0

//! `show`: what adapters have, and what is in use.

use super::parts::{optional, Head, Mode, Usage};
use crate::{
    adapter::{self, Adapter, Identity},
    output::{join, Report, Table},
};
use anyhow::Result;
use serde::Serialize;
use std::fmt::{self, Display, Formatter};
use vidpn_model::{
    network::{ListKind, Set, Size},
    query::records,
};

#[derive(Serialize)]
struct Source {
    source: usize,
    crtc_id: u32,
}

#[derive(Serialize)]
struct Target {
    connector: String,
    connector_id: u32,
    link: Option<String>,
    sources: Vec<u8>,
    max_pixel_clock_khz: u32,
    connected: bool,
    monitor: Option<String>,
    modes: Vec<Mode>,
}

#[derive(Serialize)]
struct State {
    #[serde(flatten)]
    identity: Identity,
    mode_list: &'static str,
    min_size: String,
    max_size: String,
    width_step: u32,
    sources: Vec<Source>,
    targets: Vec<Target>,
    paths: Vec<Head>,
    limits: Vec<Usage>,
}

#[derive(Serialize)]
struct Show {
    adapters: Vec<State>,
}

impl Target {
    fn new(target: &adapter::Target) -> Self {
        let record = &target.record;
        let modes = target.modes.iter();
        Self {
            connector: target.name.clone(),
            connector_id: target.id,
            link: optional(&record.link),
            sources: Set::from_bits(record.possible_crtcs as u16)
                .iter()
                .collect(),
            max_pixel_clock_khz: record.max_clock,
            connected: target.is_connected(),
            monitor: optional(&record.monitor),
            modes: modes
                .map(|&s| Mode::new(target, s, Mode::DEFAULT_BITS))
                .collect(),
        }
    }

    fn row(&self, sources: usize) -> [String; 6] {
        let unnamed = if self.connected {
            "(no name)"
        } else {
            "(none)"
        };
        let preferred = self.modes.iter().find(|mode| mode.preferred);
        [
            self.connector.clone(),
            self.link.clone().unwrap_or_default(),
            match self.sources.len() == sources {
                true => "all".to_owned(),
                false => join(&self.sources, ","),
            },
            self.monitor.as_deref().unwrap_or(unnamed).to_owned(),
            join(preferred.map(|mode| &mode.mode), ""),
            join(self.connected.then_some(self.modes.len()), ""),
        ]
    }
}

impl State {
    fn new(adapter: &Adapter) -> Result<Self> {
        let summary = &adapter.summary;
        let size = |[width, height]: [u32; 2]| Size::new(width, height).to_string();
        let sources = adapter.sources.iter().enumerate();
        Ok(Self {
            identity: adapter.identity.clone(),
            mode_list: match summary.adapter_flags & records::ADAPTER_STATIC_LISTS {
                0 => ListKind::Cofunctional.name(),
                _ => ListKind::Static.name(),
            },
            min_size: size(summary.min_size),
            max_size: size(summary.max_size),
            width_step: summary.width_step,
            sources: sources
                .map(|(source, &crtc_id)| Source { source, crtc_id })
                .collect(),
            targets: adapter.targets.iter().map(Target::new).collect(),
            paths: Head::all(adapter, &adapter.paths)?,
            limits: Usage::all(adapter, &adapter.usage)?,
        })
    }
}

pub fn show(adapters: &[Adapter]) -> Result<impl Report> {
    let adapters = adapters.iter().map(State::new).collect::<Result<_>>()?;
    Ok(Show { adapters })
}

impl Display for State {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let count = |n: usize, noun| format!("{n} {noun}{}", if n == 1 { "" } else { "s" });
        let sources = count(self.sources.len(), "source");
        let targets = count(self.targets.len(), "target");
        writeln!(
            f,
            "{}: {sources}, {targets}, {} mode lists",
            self.identity, self.mode_list
        )?;
        write!(f, "Sizes from {} to {}", self.min_size, self.max_size)?;
        if self.width_step > 1 {
            write!(f, ", widths in steps of {}", self.width_step)?;
        }

        let headings = [
            "CONNECTOR",
            "LINK",
            "SOURCES",
            "MONITOR",
            "PREFERS",
            ">MODES",
        ];
        let rows = self
            .targets
            .iter()
            .map(|target| target.row(self.sources.len()));
        write!(f, "\n\n{}\n", Table::new(headings, rows))?;
        match self.paths.is_empty() {
            true => writeln!(f, "No head is lit.")?,
            false => Head::table(&self.paths).fmt(f)?,
        }
        write!(f, "\n{}", Usage::table(&self.limits))
    }
}

impl Report for Show {}

impl Display for Show {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&join(&self.adapters, "\n"))
    }
}
