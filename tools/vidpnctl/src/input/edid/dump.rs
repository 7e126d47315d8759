// SPDX-License-Identifier: GPL-2.0

//! Reads an EDID from a file: binary, or hex as `edid-decode`, `xrandr` and `xxd` print it.

use crate::input::{spelling::figures, text};
use std::fmt::{self, Display, Formatter};
use vidpn_model::monitor::edid::{has_header, BLOCK_LEN, HEADER};

/// Why a file is not the dump of one EDID. Lines are counted from 1.
#[derive(Debug, PartialEq)]
pub enum Error {
    /// Nothing in it starts as an EDID does.
    NoHeader,
    /// A hex dump has something else in the middle of it.
    NotHex { line: usize },
    /// A listing has the EDIDs of several monitors.
    SecondEdid { line: usize },
}

impl Display for Error {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoHeader => f.write_str(
                "expected an EDID, in binary or hex, which starts with 00 ff ff ff ff ff ff 00",
            ),
            Self::NotHex { line } => {
                write!(f, "expected pairs of hex digits on line {line} of the EDID")
            }
            Self::SecondEdid { line } => {
                write!(f, "expected one EDID, but another starts on line {line}")
            }
        }
    }
}

impl std::error::Error for Error {}

/// Returns the part of `line` that may hold bytes.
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

/// Returns the bytes on `line`, with `None` for anything that is not a pair of hex digits.
fn bytes(line: &str) -> impl Iterator<Item = Option<u8>> + Clone + '_ {
    let digit = |c: u8| char::from(c).to_digit(16);
    payload(line)
        .split(|c: char| c.is_whitespace() || c == ',')
        .map(|word| figures::strip_prefix(word, "0x").unwrap_or(word))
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

/// Returns whether `line` is a row of a dump with a typo in it, rather than the text after the dump.
fn is_mistyped_hex(line: &str) -> bool {
    bytes(line).flatten().count() >= HEADER.len() && !payload(line).contains(':')
}

/// Returns the bytes of the EDID in `file`, unchecked.
pub fn read(file: &[u8]) -> Result<Vec<u8>, Error> {
    if has_header(file) {
        return Ok(file.to_vec());
    }
    let text = text::decode_lossy(file);
    let mut edid = Vec::new();
    let all_hex = text.lines().all(is_hex);
    let mut lines = (1..)
        .zip(text.lines())
        .skip_while(|(_, line)| !all_hex && !starts_edid(line));
    for (number, line) in lines.by_ref() {
        if is_hex(line) {
            edid.extend(bytes(line).flatten());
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

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn read(file: impl AsRef<[u8]>) -> Result<Vec<u8>, Error> {
        super::read(file.as_ref())
    }

    fn three_blocks() -> Vec<u8> {
        let body = (0..=u8::MAX).cycle();
        HEADER.into_iter().chain(body).take(3 * BLOCK_LEN).collect()
    }

    fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(unit).collect()
    }

    /// Sixteen bytes a row: each as `byte` prints it, and each row as `row` does.
    fn rows(bytes: &[u8], byte: fn(&u8) -> String, row: fn(usize, String) -> String) -> String {
        let rows = bytes.chunks(16).map(|row| row.iter().map(byte).collect());
        rows.enumerate().map(|(n, hex)| row(n * 16, hex)).collect()
    }

    fn plain(bytes: &[u8]) -> String {
        rows(bytes, |b| format!("{b:02x} "), |_, hex| hex + "\n")
    }

    fn xrandr() -> String {
        let hex = rows(
            &three_blocks(),
            |b| format!("{b:02x}"),
            |_, hex| format!("\t\t{hex}\n"),
        );
        format!("DP-1 connected 1920x1080+0+0\n\tCRTC: 0\n\tEDID: \n{hex}\tBACKLIGHT: 1000\n")
    }

    #[test]
    fn every_form_gives_the_same_bytes() {
        let edid = three_blocks();
        let xxd = |offset, hex| format!("{offset:08x}: {hex}  ab:cd...\n");
        let decoded = format!(
            "edid-decode (hex):\n\n{}\n----------------\n\nBlock 0, Base EDID:\n",
            plain(&edid)
        );
        for file in [
            edid.clone(),
            plain(&edid).into(),
            plain(&edid).replace([' ', '\n'], "").into(),
            plain(&edid).to_uppercase().replace('\n', "\r\n").into(),
            format!("\u{feff}{}", plain(&edid)).into(),
            utf16(&format!("\u{feff}{}", plain(&edid)), u16::to_le_bytes),
            utf16(&plain(&edid), u16::to_be_bytes),
            rows(&edid, |b| format!("0x{b:02X}, "), |_, hex| hex + "\n").into(),
            rows(&edid, |b| format!("{b:02x}"), xxd).into(),
            decoded.clone().into(),
            decoded.replace('\n', "\r").into(),
            xrandr().into(),
        ] {
            let text = String::from_utf8_lossy(&file);
            assert_eq!(read(&file).as_ref(), Ok(&edid), "{text}");
        }
    }

    #[test]
    fn a_slip_names_its_line() {
        for line in [2, 9, 24] {
            let mut lines: Vec<_> = plain(&three_blocks()).lines().map(String::from).collect();
            lines[line - 1].replace_range(..1, "O");
            assert_eq!(read(lines.join("\n")), Err(Error::NotHex { line }));
        }
    }

    #[test]
    fn a_listing_of_two_monitors_is_refused() {
        assert_eq!(
            read(xrandr().repeat(2)),
            Err(Error::SecondEdid { line: 32 })
        );
    }

    #[test]
    fn other_files_are_refused() {
        for file in [&b""[..], b"name = \"dock\"\n", b"\x89PNG\r\n\x1a\n"] {
            assert_eq!(read(file), Err(Error::NoHeader));
        }
    }

    proptest! {
        #[test]
        fn any_bytes_survive_hex(bytes in prop::collection::vec(any::<u8>(), 1..300)) {
            prop_assert_eq!(read(plain(&bytes)), Ok(bytes));
        }

        #[test]
        fn text_gives_no_more_bytes_than_it_has_digits(
            text in "(00ffffffffffff00)?([0-9a-fx:,é \n]|EDID:){0,200}",
        ) {
            let digits = text.chars().filter(char::is_ascii_hexdigit).count();
            prop_assert!(read(&text).map_or(0, |edid| edid.len()) <= digits / 2);
        }
    }
}
