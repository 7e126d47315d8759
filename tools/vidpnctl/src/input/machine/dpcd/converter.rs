// SPDX-License-Identifier: GPL-2.0

//! The socket of a converter from DisplayPort to HDMI, DVI or VGA, as the kernel's
//! `drm_dp_downstream_*` functions read it.

use super::{Dpcd, DOWNSTREAM};
use crate::input::{
    driver::Driver,
    machine::desk::{Fact, Keys},
};
use vidpn_model::{description::TargetKey, network::Standard};

/// The four bytes on the first socket: its kind, its clock, its depth and FRL, and its encodings.
const FIRST_SOCKET: u64 = 0x080;

/// The bit of [`DOWNSTREAM`] without which only the first of those is there.
const HAS_DETAILS: u8 = 0x10;

// The kinds of socket.
const DISPLAYPORT: u8 = 0;
const VGA: u8 = 1;
const DVI: u8 = 2;
const HDMI: u8 = 3;
const DUAL_MODE: u8 = 5;

// What it does with YCbCr. No driver has it make 4:2:2.
const PASSES_422: u8 = 0x02;
const PASSES_420: u8 = 0x04;
const MAKES_420: u8 = 0x10;

// What the kernel takes a converter to have that gives no details.
const PLAIN_DVI_KHZ: u32 = 165_000;
const PLAIN_HDMI_KHZ: u32 = 300_000;

const HDMI14_KHZ: u32 = 340_000;
const HDMI20_KHZ: u32 = 600_000;

/// Returns the keys of a socket that has TMDS up to `khz`, and FRL up to `gbps`.
fn tmds_keys(khz: u32, gbps: u32) -> Keys<TargetKey> {
    let standard = match (khz, gbps) {
        (0, 0) => return vec![(TargetKey::Standard, Fact::Unknown)],
        (..=HDMI14_KHZ, 0) => Standard::Hdmi14,
        (_, 0) => Standard::Hdmi20,
        _ => Standard::Hdmi21,
    };
    let mut keys = vec![(TargetKey::Standard, standard.into())];
    if khz > 0 {
        keys.push((TargetKey::MaxTmdsKhz, khz.min(HDMI20_KHZ).into()));
    }
    if gbps > 0 {
        keys.push((TargetKey::MaxFrlGbps, gbps.into()));
    }
    keys
}

impl Dpcd {
    /// Returns the kind of its socket, and the details if it has them.
    fn socket(&self) -> Option<(u8, Option<[u8; 3]>)> {
        if !self.is_branch() {
            return None;
        }
        if self.revision() < 0x11 {
            let kinds = [DISPLAYPORT, VGA, DVI, DISPLAYPORT];
            return Some((kinds[usize::from(self.caps[DOWNSTREAM] >> 1) & 0x03], None));
        }
        let [kind, details @ ..] = self.bytes::<4>(FIRST_SOCKET)?;
        let has_details = self.caps[DOWNSTREAM] & HAS_DETAILS != 0;
        Some((kind & 0x07, has_details.then_some(details)))
    }

    /// Returns the limits of its socket, if it is a converter. A socket of dual mode is one unless
    /// its monitor is on DisplayPort. `driver` is the name of the card's.
    pub fn converter(&self, has_dp_monitor: bool, driver: Option<&str>) -> Option<Keys<TargetKey>> {
        let (kind, details) = self.socket()?;
        let [clock, depth, encodings] = details.unwrap_or_default();
        let khz = |plain| details.map_or(plain, |_| u32::from(clock) * 2500);
        let mut keys = match kind {
            VGA if clock == 0 => Vec::new(),
            VGA => vec![(
                TargetKey::MaxPixelClockKhz,
                (u32::from(clock) * 8000).into(),
            )],
            DVI => tmds_keys(khz(PLAIN_DVI_KHZ), 0),
            DUAL_MODE if !has_dp_monitor => tmds_keys(khz(PLAIN_HDMI_KHZ), 0),
            HDMI => {
                let gbps = [0, 9, 18, 24, 32, 40, 48, 0][usize::from(depth >> 2) & 0x07];
                tmds_keys(khz(PLAIN_HDMI_KHZ), gbps)
            }
            _ => return None,
        };
        let bpc: u32 = [8, 10, 12, 16][usize::from(depth) & 0x03];
        keys.push((TargetKey::MaxBpc, bpc.into()));
        let has = |bit: u8| kind == HDMI && self.revision() >= 0x13 && encodings & bit != 0;
        // intel_dp_output_format() has it make 4:2:0 even if it could pass that on. amdgpu only
        // passes it on, in dp_active_dongle_validate_timing().
        let makes_420 = has(MAKES_420) && driver != Some(Driver::Amdgpu.name());
        if !has(PASSES_422) {
            keys.push((TargetKey::Ycbcr422, Fact::Switch(false)));
        }
        if makes_420 {
            keys.push((TargetKey::Makes420, Fact::Switch(true)));
        } else if !has(PASSES_420) {
            keys.push((TargetKey::Ycbcr420, Fact::Switch(false)));
        }
        Some(keys)
    }
}
