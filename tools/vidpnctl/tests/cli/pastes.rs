// SPDX-License-Identifier: GPL-2.0

//! EDIDs as they are pasted from dumps, logs and registry exports.

use crate::{cases::edids, *};
use base64::Engine;

/// Returns rows of `width` bytes, each as `row` writes it from its offset and its hex pairs.
fn rows(edid: &[u8], width: usize, row: impl Fn(usize, Vec<String>) -> String) -> String {
    let pairs = |bytes: &[u8]| bytes.iter().map(|byte| format!("{byte:02x}")).collect();
    let rows = edid.chunks(width).enumerate();
    rows.map(|(n, bytes)| row(n * width, pairs(bytes)) + "\n")
        .collect()
}

/// Returns what a standard tool prints of `edid`.
fn printed(command: &str, edid: &[u8]) -> String {
    let folder = Folder::new();
    let mut shell = Command::new("sh");
    let output = shell
        .args(["-c", command])
        .current_dir(folder.write("e", edid).0.path())
        .output()
        .unwrap();
    assert!(output.status.success(), "{command}");
    String::from_utf8(output.stdout).unwrap()
}

fn dumps(edid: &[u8]) -> Vec<String> {
    let spaced = rows(edid, 16, |_, pairs| pairs.join(" "));
    let (first, second) = spaced.split_at(8 * 48);
    let registry = rows(edid, 25, |_, pairs| format!("  {},\\", pairs.join(",")));
    let base64 = base64::engine::general_purpose::STANDARD.encode(edid);
    let quoted = base64.as_bytes().chunks(76).map(String::from_utf8_lossy);
    let ruler = "0x   00 01 02 03 04 05 06 07 08 09 0A 0B 0C 0D 0E 0F\n";
    vec![
        String::from_iter(quoted.map(|row| format!("> \"{row}\"\n"))),
        format!("{{\"edid\": \"{}\",\n\"name\": 1}}", base64.replace('/', "\\/")),
        rows(edid, 16, |at, pairs| format!("{}{at:02x} | {}", if at % 128 == 0 { ruler } else { "" }, pairs.join(" "))),
        rows(edid, 12, |at, pairs| format!("0x{}, /* {at} */", pairs.join(", 0x"))),
        rows(edid, 16, |_, pairs| format!("\x1b[32m{}\x1b[0m", pairs.join(" "))),
        rows(edid, 16, |_, pairs| pairs.join("h ") + "h"),
        String::from_iter(edid.iter().map(|byte| format!("{byte}\n"))),
        format!("{edid:#?}"),
        String::from_iter(edid.iter().map(|byte| format!("'{byte:#x}', "))),
        printed("od -A x -t x1z e", edid),
        printed("od -t x1 e", edid),
        printed("od -A x -t x2 e", edid),
        printed("edid-decode e", edid),
        rows(edid, 16, |at, pairs| format!("{at:08x}  {}  {}  |....ab..........|", pairs[..8].join(" "), pairs[8..].join(" "))),
        rows(edid, 16, |at, pairs| format!("[   12.{at:06}] (II) modeset(0): \t{}", pairs.concat())),
        rows(edid, 16, |at, pairs| format!("Mar 10 12:00:01 host kernel: \t[{:02x}] GOOD {}", at / 128, pairs.join(" "))),
        rows(edid, 16, |_, pairs| format!("> > {}", pairs.join(" "))),
        rows(edid, 16, |_, pairs| format!("    \"{}\"", pairs.concat())),
        rows(edid, 8, |_, pairs| format!("\t0x{},", pairs.join(", 0x"))),
        format!("EDID block 0:\n{first}\nEDID block 1 (extension):\n{second}"),
        format!("Windows Registry Editor Version 5.00\n\n[HKEY_LOCAL_MACHINE\\SYSTEM]\n\"EDID\"=hex:{}\n", registry.trim().trim_end_matches([',', '\\'])),
        format!("    EDID    REG_BINARY    {}", rows(edid, 1024, |_, pairs| pairs.concat().to_uppercase())),
        format!("  | \"IODisplayEDID\" = <{}>", rows(edid, 1024, |_, pairs| pairs.concat()).trim()),
        format!("{edid:?}"),
        format!("<data>{base64}</data>"),
    ]
}

