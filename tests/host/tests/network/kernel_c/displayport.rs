// SPDX-License-Identifier: GPL-2.0

//! DisplayPort against DRM's own helper functions.

use super::*;
use vidpn_model::network::{Meter, Standard, Transmitter, Transport};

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

/// Returns what `displayport.c` prints for each stream.
fn ask_drm(streams: &[(Transport, u32, u8)]) -> Vec<Vec<u64>> {
    let flags = lines(HEADER, |line| {
        line.starts_with("#define DRM_DP_BW_OVERHEAD_")
    });
    let kernel = flags + &FUNCTIONS.map(function).concat();
    let input = streams.iter().map(|(link, clock_khz, bits)| {
        let rate = link.standard.lane_mbps().unwrap() * 100;
        format!("{rate} {} {clock_khz} {bits}", link.lanes)
    });
    run(include_str!("displayport.c"), &kernel, input)
}

#[test]
#[cfg_attr(not(linux_source), ignore = "VIDPN_LINUX names no kernel source")]
fn slots_and_rates_are_those_of_drms_helpers() {
    let standards = Vec::from_iter(Standard::ALL.iter().copied().filter(|s| !s.is_hdmi()));
    let bits = vec![8, 9, 12, 15, 16, 18, 20, 24, 30, 36, 48];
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
    let streams = seeded(stream, 100_000);

    let answers = ask_drm(&streams);
    let fec_ppm = Transmitter::default().fec_ppm;
    for ((link, clock_khz, bits), expected) in streams.into_iter().zip(answers) {
        let shared = Transport { mst: true, ..link }.capacity().meter;
        let ours = [
            link.capacity().available,
            shared.demand(clock_khz, bits, 0),
            shared.demand(clock_khz, bits, fec_ppm),
            Meter::Kilobits.demand(clock_khz, bits, fec_ppm),
        ];
        assert_eq!(
            ours[..],
            expected,
            "{clock_khz} kHz at {bits} bits on {link:?}"
        );
    }
}
