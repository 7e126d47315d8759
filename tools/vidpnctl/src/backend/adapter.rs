// SPDX-License-Identifier: GPL-2.0

//! An adapter to ask questions of: a card, or a description.

use super::{buffers::Buffers, card, described::Described, request::Backend, tiles::Tiles};
use crate::{
    input::description::Checked,
    output::{join, warn},
};
use anyhow::{bail, Context, Result};
use serde::Serialize;
use std::{fmt, fs::File, path::Path};
use vidpn_model::{
    description::Blueprint,
    monitor::Blanking,
    network::{Remedy, Signal, Standard},
    query::{
        records::{self, Describe, Query, Record, Refusals},
        Text,
    },
};

const NO_ADAPTER: &str = "there is no vidpn adapter; see vidpnctl add and create";

/// The name of an adapter, and where it is from.
#[derive(Clone, Serialize)]
pub struct Identity {
    name: String,
    /// The card's node, or the description's file.
    device: String,
}

impl Identity {
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn device(&self) -> &str {
        &self.device
    }
}

impl fmt::Display for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", self.name, self.device)
    }
}

/// How a question has named a monitor.
#[derive(Clone, Default, PartialEq)]
pub enum Origin {
    /// By its connector.
    #[default]
    Connector,
    /// By this file, in a head.
    File(String),
    /// By a mode, from which it was made up.
    Mode,
}

/// A connector and its monitor.
pub struct Target {
    pub id: u32,
    pub name: String,
    pub record: records::Target,
    /// All that the monitor offers.
    pub modes: Vec<Signal>,
    pub preferred: Option<Signal>,
    /// Those of `modes` that it takes only as 4:2:0.
    pub only_420: Vec<Signal>,
    pub port: records::Port,
    /// The standard of its link.
    pub link: Option<Standard>,
    pub descriptors: Vec<records::Descriptor>,
    pub ranges: Vec<records::Range>,
    pub tile: Option<records::Tile>,
    /// The group that `tile` is in, if that is complete.
    pub tiles: Option<Tiles>,
    pub origin: Origin,
    /// Whether its monitor is a real one that declares no frequency ranges.
    has_unknown_ranges: bool,
}

/// Returns a record's string, unless it is empty.
pub fn optional_text(field: &[u8]) -> Option<String> {
    Some(Text(field).to_string()).filter(|text| !text.is_empty())
}

/// Returns the standard that a record's field names.
pub fn standard(field: &[u8]) -> Option<Standard> {
    Standard::from_name(&Text(field).to_string())
}

impl Target {
    fn new(
        record: records::Target,
        modes: &[records::TargetMode],
        ports: &[records::Port],
        links: &[records::Link],
    ) -> Self {
        let id = record.connector_id;
        let flagged = |flag| signals(modes.iter().filter(|m| m.flags & flag != 0), id);
        let port = ports.iter().find(|port| port.connector_id == id);
        let link = links.iter().find(|link| link.name == record.link);
        Self {
            id,
            name: Text(&record.name).to_string(),
            record,
            modes: signals(modes, id),
            preferred: flagged(records::MODE_PREFERRED).pop(),
            only_420: flagged(records::MODE_420_ONLY),
            port: port.copied().unwrap_or(Record::blank()),
            link: link.and_then(|link| standard(&link.standard)),
            descriptors: Vec::new(),
            ranges: Vec::new(),
            tile: None,
            tiles: None,
            origin: Origin::default(),
            has_unknown_ranges: false,
        }
    }

    /// Returns whether its link or its own port is described by a standard.
    pub fn has_standard(&self) -> bool {
        self.link.or(standard(&self.port.standard)).is_some()
    }

    /// Returns the timing of a mode that names none, and that its monitor does not list.
    pub fn plain_blanking(&self) -> Blanking {
        Blanking::plain(self.link, standard(&self.port.standard))
    }

    /// Returns whether nothing tells if its monitor takes `signal`.
    pub fn may_refuse(&self, signal: Signal) -> bool {
        self.has_unknown_ranges && !self.modes.contains(&signal)
    }

    pub fn is_connected(&self) -> bool {
        self.record.flags & records::TARGET_CONNECTED != 0
    }
}

