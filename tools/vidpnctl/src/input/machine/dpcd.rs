// SPDX-License-Identifier: GPL-2.0

//! What the far end of a DisplayPort cable says of its link, in the registers known as its DPCD.
//!
//! DRM gives root those as `/dev/drm_dp_auxN`, with any driver. They are only read.

use std::{fs::File, os::unix::fs::FileExt, path::Path};
use vidpn_model::network::{Standard, Transport};

// The addresses of registers. The first three stand again at `EXTENDED`, with faster rates.
const MAX_RATE: u64 = 0x001;
const MAX_LANES: u64 = 0x002;
const CODINGS: u64 = 0x006;
const TRAINING_INTERVAL: u64 = 0x00e;
const DSC_SUPPORT: u64 = 0x060;
const RATE_SET: u64 = 0x100;
const LANES_SET: u64 = 0x101;
const CODING_SET: u64 = 0x108;
const MST_CONTROL: u64 = 0x111;
const EXTENDED: u64 = 0x2200;
const UHBR_RATES: u64 = 0x2215;

/// The bit of [`CODINGS`] and [`CODING_SET`] for the coding of UHBR.
const UHBR_CODING: u8 = 0x02;

/// The registers at the far end of one cable.
pub struct Dpcd(File);

/// Returns the rate that has this code. Of several bits for UHBR, the fastest counts.
fn standard(code: u8, is_uhbr: bool) -> Option<Standard> {
    let uhbr = [
        (0x02, Standard::Uhbr20),
        (0x04, Standard::Uhbr13),
        (0x01, Standard::Uhbr10),
    ];
    match code {
        _ if is_uhbr => uhbr
            .into_iter()
            .find(|(bit, _)| code & bit != 0)
            .map(|(_, rate)| rate),
        0x06 => Some(Standard::Rbr),
        0x0a => Some(Standard::Hbr),
        0x14 => Some(Standard::Hbr2),
        0x1e => Some(Standard::Hbr3),
        _ => None,
    }
}

impl Dpcd {
    pub fn open(node: &Path) -> Option<Self> {
        File::open(node).ok().map(Self)
    }

    fn byte(&self, address: u64) -> Option<u8> {
        let mut byte = [0];
        self.0
            .read_exact_at(&mut byte, address)
            .ok()
            .map(|()| byte[0])
    }

    fn has(&self, address: u64, bit: u8) -> bool {
        self.byte(address).is_some_and(|byte| byte & bit != 0)
    }

    fn transport(&self, standard: Standard, lanes_at: u64, mst: bool) -> Option<Transport> {
        let transport = Transport {
            standard,
            lanes: self.byte(lanes_at)? & 0x1f,
            mst,
            dsc: self.has(DSC_SUPPORT, 0x01),
        };
        transport.is_valid(1).then_some(transport)
    }

    /// Returns the link of a dock that is in use. Drivers train such a link as fast as it goes.
    pub fn dock(&self) -> Option<Transport> {
        let standard = standard(self.byte(RATE_SET)?, self.has(CODING_SET, UHBR_CODING))?;
        self.transport(standard, LANES_SET, true)
            .filter(|_| self.has(MST_CONTROL, 0x01))
    }

    /// Returns the most that one monitor takes. Its link may be trained for just the present mode.
    pub fn monitor(&self) -> Option<Transport> {
        let base = if self.has(TRAINING_INTERVAL, 0x80) {
            EXTENDED
        } else {
            0
        };
        let uhbr = self
            .byte(UHBR_RATES)
            .filter(|_| self.has(base + CODINGS, UHBR_CODING));
        let fastest = uhbr.and_then(|bits| standard(bits, true));
        self.transport(
            fastest.or(standard(self.byte(base + MAX_RATE)?, false))?,
            base + MAX_LANES,
            false,
        )
    }
}
