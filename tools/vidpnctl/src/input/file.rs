// SPDX-License-Identifier: GPL-2.0

//! Reads the files that the user names.

use super::{
    listing::{self, Listed},
    select::{monitors_in, only_edid, Choice},
    text,
};
use anyhow::{anyhow, ensure, Context, Result};
use std::{
    borrow::Cow,
    fs::File,
    io::{self, Read},
    path::Path,
    sync::LazyLock,
};

/// As much as configfs takes, and far more than any description needs.
const MAX_KIB: u64 = 256;

/// An EDID may come in a long log.
const MAX_LOG_KIB: u64 = 16 << 10;

/// The path that stands for standard input.
const STDIN: &str = "-";

/// Standard input is kept, since a command line may name it more than once.
static INPUT: LazyLock<io::Result<Vec<u8>>> = LazyLock::new(|| take(io::stdin(), MAX_LOG_KIB));

/// Returns what messages call the file.
pub fn name(path: &Path) -> String {
    if path.as_os_str() == STDIN {
        "standard input".into()
    } else {
        path.display().to_string()
    }
}

/// Returns the bytes of a file that is neither empty nor too long. `-` is standard input.
pub fn read(path: &Path) -> Result<Vec<u8>> {
    read_up_to(path, MAX_KIB).map(Cow::into_owned)
}

/// Reads one byte more than `max_kib` at most.
fn take(from: impl Read, max_kib: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    from.take(max_kib * 1024 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn read_up_to(path: &Path, max_kib: u64) -> Result<Cow<'static, [u8]>> {
    let name = name(path);
    let context = || format!("cannot read {name}");
    let bytes = if path.as_os_str() == STDIN {
        Cow::Borrowed(INPUT.as_deref().with_context(context)?)
    } else {
        let bytes = File::open(path).and_then(|file| take(file, max_kib));
        Cow::Owned(bytes.with_context(context)?)
    };
    ensure!(!bytes.is_empty(), "{name} is empty");
    check_len(&name, &bytes, max_kib)?;
    Ok(bytes)
}

fn check_len(name: &str, bytes: &[u8], max_kib: u64) -> Result<()> {
    ensure!(
        bytes.len() as u64 <= max_kib * 1024,
        "{name} is longer than the limit of {max_kib} KiB"
    );
    Ok(())
}

/// Splits `FILE#CONNECTOR`, unless a file has the whole name.
fn split_choice(path: &Path) -> (&Path, Option<&str>) {
    let parts = path.to_str().and_then(|text| text.rsplit_once('#'));
    match parts.filter(|_| !path.exists()) {
        Some((file, connector)) => (Path::new(file), Some(connector)),
        None => (path, None),
    }
}

/// Returns whether `FILE` or `FILE#CONNECTOR` names a file that is there, or standard input.
pub fn exists(path: &Path) -> bool {
    let (file, _) = split_choice(path);
    file.as_os_str() == STDIN || file.exists()
}

/// What `FILE` or `FILE#CONNECTOR` stands for: an EDID, a log or a listing.
pub struct Log<'a> {
    name: String,
    bytes: Cow<'static, [u8]>,
    connector: Option<&'a str>,
}

impl<'a> Log<'a> {
    pub fn read(path: &'a Path) -> Result<Self> {
        let (file, connector) = split_choice(path);
        Ok(Self {
            name: name(file),
            bytes: read_up_to(file, MAX_LOG_KIB)?,
            connector,
        })
    }

    /// Returns its text, if it is a description after all.
    pub fn description(&self) -> Result<Option<String>> {
        let starts_targets = |line: &str| {
            let key = line.split(['=', ']']).next().unwrap_or(line);
            let key = key.trim_start().trim_start_matches('[');
            key.trim().eq_ignore_ascii_case("targets")
        };
        if !text::decode_lossy(&self.bytes).lines().any(starts_targets) {
            return Ok(None);
        }
        check_len(&self.name, &self.bytes, MAX_KIB)?;
        let text = text::decode(&self.bytes)
            .map_err(|error| anyhow!("{}:{}: {error}; save it as UTF-8", self.name, error.line))?;
        Ok(Some(text))
    }

    /// Has `read` take all of its connectors, if it is a whole dump and none of them is picked.
    pub fn with_whole_cards<T>(
        &self,
        read: impl FnOnce(Vec<Listed>) -> Result<T>,
    ) -> Result<Option<T>> {
        if self.connector.is_some() {
            return Ok(None);
        }
        let all = listing::whole_cards(&text::decode_lossy(&self.bytes));
        let result = all.and_then(|all| all.map(read).transpose());
        result.with_context(|| self.name.clone())
    }

    /// Returns its monitors. With `card`, those of other cards are left out.
    pub fn monitors(&self, card: Option<&str>) -> Result<Vec<Listed>> {
        let connector = self.connector;
        monitors_in(&self.bytes, &self.name, Choice { connector, card })
    }
}

/// Returns the monitors that `FILE` or `FILE#CONNECTOR` stands for.
pub fn read_monitors(path: &Path) -> Result<Vec<Listed>> {
    Log::read(path)?.monitors(None)
}

/// Returns the one EDID that `FILE` or `FILE#CONNECTOR` stands for.
pub fn read_edid(path: &Path) -> Result<Vec<u8>> {
    only_edid(read_monitors(path)?, &path.display().to_string())
}