#[test]
fn every_common_dump_gives_the_clean_files_monitor() {
    for edid in [edids::tv_420(), edids::monitor_4k144()] {
        let folder = Folder::new();
        let answer = |bytes: &[u8]| folder.write("e", bytes).run("describe --from e");
        let expected = answer(&edid).stdout;
        assert!(expected.contains("00ffffffffffff00"));
        for dump in dumps(&edid) {
            for bytes in [
                dump.clone().into_bytes(),
                utf16(&dump.replace('\n', "\r\n"), u16::to_le_bytes),
            ] {
                let found = answer(&bytes);
                assert_eq!(
                    (found.stdout.as_str(), found.stderr.as_str()),
                    (&*expected, ""),
                    "{dump}"
                );
            }
        }
    }
}

#[test]
fn a_spoilt_dump_gets_a_message_with_the_cause() {
    let dump = rows(&edids::tv_420(), 16, |_, pairs| {
        format!("> {}", pairs.join(" "))
    });
    let mut lines = Vec::from_iter(dump.lines());
    lines.remove(3);
    for (text, message) in [
        (lines.join("\n"), "is a row missing?"),
        (
            printed("od -A n -t x1 e", &edids::tv_420()),
            "dump it again with -v",
        ),
        (dump.replacen("81 80", "8l 80", 1), "on line 3"),
        (
            "There is no monitor in this log.".to_owned(),
            "expected an EDID",
        ),
    ] {
        Folder::new()
            .write("e", text)
            .run("show --standard HBR --edid e")
            .assert_error(message);
    }
}

#[test]
fn a_listing_of_several_monitors_gives_each_by_its_connector() {
    let output = |name: &str, edid: &[u8]| {
        let bytes = rows(edid, 16, |_, pairs| format!("\t\t{}", pairs.concat()));
        format!("{name} connected 3840x2160+0+0 (0x48) normal\n\tEDID: \n{bytes}\tnon-desktop: 0 \n  \
                 3840x2160 (0x48) 533.250MHz +HSync -VSync *current\n        h: width  3840 start 3888\n")
    };
    let listing = [
        "Screen 0: minimum 320 x 200\n".to_owned(),
        output("DP-1-1", &edids::monitor_4k144()),
        "DP-1-2 disconnected\n".to_owned(),
        output("DP-1-3", &edids::monitor_4k144()),
        output("HDMI-1", &edids::tv_420()),
    ];
    let folder = Folder::new();
    folder.write("xrandr.txt", listing.concat());
    let monitors = |arguments: &str| {
        let shown = folder.run(&format!("--json show {arguments}")).json();
        let targets = &shown["adapters"][0]["targets"];
        json!([texts(targets, "connector"), texts(targets, "monitor")])
    };
    let all = json!([
        ["DP-1-1", "DP-1-3", "HDMI-1"],
        ["Fast 4K", "Fast 4K", "TV 420"]
    ]);
    assert_eq!(monitors("--standard HBR3 --edid xrandr.txt"), all);
    folder.write("desk.toml", folder.run("describe --from xrandr.txt").stdout);
    assert_eq!(monitors("--file desk.toml"), all);

    let description = |edid| format!("name = 'a'\n[[targets]]\nedid = '{edid}'");
    folder.write("a.toml", description("xrandr.txt#hdmi-1"));
    assert_eq!(monitors("--file a.toml")[1], json!(["TV 420"]));
    let unclear = folder
        .write("a.toml", description("xrandr.txt"))
        .run("show --file a.toml");
    unclear.assert_error("has the monitors DP-1-1, DP-1-3, HDMI-1; pick one");
}

#[test]
fn a_damaged_or_doubled_edid_is_told_from_the_figures_after_it() {
    let (tv, folder) = (edids::tv_420(), Folder::new());
    let mut bad_checksum = tv.clone();
    bad_checksum[255] ^= 1;
    let doubled = edids::tv_false_size().repeat(2);
    for (edid, kept, warning) in [
        (&bad_checksum[..], &bad_checksum[..], "has a bad checksum"),
        (&tv[..128], &tv[..128], "is declared but missing"),
        (&doubled[..], &doubled[..128], ""),
    ] {
        let value = rows(edid, 25, |_, pairs| format!("  {},\\", pairs.join(",")));
        let export = format!("\"EDID\"=hex:{value}\n\"Other\"=hex:01,02,03,04,05,06,07,08,09\n");
        let expected = folder.write("e", kept).run("describe --from e").stdout;
        for dump in [
            export,
            printed("od -v -A n -t x4 e", edid),
            printed("od -A d -t x1 e", edid),
        ] {
            let found = folder.write("e", dump).run("describe --from e");
            assert_eq!(found.stdout, expected, "{}", found.stderr);
            assert!(found.stderr.contains(warning), "{}", found.stderr);
        }
    }
}

