// SPDX-License-Identifier: GPL-2.0

//! Reads an adapter's description from TOML, and gives the line and the key of each mistake.

use super::{
    driver::Driver,
    file, listing,
    select::{self, Choice},
    spelling::{self, values},
    text,
    unknown::{Open, OpenKeys, Part, Unknown, ASSUME, FASTEST, SLOWEST, UNKNOWN, UNLIMITED},
};
use crate::backend::adapter::Origin;
use crate::output::{join, one_line, warn};
use anyhow::{anyhow, ensure, Context, Error, Result};
use std::{fmt::Display, ops::Range, path::Path};
use toml::{
    de::{DeTable, DeValue},
    Spanned,
};
use vidpn_model::{
    description::{
        self, AdapterKey, Blueprint, Description, FileKey, LinkKey, Name, Place, TargetKey,
    },
    monitor::{edid::BLOCK_LEN, Blanking},
    network::{LinkId, Signal},
    standards::Tables,
};

/// The keys of the `[limits]` table. The adapter's other keys stand at the top.
const LIMIT_KEYS: &[AdapterKey] = &[
    AdapterKey::PixelClockKhz,
    AdapterKey::MemoryMib,
    AdapterKey::Scalers,
    AdapterKey::Clocks,
];

/// The key of a target that only `vidpnctl` knows. DRM names the connectors of a live adapter.
const CONNECTOR: &str = "connector";

/// The key of a target that says what a monitor which declares no frequency ranges does with a mode
/// that it does not list. Only `vidpnctl` knows it.
pub const RANGES: &str = "ranges";

/// A description that has been checked.
pub struct Checked {
    pub description: Description,
    pub adapter: Blueprint,
    /// By target: what its connector is called in answers that need no driver, if that is given.
    pub connectors: Vec<Option<String>>,
    /// By target: how a head has named its monitor, if one has brought it.
    pub origins: Vec<Origin>,
    /// The targets whose monitors are real, and so have ranges even if they declare none.
    pub unknown_ranges: Vec<usize>,
    /// By target: the modes that a running kernel has found in its monitor's EDID, if that is known.
    pub found_modes: Vec<Option<Vec<Signal>>>,
    /// The group that may change and see its monitors.
    pub group: Option<String>,
    /// The driver whose preset `description` and `adapter` have.
    pub driver: Option<Driver>,
    /// The adapter's keys that the text sets, which no preset changes.
    pub own_keys: Vec<AdapterKey>,
    /// The parts that may be several ways.
    pub unknowns: Vec<Unknown>,
    /// Whether those that are written as unknown have their fastest way, and not their slowest.
    pub assumes_fastest: bool,
}

impl Checked {
    /// Checks a description that has come from no file, and names its connectors.
    pub fn new(
        description: Description,
        connectors: Vec<String>,
    ) -> Result<Self, description::Error> {
        Ok(Self {
            adapter: description.build(&Tables)?,
            description,
            connectors: connectors.into_iter().map(Some).collect(),
            group: None,
            driver: None,
            origins: Vec::new(),
            unknown_ranges: Vec::new(),
            found_modes: Vec::new(),
            own_keys: Vec::new(),
            unknowns: Vec::new(),
            assumes_fastest: false,
        })
    }

    /// Builds the description as it is now.
    pub fn build(&self) -> Result<Blueprint> {
        let blueprint = self.description.build(&Tables);
        let mut blueprint = blueprint.map_err(|error| anyhow!("{error}"))?;
        for (monitor, found) in blueprint.monitors.iter_mut().zip(&self.found_modes) {
            if let Some((monitor, found)) = monitor.as_mut().zip(found.clone()) {
                monitor.modes = Some(found.into());
            }
        }
        Ok(blueprint)
    }
}

/// An entry of a table: its key in lower case, its place in the text, and its value.
#[derive(Clone)]
struct Entry<'a> {
    key: String,
    span: Range<usize>,
    value: &'a DeValue<'a>,
}

