// SPDX-License-Identifier: GPL-2.0

//! What reports say of a monitor beyond its modes: its descriptors, its ranges and its tiles.

use super::{join, parts::Mode, terminal::in_words};
use crate::backend::adapter::{Adapter, Target};
use anyhow::Result;
use serde::Serialize;
use std::fmt::{self, Display, Formatter};
use vidpn_model::{
    network::{DescriptorKind, Signal, Size, Unit},
    query::records::{self, Path},
};

/// A block of a monitor's EDID.
#[derive(PartialEq, Serialize)]
struct Descriptor {
    kind: &'static str,
    version: Option<String>,
    #[serde(skip)]
    title: &'static str,
}

impl Descriptor {
    fn new(record: &records::Descriptor) -> Self {
        let kind = record.kind.try_into().ok();
        let kind = kind.and_then(DescriptorKind::from_index);
        let kind = kind.unwrap_or(DescriptorKind::Other);
        Self {
            kind: kind.name(),
            version: match (kind, record.version) {
                (_, [0, 0]) => None,
                (DescriptorKind::Cta, [revision, _]) => Some(revision.to_string()),
                (_, [major, minor]) => Some(format!("{major}.{minor}")),
            },
            title: match kind {
                DescriptorKind::Base => "EDID",
                DescriptorKind::Cta => "CTA-861",
                DescriptorKind::DisplayId => "DisplayID",
                DescriptorKind::BlockMap => "block map",
                DescriptorKind::Other => "other",
            },
        }
    }
}

impl Display for Descriptor {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.version {
            Some(version) if self.kind != DescriptorKind::Cta.name() => {
                write!(f, "{} {version}", self.title)
            }
            _ => f.write_str(self.title),
        }
    }
}

/// A frequency range. A figure that is `None` is not bounded.
#[derive(Serialize)]
struct Range {
    /// The index of the descriptor that declares it.
    #[serde(skip_serializing_if = "Option::is_none")]
    descriptor: Option<u32>,
    refresh_hz: [u32; 2],
    line_rate_khz: Option<[u32; 2]>,
    max_pixel_clock_khz: Option<u32>,
    max_size: Option<String>,
}

impl Range {
    fn new(record: &records::Range) -> Self {
        let [width, height] = record.max_size;
        Self {
            descriptor: Some(record.descriptor).filter(|&id| id != records::RANGE_ACCEPTED),
            refresh_hz: record.refresh,
            line_rate_khz: Some(record.line_rate).filter(|&ends| ends != [0; 2]),
            max_pixel_clock_khz: Some(record.max_clock).filter(|&khz| khz != 0),
            max_size: (width != 0).then(|| Size::new(width, height).to_string()),
        }
    }

    fn cells(&self) -> [String; 4] {
        let span = |[min, max]: [u32; 2], unit| format!("{min}-{max} {unit}");
        let clock = self.max_pixel_clock_khz;
        [
            span(self.refresh_hz, "Hz"),
            join(self.line_rate_khz.map(|ends| span(ends, "kHz")), ""),
            join(clock.map(|khz| Unit::Kilohertz.amount(khz.into())), ""),
            join(&self.max_size, ""),
        ]
    }
}

/// The descriptors of a monitor, and the ranges that they give.
#[derive(Serialize)]
pub struct Descriptors {
    descriptors: Vec<Descriptor>,
    ranges: Vec<Range>,
    /// The range that judges a mode which the monitor does not list.
    accepted_range: Option<Range>,
}

impl Descriptors {
    pub const HEADINGS: [&str; 6] = [
        "CONNECTOR",
        "DESCRIPTORS",
        ">REFRESH",
        "?>LINE RATE",
        ">MAX CLOCK",
        "MAX SIZE",
    ];

    pub fn new(target: &Target) -> Self {
        let ranges = target.ranges.iter().map(Range::new);
        let (ranges, mut accepted): (Vec<_>, Vec<_>) = ranges.partition(|r| r.descriptor.is_some());
        Self {
            descriptors: target.descriptors.iter().map(Descriptor::new).collect(),
            ranges,
            accepted_range: accepted.pop(),
        }
    }

