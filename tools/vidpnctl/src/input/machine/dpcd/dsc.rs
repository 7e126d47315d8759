// SPDX-License-Identifier: GPL-2.0

//! A decoder of DSC and its limits, as the kernel's `drm_dp_dsc_*` functions read them.

use super::{Dpcd, DOWNSTREAM};
use crate::input::machine::desk::Keys;
use vidpn_model::{
    description::TargetKey,
    network::{MAX_PIXEL_CLOCK_KHZ, MAX_SIZE},
};

const DSC_SUPPORT: u64 = 0x060;
const FEC_CAPABILITY: u64 = 0x090;
/// A hub's throughput for RGB, that for 4:2:0, and its longest line.
const BRANCH_LIMITS: u64 = 0x0a0;
const FEC_CONFIGURATION: u64 = 0x120;
const DSC_ENABLE: u64 = 0x160;
/// A hub's maker in three bytes, and then its model in six.
const BRANCH_IDENTITY: u64 = 0x500;

// Places among the 16 bytes from `DSC_SUPPORT`.
const THROUGHPUT_DELTA: usize = 0x2;
const SLICES: usize = 0x4;
const DEPTHS: usize = 0xa;
const THROUGHPUT: usize = 0xb;
const SLICE_WIDTH: usize = 0xc;
const MORE_SLICES: usize = 0xd;

/// The number of slices that each bit of [`SLICES`] and then of [`MORE_SLICES`] stands for.
const SLICE_COUNTS: [u32; 11] = [1, 2, 0, 4, 6, 8, 10, 12, 16, 20, 24];

/// The depth that each bit of [`DEPTHS`] stands for.
const DEPTH_BITS: [u32; 4] = [0, 8, 10, 12];

/// The hubs that have `DP_DPCD_QUIRK_DSC_WITHOUT_VIRTUAL_DPCD`: all of Synaptics's, and one of Realtek's.
const DECODING_HUBS: [&[u8]; 2] = [b"\x90\xcc\x24", b"\x00\xe0\x4cDp1.4\0"];

/// Returns the largest of `values` whose bit is set, or 0.
fn largest(bits: u16, values: &[u32]) -> u32 {
    let set = values
        .iter()
        .enumerate()
        .filter(|(n, _)| (bits >> n) & 1 != 0);
    set.map(|(_, &value)| value).max().unwrap_or(0)
}

/// Returns a width that is counted in steps of 320 pixels.
fn width(steps: u32) -> u32 {
    (steps * 320).min(MAX_SIZE.width)
}

fn slice_khz(caps: &[u8; 16]) -> u32 {
    let delta = u32::from(caps[THROUGHPUT_DELTA] >> 3) * 2000;
    match u32::from(caps[THROUGHPUT] & 0x0f) {
        0 => 340_000,
        1 => 340_000 + delta,
        15 => 170_000 + delta,
        code => 300_000 + 50_000 * code + delta,
    }
}

impl Dpcd {
    pub fn has_dsc(&self) -> bool {
        self.has(DSC_SUPPORT, 0x01)
    }

    /// Returns whether it can hand a compressed stream on.
    pub fn passes_dsc(&self) -> bool {
        self.has(DSC_SUPPORT, 0x02)
    }

    pub fn has_fec(&self) -> bool {
        self.has(FEC_CAPABILITY, 0x01)
    }

    /// Returns whether the computer has switched on DSC or its error correction, and so has them.
    pub fn is_set_for_dsc(&self) -> bool {
        self.has(DSC_ENABLE, 0x03) || self.has(FEC_CONFIGURATION, 0x01)
    }

    /// Returns whether it is a hub that decodes for all its ports, with no registers for each.
    pub fn decodes_for_ports(&self) -> bool {
        const KIND_MASK: u8 = 0x06;
        const ANALOGUE: u8 = 0x02;

        let identity = self.bytes::<9>(BRANCH_IDENTITY).unwrap_or_default();
        DECODING_HUBS.iter().any(|hub| identity.starts_with(hub))
            && self.may_be_virtual()
            && self.is_branch()
            && self.caps[DOWNSTREAM] & KIND_MASK != ANALOGUE
    }

    /// Returns the limits of its decoder, if it has one.
    pub fn decoder(&self) -> Option<Keys<TargetKey>> {
        let caps = self.bytes::<16>(DSC_SUPPORT).filter(|_| self.has_dsc())?;
        let slices = u16::from_le_bytes([caps[SLICES], caps[MORE_SLICES]]);
        let slices = Some(largest(slices, &SLICE_COUNTS)).filter(|&count| count > 0)?;
        let has_limits = self.is_branch() && self.may_be_virtual();
        let limits = has_limits.then(|| self.bytes(BRANCH_LIMITS)).flatten();
        let [throughput, _, line] = limits.unwrap_or([0; 3]).map(u32::from);
        let khz = match throughput {
            0 => 0,
            1 => 680_000,
            code => (600_000 + 50_000 * code).min(MAX_PIXEL_CLOCK_KHZ),
        };
        // A line of less than 5120 pixels is no valid limit.
        let line_width = if line < 16 { 0 } else { width(line) };
        let keys = [
            (TargetKey::DscSlices, slices),
            (TargetKey::DscSliceKhz, slice_khz(&caps)),
            (TargetKey::DscSliceWidth, width(caps[SLICE_WIDTH].into())),
            (
                TargetKey::DscMaxBpc,
                largest(caps[DEPTHS].into(), &DEPTH_BITS),
            ),
            (TargetKey::DscMaxPixelClockKhz, khz),
            (TargetKey::DscMaxWidth, line_width),
        ];
        let given = keys.into_iter().filter(|&(_, value)| value > 0);
        Some(given.map(|(key, value)| (key, value.into())).collect())
    }
}
