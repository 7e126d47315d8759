// SPDX-License-Identifier: GPL-2.0

//! Reads an adapter's description from TOML, and blames each mistake on a line and a key.

use crate::{input, output::join};
use anyhow::{anyhow, Error, Result};
use std::{collections::HashMap, fmt::Display, ops::Range, path::Path};
use toml::{
    de::{DeTable, DeValue},
    Spanned,
};
use vidpn_model::{
    description::{self, AdapterKey, Blueprint, Description, FileKey, LinkKey, Place, TargetKey},
    monitor::{text, Request},
    standards::Tables,
};

/// The keys of the `[limits]` table. The adapter's other keys stand at the top.
const LIMIT_KEYS: &[AdapterKey] = &[
    AdapterKey::PixelClockKhz,
    AdapterKey::MemoryMib,
    AdapterKey::Scalers,
    AdapterKey::Clocks,
];

/// A description with no mistake in it.
pub struct Checked {
    pub description: Description,
    pub adapter: Blueprint,
}

/// A key in lower case, where it stands, and its value.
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

struct Reader<'a> {
    path: &'a Path,
    text: &'a str,
    /// Where each key stands, by its place, for the mistakes that only the whole shows.
    spans: HashMap<(Option<usize>, &'static str), Range<usize>>,
}

/// Reads and checks the description at `path`.
pub fn read(path: &Path) -> Result<Checked> {
    let bytes = input::read(path)?;
    let text = text::decode(&bytes).map_err(|error| {
        let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        let line = valid.matches('\n').count() + 1;
        anyhow!("{}:{line}: {error}; save it as UTF-8", path.display())
    })?;
    let text = text.as_str().replace("\r\n", "\n");
    let spans = HashMap::new();
    Reader {
        path,
        text: &text,
        spans,
    }
    .document()
}