    /// Returns the rows under [`Self::HEADINGS`]: one for each range, or else just the descriptors.
    pub fn rows(&self, connector: &str) -> Vec<[String; 6]> {
        let runs = self
            .descriptors
            .chunk_by(|a, b| a == b)
            .map(|run| match run {
                [only] => only.to_string(),
                _ => format!("{} of {}", run.len(), run[0]),
            });
        let mut titles = [join(runs, ", ")].into_iter();
        let row = |title, [refresh, line, clock, size]: [String; 4]| {
            [connector.to_owned(), title, refresh, line, clock, size]
        };
        let declared = self.ranges.iter().map(Range::cells);
        let mut rows = Vec::from_iter(declared.map(|c| row(titles.next().unwrap_or_default(), c)));
        let alone = titles.filter(|title| !title.is_empty());
        rows.extend(alone.map(|title| row(title, Default::default())));
        let accepted = self.accepted_range.as_ref().map(Range::cells);
        rows.extend(accepted.map(|cells| row("(with its modes)".to_owned(), cells)));
        rows
    }
}

/// A connector's part of a tiled monitor.
#[derive(Serialize)]
pub struct Tile {
    /// The connector that stands for the monitor, if all its tiles are connected.
    pub main: Option<String>,
    /// Those of all its tiles, or none if one is missing.
    pub connectors: Vec<String>,
    columns: u16,
    rows: u16,
    column: u16,
    row: u16,
    size: String,
    whole_size: String,
    /// The modes of the whole screen.
    pub modes: Vec<Mode>,
}

impl Tile {
    pub fn new(adapter: &Adapter, target: &Target) -> Result<Option<Self>> {
        let Some(record) = target.tile else {
            return Ok(None);
        };
        let name = |&id: &u32| Ok(adapter.target_by_id(id)?.name.clone());
        let tiles = target.tiles.as_ref();
        let ids = tiles.into_iter().flat_map(|tiles| &tiles.ids);
        let modes = tiles.into_iter().flat_map(|tiles| tiles.whole_modes());
        let [width, height] = record.size;
        let [columns, rows] = record.grid;
        let whole = Size::new(width * u32::from(columns), height * u32::from(rows));
        Ok(Some(Self {
            main: tiles.map(|tiles| name(&tiles.main_id)).transpose()?,
            connectors: ids.map(name).collect::<Result<_>>()?,
            columns,
            rows,
            column: record.place[0],
            row: record.place[1],
            size: Size::new(width, height).to_string(),
            whole_size: whole.to_string(),
            modes: modes.map(|mode| Mode::new(target, mode, None, 0)).collect(),
        }))
    }

    /// Returns what a person should know of the monitor, if `connector` stands for it.
    pub fn note(&self, connector: &str) -> Option<String> {
        let Self {
            size, whole_size, ..
        } = self;
        match &self.main {
            Some(main) if main == connector => Some(format!(
                "{} are one monitor: {whole_size} is {size} on each, and any other mode is on {main} alone",
                in_words(&self.connectors)
            )),
            None if size != whole_size => Some(format!(
                "{connector} is one tile of a monitor that needs {} connectors for {whole_size}",
                self.columns * self.rows
            )),
            _ => None,
        }
    }
}

/// Returns a note for each tiled monitor that `paths` light, on how much of it they do.
pub fn tile_notes(adapter: &Adapter, paths: &[Path]) -> Result<Vec<String>> {
    let signal_of = |&id: &u32| {
        let path = paths.iter().find(|path| path.connector_id == id)?;
        Some(path.pinned().ok()?.signal)
    };
    let mut notes = Vec::new();
    for target in adapter.targets.iter().filter(|t| !t.is_further_tile()) {
        let Some((tiles, tile)) = target.tiles.as_ref().zip(Tile::new(adapter, target)?) else {
            continue;
        };
        let lit = Vec::from_iter(tiles.ids.iter().filter_map(signal_of));
        let is_tiled = |mode: &Signal| {
            mode.size() == tiles.size && lit.iter().all(|&other| other == Some(*mode))
        };
        let subject = format!("{} are one monitor", in_words(&tile.connectors));
        notes.extend(match lit.first().map(|mode| mode.filter(is_tiled)) {
            None => None,
            Some(None) => tile.note(&target.name),
            Some(Some(mode)) if lit.len() == tiles.ids.len() => {
                Some(format!("{subject}, at {}", tiles.whole(mode)))
            }
            Some(Some(_)) => Some(format!(
                "{subject}, and this lights only a part of its {}",
                tile.whole_size
            )),
        });
    }
    Ok(notes)
}
