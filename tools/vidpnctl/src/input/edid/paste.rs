// SPDX-License-Identifier: GPL-2.0

//! Finds the EDIDs in pasted text: a dump, a log, a registry export or a listing of several monitors.
//!
//! An EDID starts at its fixed header, and the words of that row show how the bytes are written. Later
//! rows may have an offset, a time or a label that looks like a byte too. So each way to cut a row is
//! tried, and the checksums say which is right.

use super::{dump, preprocess};
use crate::input::{spelling::figures, text};
use anyhow::{anyhow, bail, Result};
use base64::Engine;
use vidpn_model::monitor::edid::{self, BLOCK_LEN, HEADER};

const BASE64_HEADER: &str = "AP///////w";

/// A line with fewer bytes than this is a label, unless it ends a block.
const FEWEST_BYTES: usize = 6;

/// An EDID in a file, unrepaired.
#[derive(PartialEq)]
pub struct Found {
    /// The connector that the text before it names.
    pub connector: Option<String>,
    pub bytes: Vec<u8>,
}

/// How the bytes are written.
#[derive(Clone, Copy, PartialEq)]
enum Notation {
    Hex,
    /// In little-endian pairs, as plain `hexdump` prints them.
    Swapped,
    Decimal,
}

/// A rule for which of the bytes on a line belong to the EDID.
#[derive(Clone, Copy)]
enum Cut {
    All,
    /// Those after as many words as stand before the header.
    InColumn,
    Last,
    First,
}

/// The layout of a dump, as the row with the header shows it.
#[derive(Clone, Copy)]
struct Layout {
    notation: Notation,
    /// The number of words before the header.
    column: usize,
    /// The bytes in the header's first word.
    word_len: usize,
}

/// The result of reading the rows with one [`Cut`].
struct Reading {
    bytes: Vec<u8>,
    /// The index of the first line that has only a part of a row.
    bad_row: Option<usize>,
    /// The length at the last end of a block that a short row or a label follows.
    block_end: Option<usize>,
}

impl Reading {
    /// Returns the bytes if they make whole blocks. Unrelated numbers after those are left out.
    fn whole(&self) -> Option<&[u8]> {
        let is_all = |len: &usize| {
            self.bytes.len() - len < BLOCK_LEN / 2 || !lacks_blocks(&self.bytes[..*len])
        };
        match self.bytes.len() % BLOCK_LEN {
            0 if self.bad_row.is_none() => Some(&self.bytes),
            _ => self.block_end.filter(is_all).map(|len| &self.bytes[..len]),
        }
    }
}

fn words(line: &str) -> Vec<&str> {
    // `hexdump -C` has the same bytes as text, between bars.
    let parts = line
        .split_once("  |")
        .filter(|(_, text)| text.trim_end().ends_with('|'));
    let line = parts.map_or(line, |(bytes, _)| bytes);
    preprocess::words(line).collect()
}

impl Notation {
    fn bytes(self, word: &str) -> Option<Vec<u8>> {
        if self == Self::Decimal {
            return Some(vec![word.parse().ok()?]);
        }
        let digits = match figures::strip_prefix(word, "0x") {
            Some(digit) if digit.len() == 1 => {
                return Some(vec![u8::from_str_radix(digit, 16).ok()?])
            }
            Some(digits) => digits,
            None => word
                .strip_prefix('x')
                .or(word.strip_suffix('h'))
                .unwrap_or(word),
        };
        let pairs = (0..digits.len())
            .step_by(2)
            .map(|at| digits.get(at..at + 2));
        let mut bytes: Vec<u8> = pairs
            .map(|pair| u8::from_str_radix(pair?, 16).ok())
            .collect::<Option<_>>()?;
        if self == Self::Swapped {
            bytes.reverse();
        }
        Some(bytes).filter(|bytes| !bytes.is_empty())
    }
}

impl Layout {
    /// Looks for the header on a line.
    fn find(words: &[&str]) -> Option<Self> {
        let at = |column: usize, notation: Notation| {
            let word_len = notation.bytes(words[column])?.len();
            let layout = Self {
                notation,
                column,
                word_len,
            };
            // The first of several zeros may be an offset, as in `00 00 ff`.
            let head = &words[column..words.len().min(column + HEADER.len())];
            layout.run(head).starts_with(&HEADER).then_some(layout)
        };
        let notations = [Notation::Hex, Notation::Decimal, Notation::Swapped];
        (0..words.len()).find_map(|column| notations.into_iter().find_map(|n| at(column, n)))
    }

    /// Returns the bytes of the words at the start of `words` that are like the header's.
    fn run(&self, words: &[&str]) -> Vec<u8> {
        let is_like = |bytes: &Vec<u8>| {
            bytes.len() == self.word_len
                || self.word_len >= HEADER.len() && bytes.len() >= FEWEST_BYTES
        };
        let bytes = words
            .iter()
            .map_while(|word| self.notation.bytes(word).filter(is_like));
        bytes.flatten().collect()
    }