/// Gives `targets` the descriptors, the ranges and the tiles that `summary` has for their monitors.
fn add_monitors(targets: &mut [Target], summary: &Describe, buffers: &Buffers) {
    for target in targets.iter_mut() {
        let id = target.id;
        target.descriptors = buffers.records(summary.descriptors);
        target.descriptors.retain(|own| own.connector_id == id);
        target.ranges = buffers.records(summary.ranges);
        target.ranges.retain(|own| own.connector_id == id);
        let tiles = buffers.records::<records::Tile>(summary.tiles);
        target.tile = tiles.into_iter().find(|own| own.connector_id == id);
    }
    for index in 0..targets.len() {
        targets[index].tiles = Tiles::of(&targets[index], targets);
    }
}

/// Returns those of `modes` that are one connector's.
pub fn signals<'a>(
    modes: impl IntoIterator<Item = &'a records::TargetMode>,
    connector_id: u32,
) -> Vec<Signal> {
    let own = modes.into_iter().filter(|m| m.connector_id == connector_id);
    own.filter_map(|mode| mode.timing.try_into().ok()).collect()
}

/// The answer to a query.
pub struct Answer {
    /// Why the paths are not supported, if they are not.
    pub reason: Option<records::Usage>,
    pub target_modes: Vec<records::TargetMode>,
    pub source_modes: Vec<records::SourceMode>,
    pub transforms: Vec<records::Transforms>,
    pub methods: Vec<records::Method>,
    pub suggestion: Vec<records::Path>,
    pub usage: Vec<records::Usage>,
    /// Those of the paths if they work, and otherwise of the suggestion.
    pub encodings: Vec<records::Encoding>,
    /// The change of encoding with which refused paths would work.
    pub remedy: Option<Remedy>,
    /// The encodings that they would then have.
    pub would_fit: Vec<records::Encoding>,
}

/// An adapter, with the answer to its `DESCRIBE` request.
pub struct Adapter {
    backend: Backend,
    pub identity: Identity,
    pub summary: Describe,
    /// The CRTC ids, by source.
    pub sources: Vec<u32>,
    pub targets: Vec<Target>,
    /// The paths as last committed.
    pub paths: Vec<records::Path>,
    pub encodings: Vec<records::Encoding>,
    pub usage: Vec<records::Usage>,
    pub links: Vec<records::Link>,
    /// What it has in place of the parts that its description leaves unknown.
    pub stand_ins: Vec<String>,
}

impl Adapter {
    fn new(backend: Backend, name: String, device: &Path) -> Result<Self> {
        let buffers = Buffers::default();
        let device = device.display().to_string();
        let request = Describe {
            version: records::VERSION,
            ..Record::blank()
        };
        let summary = backend.ask(request, &buffers).context(device.clone())?;
        let modes = buffers.records(summary.modes);
        let targets = buffers.records(summary.targets).into_iter();
        let ports = buffers.records(summary.ports);
        let links = buffers.records(summary.links);
        let mut targets = Vec::from_iter(targets.map(|t| Target::new(t, &modes, &ports, &links)));
        add_monitors(&mut targets, &summary, &buffers);
        Ok(Self {
            backend,
            identity: Identity { name, device },
            summary,
            sources: buffers.records(summary.sources),
            targets,
            paths: buffers.records(summary.paths),
            encodings: buffers.records(summary.encodings),
            usage: buffers.records(summary.usage),
            links,
            stand_ins: Vec::new(),
        })
    }

    fn from_card(card: File, node: &Path) -> Result<Self> {
        Self::new(Backend::Card(card), card::name(node), node)
    }

    /// Returns the adapter of a description that has come from `origin`.
    pub fn from_description(checked: &Checked, origin: &Path) -> Result<Self> {
        Ok(Self {
            stand_ins: checked.stand_ins(),
            ..Self::from_blueprint(checked.build()?, checked, origin)?
        })
    }

    /// Returns the adapter of `blueprint`, which is one that `checked` may stand for.
    pub fn from_blueprint(blueprint: Blueprint, checked: &Checked, origin: &Path) -> Result<Self> {
        let described = Described::new(blueprint, &checked.connectors)?;
        let mut adapter = Self::new(
            Backend::Described(Box::new(described)),
            checked.description.name().to_string(),
            origin,
        )?;
        for (target, origin) in adapter.targets.iter_mut().zip(&checked.origins) {
            target.origin = origin.clone();
        }
        for &index in &checked.unknown_ranges {
            let target = &mut adapter.targets[index];
            target.has_unknown_ranges = target.is_connected() && target.ranges.is_empty();
        }
        Ok(adapter)
    }

