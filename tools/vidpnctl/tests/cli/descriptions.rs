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

#[test]
fn modes_and_connectors_may_be_named_as_people_have_them() {
    let answer = |kind: &str, modes: &str| {
        let description =
            format!("name = 'a'\n[[targets]]\ntype = '{kind}'\nmodes = '''{modes}'''");
        run_on(&[description.as_bytes()], "--json modes").json()
    };
    let clean = "3840x2160@60 1920x1080@60 1920x1080@50";
    for modes in [
        "4K@60, 1080p60, 1080p50",
        "2160p 4k60 FHD@60Hz 1920x1080_50.00",
        "   3840x2160     60.00*+\n   1920x1080     60.00    50.00\n   1920x1080i    60.00",
        "3840x2160 px, 60.000000 Hz (preferred, current)\n1920x1080 px, 60.000000 Hz\n1920x1080 px, 50 Hz",
        "3840x2160\n3840x2160\n1920x1080\n1920x1080@50\n1920x1080",
        "4K\n# A comment\nModeline \"1920x1080_60.00\"  148.50  1920 2008 2052 2200  1080 1084 1089 1125 +HSync +VSync\n1080p50",
        "4K\n[drm] Modeline \"1920x1080\": 60 148500 1920 2008 2052 2200 1080 1084 1089 1125 0x48 0x5\n1080p50",
    ] {
        assert_eq!(answer("HDMI", modes), answer("HDMI-A", clean), "{modes}");
    }
    assert_eq!(answer("DisplayPort", clean), answer("DP", clean));
}

#[test]
fn a_peak_may_have_its_unit_and_needs_hdr() {
    let show = |lines: &str| {
        let description = format!("name = 'a'\n[[targets]]\n{lines}");
        run_on(&[description.as_bytes()], "show")
    };
    for peak in ["600", "'600 nits'", "'600cd/m²'", "' 600 CD/M2 '"] {
        let shown = show(&format!("hdr = true\npeak_nits = {peak}"));
        assert_eq!((shown.status, shown.stderr.as_str()), (0, ""), "{peak}");
    }
    for (lines, message) in [
        ("peak_nits = 600", "a.toml:3: peak_nits: expected hdr"),
        ("peak_nits = 10001\nhdr = true", "from 100 to 10000"),
        ("peak_nits = 'nits'\nhdr = true", "from 100 to 10000"),
    ] {
        let shown = show(lines);
        assert!(shown.stderr.contains(message), "{}", shown.stderr);
    }
}

#[test]
fn a_link_that_no_target_uses_gets_a_warning() {
    let idle = run_on(
        &[b"name = 'a'\n[[targets]]\n[links.hub]\nstandard = 'HBR'"],
        "modes",
    );
    assert_eq!(idle.status, 0);
    assert!(
        idle.stderr
            .contains("a.toml:3: hub: no target uses this link"),
        "{}",
        idle.stderr
    );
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
    ("[[targets]]\nmodes = '2K@60'", "3: modes: 2K stands for several sizes"),
    ("[[targets]]\nmodes = 'Modeline 148.5 1920 2008'", "3: modes: expected a clock in MHz and 8"),
    ("[[targets]]\n[links.a]\nstandard = 'USB'", "4: standard: expected one of DP 1.2"),
    ("[[targets]]\n[links.a]\nstandard = 'DP 2.1'", "4: standard: DP 2.1 has three rates"),
    ("[[targets]]\n[links.a]\nstandard = 'HBR'\nlanes = 3", "5: lanes: expected 1, 2 or 4"),
    ("[[targets]]\n[links.a]\nstandard = 'DP 1.2'\ndsc = true", "5: dsc: expected a standard with"),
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

#[test]
fn a_key_stays_text() {
    let run = run_on(&[br#""a\nb\u202Ec\u001b[2m\u00e9" = 1"#], "show");
    run.assert_error(r"a\nb\u{202e}c\u{1b}[2mé: unknown key");
    assert_eq!(run.stderr.lines().count(), 1);
}

#[test]
fn an_argument_stays_text() {
    for command in ["show --standard", "show", "check --file dock.toml"] {
        run(&format!("{command} a\u{202e}b")).assert_error(r"a\u{202e}b");
    }
}
