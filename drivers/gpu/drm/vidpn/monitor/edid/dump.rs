// SPDX-License-Identifier: GPL-2.0

//! Reads an EDID from a file: binary, or hex as `edid-decode`, `xrandr` and `xxd` print it.

use super::{
    repair::has_header,
    Error,
    BLOCK_LEN,
    HEADER, //
};
use crate::monitor::text;
use kernel::alloc::{
    flags::GFP_KERNEL,
    KVVec, //
};

/// The part of `line` that may hold bytes.
fn payload(line: &str) -> &str {
    match line.trim().split_once(':') {
        Some((label, rest)) if label.eq_ignore_ascii_case("edid") => rest,
        // `xxd` puts an offset before the bytes, and two spaces and their text after them.
        Some((label, rest)) if label.bytes().all(|c| c.is_ascii_hexdigit()) => {
            rest.trim_start().split("  ").next().unwrap_or_default()
        }
        _ => line,
    }
}

/// The bytes on `line`, with `None` for anything that is not a pair of hex digits.
fn bytes(line: &str) -> impl Iterator<Item = Option<u8>> + Clone + '_ {
    let digit = |c: u8| char::from(c).to_digit(16);
    payload(line)
        .split(|c: char| c.is_whitespace() || c == ',')
        .map(|word| text::strip_prefix(word, "0x").unwrap_or(word))
        .flat_map(|word| word.as_bytes().chunks(2))
        .map(move |pair| match *pair {
            [high, low] => u8::try_from((digit(high)? << 4) | digit(low)?).ok(),
            _ => None,
        })
}

fn is_hex(line: &str) -> bool {
    bytes(line).all(|byte| byte.is_some())
}

fn starts_edid(line: &str) -> bool {
    bytes(line).take(HEADER.len()).eq(HEADER.map(Some))
}

/// Whether `line` is a row of a dump with a slip in it, rather than the text after the dump.
fn is_mistyped_hex(line: &str) -> bool {
    bytes(line).flatten().count() >= HEADER.len() && !payload(line).contains(':')
}

/// Returns the bytes of the EDID in `file`, unchecked.
pub fn read_dump(file: &[u8]) -> Result<KVVec<u8>, Error> {
    let mut edid = KVVec::new();
    if has_header(file) {
        edid.extend_from_slice(file, GFP_KERNEL)?;
        return Ok(edid);
    }

    let text = text::decode(file).map_err(|error| match error {
        text::Error::NoMemory => Error::NoMemory,
        text::Error::NotText => Error::NoHeader,
    })?;
    let all_hex = text.as_str().lines().all(is_hex);
    let mut lines = (1..)
        .zip(text.as_str().lines())
        .skip_while(|(_, line)| !all_hex && !starts_edid(line));
    for (number, line) in lines.by_ref() {
        if is_hex(line) {
            for byte in bytes(line).flatten() {
                edid.push(byte, GFP_KERNEL)?;
            }
        } else if edid.len() % BLOCK_LEN != 0 || is_mistyped_hex(line) {
            return Err(Error::NotHex { line: number });
        } else {
            break;
        }
    }
    match lines.find(|(_, line)| starts_edid(line)) {
        Some((line, _)) => Err(Error::SecondEdid { line }),
        None if edid.is_empty() => Err(Error::NoHeader),
        None => Ok(edid),
    }
}
