// SPDX-License-Identifier: GPL-2.0

//! Takes out of pasted text what would hide the rows of an EDID. Every line keeps its number.

use std::iter;
use vidpn_model::monitor::edid::BLOCK_LEN;

/// The longest word that is one byte, as `0xff` is.
const MAX_BYTE_LEN: usize = 4;

/// A comment with more words than this may hold a row itself.
const MAX_COMMENT_WORDS: usize = 5;

/// Returns the runs of letters and digits on `line`.
pub fn words(line: &str) -> impl Iterator<Item = &str> {
    let words = line.split(|c: char| !c.is_ascii_alphanumeric());
    words.filter(|word| !word.is_empty())
}

/// Returns `line` without the short comment that a row of a C array may have for its offset.
fn without_comment(line: &str) -> Option<String> {
    let (before, rest) = line.split_once("/*")?;
    let (comment, after) = rest.split_once("*/")?;
    (words(comment).count() <= MAX_COMMENT_WORDS).then(|| format!("{before} {after}"))
}

fn is_one_byte(line: &str) -> bool {
    let mut words = words(line);
    let is_byte = |word: &str| {
        word.len() <= MAX_BYTE_LEN && word.chars().all(|c| c.is_ascii_hexdigit() || c == 'x')
    };
    words.next().is_some_and(is_byte) && words.next().is_none()
}

/// Moves the `count` lines from `start` to the end of `text` onto one, if they may be an EDID.
fn join_column(text: &mut String, start: usize, count: usize) {
    if count >= BLOCK_LEN {
        let row = text.split_off(start).replace('\n', " ");
        text.push_str(&row);
        text.extend(iter::repeat_n('\n', count));
    }
}

/// Returns `text` with `\n` after each line. A column of single bytes, as PowerShell and JSON have
/// an array, is moved onto its first line.
pub fn clean(text: &str) -> String {
    let mut clean = String::with_capacity(text.len() + 1);
    let mut column_start = 0;
    let mut column_len = 0;
    for line in text.lines() {
        // JSON may escape the slashes of base64.
        let line = String::from_iter(anstream::adapter::strip_str(line)).replace("\\/", "/");
        let line = without_comment(&line).unwrap_or(line);
        if is_one_byte(&line) {
            clean.extend([&line, "\n"]);
            column_len += 1;
        } else {
            join_column(&mut clean, column_start, column_len);
            clean.extend([&line, "\n"]);
            column_start = clean.len();
            column_len = 0;
        }
    }
    join_column(&mut clean, column_start, column_len);
    clean
}
