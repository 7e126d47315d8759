// SPDX-License-Identifier: GPL-2.0

//! DisplayID's formula timings, and the twins that DRM gets wrong.

use crate::edids::{panel_with_block, panel_with_cta_block};
use std::{io::Write, process::Command};
use vidpn_model::{
    monitor::{cta_twin, edid::formula_modes, mend_twin, Standards},
    network::Signal,
    standards::Tables,
};

fn signals(edid: &[u8]) -> Vec<Signal> {
    let modes = formula_modes(edid).unwrap();
    modes.iter().map(|mode| mode.signal).collect()
}

/// Returns the pixels of a line and the lines of a frame that `edid-decode` gives a descriptor of
/// type X. Its older versions read one only in a CTA block, and round its clock otherwise.
fn decoded_totals(descriptor: &[u8]) -> [u16; 2] {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    let edid = panel_with_cta_block(&[&[0x2a, 0x10], descriptor].concat());
    file.write_all(&edid).unwrap();
    let output = Command::new("edid-decode").arg(file.path()).output();
    let report = String::from_utf8(output.expect("edid-decode is needed").stdout).unwrap();
    let line = report
        .lines()
        .find(|line| line.contains("VTDB 1:"))
        .unwrap();
    let words = Vec::from_iter(line.split_whitespace());
    let [hz, khz, mhz] = ["Hz", "kHz", "MHz"].map(|unit| {
        let pair = words.windows(2).find(|pair| pair[1] == unit).unwrap();
        pair[0].parse::<f64>().unwrap()
    });
    [mhz / khz, khz / hz].map(|ratio| (ratio * 1000.0).round() as u16)
}

#[test]
fn the_later_reduced_blankings_are_those_of_edid_decode() {
    for figures in [[2560u16, 1440, 144], [1920, 1080, 500], [3440, 1440, 50]] {
        for (flags, more) in [(2, 0), (3, 0), (0x13, 0), (3, 0x4c), (0x13, 0x38)] {
            let [w, h, rate] = figures.map(|figure| (figure - 1).to_le_bytes());
            let descriptor = [flags, w[0], w[1], h[0], h[1], rate[0], rate[1] | more];
            let [signal] = signals(&panel_with_block(0x2a, 0x10, &descriptor))[..] else {
                panic!("{descriptor:x?} is not one mode");
            };
            let totals = [signal.horizontal.total, signal.vertical.total];
            assert_eq!(totals, decoded_totals(&descriptor), "{descriptor:x?}");
            assert_eq!(signal.refresh_millihz(), u32::from(figures[2]) * 1000);
        }
    }
}

#[test]
fn a_rate_for_video_has_its_twin() {
    let edid = panel_with_block(0x24, 0, &[0x12, 0x7f, 0x07, 0x37, 0x04, 59]);
    let names = Vec::from_iter(signals(&edid).iter().map(Signal::to_string));
    assert_eq!(names, ["1920x1080@60", "1920x1080@59.94"]);
}

#[test]
fn extreme_figures_give_a_sound_mode_or_none() {
    let mut count = 0;
    for flags in (0..8).chain([0x1b]) {
        for side in [0u16, 7, 16383, 65535].map(u16::to_le_bytes) {
            for rate in [[0, 0], [0xe7, 0xff], [0xff, 0xff]] {
                let descriptor = [&[flags][..], &side, &side, &rate, &[0]].concat();
                for signal in signals(&panel_with_block(0x2a, 0x20, &descriptor)) {
                    assert!(signal.horizontal.is_ordered() && signal.vertical.is_ordered());
                    count += 1;
                }
            }
        }
    }
    assert!(count > 0);
}

#[test]
fn only_a_twin_whose_clock_has_overflowed_is_mended() {
    let mut mended = Vec::new();
    for cta in (1..=u8::MAX).filter_map(|vic| Tables.cta(vic)) {
        let twin = cta_twin(cta).unwrap_or(cta);
        assert_eq!([cta, twin].map(|s| mend_twin(s, &Tables)), [cta, twin]);
        if twin != cta && cta.clock_khz.checked_mul(1000).is_none() {
            let clock_khz = (cta.clock_khz.wrapping_mul(1000) + 500) / 1001;
            let wrong = Signal { clock_khz, ..cta };
            assert_eq!(mend_twin(wrong, &Tables), twin);
            mended.push(wrong.to_string());
        }
    }
    assert!(mended.contains(&"7680x4320@11.53".to_owned()), "{mended:?}");
}
