// SPDX-License-Identifier: GPL-2.0

//! The modes that an EDID's base block names by a code or a range.

use super::{formula, Modes, DESCRIPTOR_LEN};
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
const DESCRIPTORS: std::ops::Range<usize> = 54..126;

// The tags of descriptors that are not timings.
const ESTABLISHED_III_TAG: u8 = 0xf7;
const STANDARD_TAG: u8 = 0xfa;
const RANGE_TAG: u8 = 0xfd;

/// The offset in a range descriptor of the formula that the monitor follows, and the codes there.
const FORMULA: usize = 10;
const GTF_CODES: [u8; 2] = [0x00, 0x02];
const CVT_CODE: u8 = 0x04;

/// The DMT id of each bit of the established timings, highest first; 0 for the IBM and Apple ones.
const ESTABLISHED_IDS: [u8; 17] = [
    0, 0, 0x04, 0, 0x05, 0x06, 0x08, 0x09, 0x0a, 0x0b, 0, 0x0f, 0x10, 0x11, 0x12, 0x24, 0x15,
];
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
    let (horizontal, vertical) = (axis(line, pixels, false), axis(frame, lines, positive));
    Some(Signal::new(clock_khz, horizontal, vertical))
}

/// Returns the numbers and the ids of the bits that are set.
fn set_bits<'a>(bits: &'a [u8], ids: &'a [u8]) -> impl Iterator<Item = (usize, u8)> + 'a {
    let all = ids.iter().copied().enumerate();
    all.filter(|(bit, _)| bits[bit / 8] & (0x80 >> (bit % 8)) != 0)
}

/// An EDID's first block.
pub struct Base<'a>(pub &'a [u8]);

impl<'a> Base<'a> {
    pub fn descriptors(&self) -> impl Iterator<Item = &'a [u8]> {
        self.0[DESCRIPTORS].chunks_exact(DESCRIPTOR_LEN)
    }

    fn tagged(&self, tag: u8) -> impl Iterator<Item = &'a [u8]> {
        self.descriptors()
            .filter(move |descriptor| descriptor[..4] == [0, 0, 0, tag])
    }

    fn is_1_4(&self) -> bool {
        self.0[REVISION] >= 4
    }

    pub fn prefers_first_timing(&self) -> bool {
        self.is_1_4() || self.0[FEATURES] & 0x02 != 0
    }

    fn takes_reduced_blanking(&self) -> bool {
        let says_so = |range: &[u8]| range[FORMULA] == CVT_CODE && range[15] & 0x10 != 0;
        match self.is_1_4() {
            true => self.tagged(RANGE_TAG).any(says_so),
            false => self.0[INPUT] & 0x80 != 0,
        }
    }

    pub(super) fn add_established(&self, modes: &mut Modes) {
        for (bit, id) in set_bits(&self.0[ESTABLISHED], &ESTABLISHED_IDS) {
            modes.extend(Tables::dmt_id(id).or(vendor_timing(bit)));
        }
        for descriptor in self.tagged(ESTABLISHED_III_TAG) {
            let ids = set_bits(&descriptor[6..], &ESTABLISHED_III_IDS);
            modes.extend(ids.filter_map(|(_, id)| Tables::dmt_id(id)));
        }
    }

    pub(super) fn add_standard(&self, modes: &mut Modes) {
        let more = self.tagged(STANDARD_TAG).map(|codes| &codes[5..17]);
        let lists = [&self.0[STANDARD]].into_iter().chain(more);
        for code in lists.flat_map(|codes| codes.chunks_exact(2)) {
            if matches!(code, [0, 0] | [1, 1] | [0x20, 0x20]) {
                continue;
            }
            let width = (u32::from(code[0]) + 31) * 8;
            let (across, down) = match code[1] >> 6 {
                0 if self.0[REVISION] < 3 => (1, 1),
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
        let dmt = |reduced| Tables.dmt(size.width, size.height, hz, reduced);
        let mut ranges = self.tagged(RANGE_TAG);
        let gtf = !self.is_1_4() || ranges.any(|range| GTF_CODES.contains(&range[FORMULA]));
        let formula = if gtf { formula::gtf } else { formula::cvt };
        dmt(self.takes_reduced_blanking())
            .or(dmt(false))
            .or((self.0[REVISION] >= 2).then(|| formula(size, hz)))
    }

    /// Adds the DMT timings within the range of a monitor that follows any timing there.
    pub(super) fn add_implied(&self, modes: &mut Modes) {
        let continuous = self.0[FEATURES] & 0x01 != 0;
        for range in self.tagged(RANGE_TAG).filter(|_| continuous) {
            for signal in Tables::dmts().filter(|signal| self.admits(range, signal)) {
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
        let trim_khz = if cvt {
            u32::from(range[12] >> 2) * 250
        } else {
            0
        };
        let widest = 8 * u32::from(u16::from_be_bytes([range[12] & 3, range[13]]));
        (bound(0)..=bound(1)).contains(&whole_hz(signal).into())
            && (bound(2)..=bound(3)).contains(&line_khz)
            && (matches!(range[9], 0 | 255)
                || signal.clock_khz + trim_khz <= u32::from(range[9]) * 10_000)
            && (!cvt || range[13] == 0 || signal.size().width <= widest)
            && (!is_reduced(signal) || self.takes_reduced_blanking())
    }
}
