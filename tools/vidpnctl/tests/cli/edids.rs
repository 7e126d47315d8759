// SPDX-License-Identifier: GPL-2.0

//! Monitors from EDIDs.

use crate::*;
use vidpn_model::{
    monitor::{Blanking, Features, Name, VirtualMonitor},
    standards::Tables,
};

fn generated(modes: &str) -> Vec<u8> {
    let name = Name::new("marker").unwrap();
    let monitor = VirtualMonitor::from_modes(
        "a",
        name,
        Features::default(),
        modes,
        Blanking::Usual,
        &Tables,
    )
    .unwrap();
    monitor.edid.to_vec()
}

fn show(edid: &[u8], json: &str) -> Run {
    let description = b"name = 'a'\n[[targets]]\nedid = 'edid'";
    run_on(&[description, edid], &format!("show {json}"))
}

fn target(edid: &[u8]) -> Json {
    show(edid, "--json").json()["adapters"][0]["targets"][0].take()
}

fn seal(block: &mut [u8]) {
    block[127] = block[..127]
        .iter()
        .fold(0u8, |sum, &byte| sum.wrapping_sub(byte));
}

#[test]
fn binary_hex_and_pasted_listings_give_the_same_monitor() {
    let edid = generated("3840x2160@120 5120x1440@60 1920x1080@60");
    let rows = |before: &str, between: &str| {
        let digits = |row: &[u8]| row.iter().map(|b| format!("{b:02x}")).collect::<Vec<_>>();
        let rows = edid
            .chunks(16)
            .map(|row| before.to_owned() + &digits(row).join(between));
        rows.collect::<Vec<_>>().join("\n")
    };
    let expected = target(&edid);
    // The base block prefers the one mode that it can hold, so that comes second.
    assert_eq!(
        texts(&expected["modes"], "mode"),
        ["3840x2160@120", "1920x1080@60", "5120x1440@60"]
    );
    let decoded = format!(
        "edid-decode (hex):\n\n{}\n\n----------------\n\nBlock 0",
        rows("", " ")
    );
    let xrandr = format!(
        "DP-1 connected\n\tEDID: \n{}\n\tnon-desktop: 0\n",
        rows("\t\t", "")
    );
    for dump in [
        rows("", "").to_uppercase().into_bytes(),
        utf16(&decoded.replace('\n', "\r\n"), u16::to_le_bytes),
        decoded.into_bytes(),
        xrandr.into_bytes(),
    ] {
        assert_eq!(target(&dump), expected);
    }
}

#[test]
fn coded_timings_are_found_beside_detailed_ones() {
    let mut edid = generated("2560x1440@60")[..128].to_vec();
    // 800x600 at 60 Hz by its bit; 1280x1024 at 60 and 1152x864 at 70 Hz by their codes.
    edid[35] = 0x01;
    edid[38..42].copy_from_slice(&[0x81, 0x80, 0x71, 0x4a]);
    edid[126] = 1;
    seal(&mut edid);
    // Video codes 16 (native) and 5 (interlaced), then HDMI's own code for 3840x2160 at 25 Hz.
    let mut cta = vec![0x02, 3, 19, 0, 0x42, 0x90, 5];
    cta.extend([0x6b, 0x03, 0x0c, 0, 0x10, 0, 0, 60, 0x20, 0, 0x20, 2]);
    cta.resize(128, 0);
    seal(&mut cta);
    assert_eq!(
        texts(&target(&[edid, cta].concat())["modes"], "mode"),
        [
            "2560x1440@60",
            "3840x2160@25",
            "1920x1080@60",
            "1920x1080@59.94",
            "1280x1024@60.02",
            "1152x864@69.98",
            "800x600@60.32"
        ]
    );
}

#[test]
fn dmt_and_cta_agree_on_full_hd() {
    let modes = target(&cases::edids::tv_full_hd_twice())["modes"].take();
    let mut modes = texts(&modes, "mode");
    modes.retain(|mode| mode.starts_with("1920x1080"));
    assert_eq!(modes, ["1920x1080@60", "1920x1080@59.94"]);
}

#[test]
fn show_gives_a_size_with_its_origin_and_size_mm_corrects_it() {
    let size = |keys: &str| {
        let description = format!("name = 'a'\n[[targets]]\n{keys}");
        let files = [description.as_bytes(), &cases::edids::tv_false_size()];
        let target = &run_on(&files, "show --json").json()["adapters"][0]["targets"][0];
        let is_doubted = run_on(&files, "show")
            .stdout
            .contains("size_mm corrects it");
        json!([target["size_mm"], target["size_from"], is_doubted])
    };
    assert_eq!(size("edid = 'edid'"), json!(["160x90", "edid", true]));
    assert_eq!(
        size("edid = 'edid'\nsize_mm = '1210x680'"),
        json!(["1210x680", "size_mm", false])
    );
    assert_eq!(
        size("modes = '1920x1080'"),
        json!(["508x286", "assumed", false])
    );
}

#[test]
fn modes_is_short_and_each_label_picks_its_own_mode() {
    let description: &[u8] = b"name = 'a'\n[[targets]]\nedid = 'edid'";
    for (name, edid) in cases::edids::shapes() {
        let run = |arguments: &str| run_on(&[description, &edid], arguments);
        assert!(run("modes").stdout.lines().count() <= 15, "{name}");
        let modes = run("--json modes").json()["connectors"][0]["modes"].take();
        let labels = texts(&modes, "mode");
        assert_eq!(
            run("modes --all").stdout.matches("Virtual-1  ").count(),
            labels.len()
        );
        for (index, label) in labels.iter().enumerate() {
            assert!(!labels[..index].contains(label), "{name} has {label} twice");
        }
        for mode in modes.as_array().unwrap().iter().take(6) {
            let checked = run(&format!("--json check Virtual-1={}", mode["mode"])).json();
            assert_eq!(
                checked["heads"][0]["pixel_clock_khz"], mode["pixel_clock_khz"],
                "{name}"
            );
        }
    }
}

#[test]
fn a_damaged_block_is_named_and_control_characters_stay_out_of_the_terminal() {
    let mut edid = generated("1920x1080");
    let name = edid
        .windows(6)
        .position(|bytes| bytes == b"marker")
        .unwrap();
    edid[name..name + 4].copy_from_slice(b"\x1b[2\x9b");
    let shown = show(&edid, "");
    assert!(shown.stderr.contains("warning: sub/edid: ") && shown.stderr.contains("block 0"));
    assert!(shown.stdout.contains("?[2?er") && shown.stdout.contains("1920x1080@60"));
    assert_eq!(target(&edid)["monitor"], "?[2?er");
}

#[test]
fn displayid_may_give_a_mode_by_its_size_and_rate_alone() {
    let target = target(&cases::edids::panel_with_formulas());
    let modes = texts(&target["modes"], "mode");
    let has = |start: &str| modes.iter().any(|mode| mode.starts_with(start));
    assert!(
        has("2560x1440@119.95") && has("1368x768@74.92"),
        "{modes:?}"
    );
    assert!(has("1920x1080@240"), "{modes:?}");
}
