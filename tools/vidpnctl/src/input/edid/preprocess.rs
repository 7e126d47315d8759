// SPDX-License-Identifier: GPL-2.0

//! Takes out of pasted text what would hide the rows of an EDID. Every line keeps its number.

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

/// Returns the lines of `text`. A column of single bytes, as PowerShell and JSON have an array, is
/// moved onto its first line.
pub fn lines(text: &str) -> Vec<String> {
    let clean = |line| {
        // JSON may escape the slashes of base64.
        let line = anstream::adapter::strip_str(line)
            .to_string()
            .replace("\\/", "/");
        without_comment(&line).unwrap_or(line)
    };
    let mut lines: Vec<_> = text.lines().map(clean).collect();
    for column in lines.chunk_by_mut(|a, b| is_one_byte(a) && is_one_byte(b)) {
        if column.len() >= BLOCK_LEN {
            let row = column.join(" ");
            column.fill(String::new());
            column[0] = row;
        }
    }
    lines
}
