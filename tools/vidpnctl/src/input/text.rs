// SPDX-License-Identifier: GPL-2.0

//! Turns the bytes of a file into text.

use std::fmt::{self, Display, Formatter};

/// The error of a file that is not text.
#[derive(Debug)]
pub struct NotText {
    /// The line of the first bad byte, counted from 1.
    pub line: usize,
}

impl Display for NotText {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("expected UTF-8 or UTF-16 text")
    }
}

/// Decodes UTF-8, or the UTF-16 that a byte order mark announces.
///
/// Every line of the result ends in `\n` or `\r\n`, and it has no NUL and no byte order mark.
pub fn decode(bytes: &[u8]) -> Result<String, NotText> {
    let (text, _, is_malformed) = encoding_rs::UTF_8.decode(bytes);
    if is_malformed {
        let valid = text
            .chars()
            .take_while(|&c| c != char::REPLACEMENT_CHARACTER);
        let line = valid.filter(|&c| c == '\n').count() + 1;
        return Err(NotText { line });
    }
    Ok(with_plain_line_ends(&text))
}

/// Like [`decode`], for a log, in which a bad byte on one line must not hide the others.
pub fn decode_lossy(bytes: &[u8]) -> String {
    with_plain_line_ends(&encoding_rs::UTF_8.decode(bytes).0)
}

fn with_plain_line_ends(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    let mut is_after_return = false;
    for part in text.split_inclusive(['\r', '\0', '\u{feff}']) {
        let kept = part.trim_end_matches(['\0', '\u{feff}']);
        if kept.is_empty() {
            continue;
        }
        if is_after_return && !kept.starts_with('\n') {
            plain.pop();
            plain.push('\n');
        }
        plain.push_str(kept);
        is_after_return = kept.ends_with('\r');
    }
    if is_after_return {
        plain.pop();
        plain.push('\n');
    }
    plain
}
