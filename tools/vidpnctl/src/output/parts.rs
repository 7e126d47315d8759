// SPDX-License-Identifier: GPL-2.0

//! What several reports are made of: modes, heads and the use of limits.

use super::{bar::Bar, link::Encoding, table::Table, terminal::join};
use crate::{
    backend::adapter::{optional_text, Adapter, Target},
    input::{
        argument::{arguments, as_asked, Argument},
        matching::spell,
    },
};
use anyhow::{Context, Result};
use serde::Serialize;
use vidpn_model::{
    network::{self, Limit, Remedy, Rotation, Scaling, Signal, Unit},
    query::{records, Text},
};

/// A mode of a monitor.
#[derive(Serialize)]
pub struct Mode {
    /// What `--pin` and `check` take for it.
    pub mode: String,
    pub width: u32,
    pub height: u32,
    refresh_hz: f64,
    pub pixel_clock_khz: u32,
    bandwidth_kbps: u64,
    pub preferred: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    only_420: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub encoding: Option<Encoding>,
}

impl Mode {
    /// Describes `signal` as it is `sent`. Where that is not known, it is sent whole, with `bpc`.
    pub fn new(target: &Target, signal: Signal, sent: Option<Encoding>, bpc: u8) -> Self {
        let only_420 = target.only_420.contains(&signal);
        let bits = sent
            .unwrap_or(Encoding::fixed(bpc, only_420))
            .bits_per_pixel;
        Self {
            mode: spell(target, signal),
            width: signal.size().width,
            height: signal.size().height,
            refresh_hz: f64::from(signal.refresh_millihz()) / 1000.0,
            pixel_clock_khz: signal.clock_khz,
            bandwidth_kbps: u64::from(signal.clock_khz) * u64::from(bits),
            preferred: target.prefers(signal),
            only_420,
            encoding: sent,
        }
    }

    /// Returns it with another of its spellings.
    pub fn spelled(self, mode: String) -> Self {
        Self { mode, ..self }
    }

    pub fn clock(&self) -> String {
        let khz = self.pixel_clock_khz.into();
        Unit::Kilohertz.amount(khz).to_string()
    }

    pub fn bandwidth(&self) -> String {
        Unit::Kilobits.amount(self.bandwidth_kbps).to_string()
    }
}

/// A path with its pins.
#[derive(Default, Serialize)]
pub struct Head {
    pub connector: String,
    /// What `check` takes for all of it.
    head: Argument,
    source: Option<usize>,
    #[serde(flatten)]
    mode: Option<Mode>,
    picture: Option<String>,
    format: Option<&'static str>,
    scaling: Option<&'static str>,
    rotation: Option<&'static str>,
    /// The bits in each channel, where the driver or the user has said.
    #[serde(skip_serializing_if = "Option::is_none")]
    bpc: Option<u8>,
}

impl Head {
    /// Returns the heads that a question has asked for.
    pub fn all(
        adapter: &Adapter,
        paths: &[records::Path],
        encodings: &[records::Encoding],
    ) -> Result<Vec<Self>> {
        Self::with_arguments(adapter, paths, encodings, arguments(adapter, paths)?)
    }

    /// Returns the heads that the driver has, or offers in place of those that were `asked` for.
    pub fn from_driver(
        adapter: &Adapter,
        paths: &[records::Path],
        encodings: &[records::Encoding],
        asked: &[records::Path],
    ) -> Result<Vec<Self>> {
        let arguments = arguments(adapter, &as_asked(paths, asked))?;
        Self::with_arguments(adapter, paths, encodings, arguments)
    }

