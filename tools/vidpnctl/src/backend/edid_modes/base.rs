// SPDX-License-Identifier: GPL-2.0

//! The modes that an EDID names by a code or a range.

use super::{
    formula::{self, Curve},
    list::Modes,
};
use vidpn_model::{
    monitor::Standards,
    network::{Signal, Size},
    standards::{axis, is_reduced, whole_hz, Tables},
};

// Offsets in the block.
const REVISION: usize = 19;
const INPUT: usize = 20;
const FEATURES: usize = 24;
const ESTABLISHED: std::ops::Range<usize> = 35..38;
const STANDARD: std::ops::Range<usize> = 38..54;

// The tags of descriptors that are not timings.
const ESTABLISHED_III_TAG: u8 = 0xf7;
const CVT_CODES_TAG: u8 = 0xf8;
const STANDARD_TAG: u8 = 0xfa;
const RANGE_TAG: u8 = 0xfd;

/// The offset in a range descriptor of the formula that the monitor follows, and the codes there.
const FORMULA: usize = 10;
const GTF_CODE: u8 = 0x00;
const SECOND_CURVE_CODE: u8 = 0x02;
const CVT_CODE: u8 = 0x04;

/// The sizes that DRM tries at 60 Hz with the formula of a monitor that follows any timing.
const FORMULA_SIZES: [(u32, u32); 7] = [
    (1024, 576),
    (1366, 768),
    (1600, 900),
    (1680, 945),
    (1920, 1080),
    (2048, 1152),
    (2048, 1536),
];

/// The DMT id of each bit of the established timings, highest first; 0 for the IBM and Apple ones.
const ESTABLISHED_IDS: [u8; 17] = [
    0, 0, 0x04, 0, 0x05, 0x06, 0x08, 0x09, 0x0a, 0x0b, 0, 0x0f, 0x10, 0x11, 0x12, 0x24, 0x15,
];
const INTERLACED_ID: u8 = 0x0f;
const ESTABLISHED_III_IDS: [u8; 44] = [
    0x01, 0x02, 0x03, 0x07, 0x0e, 0x0c, 0x13, 0x15, 0x16, 0x17, 0x18, 0x19, 0x20, 0x21, 0x23, 0x25,
    0x27, 0x2e, 0x2f, 0x30, 0x31, 0x29, 0x2a, 0x2b, 0x2c, 0x39, 0x3a, 0x3b, 0x3c, 0x33, 0x34, 0x35,
    0x36, 0x37, 0x3e, 0x3f, 0x41, 0x42, 0x44, 0x45, 0x46, 0x47, 0x49, 0x4a,
];

/// Returns the established timing at `bit` that is IBM's or Apple's.
fn vendor_timing(bit: usize) -> Option<Signal> {
    let (clock_khz, line, pixels, frame, lines, positive) = match bit {
        0 => (28_320, [720, 18, 108], 900, [400, 12, 2], 449, true),
        1 => (35_500, [720, 18, 108], 900, [400, 21, 2], 449, false),
        3 => (30_240, [640, 64, 64], 864, [480, 3, 3], 525, false),
        10 => (57_284, [832, 32, 64], 1152, [624, 1, 3], 667, false),
        _ => return None,
    };
    let horizontal = axis(line, pixels, false);
    let vertical = axis(frame, lines, positive);
    Some(Signal::new(clock_khz, horizontal, vertical))
}

/// Returns the numbers and the ids of the bits that are set.
fn set_bits<'a>(bits: &'a [u8], ids: &'a [u8]) -> impl Iterator<Item = (usize, u8)> + 'a {
    let all = ids.iter().copied().enumerate();
    all.filter(|(bit, _)| bits[bit / 8] & (0x80 >> (bit % 8)) != 0)
}

/// An EDID's base block, with the descriptors of all its blocks.
pub struct Base<'a> {
    pub block: &'a [u8],
    pub descriptors: Vec<&'a [u8]>,
}

impl<'a> Base<'a> {
    fn tagged(&self, tag: u8) -> impl Iterator<Item = &'a [u8]> + '_ {
        let descriptors = self.descriptors.iter().copied();
        descriptors.filter(move |descriptor| descriptor[..2] == [0, 0] && descriptor[3] == tag)
    }

