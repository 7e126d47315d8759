// SPDX-License-Identifier: GPL-2.0

//! Text as editors save it and people type it.

use core::fmt;
use kernel::alloc::{
    flags::GFP_KERNEL,
    AllocError,
    KVVec, //
};

/// Why some bytes could not be decoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Error {
    /// They are neither UTF-8 nor UTF-16.
    NotText,
    /// An allocation failed.
    NoMemory,
}

impl From<AllocError> for Error {
    fn from(_: AllocError) -> Self {
        Self::NoMemory
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NotText => "expected UTF-8 or UTF-16 text",
            Self::NoMemory => "out of memory",
        })
    }
}

/// Decoded text.
#[derive(Debug)]
pub struct Text(KVVec<u8>);

impl Text {
    /// Turns each lone carriage return into a newline, which `str::lines` would not take it for.
    fn new(mut utf8: KVVec<u8>) -> Self {
        let mut next = None;
        for byte in utf8.iter_mut().rev() {
            if next.replace(*byte) != Some(b'\n') && *byte == b'\r' {
                *byte = b'\n';
            }
        }
        Self(utf8)
    }

    /// The text, with no byte-order mark.
    pub fn as_str(&self) -> &str {
        let text = core::str::from_utf8(&self.0).unwrap_or_default();
        text.trim_start_matches('\u{feff}')
    }
}

/// Decodes UTF-8 or UTF-16. With no byte-order mark, UTF-16 must start with an ASCII character.
pub fn decode(bytes: &[u8]) -> Result<Text, Error> {
    let mut utf8 = KVVec::with_capacity(bytes.len(), GFP_KERNEL)?;
    let unit: fn([u8; 2]) -> u16 = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => u16::from_be_bytes,
        _ => {
            core::str::from_utf8(bytes).map_err(|_| Error::NotText)?;
            utf8.extend_from_slice(bytes, GFP_KERNEL)?;
            return Ok(Text::new(utf8));
        }
    };
    if bytes.len() % 2 != 0 {
        return Err(Error::NotText);
    }
    let pairs = bytes.chunks(2).filter_map(|pair| pair.try_into().ok());
    for c in char::decode_utf16(pairs.map(unit)) {
        let c = c.map_err(|_| Error::NotText)?;
        utf8.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes(), GFP_KERNEL)?;
    }
    Ok(Text::new(utf8))
}

/// Removes `prefix`, in any letter case, from `text`.
pub fn strip_prefix<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    let (head, rest) = text.split_at_checked(prefix.len())?;
    head.eq_ignore_ascii_case(prefix).then_some(rest)
}

/// Splits a leading decimal number from `text`. One too large for the type saturates, so that it
/// is refused for its size and not for its spelling.
pub fn number(text: &str) -> Option<(u32, &str)> {
    let text = text.trim_start();
    let len = text.bytes().take_while(u8::is_ascii_digit).count();
    let (digits, rest) = text.split_at_checked(len).filter(|_| len > 0)?;
    Some((digits.parse().unwrap_or(u32::MAX), rest))
}

/// Splits a leading `AxB` from `text`.
pub fn pair(text: &str) -> Option<(u32, u32, &str)> {
    let (first, rest) = number(text)?;
    let (second, rest) = number(rest.trim_start().strip_prefix(['x', 'X', '×', '*'])?)?;
    Some((first, second, rest))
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
        let mut len = 0;
        for (to, from) in bytes.iter_mut().zip(text.bytes()) {
            *to = from;
            len += 1;
        }
        let cut = text.len() > Self::CAPACITY;
        Self { bytes, len, cut }
    }

    /// What was kept.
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