impl<'a> Entry<'a> {
    /// Returns a part of the value, under the same key.
    fn part(&self, part: &'a Spanned<DeValue<'a>>) -> Self {
        Self {
            key: self.key.clone(),
            span: part.span(),
            value: part.get_ref(),
        }
    }

    /// Returns the items of a list, or else the value itself.
    fn items(&self) -> Vec<Self> {
        match self.value.as_array() {
            Some(items) => items.iter().map(|item| self.part(item)).collect(),
            None => vec![self.clone()],
        }
    }
}

/// The state of reading one description.
struct Reader<'a> {
    path: &'a Path,
    text: &'a str,
    /// Where each key is in the text, for the mistakes that are found only once all keys are read.
    spans: Vec<(Place, &'static str, Range<usize>)>,
    connectors: Vec<Option<String>>,
    unknown_ranges: Vec<usize>,
    open_keys: OpenKeys,
    read_edid: &'a dyn Fn(&Path) -> Result<Vec<u8>>,
}

/// Reads and checks the description at `path`.
pub fn read(path: &Path) -> Result<Checked> {
    let bytes = file::read(path)?;
    let text = text::decode(&bytes).map_err(|error| {
        anyhow!(
            "{}:{}: {error}; save it as UTF-8",
            path.display(),
            error.line
        )
    })?;
    parse(path, &text, &file::read_edid)
}

/// Checks the text of the description at `path`. `read_edid` reads the files that it names.
pub fn parse(
    path: &Path,
    text: &str,
    read_edid: &dyn Fn(&Path) -> Result<Vec<u8>>,
) -> Result<Checked> {
    let mut text = text.replace("\r\n", "\n");
    // TOML allows no escape character, and a listing that is pasted as modes may have colours.
    if text.contains('\x1b') {
        text = listing::without_colours(&text).into_owned();
    }
    Reader {
        path,
        text: &text,
        spans: Vec::new(),
        connectors: Vec::new(),
        unknown_ranges: Vec::new(),
        open_keys: OpenKeys::default(),
        read_edid,
    }
    .document()
}

/// Returns what is wrong with a value, for an error that names its place itself.
fn problem(error: description::Error) -> Error {
    anyhow!("{}", error.problem)
}