    fn with_arguments(
        adapter: &Adapter,
        paths: &[records::Path],
        encodings: &[records::Encoding],
        arguments: Vec<Argument>,
    ) -> Result<Vec<Self>> {
        let head = |(path, argument): (&records::Path, Argument)| {
            let target = adapter.target_by_id(path.connector_id)?;
            let pins = path
                .pinned()
                .ok()
                .context("the driver gave a path that is not valid")?;
            let sent = Encoding::find(encodings, target.id);
            let chosen = sent.filter(|_| target.has_standard()).map(|sent| sent.bpc);
            let mode = pins.signal.map(|s| Mode::new(target, s, sent, path.bpc));
            Ok(Self {
                connector: target.name.clone(),
                source: adapter.source_by_id(path.crtc_id),
                mode: mode.map(|mode| mode.spelled(argument.mode.clone())),
                head: argument,
                picture: pins.size.map(|size| size.to_string()),
                format: pins.format.map(network::Format::name),
                scaling: pins.scaling.map(Scaling::name),
                rotation: pins.rotation.map(Rotation::name),
                bpc: Some(path.bpc).filter(|&bpc| bpc != 0).or(chosen),
            })
        };
        paths.iter().zip(arguments).map(head).collect()
    }

    /// Forgets all but the connector and its mode.
    pub fn mode_only(self) -> Self {
        Self {
            connector: self.connector,
            head: self.head,
            mode: self.mode,
            ..Self::default()
        }
    }

    /// Returns the head as `check` takes it.
    pub fn argument(&self) -> Argument {
        self.head.clone()
    }

    pub fn mode(&self) -> Option<&Mode> {
        self.mode.as_ref()
    }

    fn picture(&self) -> String {
        let scaling = self.scaling.filter(|&s| s != Scaling::Identity.name());
        let rotation = self.rotation.filter(|&r| r != Rotation::R0.name());
        let rotation = rotation.map(|degrees| format!("rotated by {degrees}"));
        let words = [
            self.picture.as_deref(),
            self.format,
            scaling,
            rotation.as_deref(),
        ];
        join(words.into_iter().flatten(), " ")
    }

    pub fn table(heads: &[Self]) -> Table {
        let rows = heads.iter().map(|head| {
            let mode = head.mode.as_ref();
            [
                head.connector.clone(),
                join(head.source, ""),
                mode.map_or("any".to_owned(), |mode| mode.mode.clone()),
                mode.map(Mode::clock).unwrap_or_default(),
                mode.map(Mode::bandwidth).unwrap_or_default(),
                join(mode.and_then(|mode| mode.encoding), ""),
                head.picture(),
            ]
        });
        let headings = [
            "CONNECTOR",
            "?SOURCE",
            "MODE",
            "?>PIXEL CLOCK",
            "?>BANDWIDTH",
            "ENCODING",
            "PICTURE",
        ];
        Table::new(headings, rows)
    }
}

/// One head's share of a limit.
#[derive(Serialize)]
struct User {
    connector: String,
    amount: u64,
}

/// How much of a limit is needed: the state of a shared one, or the reason for a refusal.
#[derive(Serialize)]
pub struct Usage {
    #[serde(skip)]
    kind: Option<Limit>,
    limit: &'static str,
    link: Option<String>,
    unit: &'static str,
    needed: u64,
    available: Option<u64>,
    users: Vec<User>,
    #[serde(skip_serializing_if = "Option::is_none")]
    overlay_bytes: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    errno: Option<u32>,
    pub message: String,
}

impl Usage {
    pub fn new(adapter: &Adapter, record: &records::Usage) -> Result<Self> {
        let kind = record.limit.try_into().ok().and_then(Limit::from_index);
        let unit = record.unit.try_into().ok().and_then(Unit::from_index);
        let users = record.connector_ids.iter().zip(record.shares);
        let users = users.take(record.count as usize).map(|(&id, amount)| {
            let connector = adapter.target_by_id(id)?.name.clone();
            Ok(User { connector, amount })
        });
        Ok(Self {
            kind,
            limit: kind.map_or("unknown", Limit::name),
            link: optional_text(&record.link),
            unit: unit.map_or("unknown", Unit::name),
            needed: record.needed,
            available: Some(record.available).filter(|&n| n != records::UNLIMITED),
            users: users.collect::<Result<_>>()?,
            overlay_bytes: Some(record.overlay_bytes).filter(|&n| n != 0),
            errno: Some(record.error).filter(|&n| n != 0),
            message: Text(&record.text).to_string(),
        })
    }

