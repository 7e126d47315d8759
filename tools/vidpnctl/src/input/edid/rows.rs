// SPDX-License-Identifier: GPL-2.0

//! Reads one EDID from the rows of a dump.
//!
//! An EDID starts at its fixed header, and the words of that row show how the bytes are written. Later
//! rows may have an offset, a time or a label that looks like a byte too. So each way to cut a row is
//! tried, and the checksums say which is right.

use super::{dump, preprocess};
use crate::input::spelling::figures;
use anyhow::{bail, Result};
use vidpn_model::monitor::edid::{self, BLOCK_LEN, HEADER};

/// A line with fewer bytes than this is a label, unless it ends a block.
const FEWEST_BYTES: usize = 6;

/// The length of the longest EDID.
pub const MAX_LEN: usize = 256 * BLOCK_LEN;

/// Where the first block has the number of the others.
const EXTENSION_COUNT: usize = 126;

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
pub struct Layout {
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
    pub fn find(line: &str) -> Option<Self> {
        // Most lines of a log have nothing like the header's 0xff.
        if !line.contains("255") && line.matches(['f', 'F']).nth(11).is_none() {
            return None;
        }
        let words = words(line);
        let at = |column: usize, notation: Notation| {
            let word_len = notation.bytes(words[column])?.len();
            let layout = Self {
                notation,
                column,
                word_len,
            };
            // The first of several zeros may be an offset, as in `00 00 ff`.
            let head = &words[column..words.len().min(column + HEADER.len())];
            layout.run(head).0.starts_with(&HEADER).then_some(layout)
        };
        let notations = [Notation::Hex, Notation::Decimal, Notation::Swapped];
        (0..words.len()).find_map(|column| notations.into_iter().find_map(|n| at(column, n)))
    }

    /// Returns the bytes of the words at the start of `words` that are like the header's, and the
    /// number of those words.
    fn run(&self, words: &[&str]) -> (Vec<u8>, usize) {
        let is_like = |bytes: &Vec<u8>| {
            bytes.len() == self.word_len
                || self.word_len >= HEADER.len() && bytes.len() >= FEWEST_BYTES
        };
        let mut count = 0;
        let bytes = words
            .iter()
            .map_while(|word| self.notation.bytes(word).filter(is_like));
        let bytes = bytes.inspect(|_| count += 1).flatten().collect();
        (bytes, count)
    }

    /// Returns the longest run on a line.
    fn longest_run(&self, mut words: &[&str]) -> Vec<u8> {
        let mut longest = Vec::new();
        while !words.is_empty() {
            let (run, count) = self.run(words);
            words = &words[count.max(1)..];
            if run.len() > longest.len() {
                longest = run;
            }
        }
        longest
    }

    fn row(&self, words: &[&str], cut: Cut, width: usize) -> Vec<u8> {
        let mut row = match cut {
            Cut::InColumn => self.run(words.get(self.column..).unwrap_or_default()).0,
            _ => self.longest_run(words),
        };
        match cut {
            Cut::All => {}
            Cut::InColumn | Cut::First => row.truncate(width),
            Cut::Last => drop(row.drain(..row.len().saturating_sub(width))),
        }
        row
    }

    /// Reads the lines of `text`, the first of which has the header.
    fn read(&self, text: &str, cut: Cut) -> Reading {
        let mut lines = text.lines().enumerate().peekable();
        let first = lines.next().map_or("", |(_, line)| line);
        let (mut bytes, _) = self.run(&words(first)[self.column..]);
        if !matches!(cut, Cut::All) {
            // The text column of `xxd` can start with something like a byte.
            bytes.truncate(bytes.len() / HEADER.len() * HEADER.len());
        }
        let width = bytes.len();
        let mut bad_row = None;
        let mut block_end = None;
        let radix = offset_radix(lines.peek().map_or("", |(_, second)| second), width);
        let mut is_damaged = false;
        while let Some((index, line)) = lines.next() {
            // The rest of a long log need not be read once the EDID is whole.
            let declared = bytes.get(EXTENSION_COUNT).map(|&n| usize::from(n) + 1);
            if !is_damaged && declared.is_some_and(|blocks| bytes.len() >= blocks * BLOCK_LEN) {
                is_damaged = undamaged(&bytes).is_none();
                if !is_damaged {
                    break;
                }
            }
            if bytes.len() >= MAX_LEN {
                break;
            }
            if line.trim() == "*" {
                let end = lines.peek().and_then(|(_, next)| offset(next, radix));
                while bytes.len() < end.unwrap_or(0).min(MAX_LEN) {
                    bytes.extend_from_within(bytes.len() - width..);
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

/// Returns the offset that starts `line`.
fn offset(line: &str, radix: u32) -> Option<usize> {
    usize::from_str_radix(preprocess::words(line).next()?, radix).ok()
}

/// Tells octal and decimal offsets from hex by that of the second row.
fn offset_radix(second: &str, width: usize) -> u32 {
    let is_it = |&radix: &u32| offset(second, radix) == Some(width);
    [8, 10].into_iter().find(is_it).unwrap_or(16)
}

/// Returns the EDID at the start of `bytes`, if it is whole and every checksum is right.
pub fn undamaged(bytes: &[u8]) -> Option<Vec<u8>> {
    let repaired = edid::repair(bytes).ok()?;
    let is_undamaged = !repaired.findings.iter().any(edid::Finding::is_damage);
    is_undamaged.then(|| repaired.bytes.to_vec())
}

/// Returns whether `bytes` end before the last block that they declare.
fn lacks_blocks(bytes: &[u8]) -> bool {
    let is_missing = |finding: &edid::Finding| matches!(finding, edid::Finding::Missing { .. });
    edid::repair(bytes).map_or(true, |repaired| repaired.findings.iter().any(is_missing))
}

/// Reads one EDID from `text`, which starts with line `number` of its file.
///
/// Some monitors give their EDID twice, and the second may start in the last row. So `longer` also
/// has the line on which the next EDID starts.
pub fn read(layout: Layout, text: &str, longer: &str, number: usize) -> Result<Vec<u8>> {
    read_alone(layout, text, number)
        .or_else(|error| undamaged(&layout.read(longer, Cut::All).bytes).ok_or(error))
}

fn read_alone(layout: Layout, text: &str, number: usize) -> Result<Vec<u8>> {
    let mut cuts = Vec::new();
    for cut in [Cut::All, Cut::InColumn, Cut::Last, Cut::First] {
        let reading = layout.read(text, cut);
        if let Some(edid) = undamaged(&reading.bytes) {
            return Ok(edid);
        }
        cuts.push(reading);
    }
    // The monitor's own EDID may be damaged. That is believed if the rows make whole blocks.
    match (cuts.iter().find_map(Reading::whole), cuts[0].bad_row) {
        (Some(bytes), _) => Ok(bytes.to_vec()),
        (None, Some(index)) => Err(dump::Error::NotHex { line: number + index }.into()),
        (None, None) if text.lines().any(|line| line.trim() == "*") => bail!(
            "cannot tell how many rows the * stands for in the EDID that starts on line {number}; dump it again with -v"
        ),
        (None, None) => bail!(
            "expected whole blocks of {BLOCK_LEN} bytes in the EDID that starts on line {number}, not {} bytes; is a row missing?",
            cuts[0].bytes.len()
        ),
    }
}
