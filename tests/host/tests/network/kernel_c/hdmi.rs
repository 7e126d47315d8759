// SPDX-License-Identifier: GPL-2.0

//! HDMI against DRM's helper for the TMDS clock, and against amdgpu's check of FRL.

use super::*;
use crate::fixtures::at_khz;
use proptest::sample::select;
use vidpn_model::{
    monitor::Standards,
    network::{hdmi, *},
    standards::Tables,
};

const HELPER: &str = "drivers/gpu/drm/display/drm_hdmi_helper.c";
const DML: &str = "drivers/gpu/drm/amd/display/dc/dml";

fn encoding(depths: &'static [u8], compressed: bool) -> impl Strategy<Value = Encoding> {
    let samplings = &[Sampling::Full, Sampling::Ycbcr422, Sampling::Ycbcr420];
    (select(depths), select(samplings)).prop_map(move |(bpc, sampling)| Encoding {
        bpc,
        channels: 3,
        sampling,
        compressed,
        is_hdmi: true,
        is_converted: false,
    })
}

/// Returns a signal of any clock and width, with a blanking that is often short.
fn signal() -> impl Strategy<Value = Signal> {
    let blank = prop_oneof![40..400u16, 400..4000u16];
    (25_000..5_000_000u32, 640..10_241u16, blank).prop_map(|(clock_khz, width, blank)| {
        let axis = |active, total| Axis::new(active, active, active, total, Polarity::Positive);
        Signal::new(clock_khz, axis(width, width + blank), axis(2160, 2250))
    })
}

/// Returns the modes of CTA-861 with their codes.
fn televisions() -> Vec<(u8, Signal)> {
    Vec::from_iter((1..=u8::MAX).filter_map(|code| Some((code, Tables.cta(code)?))))
}

#[test]
#[cfg_attr(not(linux_source), ignore = "VIDPN_LINUX names no kernel source")]
fn the_tmds_clock_is_that_of_drms_helper() {
    let mode = prop_oneof![select(televisions()), signal().prop_map(|s| (0, s))];
    let streams = seeded((mode, encoding(&[8, 10, 12, 16], false)), 20_000);
    assert!(streams.iter().any(|((code, _), e)| *code == 1 && e.bpc > 8));

    let helper = function((HELPER, "drm_hdmi_compute_mode_clock"));
    let input = streams.iter().map(|((code, signal), sent)| {
        let sampling = sent.sampling as u8;
        format!("{} {code} {} {sampling}", signal.clock_khz, sent.bpc)
    });
    let kernel = format!("unsigned long long {helper}");
    let answers = run(include_str!("tmds.c"), &kernel, input);
    for (((_, signal), sent), hz) in streams.into_iter().zip(answers) {
        let exists = sent.bpc <= hdmi::max_bpc(&signal, sent.sampling);
        let ours = hdmi::tmds_khz(&signal, sent) * u64::from(exists);
        assert_eq!(ours, hz[0].div_ceil(1000), "{signal:?} as {sent}");
    }
}

type Stream = (Signal, Encoding, u8);

fn fits((signal, sent, gbps): Stream) -> bool {
    let available = u64::from(gbps) * 1_000_000 * 16 / 18;
    hdmi::frl_kbps(&signal, sent, gbps).is_ok_and(|needed| needed <= available)
}

/// Returns the stream at the fastest clock that fits, and at the next, each moved 10 ppm away from
/// the other. The kernel rounds through `float`, so it is no more exact than that.
fn at_the_edge((signal, sent, gbps): Stream) -> [Stream; 2] {
    let at = |clock_khz| (at_khz(signal, clock_khz), sent, gbps);
    let mut low = 100_000;
    let mut high = 20_000_000;
    while high - low > 1 {
        let middle = (low + high) / 2;
        *if fits(at(middle)) {
            &mut low
        } else {
            &mut high
        } = middle;
    }
    [at(low - low / 100_000), at(high + high / 100_000)]
}

fn amdgpus_check() -> String {
    let math = format!("{DML}/calcs/dcn_calc_math.c");
    let inline = format!("{DML}/dml_inline_defs.h");
    let roundings = ["ceil", "floor", "max", "min"].map(|name| {
        function((&math, &format!("dcn_bw_{name}2"))) + &function((&inline, &format!("dml_{name}")))
    });
    let whole = |end| {
        let path = format!("{DML}/dml1_frl_cap_chk.{end}");
        lines(&path, |line| !line.starts_with("#include"))
    };
    roundings.concat() + &function((&math, "dcn_bw_fabs")) + &whole('h') + &whole('c')
}

#[test]
#[cfg_attr(not(linux_source), ignore = "VIDPN_LINUX names no kernel source")]
fn frl_carries_what_amdgpus_check_says() {
    let mode = prop_oneof![select(televisions()).prop_map(|mode| mode.1), signal()];
    let sent = prop_oneof![encoding(&[8, 10, 12], false), encoding(&[8, 10, 12], true)];
    let mut streams = seeded((mode, sent, select(&hdmi::FRL_GBPS[1..])), 20_000);
    streams.extend(Vec::from_iter(
        streams[..10_000].iter().copied().flat_map(at_the_edge),
    ));

    let input = streams.iter().map(|(signal, sent, gbps)| {
        let lanes = if *gbps < 24 { 3 } else { 4 };
        let Axis { active, total, .. } = signal.horizontal;
        let mode = format!("{} {active} {}", signal.clock_khz, total - active);
        let slices = hdmi::slices(signal, sent.sampling) * u32::from(sent.compressed);
        format!(
            "{lanes} {gbps} {mode} {} {} {slices}",
            sent.bpc, sent.sampling as u8
        )
    });
    let answers = run(include_str!("frl.c"), &amdgpus_check(), input).concat();
    for (&stream, &error) in streams.iter().zip(&answers) {
        assert_eq!(fits(stream), error == 0, "error {error} for {stream:?}");
    }
    // The cases pass, and fail in each of the four ways.
    assert!((0..=4).all(|error| answers.contains(&error)));
}
