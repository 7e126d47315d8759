// SPDX-License-Identifier: GPL-2.0

//! The arithmetic of DisplayPort against DRM's own helper functions.
//!
//! They are taken from the kernel's source when the test runs, and compiled for the host.

use proptest::{prelude::*, strategy::ValueTree, test_runner::TestRunner};
use std::{env, fs, process::Command};
use vidpn_model::network::{Meter, Standard, Transport};

const HEADER: &str = "include/drm/display/drm_dp_helper.h";
const HELPER: &str = "drivers/gpu/drm/display/drm_dp_helper.c";
const TOPOLOGY: &str = "drivers/gpu/drm/display/drm_dp_mst_topology.c";

/// The functions, each after those that it calls.
const FUNCTIONS: [(&str, &str); 8] = [
    (HEADER, "drm_dp_is_uhbr_rate"),
    (HELPER, "drm_dp_link_data_symbol_cycles"),
    (HELPER, "drm_dp_link_symbol_cycles"),
    (HELPER, "drm_dp_bw_overhead"),
    (HELPER, "drm_dp_bw_channel_coding_efficiency"),
    (HELPER, "drm_dp_max_dprx_data_rate"),
    (TOPOLOGY, "drm_dp_calc_pbn_mode"),
    (TOPOLOGY, "drm_dp_get_vc_payload_bw"),
];

fn kernel_file(path: &str) -> String {
    fs::read_to_string(format!("{}/{path}", env::var("VIDPN_LINUX").unwrap())).unwrap()
}

fn function((path, name): (&str, &str)) -> String {
    let text = kernel_file(path);
    let is_start =
        |line: &str| line.starts_with(char::is_alphabetic) && line.contains(&format!(" {name}("));
    let lines = text.lines().skip_while(|line| !is_start(line));
    Vec::from_iter(lines.take_while(|&line| line != "}")).join("\n") + "\n}\n"
}

/// Returns what `drm_helpers.c` prints for each stream.
fn ask_drm(streams: &[(Transport, u32, u8)]) -> Vec<Vec<u64>> {
    let directory = tempfile::tempdir().unwrap();
    let file = |name| directory.path().join(name);
    let header = kernel_file(HEADER);
    let flags = header
        .lines()
        .filter(|line| line.starts_with("#define DRM_DP_BW_OVERHEAD_"));
    let flags = Vec::from_iter(flags).join("\n");
    fs::write(
        file("kernel.h"),
        format!("{flags}\n{}", FUNCTIONS.map(function).concat()),
    )
    .unwrap();
    fs::write(file("main.c"), include_str!("drm_helpers.c")).unwrap();
    let compiler = Command::new("clang")
        .arg(file("main.c"))
        .args(["-fuse-ld=lld", "-o"])
        .arg(file("drm"))
        .status();
    assert!(compiler.unwrap().success());

    let line = |(link, clock_khz, bits): &(Transport, u32, u8)| {
        let rate = link.standard.lane_mbps().unwrap() * 100;
        format!("{rate} {} {clock_khz} {bits}\n", link.lanes)
    };
    fs::write(file("streams"), String::from_iter(streams.iter().map(line))).unwrap();
    let input = fs::File::open(file("streams")).unwrap();
    let output = Command::new(file("drm"))
        .stdin(input)
        .output()
        .unwrap()
        .stdout;
    let figures = |line: &str| line.split(' ').map(|n| n.parse().unwrap()).collect();
    String::from_utf8(output)
        .unwrap()
        .lines()
        .map(figures)
        .collect()
}

#[test]
#[cfg_attr(not(linux_source), ignore = "VIDPN_LINUX names no kernel source")]
fn slots_and_rates_are_those_of_drms_helpers() {
    let standards = Vec::from_iter(Standard::ALL.iter().copied().filter(|s| !s.is_hdmi()));
    let bits = vec![8, 9, 12, 15, 18, 24, 30, 36, 48];
    let parts = (
        prop::sample::select(standards),
        0..3u8,
        1..2_700_000u32,
        prop::sample::select(bits),
    );
    let stream = parts.prop_map(|(standard, shift, clock_khz, bits)| {
        (
            Transport {
                lanes: 1 << shift,
                ..Transport::new(standard)
            },
            clock_khz,
            bits,
        )
    });
    let streams = prop::collection::vec(stream, 100_000).new_tree(&mut TestRunner::deterministic());
    let streams = streams.unwrap().current();

    let answers = ask_drm(&streams);
    assert_eq!(answers.len(), streams.len());
    for ((link, clock_khz, bits), expected) in streams.into_iter().zip(answers) {
        let shared = Transport { mst: true, ..link }.capacity().meter;
        let ours = [
            link.capacity().available,
            shared.demand(clock_khz, bits, false),
            shared.demand(clock_khz, bits, true),
            Meter::Kilobits.demand(clock_khz, bits, true),
        ];
        assert_eq!(
            ours[..],
            expected,
            "{clock_khz} kHz at {bits} bits on {link:?}"
        );
    }
}
