// SPDX-License-Identifier: GPL-2.0

//! Generated EDIDs, as `edid-decode` reads them.

use crate::{generate, monitor};
use proptest::prelude::*;
use std::io::Write;
use std::process::{Command, Stdio};
use vidpn_model::monitor::{edid, Features, PhysicalSize, VirtualMonitor};
use vidpn_model::network::{Axis, Polarity, Signal, VariableRate};

/// Returns the report of `edid-decode --check`, which must pass.
fn decode(edid: &[u8]) -> String {
    let mut child = Command::new("edid-decode")
        .args(["--check", "--xmodeline"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .expect("edid-decode is on PATH");
    child.stdin.take().unwrap().write_all(edid).unwrap();
    let output = child.wait_with_output().unwrap();
    let report = String::from_utf8(output.stdout).unwrap();
    assert!(report.contains("EDID conformity: PASS"), "{report}");
    report
}

fn modeline(signal: &Signal) -> String {
    let figures = |a: Axis| format!("{} {} {} {}", a.active, a.sync_start, a.sync_end, a.total);
    let sign = |a: Axis| ['-', '+'][usize::from(a.polarity == Polarity::Positive)];
    let (h, v) = (signal.horizontal, signal.vertical);
    let mhz = f64::from(signal.clock_khz) / 1000.0;
    let (across, down) = (figures(h), figures(v));
    format!(
        "{mhz:.3}  {across}  {down}  {}HSync {}VSync",
        sign(h),
        sign(v)
    )
}

/// Checks that the EDID conforms, needs no repair and has every timing exactly.
fn check(monitor: &VirtualMonitor) -> String {
    let report = decode(&monitor.edid);
    for signal in monitor.modes.as_ref().unwrap() {
        let line = modeline(signal);
        assert!(report.contains(&line), "no {line} in {report}");
    }
    let repaired = edid::repair(&monitor.edid).unwrap();
    assert_eq!(
        (&repaired.bytes, repaired.findings.len()),
        (&monitor.edid, 0)
    );
    report
}

#[test]
fn ordinary_modes_take_one_block() {
    let monitor = monitor("1920x1080 1280x720 1024x768").unwrap();
    check(&monitor);
    assert_eq!(monitor.edid.len(), edid::BLOCK_LEN);
}

#[test]
fn every_sort_of_list_conforms() {
    for modes in [
        "",
        "2556x1179@120",
        "1280x800@90",
        "1920x1080@59.94 1920x1080@60 1920x1080@60.01 1920x1080@119.88",
        "3840x2160@120 5120x1440@60",
        "5120x1440@60 1920x1080",
        "1080x2400@144",
        "7680x4320@60",
        "16384x16384@10",
        "640x480@59.94",
        "320x200",
        "1x1@3",
        "16384x1@1000",
    ] {
        check(&monitor(modes).unwrap());
    }
}

#[test]
fn the_longest_list_conforms() {
    let modes: Vec<_> = (0..256).map(|n| format!("{}x1000@75", 1000 + n)).collect();
    check(&monitor(&modes.join(" ")).unwrap());
}

#[test]
fn the_first_mode_is_preferred_even_if_only_displayid_holds_it() {
    let report = check(&monitor("5120x1440@60 1920x1080").unwrap());
    let preferred: Vec<_> = report
        .lines()
        .filter(|l| l.contains(", preferred"))
        .collect();
    assert!(matches!(preferred[..], [line] if line.contains("5120x1440")));
}

#[test]
fn the_name_and_size_are_as_given() {
    let features = Features {
        size_mm: Some(PhysicalSize::parse("597x336").unwrap()),
        ..Features::default()
    };
    let report = check(&generate("desk", "Thirteen long", features, "").unwrap());
    assert!(report.contains("Display Product Name: 'Thirteen long'"));
    assert!(report.contains("597 mm x 336 mm"));
}

#[test]
fn the_peak_is_the_nearest_that_an_edid_holds() {
    let edid = |peak_nits| {
        let features = Features {
            hdr: true,
            peak_nits,
            ..Features::default()
        };
        generate("desk", "tv", features, "1920x1080").unwrap()
    };
    let declared = |peak_nits| -> f64 {
        let report = check(&edid(peak_nits));
        let line = report.lines().find(|l| l.contains("content max luminance"));
        let (_, figure) = line.unwrap().split_once('(').unwrap();
        figure.split(' ').next().unwrap().parse().unwrap()
    };
    assert_eq!(declared(None).round(), 993.0);
    for nits in [100, 400, 603, 1000, 1600, 4000, 10_000] {
        let error = declared(Some(nits)) / f64::from(nits) - 1.0;
        assert!(error.abs() < 0.011, "{nits}: {error}");
    }
}

#[test]
fn the_serial_number_follows_both_names_and_never_changes() {
    let serial = |adapter, name| {
        let monitor = generate(adapter, name, Features::default(), "1920x1080");
        u32::from_le_bytes(monitor.unwrap().edid[12..16].try_into().unwrap())
    };
    // Saved desktop layouts depend on this figure: FNV-1a of "desk\0left".
    assert_eq!(serial("desk", "left"), 0x4e3d_1619);
    assert_ne!(serial("desk", "left"), serial("desk", "right"));
    assert_ne!(serial("desk", "left"), serial("dock", "left"));
    assert_ne!(serial("desk", "left"), serial("des", "kleft"));
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(64))]

    #[test]
    fn any_monitor_conforms(
        modes in prop::collection::hash_set((1..5000u32, 1..3000u32, 3..240u32), 1..9),
        name in "[!-~]([ -~]{0,11}[!-~])?",
        size_mm in prop::option::of((10..=2550u32, 10..=2550u32)),
        (hdr, vrr) in (any::<bool>(), prop::option::of((1..300u16, 11..210u16))),
    ) {
        let vrr = vrr.map(|(min_hz, span)| VariableRate { min_hz, max_hz: min_hz + span });
        let modes: Vec<_> = modes.iter().map(|(w, h, hz)| format!("{w}x{h}@{hz}")).collect();
        let size_mm = size_mm.map(|(w, h)| PhysicalSize::parse(&format!("{w}x{h}")).unwrap());
        let monitor = generate("any", &name, Features { size_mm, hdr, vrr, peak_nits: None }, &modes.join(" ")).unwrap();
        let report = check(&monitor);
        prop_assert_eq!(edid::variable_rate(&monitor.edid), vrr);
        prop_assert_eq!(report.contains("SMPTE ST2084") && report.contains("BT2020RGB"), hdr);
        prop_assert!(vrr.is_none_or(|range| report.contains(&format!("{range} Hz V"))), "{report}");
    }
}
