// SPDX-License-Identifier: GPL-2.0

//! Finds the EDIDs in pasted text: a dump, a log, a registry export or a listing of several monitors.

use super::{
    dump,
    heading::Heading,
    preprocess,
    rows::{self, undamaged, Layout, MAX_LEN},
};
use crate::input::text;
use anyhow::{anyhow, ensure, Result};
use base64::{
    alphabet::STANDARD,
    engine::{general_purpose::NO_PAD, GeneralPurpose},
    Engine,
};
use std::{
    collections::{HashMap, HashSet},
    iter,
};
use vidpn_model::monitor::edid;

const BASE64_HEADER: &str = "AP///////w";

/// An EDID in a file, unrepaired.
pub struct Found {
    /// The connector that the text before it names.
    pub connector: Option<String>,
    /// That name would show a dock.
    pub shows_docks: bool,
    pub bytes: Vec<u8>,
}

/// The line on which an EDID starts.
struct Start<'a> {
    number: usize,
    /// Where the line starts and ends in the text.
    from: usize,
    to: usize,
    /// `None` stands for base64.
    layout: Option<Layout>,
    /// The last heading since the EDID before.
    heading: Option<Heading<'a>>,
}

fn starts(text: &str) -> impl Iterator<Item = Start<'_>> {
    let mut to = 0;
    let mut heading = None;
    let lines = (1..).zip(text.split_inclusive('\n'));
    lines.filter_map(move |(number, line)| {
        to += line.len();
        let layout = Layout::find(line);
        let start = (layout.is_some() || line.contains(BASE64_HEADER)).then(|| Start {
            number,
            from: to - line.len(),
            to,
            layout,
            heading: heading.take(),
        });
        heading = Heading::parse(line).or(heading);
        start
    })
}

fn read_base64(text: &str, number: usize) -> Result<Vec<u8>> {
    const LENIENT: GeneralPurpose =
        GeneralPurpose::new(&STANDARD, NO_PAD.with_decode_allow_trailing_bits(true));

    let digits: String = text[text.find(BASE64_HEADER).unwrap_or(0)..]
        .chars()
        .filter(|&c| !c.is_whitespace() && !">\"'`“”,\\".contains(c))
        .take_while(|c| c.is_ascii_alphanumeric() || "+/".contains(*c))
        .take((MAX_LEN * 4).div_ceil(3))
        .collect();
    // Three blocks need no padding, so nothing parts them from the words that follow.
    let usable = digits.len() - usize::from(digits.len() % 4 == 1);
    let bytes = LENIENT.decode(&digits[..usable]).unwrap_or_default();
    match undamaged(&bytes) {
        Some(edid) => Ok(edid),
        None => GeneralPurpose::new(&STANDARD, NO_PAD)
            .decode(&digits)
            .map_err(|error| {
                anyhow!("expected base64 in the EDID that starts on line {number}: {error}")
            }),
    }
}

/// Returns the first connectors, up to `most`, that a listing says have a monitor, but that have
/// none of `found`.
pub fn without_edid(file: &[u8], found: &[Found], most: usize) -> Vec<String> {
    let text = preprocess::clean(&text::decode_lossy(file));
    let named = found.iter().filter_map(|found| found.connector.as_deref());
    let mut seen: HashSet<_> = named.collect();
    let headings = text.lines().filter_map(Heading::parse);
    headings
        .filter(|heading| heading.is_connected && seen.insert(heading.connector))
        .take(most)
        .map(|heading| heading.connector.to_owned())
        .collect()
}

/// Returns each EDID in `text`, with its heading. Some monitors give all or the start of theirs
/// twice, before or after the whole, and that is one EDID.
fn edids(text: &str) -> impl Iterator<Item = Result<(Option<Heading<'_>>, Vec<u8>)>> {
    let mut starts = starts(text).peekable();
    let mut pieces = iter::from_fn(move || {
        let start = starts.next()?;
        let next = starts.peek();
        let own = &text[start.from..next.map_or(text.len(), |next| next.from)];
        let longer = &text[start.from..next.map_or(text.len(), |next| next.to)];
        let bytes = match start.layout {
            Some(layout) => rows::read(layout, own, longer, start.number),
            None => read_base64(own, start.number),
        };
        Some(bytes.map(|bytes| (start.heading, bytes)))
    })
    .peekable();
    iter::from_fn(move || {
        let mut edid = pieces.next()?;
        while let (Ok((_, bytes)), Some(Ok((None, next)))) = (&mut edid, pieces.peek()) {
            if next.starts_with(bytes) {
                bytes.clone_from(next);
            } else if !bytes.starts_with(next) {
                break;
            }
            pieces.next();
        }
        Some(edid)
    })
}

fn search(file: &[u8], most: usize) -> Result<Vec<Found>> {
    let text = preprocess::clean(&text::decode_lossy(file));
    let mut all = Vec::new();
    let mut seen: HashMap<Vec<u8>, HashSet<Option<&str>>> = HashMap::new();
    let mut edids = edids(&text);
    while let Some(edid) = edids.next().filter(|_| all.len() < most) {
        let (heading, bytes) = edid?;
        // A log has the same monitor again at each probe.
        let connector = heading.map(|heading| heading.connector);
        let connectors = seen.entry(bytes.clone()).or_default();
        if (connector.is_some() || connectors.is_empty()) && connectors.insert(connector) {
            all.push(Found {
                connector: connector.map(String::from),
                shows_docks: heading.is_some_and(|heading| heading.shows_docks),
                bytes,
            });
        }
    }
    Ok(all)
}

/// Returns whether any of the blocks in `bytes` starts an EDID that the search cannot see.
fn has_damaged_header(bytes: &[u8]) -> bool {
    let mut repaired = bytes.chunks(edid::BLOCK_LEN).flat_map(edid::repair);
    repaired.any(|base| base.findings.contains(&edid::Finding::Header))
}

/// Returns whether `error` says that nothing in a file starts as an EDID does.
pub fn is_absent(error: &anyhow::Error) -> bool {
    error.downcast_ref() == Some(&dump::Error::NoHeader)
}

/// Returns every EDID in a file, of which there is at least one.
pub fn find(file: &[u8]) -> Result<Vec<Found>> {
    find_up_to(file, usize::MAX)
}

/// Like [`find`], but stops at `most`.
pub fn find_up_to(file: &[u8], most: usize) -> Result<Vec<Found>> {
    let searched = if edid::has_header(file) {
        Ok(Vec::new())
    } else {
        search(file, most)
    };
    // The search needs a whole header in text. `dump` also takes binary files and damaged headers.
    let dumped = dump::read(file);
    if let Ok(all @ [first, ..]) = searched.as_deref() {
        ensure!(
            !dumped.as_deref().is_ok_and(has_damaged_header),
            "one of several EDIDs has a damaged header; give that one in a file of its own"
        );
        if all.len() > 1 || undamaged(&first.bytes).is_some() {
            return searched;
        }
    }
    match (searched, dumped) {
        (Ok(all), Ok(bytes)) if all.iter().any(|found| found.bytes.len() > bytes.len()) => Ok(all),
        (Ok(all), Ok(bytes)) if !all.is_empty() && edid::repair(&bytes).is_err() => Ok(all),
        (_, Ok(bytes)) => Ok(vec![Found {
            connector: None,
            shows_docks: false,
            bytes,
        }]),
        (Ok(all), Err(error)) if all.is_empty() => Err(error.into()),
        (searched, Err(_)) => searched,
    }
}
