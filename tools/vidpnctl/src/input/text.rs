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
    let text = text.replace(['\0', '\u{feff}'], "");
    let parts = text.split("\r\n").map(|part| part.replace('\r', "\n"));
    Ok(Vec::from_iter(parts).join("\r\n"))
}