impl Reader<'_> {
    fn line(&self, span: &Range<usize>) -> usize {
        let before = self.text.bytes().take(span.start);
        before.filter(|&byte| byte == b'\n').count() + 1
    }

    fn error(&self, span: &Range<usize>, key: &str, problem: impl Display) -> Error {
        let (file, line) = (self.path.display(), self.line(span));
        anyhow!("{file}:{line}: {key}: {problem}")
    }

    fn blame(&self, entry: &Entry<'_>, problem: impl Display) -> Error {
        self.error(&entry.span, &entry.key, problem)
    }

    fn unknown(&self, entry: &Entry<'_>, known: impl IntoIterator<Item = impl Display>) -> Error {
        let known = join(known, ", ");
        self.blame(entry, format!("unknown key here; expected one of {known}"))
    }

    fn accept<T>(&self, entry: &Entry<'_>, result: Result<T, description::Error>) -> Result<T> {
        result.map_err(|error| self.blame(entry, error.problem))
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
            return Err(self.blame(table, format!("expected a table, not this {found}")));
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
                return Err(self.blame(entry, problem));
            }
        }
        Ok(entries)
    }

    /// Returns a single value as configfs would take it.
    fn scalar(&self, entry: &Entry<'_>) -> Result<String> {
        match entry.value {
            DeValue::String(text) if text.trim().is_empty() => {
                Err(self.blame(entry, "expected a value; leave the key out for its default"))
            }
            DeValue::String(text) => Ok(text.to_string()),
            DeValue::Integer(n) => Ok(i128::from_str_radix(n.as_str(), n.radix())
                .map_or_else(|_| n.as_str().to_owned(), |n| n.to_string())),
            DeValue::Float(n) => Ok(n.as_str().to_owned()),
            DeValue::Boolean(on) => Ok(on.to_string()),
            other => {
                let problem = format!("expected one value, not this {}", other.type_str());
                Err(self.blame(entry, problem))
            }
        }
    }

    /// Returns a value or a list of them as configfs would take it.
    fn list(&self, entry: &Entry<'_>, separator: &str) -> Result<String> {
        let items = entry.items();
        if items.is_empty() {
            return Err(self.blame(entry, "expected an item; leave the key out for its default"));
        }
        let items: Result<Vec<_>> = items.iter().map(|item| self.scalar(item)).collect();
        Ok(items?.join(separator))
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
        let known = known.chain(["name", "limits", "links", "targets"]);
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
        for &key in top_keys {
            if let Some(entry) = find(key.name()) {
                self.adapter_key(&mut description, key, entry)?;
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

        let adapter = description.build(&Tables).map_err(|error| {
            let index = match error.place {
                Place::Target(index) => Some(index),
                _ => None,
            };
            let span = self.spans.get(&(index, error.key));
            let span = span.or(index.and_then(|index| Some(&targets.get(index)?.span)));
            self.error(span.unwrap_or(&name.span), error.key, error.problem)
        })?;
        Ok(Checked {
            description,
            adapter,
        })
    }

    fn adapter_key(
        &mut self,
        to: &mut Description,
        key: AdapterKey,
        entry: &Entry<'_>,
    ) -> Result<()> {
        self.spans.insert((None, key.name()), entry.span.clone());
        let text = match key {
            AdapterKey::Multisampling
            | AdapterKey::Formats
            | AdapterKey::Rotations
            | AdapterKey::Scalings
            | AdapterKey::Colours
            | AdapterKey::Contents => self.list(entry, " ")?,
            AdapterKey::MinSize | AdapterKey::MaxSize | AdapterKey::CursorSize => {
                self.list(entry, "x")?
            }
            _ => self.scalar(entry)?,
        };
        self.accept(entry, to.set(key, &text))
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

    fn links(&self, to: &mut Description, table: &Entry<'_>) -> Result<()> {
        for link in self.entries(table)? {
            self.accept(&link, to.add_link(&link.key))?;
            for entry in self.entries(&link)? {
                let key = LinkKey::from_name(&entry.key);
                let key = key.ok_or_else(|| self.unknown(&entry, LinkKey::ALL))?;
                self.accept(&entry, to.set_link(&link.key, key, &self.scalar(&entry)?))?;
            }
        }
        Ok(())
    }

    fn target(&mut self, to: &mut Description, index: usize, table: &Entry<'_>) -> Result<()> {
        self.accept(table, to.add_target(index))?;
        let mut has_file = false;
        for entry in self.entries(table)? {
            let name = if let Some(key) = TargetKey::from_name(&entry.key) {
                let text = match key {
                    TargetKey::Sources => self.list(&entry, " ")?,
                    TargetKey::SizeMm | TargetKey::MaxSize => self.list(&entry, "x")?,
                    TargetKey::Link => self.scalar(&entry)?.to_lowercase(),
                    _ => self.scalar(&entry)?,
                };
                self.accept(&entry, to.set_target(index, key, &text))?;
                key.name()
            } else if let Some(key) = FileKey::from_name(&entry.key) {
                if std::mem::replace(&mut has_file, true) {
                    return Err(self.blame(&entry, "expected modes or edid, not both"));
                }
                let bytes = match key {
                    FileKey::Modes => self.modes(&entry)?,
                    FileKey::Edid => self.edid(&entry)?,
                };
                self.accept(&entry, to.set_file(index, key, &bytes))?;
                key.name()
            } else {
                let known = TargetKey::ALL.iter().map(|key| key.name());
                let files = FileKey::ALL.iter().map(|key| key.name());
                return Err(self.unknown(&entry, known.chain(files)));
            };
            self.spans.insert((Some(index), name), entry.span);
        }
        Ok(())
    }

    /// Returns the list of modes. Each is tried alone first, as a list may span many lines.
    fn modes(&self, entry: &Entry<'_>) -> Result<Vec<u8>> {
        for item in entry.items() {
            Request::parse_list(&self.scalar(&item)?)
                .try_for_each(|request| request?.signal(&Tables).map(drop))
                .map_err(|error| self.blame(&item, error))?;
        }
        Ok(self.list(entry, "\n")?.into_bytes())
    }

    fn edid(&self, entry: &Entry<'_>) -> Result<Vec<u8>> {
        let path = self.path.with_file_name("").join(self.scalar(entry)?);
        input::read_edid(&path).map_err(|error| self.blame(entry, format!("{error:#}")))
    }
}
