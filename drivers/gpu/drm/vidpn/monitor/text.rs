// SPDX-License-Identifier: GPL-2.0

//! Numbers in text, and excerpts of text for error messages.

use crate::network::Size;
use core::fmt;

/// Parses decimal digits. A number too large for the type saturates, so that it is refused for its
/// size and not for its spelling.
pub(super) fn number(text: &str) -> Option<u32> {
    let is_number = !text.is_empty() && text.bytes().all(|c| c.is_ascii_digit());
    is_number.then(|| text.parse().unwrap_or(u32::MAX))
}

/// Parses `WIDTHxHEIGHT`.
pub fn size(text: &str) -> Option<Size> {
    let (width, height) = text.split_once('x')?;
    Some(Size::new(number(width)?, number(height)?))
}

/// The start of something that a user typed, kept for an error message.
///
/// It prints in quotes, with control characters escaped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Excerpt {
    bytes: [u8; Self::CAPACITY],
    len: u8,
    cut: bool,
}

impl Excerpt {
    const CAPACITY: usize = 32;

    /// Keeps as much of `text` as fits.
    pub fn new(text: &str) -> Self {
        let mut bytes = [0; Self::CAPACITY];
        let len = text.len().min(Self::CAPACITY) as u8;
        bytes[..len.into()].copy_from_slice(&text.as_bytes()[..len.into()]);
        let cut = text.len() > Self::CAPACITY;
        Self { bytes, len, cut }
    }

    /// Returns what was kept.
    pub fn as_str(&self) -> &str {
        let mut chunks = self.bytes[..self.len.into()].utf8_chunks();
        chunks.next().map_or("", |chunk| chunk.valid())
    }
}

impl fmt::Display for Excerpt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let more = if self.cut { "..." } else { "" };
        write!(f, "\"{}{more}\"", self.as_str().escape_debug())
    }
}
