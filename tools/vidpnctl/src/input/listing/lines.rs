// SPDX-License-Identifier: GPL-2.0

//! The lines of a listing in text, without what stands around their words.

use super::Listed;
use anyhow::{Context, Result};
use std::borrow::Cow;

/// What is left of the escape character in a paste, if anything is.
const ESCAPES: [&str; 8] = [
    "\x1b", "^[", "\u{241b}", "\u{fffd}", "\\033", "\\e", "\\x1b", "ESC",
];

/// Returns `text` without its colour codes. Those of `kscreen-doctor` reach files and pastes too.
pub fn without_colours(text: &str) -> Cow<'_, str> {
    let mut plain = String::new();
    let mut rest_at = 0;
    for (at, _) in text.match_indices('[') {
        let code = &text[at + 1..];
        let is_in_code = |byte: &u8| byte.is_ascii_digit() || *byte == b';';
        let len = code.bytes().take_while(is_in_code).count();
        if !code[len..].starts_with('m') {
            continue;
        }
        let before = &text[rest_at..at];
        let kept = ESCAPES
            .iter()
            .find_map(|escape| before.strip_suffix(escape));
        // With no escape character, only two numbers tell a code from other text.
        if let Some(kept) = kept.or(code[..len].contains(';').then_some(before)) {
            plain.push_str(kept);
            rest_at = at + 1 + len + 1;
        }
    }
    match rest_at {
        0 => Cow::Borrowed(text),
        _ => Cow::Owned(plain + &text[rest_at..]),
    }
}

/// A line that has words.
pub struct Line<'a> {
    number: usize,
    /// What stands before its first letter or digit: spaces, quote marks or the branches of a tree.
    pub margin: &'a str,
    pub text: &'a str,
}

impl<'a> Line<'a> {
    /// Returns the value on a line such as `key: value`.
    pub fn value(&self, key: &str) -> Option<&'a str> {
        let rest = self.text.strip_prefix(key)?.trim_start_matches('"');
        Some(rest.strip_prefix(':')?.trim_start())
    }

    /// Returns whether it starts as a mode does.
    pub fn starts_with_digit(&self) -> bool {
        self.text.starts_with(|c: char| c.is_ascii_digit())
    }
}

/// Returns the lines of `text` that have words and are no comments.
pub fn of(text: &str) -> impl Iterator<Item = Line<'_>> {
    (1..).zip(text.lines()).filter_map(|(number, line)| {
        let (margin, text) = line.split_at(line.find(|c: char| c.is_ascii_alphanumeric())?);
        let text = text.trim_end();
        (!margin.contains('#')).then_some(Line {
            number,
            margin,
            text,
        })
    })
}

/// Reads the connectors of a whole listing.
type Reader = fn(&str) -> Result<Vec<Listed>>;

/// The text of one program, and the state of reading it.
pub trait Format: Default {
    const PROGRAM: &str;

    /// Returns whether only this program prints such a line.
    fn is_own(line: &Line<'_>) -> bool;

    fn add(&mut self, line: &Line<'_>) -> Result<()>;

    fn finish(self) -> Result<Vec<Listed>>;

    /// Returns the reader of this program's listings, if `line` is from one.
    fn reader(line: &Line<'_>) -> Option<Reader> {
        Self::is_own(line).then_some(read::<Self>)
    }
}

fn read<F: Format>(text: &str) -> Result<Vec<Listed>> {
    let mut state = F::default();
    for line in of(text) {
        let place = || format!("line {} of {}'s listing", line.number, F::PROGRAM);
        state.add(&line).with_context(place)?;
    }
    state.finish()
}