    pub fn all(adapter: &Adapter, records: &[records::Usage]) -> Result<Vec<Self>> {
        records.iter().map(|r| Self::new(adapter, r)).collect()
    }

    /// Returns what a limit that heads share is called, such as `bandwidth of link hub`.
    fn title(&self) -> Option<String> {
        let title = match self.kind? {
            Limit::ScanoutMemory => "scan-out memory",
            Limit::VideoMemory => "video memory",
            Limit::PixelClock => "total pixel clock",
            Limit::LinkClock => "pixel clock",
            Limit::LinkBandwidth => "bandwidth",
            Limit::LinkSlots => "time slots",
            Limit::LinkTmdsClock => "TMDS clock",
            Limit::Clocks => "distinct pixel clocks",
            Limit::Scalers => "scalers",
            Limit::Overlays => "overlays",
            _ => return None,
        };
        Some(match &self.link {
            Some(link) => format!("{title} of link {link}"),
            None => title.to_owned(),
        })
    }

    /// Returns the reason for a refusal without each head's share, for which a row has no room.
    pub fn summary(&self, remedy: Option<Remedy>) -> String {
        let (Some(kind), Some(title), Some(available)) = (self.kind, self.title(), self.available)
        else {
            return self.message.clone();
        };
        let (needed, available) = kind.unit().contrast(self.needed, available);
        let remedy = remedy.map_or(String::new(), |remedy| format!("; fits {remedy}"));
        format!("{title}: {needed} needed, {available} available{remedy}")
    }

    /// Returns whether the limit is one on scaling.
    pub fn is_scaling(&self) -> bool {
        use Limit::{Downscale, Fit, Scalers, Upscale};

        matches!(self.kind, Some(Scalers | Fit | Upscale | Downscale))
    }

    /// Returns whether the limit is finite, and some of it is used.
    pub fn is_limiting(&self) -> bool {
        self.needed != 0 && self.available.is_some()
    }

    /// Returns a bar for each of `limits` that is a link's.
    pub fn bars<'a>(limits: impl IntoIterator<Item = &'a Self>) -> Vec<Bar> {
        let is_links = |usage: &&Self| usage.link.is_some() && usage.is_limiting();
        let limits = Vec::from_iter(limits.into_iter().filter(is_links));
        let bar = |usage: &&Self| {
            let is_only = limits.iter().filter(|o| o.link == usage.link).count() == 1;
            let title = usage.title().filter(|_| !is_only);
            let users = usage.users.iter();
            Some(Bar {
                title: title.unwrap_or(format!("link {}", usage.link.as_ref()?)),
                shares: users.map(|u| (u.connector.clone(), u.amount)).collect(),
                needed: usage.needed,
                available: usage.available?,
            })
        };
        limits.iter().filter_map(bar).collect()
    }

    pub fn table<'a>(limits: impl IntoIterator<Item = &'a Self>) -> Table {
        let rows = limits.into_iter().map(|usage| {
            let unit = usage.kind.map_or(Unit::Count, Limit::unit);
            let share_unit = usage.kind.map_or(Unit::Count, Limit::share_unit);
            let users = usage.users.iter();
            let users = users.map(|u| format!("{} {}", u.connector, share_unit.amount(u.amount)));
            let available = usage.available.map(|n| unit.amount(n).to_string());
            [
                usage.title().unwrap_or(usage.limit.to_owned()),
                unit.amount(usage.needed).to_string(),
                available.unwrap_or("no limit".to_owned()),
                join(users, ", "),
            ]
        });
        Table::new(["LIMIT", ">IN USE", ">AVAILABLE", "USED BY"], rows)
    }
}
