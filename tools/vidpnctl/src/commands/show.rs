// SPDX-License-Identifier: GPL-2.0

//! `show`: what adapters have, and what is in use.

use super::options::{adapters, Global, Offline};
use crate::{
    backend::adapter::{self, optional_text, Adapter, Identity},
    output::{
        bar::Bar,
        join,
        link::Link,
        monitor::{Descriptors, Tile},
        page::Page,
        parts::{Head, Mode, Usage},
        Report, Table,
    },
};
use anyhow::Result;
use clap::Args;
use serde::Serialize;
use std::fmt::{self, Display, Formatter};
use vidpn_model::{
    network::{ListKind, Set, Size, SizeOrigin},
    query::records,
};

/// Show sources, targets, monitors and paths, and how much of each limit is in use
#[derive(Args)]
#[command(after_help = "\
SIZE says whether a monitor's size is from its EDID, from size_mm or assumed. PREFERS is the \
monitor's own favourite: where favourites do not fit together, connectors prefer the modes of \
recommend.

Examples:
  vidpnctl show
  vidpnctl show --file dock.toml --json")]
pub struct Options {
    #[command(flatten)]
    offline: Offline,
}

pub fn run(global: &Global, options: &Options) -> Result<bool> {
    global.print(show(&adapters(global, Some(&options.offline))?)?)
}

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
    /// That of its own port.
    standard: Option<String>,
    /// Whether its head has lost its link, and waits for a mode set.
    link_bad: bool,
    sources: Vec<u8>,
    max_pixel_clock_khz: u32,
    connected: bool,
    monitor: Option<String>,
    size_mm: Option<String>,
    size_from: Option<&'static str>,
    modes: Vec<Mode>,
    #[serde(flatten)]
    descriptors: Descriptors,
    tile: Option<Tile>,
    /// The modes of its monitor, in which those of the whole screen replace a tile's.
    #[serde(skip)]
    screen_modes: usize,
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
    links: Vec<Link>,
    targets: Vec<Target>,
    paths: Vec<Head>,
    limits: Vec<Usage>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    stand_ins: Vec<String>,
}

#[derive(Serialize)]
struct Show {
    adapters: Vec<State>,
}

impl Target {
    fn new(adapter: &Adapter, target: &adapter::Target) -> Result<Self> {
        let record = &target.record;
        let modes = target.modes.iter();
        let [width, height] = target.port.size_mm;
        let origin = target.port.size_origin.checked_sub(1);
        let origin = origin.and_then(|index| SizeOrigin::from_index(index as u8));
        Ok(Self {
            connector: target.name.clone(),
            connector_id: target.id,
            link: optional_text(&record.link),
            standard: optional_text(&target.port.standard),
            link_bad: target.port.flags & records::PORT_LINK_BAD != 0,
            size_mm: origin.map(|_| Size::new(width, height).to_string()),
            size_from: origin.map(SizeOrigin::name),
            sources: Set::from_bits(record.possible_crtcs as u16)
                .iter()
                .collect(),
            max_pixel_clock_khz: record.max_clock,
            connected: target.is_connected(),
            monitor: optional_text(&record.monitor),
            modes: modes.map(|&s| Mode::new(target, s, None, 0)).collect(),
            descriptors: Descriptors::new(target),
            tile: Tile::new(adapter, target)?,
            screen_modes: target.screen_modes().len(),
        })
    }

    /// Returns the connector that stands for its monitor, if that is another one.
    fn main_tile(&self) -> Option<&String> {
        let main = self.tile.as_ref()?.main.as_ref();
        main.filter(|&main| *main != self.connector)
    }

    /// Returns what a person should know of it beyond its row.
    fn notes(&self) -> Vec<String> {
        // Some televisions give their shape in place of their size.
        const SHAPES: [&str; 4] = ["160x90", "160x100", "1600x900", "1600x1000"];

        let name = &self.connector;
        let mut notes = Vec::from_iter(self.tile.as_ref().and_then(|tile| tile.note(name)));
        if self.link_bad {
            notes.push(format!(
                "{name} has a bad link until its next mode set, and takes no share of the limits"
            ));
        }
        let is_shape =
            |size: &&str| SHAPES.contains(size) && self.size_from == Some(SizeOrigin::Edid.name());
        if let Some(size) = self.size_mm.as_deref().filter(is_shape) {
            notes.push(format!(
                "{name}'s {size} mm may be only its shape; size_mm corrects it"
            ));
        }
        notes
    }

