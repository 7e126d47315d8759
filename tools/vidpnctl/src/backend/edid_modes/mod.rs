// SPDX-License-Identifier: GPL-2.0

//! Finds the progressive modes in an EDID, for `--file`. With a driver, DRM does this.
//!
//! The aim is the very modes that the driver finds, and no crate has that aim. libdisplay-info's decodes
//! the blocks, but leaves out what takes most of the code here: the modes that DRM infers, and how
//! it rounds them. It also links a C library, which `cargo install` and a static build would need.

mod base;
mod formula;
mod list;

use self::{base::Base, list::Modes};
use vidpn_model::{
    monitor::{
        cta_twin,
        edid::{
            blocks::{self, CtaBlock, DESCRIPTORS, DESCRIPTOR_LEN},
            formula_modes, BLOCK_LEN,
        },
        Standards,
    },
    network::Signal,
    standards::{axis, Tables},
};

const CTA_TAG: u8 = 0x02;

/// Returns the modes of a repaired EDID, the best first.
pub fn modes(edid: &[u8]) -> Vec<Signal> {
    let mut modes = Modes::default();
    let Some((first, extensions)) = edid.split_at_checked(BLOCK_LEN) else {
        return Vec::new();
    };
    let extensions = || extensions.chunks_exact(BLOCK_LEN);
    let lists = extensions().map(|block| &block[blocks::cta_parts(block).1]);
    let lists = [&first[DESCRIPTORS]].into_iter().chain(lists);
    let descriptors = lists.flat_map(|list| list.chunks_exact(DESCRIPTOR_LEN));
    let base = Base {
        block: first,
        descriptors: descriptors.collect(),
    };

    let timings = base.descriptors.iter().copied().filter_map(detailed_timing);
    for (n, signal) in timings.map(with_cta_clock).enumerate() {
        modes.add(signal, n == 0 && base.prefers_first_timing());
    }
    base.add_cvt_codes(&mut modes);
    base.add_standard(&mut modes);
    base.add_established(&mut modes);
    let mut has_cta = extensions().any(|block| block[0] == CTA_TAG);
    for block in blocks::cta_blocks(edid) {
        let codes: Vec<_> = match block {
            CtaBlock::Video(_) if !base.has_video_codes() => Vec::new(),
            CtaBlock::Video(codes) | CtaBlock::Only420(codes) => {
                codes.iter().copied().map(blocks::video_code).collect()
            }
            CtaBlock::Hdmi(block) => hdmi_codes(block).collect(),
            CtaBlock::Also420(_) | CtaBlock::Forum(_) => Vec::new(),
        };
        let sizes_and_rates = codes.iter().copied().filter_map(Tables::cta_outline);
        modes.sizes_and_rates.extend(sizes_and_rates);
        modes.extend(codes.into_iter().filter_map(|code| Tables.cta(code)));
        has_cta = true;
    }
    if has_cta {
        let twins = modes.all.iter().flat_map(|signal| cta_pair(signal, 0));
        modes.extend(twins.flatten().collect::<Vec<_>>());
    }
    extensions().for_each(|block| add_displayid(block, &mut modes));
    let formulas = formula_modes(edid).unwrap_or_default();
    let (known, others): (Vec<_>, Vec<_>) = formulas.iter().partition(|m| m.is_known_to_drm);
    modes.extend(known.iter().map(|mode| mode.signal));
    base.add_implied(&mut modes);
    modes.extend(others.iter().map(|mode| mode.signal));
    modes.sorted()
}

