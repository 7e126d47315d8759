// SPDX-License-Identifier: GPL-2.0

//! The descriptions in `/etc/vidpn`, which are created at boot, and the group that each one names.
//!
//! The package's `postrm` knows both marks, so that a purge takes out what `allow` has written.

use super::transaction::ChangeLock;
use crate::{
    input::{file, text},
    output,
};
use anyhow::{ensure, Context, Result};
use std::{
    fs,
    ops::Range,
    path::{Path, PathBuf},
};
use toml::de::{DeTable, DeValue};
use toml_edit::{value, DocumentMut};

const DIRECTORY: &str = "/etc/vidpn";

/// The names of the adapters that were described when `vidpn.service` started, one on each line.
const STARTED: &str = "/run/vidpnctl/started";

/// The first line of a file that `allow` has created.
const FILE_MARK: &str = "# Written by vidpnctl allow. Remove this line if you change the file.\n";

/// The end of a line that `allow` has added to a file of the user's.
const LINE_MARK: &str = "# Added by vidpnctl allow.";

/// A key at the top of a description.
struct Key {
    value: String,
    /// The whole lines that it stands on.
    lines: Range<usize>,
}

impl Key {
    fn find(text: &str, table: &DeTable<'_>, name: &str) -> Option<Self> {
        let mut entries = table.iter();
        let (key, value) = entries.find(|(key, _)| key.get_ref().eq_ignore_ascii_case(name))?;
        let before = &text[..key.span().start];
        let start = before.rfind('\n').map_or(0, |newline| newline + 1);
        let after = value.span().end;
        let end = text[after..]
            .find('\n')
            .map_or(text.len(), |newline| after + newline + 1);
        let value = match value.get_ref() {
            DeValue::String(text) => text.trim().to_owned(),
            DeValue::Integer(n) => i128::from_str_radix(n.as_str(), n.radix())
                .ok()?
                .to_string(),
            DeValue::Float(n) => n.as_str().to_owned(),
            DeValue::Boolean(on) => on.to_string(),
            _ => return None,
        };
        Some(Self {
            value,
            lines: start..end,
        })
    }
}

/// A description that is created at boot.
pub struct BootFile {
    pub path: PathBuf,
    text: String,
    name: Key,
    group: Option<Key>,
}

fn entries() -> Vec<PathBuf> {
    let entries = fs::read_dir(DIRECTORY).into_iter().flatten().flatten();
    let mut paths = Vec::from_iter(entries.map(|entry| entry.path()));
    paths.sort();
    paths
}

fn is_hidden(path: &Path) -> bool {
    path.file_name()
        .is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
}

fn is_toml(path: &Path) -> bool {
    path.extension().is_some_and(|kind| kind == "toml")
}

/// Returns the files that `vidpn.service` takes.
pub fn paths() -> Vec<PathBuf> {
    let mut paths = entries();
    paths.retain(|path| is_toml(path) && !is_hidden(path));
    paths
}

/// Returns the names that [`set_started`] was last given in this boot.
pub fn started() -> Vec<String> {
    let text = fs::read_to_string(STARTED).unwrap_or_default();
    text.lines().map(str::to_owned).collect()
}

/// Records which adapters belong to `vidpn.service`.
pub fn set_started(names: &[String]) -> Result<()> {
    // Taking the lock makes the directory.
    let _lock = ChangeLock::acquire()?;
    output::file::write(Path::new(STARTED), names.join("\n"))
}

/// Returns the line that names `group`, with `comment` at its end.
fn group_line(group: &str, comment: &str) -> String {
    let mut document = DocumentMut::new();
    document["group"] = value(toml_edit::Value::from(group).decorated(" ", comment));
    document.to_string()
}

impl BootFile {
    /// Reads a file, unless it is so damaged that no adapter can come of it.
    pub fn read(path: &Path) -> Option<Self> {
        let decoded = text::decode(&file::read(path).ok()?).ok()?;
        let text = decoded.as_str();
        let table = DeTable::parse(text).ok()?.into_inner();
        Some(Self {
            path: path.to_owned(),
            text: text.to_owned(),
            name: Key::find(text, &table, "name")?,
            group: Key::find(text, &table, "group"),
        })
    }

    /// Returns those of [`paths`] that name an adapter.
    pub fn all() -> Vec<Self> {
        paths().iter().filter_map(|path| Self::read(path)).collect()
    }

    /// Returns the name of the adapter.
    pub fn adapter(&self) -> &str {
        &self.name.value
    }

    /// Returns the group's name or number.
    pub fn group(&self) -> Option<&str> {
        self.group.as_ref().map(|key| key.value.as_str())
    }

    /// Returns whether the user has written or changed the file.
    pub fn is_users_own(&self) -> bool {
        !self.text.starts_with(FILE_MARK)
    }

    /// Adds a group to a file that names none. All its other bytes stay, line ends included.
    pub fn add_group(&self, group: &str) -> Result<()> {
        let (before, after) = self.text.split_at(self.name.lines.start);
        let line_end = if after.contains("\r\n") { "\r\n" } else { "\n" };
        let line = group_line(group, &format!("   {LINE_MARK}")).replace('\n', line_end);
        let text = format!("{before}{line}{after}");
        output::file::write(&self.path, text)
    }

    /// Takes out what `allow` has written. A group that the user has written becomes a comment.
    pub fn remove_group(&self) -> Result<()> {
        if !self.is_users_own() {
            // The directory is synced so that a loss of power cannot bring the right back.
            return fs::remove_file(&self.path)
                .and_then(|()| fs::File::open(DIRECTORY)?.sync_all())
                .with_context(|| format!("cannot remove {}", self.path.display()));
        }
        let Some(Key { lines, .. }) = &self.group else {
            return Ok(());
        };
        let kept = self.text[lines.clone()]
            .split_inclusive('\n')
            .filter(|line| !line.trim_end().ends_with(LINE_MARK));
        let comment = String::from_iter(kept.flat_map(|line| ["# ", line]));
        let mut text = self.text.clone();
        text.replace_range(lines.clone(), &comment);
        output::file::write(&self.path, text)
    }
}

/// Returns where `allow` describes an adapter, and fails if a file of the user's is in the way.
pub fn free_path(adapter: &str) -> Result<PathBuf> {
    let path = Path::new(DIRECTORY).join(format!("{adapter}.toml"));
    let present = fs::read(&path).unwrap_or_default();
    ensure!(
        present.is_empty() || present.starts_with(FILE_MARK.as_bytes()),
        "{} is your own, and does not describe an adapter named {adapter}; mend it or move it away",
        path.display()
    );
    Ok(path)
}

/// Creates a description that names `group`.
pub fn write_new(path: &Path, group: &str, description: &str) -> Result<()> {
    fs::create_dir_all(DIRECTORY).with_context(|| format!("cannot make {DIRECTORY}"))?;
    let line = group_line(group, "");
    output::file::write(path, format!("{FILE_MARK}{line}{description}"))
}

/// Removes the copies, such as `.monitors.toml.x7Kq2b`, that were not renamed before a kill.
pub fn remove_unfinished_copies() {
    const RANDOM_LEN: usize = 6;

    for path in entries() {
        let is_random = path.extension().is_some_and(|end| end.len() == RANDOM_LEN);
        if is_hidden(&path) && is_random && is_toml(&path.with_extension("")) {
            // Nothing reads such a file, so it may stay.
            let _ = fs::remove_file(path);
        }
    }
}
