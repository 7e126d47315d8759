// SPDX-License-Identifier: GPL-2.0

//! EDIDs as people paste them.

use crate::{generate::decode, three_blocks, utf16};
use proptest::prelude::*;
use vidpn_model::monitor::edid::{read_dump, Error};

fn read(file: impl AsRef<[u8]>) -> Result<Vec<u8>, Error> {
    read_dump(file.as_ref()).map(|edid| edid.to_vec())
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
        decode(&edid).into(),
        decode(&edid).replace('\n', "\r").into(),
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