    fn row(&self, sources: usize) -> [String; 8] {
        let size = self.size_mm.as_ref().zip(self.size_from);
        let unnamed = if self.connected {
            "(no name)"
        } else {
            "(none)"
        };
        let whole_modes = self.tile.iter().flat_map(|tile| &tile.modes);
        let preferred = whole_modes.chain(&self.modes).find(|mode| mode.preferred);
        let mut row = [
            self.connector.clone(),
            self.link.clone().unwrap_or_default(),
            self.standard.clone().unwrap_or_default(),
            if self.sources.len() == sources {
                "all".to_owned()
            } else {
                join(&self.sources, ",")
            },
            self.monitor.as_deref().unwrap_or(unnamed).to_owned(),
            join(
                size.map(|(size, origin)| format!("{size} mm ({origin})")),
                "",
            ),
            join(preferred.map(|mode| &mode.mode), ""),
            join(self.connected.then_some(self.screen_modes), ""),
        ];
        if let Some(main) = self.main_tile() {
            row[4..].fill(String::new());
            row[4] = format!("(a tile of {main})");
        }
        row
    }
}

impl State {
    fn new(adapter: &Adapter) -> Result<Self> {
        let summary = &adapter.summary;
        let size = |[width, height]: [u32; 2]| Size::new(width, height).to_string();
        let sources = adapter.sources.iter().enumerate();
        let targets = adapter.targets.iter().map(|t| Target::new(adapter, t));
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
            links: adapter.links.iter().map(Link::new).collect(),
            targets: targets.collect::<Result<_>>()?,
            paths: Head::from_driver(adapter, &adapter.paths, &adapter.encodings, &[])?,
            limits: Usage::all(adapter, &adapter.usage)?,
            stand_ins: adapter.stand_ins.clone(),
        })
    }
}

pub fn show(adapters: &[Adapter]) -> Result<impl Report> {
    let adapters = adapters.iter().map(State::new).collect::<Result<_>>()?;
    Ok(Show { adapters })
}

impl State {
    fn draw_monitors(&self, page: &mut Page) {
        let headings = [
            "CONNECTOR",
            "LINK",
            "?PORT",
            "?SOURCES",
            "MONITOR",
            "?SIZE",
            "PREFERS",
            "?>MODES",
        ];
        let rows = self.targets.iter().map(|t| t.row(self.sources.len()));
        Table::new(headings, rows).draw(page);
        let monitors = self.targets.iter().filter(|t| t.main_tile().is_none());
        let rows = Vec::from_iter(monitors.flat_map(|t| t.descriptors.rows(&t.connector)));
        if !rows.is_empty() {
            page.gap();
            Table::new(Descriptors::HEADINGS, rows).draw(page);
        }
    }

    fn draw(&self, page: &mut Page) {
        let count = |n: usize, noun| format!("{n} {noun}{}", if n == 1 { "" } else { "s" });
        let sources = count(self.sources.len(), "source");
        let targets = count(self.targets.len(), "target");
        page.line(format_args!(
            "{}: {sources}, {targets}, {} mode lists",
            self.identity, self.mode_list
        ));
        let mut sizes = format!("Sizes from {} to {}", self.min_size, self.max_size);
        if self.width_step > 1 {
            sizes += &format!(", widths in steps of {}", self.width_step);
        }
        page.line(sizes);
        for link in self.links.iter().filter(|link| link.standard.is_some()) {
            page.line(link);
        }
        page.gap();
        self.draw_monitors(page);
        page.gap();
        if self.paths.is_empty() {
            page.line("No head is lit.");
        } else {
            Head::table(&self.paths).draw(page);
        }
        page.gap();
        Usage::table(&self.limits).draw(page);
        Bar::draw_all(&Usage::bars(&self.limits), page);
        let notes = self.targets.iter().flat_map(Target::notes);
        for note in self.stand_ins.iter().cloned().chain(notes) {
            page.line(format_args!("Note: {note}"));
        }
    }
}

impl Report for Show {
    fn draw(&self, page: &mut Page) {
        for (place, state) in self.adapters.iter().enumerate() {
            if place != 0 {
                page.gap();
            }
            state.draw(page);
        }
    }
}

impl Display for Show {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&Page::plain(|page| self.draw(page)))
    }
}
