// SPDX-License-Identifier: GPL-2.0

//! Finds HDR in an EDID. The driver has no need to, as it passes on whatever a client sets.

use crate::monitor::edid::blocks::{cta_blocks, CtaBlock};

/// The bit of SMPTE ST 2084 among a monitor's transfer functions.
const PERCEPTUAL_QUANTIZER: u8 = 0x04;

/// Returns whether the monitor with this repaired EDID takes HDR10.
pub fn has_hdr(edid: &[u8]) -> bool {
    cta_blocks(edid).any(|block| match block {
        CtaBlock::Hdr([functions, ..]) => functions & PERCEPTUAL_QUANTIZER != 0,
        _ => false,
    })
}