#[test]
fn an_odd_edid_beside_another_is_one_more_monitor() {
    let (good, tv, folder) = (edids::monitor_4k144(), edids::tv_420(), Folder::new());
    let spoilt = |at: usize| {
        let mut edid = tv.clone();
        edid[at] ^= 1;
        edid
    };
    let plain = |edid: &[u8]| rows(edid, 16, |_, pairs| pairs.join(" "));
    let logged = |edid: &[u8]| rows(edid, 16, |_, pairs| format!("(II) \t{}", pairs.concat()));
    for (odd, warning) in [
        ([&tv, &tv[..128]].concat(), None),
        ([&tv[..128], &tv].concat(), None),
        (tv[..128].repeat(2), Some("is declared but missing")),
        (spoilt(255), Some("has a bad checksum")),
    ] {
        for (paste, names) in [
            (plain(&good) + &plain(&odd), ["Fast 4K", "TV 420"]),
            (plain(&odd) + "\n" + &plain(&good), ["TV 420", "Fast 4K"]),
            (
                plain(&good) + "and:\n" + &logged(&odd),
                ["Fast 4K", "TV 420"],
            ),
        ] {
            let found = folder
                .write("e", &paste)
                .run("--json show -s HBR3 --edid e");
            let targets = &found.json()["adapters"][0]["targets"];
            assert_eq!(texts(targets, "monitor"), names, "{paste}");
            match warning {
                Some(warning) => assert!(found.stderr.contains(warning), "{}", found.stderr),
                None => assert!(!found.stderr.contains("EDID block"), "{}", found.stderr),
            }
        }
    }
    for pair in [[good.clone(), spoilt(3)], [spoilt(3), good]] {
        let found = folder
            .write("e", plain(&pair.concat()))
            .run("describe --from e");
        found.assert_error("one of several EDIDs has a damaged header");
    }
}

#[test]
fn a_bad_byte_in_a_log_spoils_only_its_own_line() {
    let folder = Folder::new();
    let edid = edids::tv_420();
    let expected = folder.write("e", &edid).run("describe --from e").stdout;
    let dump = rows(&edid, 16, |_, pairs| format!("(II) \t{}", pairs.concat()));
    let mut log = [b"(II) Monitor name: B\xfcro\n", dump.as_bytes()].concat();
    let found = folder.write("e", &log).run("describe --from e");
    assert_eq!((found.stdout, found.stderr), (expected, String::new()));

    let in_a_row = log.len() - 10;
    log[in_a_row] = 0xfc;
    let spoilt = folder.write("e", &log).run("describe --from e");
    spoilt.assert_error("on line 17");
}

/// Returns a listing with the same monitor below each of `headings`.
fn listing(headings: &[&str]) -> Folder {
    let bytes = rows(&edids::monitor_4k144(), 16, |_, pairs| pairs.concat());
    let outputs = headings
        .iter()
        .map(|heading| format!("{heading}\n\tEDID:\n{bytes}"));
    let folder = Folder::new();
    folder.write("list", String::from_iter(outputs));
    folder
}

#[test]
fn the_ports_of_a_dock_share_a_link_however_xorg_names_them() {
    let folder = listing(&[
        "DP-0.1 connected",
        "DP-0.8 connected",
        "DP-1-1-8 connected",
        "VGA-1 connected\nDP-1-2 connected",
        "95\t94\tconnected\tDP-7\t600x340",
    ]);
    let described = folder.run("describe --from list");
    assert!(described.stderr.contains("leaving out VGA-1"));
    folder.write("desk.toml", described.stdout);
    let shown = folder.run("--json show --file desk.toml").json();
    let targets = &shown["adapters"][0]["targets"];
    assert_eq!(
        texts(targets, "connector"),
        ["DP-0.1", "DP-0.8", "DP-1-1-8", "DP-1-2", "DP-7"]
    );
    assert_eq!(
        texts(targets, "link"),
        ["dock-dp-0", "dock-dp-0", "dock-dp-1", "dock-dp-1", "dp-7"]
    );
}

#[test]
fn a_laptops_panel_takes_no_share_of_the_cable() {
    let folder = listing(&["eDP-1 connected", "DP-1-1 connected"]);
    let answer = folder.run("--json recommend --standard HBR3 --edid list");
    assert_eq!(texts(&answer.json()["heads"], "connector"), ["DP-1-1"]);
    assert!(answer.stderr.contains("leaving out eDP-1"));
}