    fn is_1_4(&self) -> bool {
        self.block[REVISION] >= 4
    }

    pub fn prefers_first_timing(&self) -> bool {
        self.is_1_4() || self.block[FEATURES] & 0x02 != 0
    }

    /// Returns whether DRM reads the ordinary video codes of its extensions.
    pub fn has_video_codes(&self) -> bool {
        self.block[REVISION] >= 3 && self.block[INPUT] & 0x80 != 0
    }

    fn takes_reduced_blanking(&self) -> bool {
        let says_so = |range: &[u8]| range[FORMULA] == CVT_CODE && range[15] & 0x10 != 0;
        if self.is_1_4() {
            self.tagged(RANGE_TAG).any(says_so)
        } else {
            self.block[INPUT] & 0x80 != 0
        }
    }

    pub(super) fn add_established(&self, modes: &mut Modes) {
        for (bit, id) in set_bits(&self.block[ESTABLISHED], &ESTABLISHED_IDS) {
            modes.extend(Tables::dmt_id(id).or(vendor_timing(bit)));
            if id == INTERLACED_ID {
                modes.sizes_and_rates.push((Size::new(1024, 768), 87));
            }
        }
        for descriptor in self.tagged(ESTABLISHED_III_TAG) {
            let ids = set_bits(&descriptor[6..], &ESTABLISHED_III_IDS);
            modes.extend(ids.filter_map(|(_, id)| Tables::dmt_id(id)));
        }
    }

    pub(super) fn add_standard(&self, modes: &mut Modes) {
        let more = self.tagged(STANDARD_TAG).map(|codes| &codes[5..17]);
        let lists = [&self.block[STANDARD]].into_iter().chain(more);
        for code in lists.flat_map(|codes| codes.chunks_exact(2)) {
            if matches!(code, [0, 0] | [1, 1] | [0x20, 0x20]) {
                continue;
            }
            let width = (u32::from(code[0]) + 31) * 8;
            let (across, down) = match code[1] >> 6 {
                0 if self.block[REVISION] < 3 => (1, 1),
                0 => (16, 10),
                1 => (4, 3),
                2 => (5, 4),
                _ => (16, 9),
            };
            let hz = u32::from(code[1] & 0x3f) + 60;
            let size = match (width, width * down / across, hz) {
                // The code has no way to say 1366x768.
                (1360, 765, 60) | (1368, 769, 60) => Size::new(1366, 768),
                (width, height, _) => Size::new(width, height),
            };
            if !modes.has(size, hz) {
                modes.extend(self.standard(size, hz));
            }
        }
    }

    fn standard(&self, size: Size, hz: u32) -> Option<Signal> {
        if (size, hz) == (Size::new(1366, 768), 60) {
            // DRM widens CVT's 1360x768 and moves its pulse, which leaves the total as it is.
            let mut signal = formula::cvt(size, hz, false)?;
            let line = &mut signal.horizontal;
            (line.active, line.sync_start, line.sync_end) =
                (1366, line.sync_start - 1, line.sync_end - 1);
            return Some(signal);
        }
        let dmt = |reduced| Tables.dmt(size.width, size.height, hz, reduced);
        let codes = self.tagged(RANGE_TAG).map(|range| range[FORMULA]);
        let code = match self.block[REVISION] {
            0 | 1 => None,
            2 => Some(GTF_CODE),
            3 => Some(SECOND_CURVE_CODE),
            _ => codes
                .filter(|code| [GTF_CODE, SECOND_CURVE_CODE, CVT_CODE].contains(code))
                .last()
                .or(Some(CVT_CODE)),
        };
        dmt(self.takes_reduced_blanking())
            .or(dmt(false))
            .or(self.by_formula(code?, size, hz, false))
    }