    pub fn open(device: &str) -> Result<Self> {
        let node = card::node(device)?;
        match card::open(&node)? {
            Some(card) => Self::from_card(card, &node),
            None => bail!("{} belongs to another driver than vidpn", node.display()),
        }
    }

    /// Returns the adapter as it is now, from the same open card.
    pub fn ask_again(&self) -> Result<Self> {
        let Backend::Card(card) = &self.backend else {
            bail!("{} is only a description", self.identity);
        };
        let Identity { name, device } = &self.identity;
        Self::new(
            Backend::Card(card.try_clone()?),
            name.clone(),
            Path::new(device),
        )
    }

    /// Opens all of the driver's cards, of which there must be one.
    pub fn open_all() -> Result<Vec<Self>> {
        let mut adapters = Vec::new();
        let mut errors = Vec::new();
        for node in card::candidates() {
            match card::open(&node) {
                Ok(Some(card)) => adapters.push(Self::from_card(card, &node)?),
                Ok(None) => {}
                Err(error) => errors.push(error),
            }
        }
        if adapters.is_empty() {
            return Err(errors.into_iter().next().context(NO_ADAPTER)?);
        }
        errors.into_iter().for_each(warn);
        Ok(adapters)
    }

    pub fn connector_names(&self) -> String {
        join(self.targets.iter().map(|target| &target.name), ", ")
    }

    /// Returns the target with this connector, in any letter case.
    pub fn target(&self, connector: &str) -> Result<&Target> {
        let mut targets = self.targets.iter();
        match targets.find(|target| target.name.eq_ignore_ascii_case(connector)) {
            Some(target) => Ok(target),
            None => bail!(
                "there is no connector {connector}, only {}",
                self.connector_names()
            ),
        }
    }

    pub fn target_by_id(&self, id: u32) -> Result<&Target> {
        let target = self.targets.iter().find(|target| target.id == id);
        target.with_context(|| format!("the driver named an unknown connector, {id}"))
    }

    pub fn source_by_id(&self, id: u32) -> Option<usize> {
        self.sources.iter().position(|&other| other == id)
    }

    /// Asks about `paths`, with the `QUERY_*` `flags`.
    pub fn query(&self, paths: &[records::Path], flags: u32) -> Result<Answer> {
        self.query_around(paths, flags, (records::PIVOT_NONE, 0))
    }

    /// Like [`Adapter::query`], with a kind of pivot and its connector's id.
    pub fn query_around(
        &self,
        paths: &[records::Path],
        flags: u32,
        (pivot, pivot_id): (u32, u32),
    ) -> Result<Answer> {
        let buffers = Buffers::default();
        let request = Query {
            version: records::VERSION,
            flags,
            pivot,
            pivot_id,
            paths: buffers.input(paths),
            ..Record::blank()
        };
        let answer = self.backend.ask(request, &buffers)?;
        let encodings: Vec<records::Encoding> = buffers.records(answer.encodings);
        let (would_fit, encodings) = encodings
            .iter()
            .partition(|e| e.flags & records::ENCODING_WOULD_FIT != 0);
        Ok(Answer {
            encodings,
            remedy: match answer.remedy {
                records::REMEDY_8_BITS => Some(Remedy::Shallower),
                records::REMEDY_DSC => Some(Remedy::Compression),
                records::REMEDY_420 => Some(Remedy::Subsampling),
                _ => None,
            },
            would_fit,
            reason: buffers.records(answer.reason).pop(),
            target_modes: buffers.records(answer.target_modes),
            source_modes: buffers.records(answer.source_modes),
            transforms: buffers.records(answer.transforms),
            methods: buffers.records(answer.methods),
            suggestion: buffers.records(answer.suggestion),
            usage: buffers.records(answer.usage),
        })
    }

    /// Returns the last refused commits, oldest first.
    pub fn refusals(&self) -> Result<Vec<records::Refusal>> {
        self.refusals_with(0)
    }

    /// Like [`Adapter::refusals`], with the `REFUSALS_*` `flags`.
    pub fn refusals_with(&self, flags: u32) -> Result<Vec<records::Refusal>> {
        let buffers = Buffers::default();
        let request = Refusals {
            version: records::VERSION,
            flags,
            ..Record::blank()
        };
        Ok(buffers.records(self.backend.ask(request, &buffers)?.refusals))
    }
}