    /// Returns the longest run on a line.
    fn longest_run(&self, mut words: &[&str]) -> Vec<u8> {
        let mut longest = Vec::new();
        while !words.is_empty() {
            let run = self.run(words);
            words = &words[(run.len() / self.word_len).clamp(1, words.len())..];
            if run.len() > longest.len() {
                longest = run;
            }
        }
        longest
    }

    fn row(&self, words: &[&str], cut: Cut, width: usize) -> Vec<u8> {
        let mut row = match cut {
            Cut::InColumn => self.run(words.get(self.column..).unwrap_or_default()),
            _ => self.longest_run(words),
        };
        match cut {
            Cut::All => {}
            Cut::InColumn | Cut::First => row.truncate(width),
            Cut::Last => drop(row.drain(..row.len().saturating_sub(width))),
        }
        row
    }

    /// Reads `lines`, the first of which has the header.
    fn read(&self, lines: &[&str], cut: Cut) -> Reading {
        let mut bytes = self.run(&words(lines[0])[self.column..]);
        if !matches!(cut, Cut::All) {
            // The text column of `xxd` can start with something like a byte.
            bytes.truncate(bytes.len() / HEADER.len() * HEADER.len());
        }
        let width = bytes.len();
        let mut bad_row = None;
        let mut block_end = None;
        for (index, line) in lines.iter().enumerate().skip(1) {
            if line.trim() == "*" {
                let offset = lines
                    .get(index + 1)
                    .and_then(|next| offset(lines[1], next, width));
                let row = bytes[bytes.len() - width..].to_vec();
                while bytes.len() < offset.unwrap_or(0).min(256 * BLOCK_LEN) {
                    bytes.extend(&row);
                }
                continue;
            }
            let row = self.row(&words(line), cut, width);
            let is_inside = bytes.len() % BLOCK_LEN != 0;
            if !is_inside && is_column_header(&row) {
                continue;
            }
            let ends_block = is_inside && (bytes.len() + row.len()) % BLOCK_LEN == 0;
            let digits = line.chars().filter(char::is_ascii_hexdigit).count();
            let is_short = row.len() < width;
            let looks_like_a_row = digits + 2 >= 2 * width && width <= 2 * BLOCK_LEN;
            let row_is_expected = is_inside || index == 1 || !row.is_empty();
            if is_short && !ends_block && looks_like_a_row && row_is_expected {
                bad_row.get_or_insert(index);
            }
            if row.len() >= FEWEST_BYTES || ends_block {
                bytes.extend(row);
            }
            if is_short && bytes.len() % BLOCK_LEN == 0 && bad_row.is_none() {
                block_end = Some(bytes.len());
            }
        }
        Reading {
            bytes,
            bad_row,
            block_end,
        }
    }
}

/// Returns whether `row` numbers the columns, as some dumps do above each block.
fn is_column_header(row: &[u8]) -> bool {
    row.len() >= HEADER.len() && row.iter().map(|&byte| usize::from(byte)).eq(0..row.len())
}

/// Returns the offset that starts `line`, where rows have been left out for being all the same.
/// `second` is the second row, whose offset tells octal and decimal from hex.
fn offset(second: &str, line: &str, width: usize) -> Option<usize> {
    let number = |line, radix| usize::from_str_radix(words(line).first()?, radix).ok();
    let radix = [8, 10]
        .into_iter()
        .find(|&radix| number(second, radix) == Some(width));
    number(line, radix.unwrap_or(16))
}

/// Returns the EDID at the start of `bytes`, if it is whole and every checksum is right.
fn undamaged(bytes: &[u8]) -> Option<Vec<u8>> {
    let repaired = edid::repair(bytes).ok()?;
    let is_undamaged = !repaired.findings.iter().any(edid::Finding::is_damage);
    is_undamaged.then(|| repaired.bytes.to_vec())
}

/// Returns whether `bytes` end before the last block that they declare.
fn lacks_blocks(bytes: &[u8]) -> bool {
    let is_missing = |finding: &edid::Finding| matches!(finding, edid::Finding::Missing { .. });
    edid::repair(bytes).map_or(true, |repaired| repaired.findings.iter().any(is_missing))
}

/// Reads one EDID from `lines`, of which the first is line `number` of its file.
fn read_rows(layout: Layout, lines: &[&str], number: usize) -> Result<Vec<u8>> {
    let cuts = [Cut::All, Cut::InColumn, Cut::Last, Cut::First].map(|cut| layout.read(lines, cut));
    if let Some(edid) = cuts.iter().find_map(|reading| undamaged(&reading.bytes)) {
        return Ok(edid);
    }
    // The monitor's own EDID may be damaged. That is believed if the rows make whole blocks.
    match (cuts.iter().find_map(Reading::whole), cuts[0].bad_row) {
        (Some(bytes), _) => Ok(bytes.to_vec()),
        (None, Some(index)) => Err(dump::Error::NotHex { line: number + index }.into()),
        (None, None) if lines.iter().any(|line| line.trim() == "*") => bail!(
            "cannot tell how many rows the * stands for in the EDID that starts on line {number}; dump it again with -v"
        ),
        (None, None) => bail!(
            "expected whole blocks of {BLOCK_LEN} bytes in the EDID that starts on line {number}, not {} bytes; is a row missing?",
            cuts[0].bytes.len()
        ),
    }
}

