// SPDX-License-Identifier: GPL-2.0

//! HDR and a variable refresh rate: finding them in an EDID, and declaring them in a generated one.

use super::{
    base::{
        display_descriptor,
        Descriptor,
        MAX_NAME_LEN, //
    },
    blocks::{
        cta_blocks,
        CtaBlock,
        DESCRIPTORS,
        DESCRIPTOR_LEN, //
    },
    descriptors::{
        base_range,
        RANGE_OFFSET,
        RANGE_TAG, //
    },
    set_checksum,
    Block,
    Writer,
    BLOCK_LEN,
    CTA_TAG,
    REVISION, //
};
use crate::network::{
    Signal,
    VariableRate, //
};

/// The highest rate that a range descriptor can hold.
pub const MAX_RANGE_HZ: u16 = 510;

/// A range that is narrower than this is a monitor's tolerance, and not a variable rate. The
/// kernel's drivers draw the line here too.
pub const MIN_SPAN_HZ: u16 = 11;

/// Where the base block has its feature flags.
const FEATURES: usize = 24;

pub(super) const FEATURE_CONTINUOUS: u8 = 0x01;

/// The byte of a range that says which formula the monitor needs, and its value for none.
const RANGE_FORMULA: usize = 10;
const RANGE_LIMITS_ONLY: u8 = 0x01;

/// The transfer functions of a generated HDR monitor: plain gamma, and SMPTE ST 2084.
const GAMMA_AND_PQ: u8 = 0x05;

/// Returns the range of a monitor that takes any timing within it, as DisplayPort monitors say it.
fn continuous_range(edid: &[u8]) -> Option<VariableRate> {
    if *edid.get(REVISION)? < 4 || edid.get(FEATURES)? & FEATURE_CONTINUOUS == 0 {
        return None;
    }
    let descriptors = edid.get(DESCRIPTORS)?.chunks_exact(DESCRIPTOR_LEN);
    let is_limits_only = |bytes: &&[u8]| bytes.get(RANGE_FORMULA) == Some(&RANGE_LIMITS_ONLY);
    let range = descriptors.filter(is_limits_only).find_map(base_range)?;
    Some(VariableRate {
        min_hz: range.refresh_hz.min as u16,
        max_hz: range.refresh_hz.max as u16,
    })
}

/// Returns the range of the monitor with this repaired EDID, if it has a variable rate.
pub fn variable_rate(edid: &[u8]) -> Option<VariableRate> {
    let mut hdmi = None;
    for block in cta_blocks(edid) {
        if let CtaBlock::Forum(&[_, _, _, _, _, both, low, ..]) = block {
            // With no upper bound, the mode's own rate is the fastest.
            let max_hz = Some(u16::from_be_bytes([both >> 6, low])).filter(|&hz| hz != 0);
            hdmi = Some(VariableRate {
                min_hz: u16::from(both & 0x3f),
                max_hz: max_hz.unwrap_or(u16::MAX),
            });
        }
    }
    let is_usable =
        |range: &VariableRate| range.min_hz > 0 && range.max_hz >= range.min_hz + MIN_SPAN_HZ;
    hdmi.filter(is_usable)
        .or(continuous_range(edid).filter(is_usable))
}

/// Returns the descriptor of `rates`, with room for the lines and the clocks of all `signals`.
pub(super) fn range_descriptor(rates: VariableRate, signals: &[Signal]) -> Descriptor {
    let fastest = |of: fn(&Signal) -> u64, unit: u64, most: u16| {
        let figure = signals.iter().map(of).max().unwrap_or(0).div_ceil(unit);
        figure.clamp(1, most.into()) as u16
    };
    let line_khz = fastest(|signal| signal.line_rate_hz(), 1000, MAX_RANGE_HZ);
    let clock = fastest(|signal| signal.clock_khz.into(), 10_000, u8::MAX.into());
    let figures = [rates.min_hz, rates.max_hz, 1, line_khz];
    let is_offset = |figure: u16| figure > RANGE_OFFSET;

    let mut data = [b' '; MAX_NAME_LEN];
    Writer(&mut data)
        .put(&figures.map(|figure| (figure - u16::from(is_offset(figure)) * RANGE_OFFSET) as u8))
        .put(&[clock as u8, RANGE_LIMITS_ONLY, b'\n']);
    let mut descriptor = display_descriptor(RANGE_TAG, data);
    let add_flag = |flags: u8, &figure: &u16| (flags << 1) | u8::from(is_offset(figure));
    descriptor[4] = figures.iter().rfold(0, add_flag);
    descriptor
}

/// Returns the code whose luminance is nearest to `nits`. A code stands for 50 × 2^(code / 32) cd/m².
fn luminance_code(nits: u16) -> u8 {
    const ONE: u64 = 1 << 24;
    /// The 32nd root of 2.
    const STEP: u64 = 17_144_589;

    let levels = core::iter::successors(Some(50 * ONE), |level| Some(level * STEP / ONE));
    let codes = (0..=u8::MAX).zip(levels);
    let nearest = codes.min_by_key(|&(_, level)| level.abs_diff(u64::from(nits) * ONE));
    nearest.map_or(0, |(code, _)| code)
}

/// Returns a CTA-861 extension that declares HDR10.
pub(super) fn hdr_block(peak_nits: Option<u16>) -> Block {
    const DEFAULT_PEAK_NITS: u16 = 1000;
    const EXTENDED: u8 = 7 << 5;
    const UNDERSCANS: u8 = 0x80;
    /// It follows the source's RGB range, and never overscans.
    const VIDEO_CAPABILITY: [u8; 3] = [EXTENDED | 2, 0x00, 0x4a];
    /// It takes BT.2020 RGB, and its default colours are those of the base block.
    const COLORIMETRY: [u8; 4] = [EXTENDED | 3, 0x05, 0x80, 0x20];
    /// It takes type 1 metadata. Its peak, average and black luminances follow.
    const HDR: [u8; 4] = [EXTENDED | 6, 0x06, GAMMA_AND_PQ, 0x01];
    /// Black is a share of the peak, and this code gives 0.0055 cd/m² of 1,000.
    const BLACK: u8 = 6;

    let peak = luminance_code(peak_nits.unwrap_or(DEFAULT_PEAK_NITS));
    let luminances = [peak, peak, BLACK];
    let end = 4 + VIDEO_CAPABILITY.len() + COLORIMETRY.len() + HDR.len() + luminances.len();
    let mut block = [0; BLOCK_LEN];
    Writer(&mut block)
        .put(&[CTA_TAG, 3, end as u8, UNDERSCANS])
        .put(&VIDEO_CAPABILITY)
        .put(&COLORIMETRY)
        .put(&HDR)
        .put(&luminances);
    set_checksum(&mut block);
    block
}