fn detailed_timing(d: &[u8]) -> Option<Signal> {
    // A figure has its low bits in one byte, and its high bits in a part of another.
    let figure = |low: u8, low_bits: u8, high: u8, mask: u8| {
        u16::from(low) | (u16::from(high & mask) << low_bits)
    };
    let width = figure(d[2], 8, d[4] >> 4, 0xf);
    let height = figure(d[5], 8, d[7] >> 4, 0xf);
    let line = [
        width,
        figure(d[8], 8, d[11] >> 6, 3),
        figure(d[9], 8, d[11] >> 4, 3),
    ];
    let frame = [
        height,
        figure(d[10] >> 4, 4, d[11] >> 2, 3),
        figure(d[10] & 0xf, 4, d[11], 3),
    ];
    let flag = |bit: u8| d[17] & (1 << bit) != 0;
    let signal = Signal {
        interlaced: flag(7),
        ..Signal::new(
            u32::from(u16::from_le_bytes([d[0], d[1]])) * 10,
            axis(line, width + figure(d[3], 8, d[4], 0xf), flag(1)),
            axis(frame, height + figure(d[6], 8, d[7], 0xf), flag(2)),
        )
    };
    let stereo = flag(5);
    let has_sync = line[2] != 0 && frame[2] != 0;
    (signal.clock_khz != 0 && width.min(height) >= 64 && has_sync && !stereo).then_some(signal)
}

/// Returns the CTA timing and its 1000/1001 twin, if `signal` is within `slack_khz` of either.
fn cta_pair(signal: &Signal, slack_khz: u32) -> Option<[Signal; 2]> {
    let is_near = |other: &Signal| {
        (other.horizontal, other.vertical) == (signal.horizontal, signal.vertical)
            && other.clock_khz.abs_diff(signal.clock_khz) <= slack_khz
    };
    (1..=u8::MAX)
        .filter_map(|vic| Tables.cta(vic))
        .map(|cta| [cta, cta_twin(cta).unwrap_or(cta)])
        .find(|pair| pair.iter().any(is_near))
}

/// Restores the exact clock of a CTA timing, which a detailed timing rounds to 10 kHz.
fn with_cta_clock(signal: Signal) -> Signal {
    let pair = cta_pair(&signal, 5).filter(|_| !signal.interlaced);
    let exact = pair.into_iter().flatten();
    exact
        .min_by_key(|cta| cta.clock_khz.abs_diff(signal.clock_khz))
        .unwrap_or(signal)
}

/// Returns the CTA codes of the 4K modes that an HDMI vendor block has codes of its own for.
fn hdmi_codes(block: &[u8]) -> impl Iterator<Item = u8> + '_ {
    let present = block.get(4).copied().unwrap_or(0);
    let latency_len = 2 * (present >> 6).count_ones() as usize;
    let codes = match block.get(6 + latency_len..) {
        Some([lengths, codes @ ..]) if present & 0x20 != 0 => {
            &codes[..codes.len().min((lengths >> 5).into())]
        }
        _ => &[],
    };
    let cta = |&code: &u8| {
        [95, 94, 93, 98]
            .get(usize::from(code).checked_sub(1)?)
            .copied()
    };
    codes.iter().filter_map(cta)
}

fn add_displayid(block: &[u8], modes: &mut Modes) {
    const TYPE_I_TAG: u8 = 0x03;
    const TYPE_VII_TAG: u8 = 0x22;
    const TIMING_LEN: usize = 20;

    for (tag, payload) in blocks::displayid_blocks(block) {
        let step_khz = match tag {
            TYPE_I_TAG => 10,
            TYPE_VII_TAG => 1,
            _ => continue,
        };
        for t in block[payload].chunks_exact(TIMING_LEN) {
            // Every figure is stored less one, and a front porch has the polarity in its top bit.
            let figure = |at: usize| u16::from_le_bytes([t[at], t[at + 1] & 0x7f]) + 1;
            let side = |at: usize| {
                let lengths = [figure(at), figure(at + 4), figure(at + 6)];
                axis(
                    lengths,
                    figure(at).saturating_add(figure(at + 2)),
                    t[at + 5] & 0x80 != 0,
                )
            };
            let clock_khz = (u32::from_le_bytes([t[0], t[1], t[2], 0]) + 1) * step_khz;
            let signal = Signal::new(clock_khz, side(4), side(12));
            modes.add(signal, t[3] & 0x80 != 0);
        }
    }
}