fn read_base64(lines: &[&str], number: usize) -> Result<Vec<u8>> {
    let text = lines.join("\n");
    let digits = text[text.find(BASE64_HEADER).unwrap_or(0)..]
        .chars()
        .filter(|&c| !c.is_whitespace() && !">\"'`“”,\\".contains(c));
    let digits: String = digits
        .take_while(|c| c.is_ascii_alphanumeric() || "+/".contains(*c))
        .collect();
    let decode = |digits: &str| base64::engine::general_purpose::STANDARD_NO_PAD.decode(digits);
    // Three blocks need no padding, so nothing parts them from the words that follow.
    let starts =
        (1..=256).map_while(|blocks: usize| digits.get(..(blocks * BLOCK_LEN * 4).div_ceil(3)));
    match starts
        .filter_map(|start| decode(start).ok())
        .find_map(|bytes| undamaged(&bytes))
    {
        Some(edid) => Ok(edid),
        None => decode(&digits).map_err(|error| {
            anyhow!("expected base64 in the EDID that starts on line {number}: {error}")
        }),
    }
}

/// Returns the connector that `xrandr`, `modetest` or Xorg's log names on `line`, and whether it is
/// said to have a monitor.
fn connector(line: &str) -> Option<(&str, bool)> {
    let is_id = |word: &str| word.parse::<u32>().is_ok();
    match line.split_whitespace().collect::<Vec<_>>()[..] {
        [name, status @ ("connected" | "disconnected"), ..] => Some((name, status == "connected")),
        [id, encoder, status @ ("connected" | "disconnected"), name, ..]
            if is_id(id) && is_id(encoder) =>
        {
            Some((name, status == "connected"))
        }
        [.., "EDID", "for", "output", name] => Some((name, false)),
        _ => None,
    }
}

/// Returns the connectors that a listing says have a monitor.
pub fn connected(file: &[u8]) -> Vec<String> {
    let lines = text::decode(file).map_or(Vec::new(), |text| preprocess::lines(&text));
    let named = lines.iter().filter_map(|line| connector(line));
    named
        .filter(|&(_, has_monitor)| has_monitor)
        .map(|(name, _)| name.to_owned())
        .collect()
}

fn search(text: &str) -> Result<Vec<Found>> {
    let lines = preprocess::lines(text);
    let lines: Vec<_> = lines.iter().map(String::as_str).collect();
    let start = |(index, line): (usize, &&str)| match Layout::find(&words(line)) {
        None => line.contains(BASE64_HEADER).then_some((index, None)),
        layout => Some((index, layout)),
    };
    let starts: Vec<_> = lines.iter().enumerate().filter_map(start).collect();
    let mut all = Vec::new();
    for (n, &(index, layout)) in starts.iter().enumerate() {
        let end = starts.get(n + 1).map_or(lines.len(), |next| next.0);
        let rows = &lines[index..end];
        let before = &lines[n.checked_sub(1).map_or(0, |last| starts[last].0)..index];
        let found = Found {
            connector: before
                .iter()
                .rev()
                .find_map(|line| connector(line))
                .map(|(name, _)| name.to_owned()),
            bytes: match layout {
                // Some monitors give their EDID twice, and the second may start in the last row.
                Some(layout) => read_rows(layout, rows, index + 1).or_else(|error| {
                    let longer = lines.get(index..=end);
                    let bytes =
                        longer.and_then(|rows| undamaged(&layout.read(rows, Cut::All).bytes));
                    bytes.ok_or(error)
                })?,
                None => read_base64(rows, index + 1)?,
            },
        };
        // A log has the same monitor again at each probe.
        let is_repeat = |known: &Found| {
            known.bytes == found.bytes
                && (found.connector.is_none() || known.connector == found.connector)
        };
        if !all.iter().any(is_repeat) {
            all.push(found);
        }
    }
    Ok(all)
}

/// Returns every EDID in a file, of which there is at least one.
pub fn find(file: &[u8]) -> Result<Vec<Found>> {
    let searched = match text::decode(file) {
        Ok(text) => search(&text),
        Err(_) => Err(anyhow!("expected an EDID in binary, which starts with 00 ff ff ff ff ff ff 00, or else UTF-8 or UTF-16 text")),
    };
    let are_undamaged = |all: &[Found]| all.iter().all(|found| undamaged(&found.bytes).is_some());
    // The search needs a whole header in text. `dump` also takes binary files and damaged headers.
    match (searched, dump::read(file)) {
        (Ok(all), _) if !all.is_empty() && are_undamaged(&all) => Ok(all),
        (Ok(all), Ok(bytes)) if all.iter().any(|found| found.bytes.len() > bytes.len()) => Ok(all),
        (Ok(all), Ok(bytes)) if !all.is_empty() && edid::repair(&bytes).is_err() => Ok(all),
        (_, Ok(bytes)) => Ok(vec![Found {
            connector: None,
            bytes,
        }]),
        (Ok(all), Err(error)) if all.is_empty() => Err(error.into()),
        (searched, Err(_)) => searched,
    }
}