impl Reader<'_> {
    fn line(&self, span: &Range<usize>) -> usize {
        let before = self.text.bytes().take(span.start);
        before.filter(|&byte| byte == b'\n').count() + 1
    }

    fn error(&self, span: &Range<usize>, key: &str, problem: impl Display) -> Error {
        let file = self.path.display();
        let line = self.line(span);
        anyhow!(one_line(format!("{file}:{line}: {key}: {problem}")))
    }

    fn error_at(&self, entry: &Entry<'_>, problem: impl Display) -> Error {
        self.error(&entry.span, &entry.key, problem)
    }

    fn unknown(&self, entry: &Entry<'_>, known: impl IntoIterator<Item = impl Display>) -> Error {
        let known = join(known, ", ");
        self.error_at(entry, format!("unknown key here; expected one of {known}"))
    }

    fn accept<T>(&self, entry: &Entry<'_>, result: Result<T, description::Error>) -> Result<T> {
        result.map_err(|error| self.error_at(entry, error.problem))
    }

    fn syntax_error(&self, error: &toml::de::Error) -> Error {
        let span = error.span().unwrap_or_default();
        let line = self.text.lines().nth(self.line(&span) - 1).unwrap_or("");
        let key = line.split('=').next().unwrap_or(line).trim();
        let key: String = key.chars().take(40).collect();
        let hint = match line.chars().find(|c| "“”„‘’\u{a0}\u{200b}".contains(*c)) {
            Some(c) => format!(" (the line has {c:?}; use plain quotes and spaces)"),
            None => String::new(),
        };
        self.error(&span, &key, format!("{}{hint}", error.message().trim_end()))
    }

    /// Returns the entries of a table in the file's order.
    fn entries<'t>(&self, table: &Entry<'t>) -> Result<Vec<Entry<'t>>> {
        let Some(pairs) = table.value.as_table() else {
            let found = table.value.type_str();
            return Err(self.error_at(table, format!("expected a table, not this {found}")));
        };
        let mut entries: Vec<_> = pairs
            .iter()
            .map(|(key, value)| Entry {
                key: key.get_ref().to_lowercase(),
                span: key.span(),
                value: value.get_ref(),
            })
            .collect();
        entries.sort_by_key(|entry| entry.span.start);
        for (n, entry) in entries.iter().enumerate() {
            if let Some(first) = entries[..n].iter().find(|other| other.key == entry.key) {
                let line = self.line(&first.span);
                let problem =
                    format!("expected one spelling of a key, but line {line} has another");
                return Err(self.error_at(entry, problem));
            }
        }
        Ok(entries)
    }

    /// Returns a single value as text.
    fn scalar(&self, entry: &Entry<'_>) -> Result<String> {
        match entry.value {
            DeValue::String(text) if text.trim().is_empty() => {
                Err(self.error_at(entry, "expected a value; leave the key out for its default"))
            }
            DeValue::String(text) => Ok(text.to_string()),
            DeValue::Integer(n) => Ok(i128::from_str_radix(n.as_str(), n.radix())
                .map_or_else(|_| n.as_str().to_owned(), |n| n.to_string())),
            DeValue::Float(n) => Ok(n.as_str().to_owned()),
            DeValue::Boolean(on) => Ok(on.to_string()),
            other => {
                let problem = format!("expected one value, not this {}", other.type_str());
                Err(self.error_at(entry, problem))
            }
        }
    }

    /// Returns a value, or a list of them with `separator` between, as text.
    fn list(&self, entry: &Entry<'_>, separator: &str) -> Result<String> {
        let items = entry.items();
        if items.is_empty() {
            return Err(self.error_at(entry, "expected an item; leave the key out for its default"));
        }
        let items: Result<Vec<_>> = items.iter().map(|item| self.scalar(item)).collect();
        Ok(items?.join(separator))
    }

    /// Sets a key that may be left open. `set` takes one value as the description spells it, and
    /// returns that in the driver's form.
    fn set_or_open(
        &mut self,
        entry: &Entry<'_>,
        (part, key): (Part, &'static str),
        mut set: impl FnMut(&str) -> Result<String>,
    ) -> Result<()> {
        let open = if entry.value.is_array() {
            // This refuses an empty list.
            self.list(entry, "")?;
            let value = |item: &Entry<'_>| {
                set(&self.scalar(item)?).map_err(|error| self.error_at(item, error))
            };
            Open::OneOf(entry.items().iter().map(value).collect::<Result<_>>()?)
        } else {
            let text = self.scalar(entry)?;
            match text.trim().to_lowercase().as_str() {
                UNKNOWN => Open::Unknown,
                UNLIMITED if key == LinkKey::Standard.name() => Open::Unlimited,
                _ => return set(&text).map(drop).map_err(|e| self.error_at(entry, e)),
            }
        };
        let stand_in = self.open_keys.add(part, key, open);
        let result = stand_in.and_then(|value| value.as_deref().map(set).transpose());
        result.map(drop).map_err(|e| self.error_at(entry, e))
    }

    fn document(mut self) -> Result<Checked> {
        let table = DeTable::parse(self.text).map_err(|error| self.syntax_error(&error))?;
        let value = DeValue::Table(table.into_inner());
        let entries = self.entries(&Entry {
            key: String::new(),
            span: 0..0,
            value: &value,
        })?;
        let find = |key| entries.iter().find(|entry| entry.key == key);
        let missing = |key, example| self.error(&(0..0), key, format!("expected {example}"));

        let top_keys = AdapterKey::ALL
            .iter()
            .filter(|key| !LIMIT_KEYS.contains(key));
        let known = top_keys.clone().map(|key| key.name());
        let known = known.chain([
            "name", "driver", ASSUME, "group", "limits", "links", "targets",
        ]);
        let stray = |entry: &&Entry<'_>| !known.clone().any(|key| key == entry.key);
        if let Some(entry) = entries.iter().find(stray) {
            return Err(self.unknown(entry, known));
        }
        let name = find("name").ok_or_else(|| missing("name", "a line such as name = \"dock\""))?;
        let targets = find("targets").map(Entry::items).unwrap_or_default();
        if targets.is_empty() {
            return Err(missing("targets", "at least one [[targets]]"));
        }

        let mut description = self.accept(name, Description::new(&self.scalar(name)?))?;
        let mut own_keys = Vec::new();
        for &key in top_keys {
            if let Some(entry) = find(key.name()) {
                self.adapter_key(&mut description, key, entry)?;
                own_keys.push(key);
            }
        }
        if let Some(limits) = find("limits") {
            self.limits(&mut description, limits)?;
        }
        if let Some(links) = find("links") {
            self.links(&mut description, links)?;
        }
        for (index, target) in targets.iter().enumerate() {
            self.target(&mut description, index, target)?;
        }

        let explain = |error: description::Error| {
            let span = self.span(error.place, error.key).or(match error.place {
                Place::Target(index) => targets.get(index).map(|target| &target.span),
                _ => None,
            });
            self.error(span.unwrap_or(&name.span), error.key, error.problem)
        };
        let adapter = description.build(&Tables).map_err(explain)?;
        self.warn_of_idle_links(&adapter);
        let driver = find("driver").map(|entry| self.driver(entry)).transpose()?;
        let mut checked = Checked {
            driver: None,
            origins: Vec::new(),
            unknown_ranges: self.unknown_ranges.clone(),
            found_modes: Vec::new(),
            own_keys,
            description,
            adapter,
            group: find("group").map(|entry| self.scalar(entry)).transpose()?,
            connectors: self.connectors.clone(),
            unknowns: Vec::new(),
            assumes_fastest: find(ASSUME).map_or(Ok(false), |entry| self.is_fastest(entry))?,
        };
        checked.leave_open(&self.open_keys).map_err(explain)?;
        checked.set_driver(driver);
        Ok(checked)
    }

    fn is_fastest(&self, entry: &Entry<'_>) -> Result<bool> {
        match self.scalar(entry)?.trim().to_lowercase().as_str() {
            SLOWEST => Ok(false),
            FASTEST => Ok(true),
            other => {
                let problem = format!("expected {SLOWEST} or {FASTEST}, not {other:?}");
                Err(self.error_at(entry, problem))
            }
        }
    }

    fn driver(&self, entry: &Entry<'_>) -> Result<Driver> {
        let name = self.scalar(entry)?;
        Driver::from_name(&name).ok_or_else(|| {
            let known = join(Driver::ALL, ", ");
            self.error_at(entry, format!("expected one of {known}, not {name:?}"))
        })
    }

    fn span(&self, place: Place, key: &str) -> Option<&Range<usize>> {
        let found = self
            .spans
            .iter()
            .find(|known| (known.0, known.1) == (place, key));
        found.map(|(.., span)| span)
    }

    /// Warns of each link that limits nothing, which is most likely a mistake.
    fn warn_of_idle_links(&self, adapter: &Blueprint) {
        let caps = &adapter.capabilities;
        for (id, &name) in (0..).zip(adapter.links.iter()) {
            if !caps.targets_on(LinkId(id)).is_empty() || self.open_keys.may_use(name) {
                continue;
            }
            let problem =
                format!("no target uses this link; add link = \"{name}\" to those that do");
            let span = self
                .span(Place::Link(name), "")
                .cloned()
                .unwrap_or_default();
            warn(self.error(&span, name.as_str(), problem));
        }
    }

    fn adapter_key(
        &mut self,
        to: &mut Description,
        key: AdapterKey,
        entry: &Entry<'_>,
    ) -> Result<()> {
        self.spans
            .push((Place::Adapter, key.name(), entry.span.clone()));
        let text = match key {
            AdapterKey::Multisampling
            | AdapterKey::Formats
            | AdapterKey::OverlayFormats
            | AdapterKey::OverlaySources
            | AdapterKey::CursorFormats
            | AdapterKey::Rotations
            | AdapterKey::Scalings
            | AdapterKey::Colours
            | AdapterKey::Contents
            | AdapterKey::DpFallbacks
            | AdapterKey::MstFallbacks
            | AdapterKey::MstSharing
            | AdapterKey::ConverterFallbacks
            | AdapterKey::HdmiFallbacks => self.list(entry, " ")?,
            AdapterKey::MinSize
            | AdapterKey::MaxSize
            | AdapterKey::CursorSize
            | AdapterKey::CursorHint => self.list(entry, "x")?,
            _ => self.scalar(entry)?,
        };
        self.accept(entry, to.set(key, &values::of_adapter(key, &text)))
    }

    fn limits(&mut self, to: &mut Description, table: &Entry<'_>) -> Result<()> {
        let known = LIMIT_KEYS.iter();
        for entry in self.entries(table)? {
            let key = known.clone().find(|key| key.name() == entry.key);
            let key = key.ok_or_else(|| self.unknown(&entry, known.clone()))?;
            self.adapter_key(to, *key, &entry)?;
        }
        Ok(())
    }

    fn links(&mut self, to: &mut Description, table: &Entry<'_>) -> Result<()> {
        for link in self.entries(table)? {
            let name = self.accept(&link, to.add_link(&link.key))?;
            let place = Place::Link(name);
            self.spans.push((place, "", link.span.clone()));
            for entry in self.entries(&link)? {
                let key = LinkKey::from_name(&entry.key);
                let key = key.ok_or_else(|| self.unknown(&entry, LinkKey::ALL))?;
                let mut set = |text: &str| {
                    let text = values::of_link(key, text)?;
                    to.set_link(&link.key, key, &text).map_err(problem)?;
                    Ok(text)
                };
                if matches!(key, LinkKey::Standard | LinkKey::Lanes | LinkKey::Dsc) {
                    self.set_or_open(&entry, (Part::Link(name), key.name()), set)?;
                } else {
                    set(&self.scalar(&entry)?).map_err(|error| self.error_at(&entry, error))?;
                }
                self.spans.push((place, key.name(), entry.span));
            }
        }
        Ok(())
    }

    fn target_key(
        &mut self,
        to: &mut Description,
        index: usize,
        key: TargetKey,
        entry: &Entry<'_>,
    ) -> Result<()> {
        let is_wiring = key == TargetKey::Link && entry.value.is_array();
        let mut set = |text: &str| {
            let text = values::of_target(key, text)?;
            to.set_target(index, key, &text).map_err(problem)?;
            // Only one of several links is checked with the rest of the description.
            let is_link = Name::new(&text).is_ok_and(|name| to.link_index(name).is_some());
            ensure!(
                !is_wiring || is_link,
                "expected one of the adapter's links, not {text:?}"
            );
            Ok(text)
        };
        let text = match key {
            TargetKey::Standard => {
                return self.set_or_open(entry, (Part::Socket(index), key.name()), set)
            }
            _ if is_wiring => {
                return self.set_or_open(entry, (Part::Wiring(index), key.name()), set)
            }
            TargetKey::Sources => self.list(entry, " ")?,
            TargetKey::SizeMm | TargetKey::MaxSize => self.list(entry, "x")?,
            TargetKey::Vrr => self.list(entry, "-")?,
            _ => self.scalar(entry)?,
        };
        set(&text).map(drop).map_err(|e| self.error_at(entry, e))
    }

    fn target(&mut self, to: &mut Description, index: usize, table: &Entry<'_>) -> Result<()> {
        self.accept(table, to.add_target(index))?;
        let mut file = None;
        let mut connector = None;
        let mut has_unknown_ranges = None;
        for entry in self.entries(table)? {
            let name = if let Some(key) = TargetKey::from_name(&entry.key) {
                self.target_key(to, index, key, &entry)?;
                key.name()
            } else if let Some(key) = FileKey::from_name(&entry.key) {
                if file.replace((key, entry.clone())).is_some() {
                    return Err(self.error_at(&entry, "expected modes or edid, not both"));
                }
                key.name()
            } else if entry.key == CONNECTOR {
                connector = Some(self.connector(&entry)?);
                CONNECTOR
            } else if entry.key == RANGES {
                has_unknown_ranges = Some(self.has_unknown_ranges(&entry)?);
                RANGES
            } else {
                let known = TargetKey::NAMES
                    .iter()
                    .chain(FileKey::NAMES)
                    .chain([&CONNECTOR, &RANGES]);
                return Err(self.unknown(&entry, known));
            };
            self.spans.push((Place::Target(index), name, entry.span));
        }
        self.connectors.push(connector);
        if has_unknown_ranges.unwrap_or(matches!(file, Some((FileKey::Edid, _)))) {
            self.unknown_ranges.push(index);
        }

        // The target's link decides which timings its modes have, so they come last.
        let Some((key, entry)) = file else {
            return Ok(());
        };
        let bytes = match key {
            FileKey::Modes => self.modes(&entry, to.plain_blanking(index))?,
            FileKey::Edid => self
                .edid(&entry)
                .map_err(|error| self.error_at(&entry, format!("{error:#}")))?,
        };
        self.accept(&entry, to.set_file(index, key, &bytes))
    }

    fn has_unknown_ranges(&self, entry: &Entry<'_>) -> Result<bool> {
        match self.scalar(entry)?.trim().to_lowercase().as_str() {
            UNKNOWN => Ok(true),
            UNLIMITED => Ok(false),
            _ => Err(self.error_at(entry, format!("expected {UNKNOWN} or {UNLIMITED}"))),
        }
    }

    fn connector(&self, entry: &Entry<'_>) -> Result<String> {
        let name = self.scalar(entry)?;
        if !spelling::is_connector(&name) {
            return Err(self.error_at(entry, "expected a name such as DP-3"));
        }
        let mut others = self.connectors.iter().flatten();
        if others.any(|other| other.eq_ignore_ascii_case(&name)) {
            let problem = format!("expected each only once, but {name} is repeated");
            return Err(self.error_at(entry, problem));
        }
        Ok(name)
    }

    /// Returns the list of modes. Each item is read alone, as a list may span many lines.
    fn modes(&self, entry: &Entry<'_>, plain: Blanking) -> Result<Vec<u8>> {
        // This refuses an empty list.
        self.list(entry, "")?;
        let mut modes = spelling::Modes::default();
        for item in entry.items() {
            let added = modes.add(&self.scalar(&item)?);
            added.map_err(|error| self.error_at(&item, error))?;
        }
        let list = spelling::mode_list(&modes.finish(), plain)
            .map_err(|error| self.error_at(entry, error))?;
        Ok(list.into_bytes())
    }

    /// Returns the EDID that stands in the description, or in the file that it names.
    fn edid(&self, entry: &Entry<'_>) -> Result<Vec<u8>> {
        const NAME: &str = "the text";

        let text = entry.value.as_str().filter(|text| !text.trim().is_empty());
        let text = text.context("expected a file's name, or an EDID in hex")?;
        let path = self.path.with_file_name("").join(text);
        let is_long_word = text.len() > BLOCK_LEN && !text.contains('/');
        let is_inline = text.trim().contains('\n') || (is_long_word && !path.exists());
        if is_inline {
            let monitors = select::monitors_in(text.as_bytes(), NAME, Choice::default())?;
            select::only_edid(monitors, NAME)
        } else {
            (self.read_edid)(&path)
        }
    }
}
