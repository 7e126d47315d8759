// SPDX-License-Identifier: GPL-2.0

//! Descriptions as editors save them, and with mistakes in them.

use crate::*;

#[test]
fn encodings_line_ends_and_letter_case_make_no_difference() {
    let clean = fs::read_to_string(format!("{MANUAL}/examples/dock.toml")).unwrap();
    let answer = |bytes: &[u8]| run_on(&[bytes], "--json modes").json();
    let shouted = ["links.hub", "bandwidth_mbps", "targets", "modes", "2560x"].iter();
    let shouted = shouted.fold(clean.clone(), |text, word| {
        text.replace(word, &word.to_uppercase())
    });
    let expected = answer(clean.as_bytes());
    for variant in [
        format!("\u{feff}{clean}").into_bytes(),
        clean.replace('\n', "\r\n").into_bytes(),
        clean.replace('\n', "\r").into_bytes(),
        utf16(&clean, u16::to_le_bytes),
        utf16(&clean, u16::to_be_bytes),
        shouted.replace("DP", "dp").into_bytes(),
        clean
            .replace("0x1", "0×1")
            .replace("@60", " @ 60,0 Hz")
            .into_bytes(),
        clean.replace("17280", "17_280").into_bytes(),
    ] {
        assert_eq!(answer(&variant), expected);
    }
}

/// Lines that follow the adapter's name, and a part of the message that they get.
#[rustfmt::skip]
const MISTAKES: &[(&str, &str)] = &[
    ("", "1: targets: expected at least one [[targets]]"),
    ("sourcse = 2", "2: sourcse: unknown key here; expected one of mode_list, sources"),
    ("NAME = 'b'", "2: name: expected one spelling of a key, but line 1 has another"),
    ("mode_list = static", "2: mode_list: "),
    ("mode_list = “static”", "use plain quotes"),
    ("targets = [{}]\nsources = 17", "3: sources: expected a whole number from 1 to 16"),
    ("targets = [{}]\nlimits = 4", "3: limits: expected a table"),
    ("targets = [{}]\noverlays = 31", "3: overlays: expected at most 30"),
    ("[[targets]]\n[limits]\nmemory = 1", "4: memory: unknown key here"),
    ("[[targets]]\n[limits]\nscalers = -1", "4: scalers: expected a whole number"),
    ("[[targets]]\n[limits]\nclocks = 1.5", "4: clocks: expected a whole number"),
    ("[[targets]]\n[limits]\nclocks = ''", "4: clocks: expected a value"),
    ("[[targets]]\n[links.'a b']", "3: a b: expected"),
    ("[[targets]]\ntype = 'SCART'", "3: type: expected one of Virtual, VGA"),
    ("[[targets]]\n[[targets]]\nlink = 'hub'", "4: link: expected one of the adapter's links"),
    ("[[targets]]\nsources = [0, 1]", "3: sources: expected sources from 0 to 0, not 1"),
    ("[[targets]]\nmodes = []", "3: modes: expected an item"),
    ("[[targets]]\nmodes = [\n'640x480',\n'640x',\n]", "5: modes: expected a mode such as"),
    ("[[targets]]\nmodes = ['640x480', '640x480']", "3: modes: expected each mode once"),
    ("[[targets]]\nmodes = '640x480'\nedid = 'e'", "4: edid: expected modes or edid, not both"),
    ("[[targets]]\nedid = 'gone.bin'", "3: edid: cannot read sub/gone.bin"),
    ("[[targets]]\nedid = 'a.toml'", "3: edid: sub/a.toml: expected an EDID"),
    ("[[targets]]\nname = \"\\u001b[2J\"", "3: name: expected 1 to 13 printable"),
];

#[test]
fn a_mistake_gives_the_file_the_line_the_key_and_what_was_expected() {
    for (lines, message) in MISTAKES {
        let mistaken = run_on(&[format!("name = 'a'\n{lines}\n").as_bytes()], "show");
        mistaken.assert_error(message);
        mistaken.assert_error("vidpnctl: sub/a.toml:");
        assert!(!mistaken.stderr.contains('\x1b'));
    }
    run_on(&[b"[[targets]]"], "show").assert_error("1: name: expected a line such as");
    run_on(&[b"name = 'a'\n# B\xfcro"], "show").assert_error("2: expected UTF-8 or UTF-16");
}

#[test]
fn past_a_limit_the_message_gives_the_limit() {
    let links: Vec<_> = (0..17).map(|n| format!("[links.l{n}]\n")).collect();
    let modes: Vec<_> = (0..257).map(|n| format!("{}x480", 640 + n)).collect();
    for (lines, message) in [
        (
            "[[targets]]\n".repeat(17),
            "18: targets: expected at most 16 targets",
        ),
        (
            links.concat() + "[[targets]]",
            "18: l16: expected at most 16 links",
        ),
        (
            format!("[[targets]]\nmodes = {modes:?}"),
            "3: modes: expected at most 256 modes",
        ),
        ("#".repeat(1 << 20), "longer than the limit of 256 KiB"),
    ] {
        run_on(&[format!("name = 'a'\n{lines}").as_bytes()], "show").assert_error(message);
    }
}