    /// Returns the timing that the formula with this code gives.
    fn by_formula(&self, code: u8, size: Size, hz: u32, reduced: bool) -> Option<Signal> {
        let usual = formula::gtf(size, hz, Curve::USUAL);
        match code {
            GTF_CODE => usual,
            CVT_CODE if self.is_1_4() => formula::cvt(size, hz, reduced),
            SECOND_CURVE_CODE => {
                let ranges = self
                    .tagged(RANGE_TAG)
                    .filter(|range| range[FORMULA] == code);
                // The second curve takes over above a line rate.
                let line_khz = (usual?.line_rate_hz() + 500) / 1000;
                let Some(range) = ranges
                    .last()
                    .filter(|range| (1..line_khz).contains(&(u64::from(range[12]) * 2)))
                else {
                    return usual;
                };
                let [twice_c, k, twice_j] = [13, 16, 17].map(|at| i64::from(range[at]));
                let curve = Curve {
                    offset: ((twice_c - twice_j) * k / 256 + twice_j) / 2,
                    gradient: k * i64::from(u16::from_le_bytes([range[14], range[15]])) / 256,
                };
                formula::gtf(size, hz, curve)
            }
            _ => None,
        }
    }

    /// Adds the modes that CVT's codes of three bytes name.
    pub(super) fn add_cvt_codes(&self, modes: &mut Modes) {
        let lists = self
            .tagged(CVT_CODES_TAG)
            .filter(|_| self.block[REVISION] >= 3);
        // DRM starts a byte early, at the descriptor's version.
        for code in lists.flat_map(|codes| codes[5..17].chunks_exact(3)) {
            let height = (u32::from(u16::from_le_bytes([code[0], code[1] >> 4])) + 1) * 2;
            let (across, down) =
                [(4, 3), (16, 9), (16, 10), (15, 9)][usize::from((code[1] >> 2) & 3)];
            // DRM passes over the lowest bit, which stands for reduced blanking.
            for (_, hz) in (1..)
                .zip([85, 75, 60, 50])
                .filter(|(bit, _)| (code[2] >> bit) & 1 != 0)
            {
                modes.extend(formula::cvt(
                    Size::new(height * across / down, height),
                    hz,
                    false,
                ));
            }
        }
    }

    /// Adds the timings within the range of a monitor that follows any timing there.
    pub(super) fn add_implied(&self, modes: &mut Modes) {
        let continuous = self.block[FEATURES] & 0x01 != 0 && self.block[REVISION] >= 1;
        for range in self.tagged(RANGE_TAG).filter(|_| continuous) {
            let computed = FORMULA_SIZES.iter().filter_map(|&(width, height)| {
                let code = Some(range[FORMULA]).filter(|_| self.block[REVISION] >= 2)?;
                self.by_formula(
                    code,
                    Size::new(width, height),
                    60,
                    self.takes_reduced_blanking(),
                )
            });
            for signal in Tables::dmts()
                .chain(computed)
                .filter(|signal| self.admits(range, signal))
            {
                if modes.has_as_large(signal.size()) && !modes.has(signal.size(), whole_hz(&signal))
                {
                    modes.extend([signal]);
                }
            }
        }
    }

    fn admits(&self, range: &[u8], signal: &Signal) -> bool {
        // Bytes 5 to 8 are the least and most Hz and kHz; a bit of byte 4 adds 255 to each.
        let bound = |n: usize| {
            let beyond = self.is_1_4() && range[4] & (1 << n) != 0;
            u64::from(range[5 + n]) + 255 * u64::from(beyond)
        };
        let line_khz = (signal.line_rate_hz() + 500) / 1000;
        let cvt = self.is_1_4() && range[FORMULA] == CVT_CODE;
        // The clock is in steps of 10 MHz. CVT refines it, and otherwise DRM allows half a step more.
        let fastest_khz = match (u32::from(range[9]) * 10_000, cvt) {
            (khz, true) => khz.saturating_sub(u32::from(range[12] >> 2) * 250),
            (khz, false) => khz + 5_001,
        };
        let widest = 8 * u32::from(u16::from_be_bytes([range[12] & 3, range[13]]));
        (bound(0)..=bound(1)).contains(&whole_hz(signal).into())
            && (bound(2)..=bound(3)).contains(&line_khz)
            && (matches!(range[9], 0 | 255) || signal.clock_khz <= fastest_khz)
            && (!cvt || range[13] == 0 || signal.size().width <= widest)
            && (!is_reduced(signal) || self.takes_reduced_blanking())
    }
}
