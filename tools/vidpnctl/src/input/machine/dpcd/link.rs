// SPDX-License-Identifier: GPL-2.0

//! The rate and the lanes of a link: the most that its far end takes, and those that are in use.

use super::Dpcd;
use vidpn_model::network::{Standard, MAX_LANES};

const MAX_RATE: usize = 0x001;
const MAX_LANE_COUNT: usize = 0x002;
const CODINGS: usize = 0x006;
/// The rate, then the lanes, and eight bytes on the coding.
const RATE_SET: u64 = 0x100;
const MST_CONTROL: u64 = 0x111;
const UHBR_RATES: u64 = 0x2215;

/// The bit for the coding of UHBR.
const UHBR_CODING: u8 = 0x02;

/// The rates with their codes, slowest first. UHBR has codes of its own, of a bit each.
const RATES: [(Standard, u8); 7] = [
    (Standard::Rbr, 0x06),
    (Standard::Hbr, 0x0a),
    (Standard::Hbr2, 0x14),
    (Standard::Hbr3, 0x1e),
    (Standard::Uhbr10, 0x01),
    (Standard::Uhbr13, 0x04),
    (Standard::Uhbr20, 0x02),
];
const HBR2: usize = 2;
const FIRST_UHBR: usize = 4;

/// The speed of a link.
#[derive(Clone, Copy)]
pub struct Rate {
    /// Its place in [`RATES`].
    index: usize,
    pub lanes: u8,
}

impl Rate {
    /// Of several bits for UHBR, the fastest counts.
    fn new(code: u8, is_uhbr: bool, lanes: u8) -> Option<Self> {
        let index = if is_uhbr {
            (FIRST_UHBR..RATES.len()).rfind(|&index| code & RATES[index].1 != 0)?
        } else {
            (0..FIRST_UHBR).find(|&index| code == RATES[index].1)?
        };
        let lanes = lanes & 0x1f;
        matches!(lanes, 1 | 2 | MAX_LANES).then_some(Self { index, lanes })
    }

    pub fn standard(self) -> Standard {
        RATES[self.index].0
    }

    pub fn is_uhbr(self) -> bool {
        self.index >= FIRST_UHBR
    }

    /// Returns the standards and the lanes that a link may reach if this is the most that its far
    /// end takes. It reaches what it is `trained` to, and the two lanes of HBR2 that any has.
    pub fn range(self, trained: Option<Self>) -> (Vec<Standard>, Vec<u8>) {
        let slowest = trained.map_or(HBR2, |rate| rate.index.max(HBR2));
        let rates = &RATES[slowest.min(self.index)..=self.index];
        let fewest = trained.map_or(2, |rate| rate.lanes.max(2)).min(self.lanes);
        let mut lanes = vec![fewest, self.lanes];
        lanes.dedup();
        (rates.iter().map(|rate| rate.0).collect(), lanes)
    }
}

impl Dpcd {
    /// Returns the link as it is trained now.
    pub fn trained(&self) -> Option<Rate> {
        let [rate, lanes, .., coding] = self.bytes::<9>(RATE_SET)?;
        Rate::new(rate, coding & UHBR_CODING != 0, lanes)
    }

    /// Returns the link of a dock that is in use. Drivers train such a link as fast as it goes.
    pub fn dock(&self) -> Option<Rate> {
        self.trained().filter(|_| self.has(MST_CONTROL, 0x01))
    }

    /// Returns the most that it takes. Its link may be trained for just the present mode.
    pub fn most(&self) -> Option<Rate> {
        let lanes = self.caps[MAX_LANE_COUNT];
        let has_uhbr = self.caps[CODINGS] & UHBR_CODING != 0;
        let uhbr = has_uhbr.then(|| self.bytes(UHBR_RATES)).flatten();
        uhbr.and_then(|[bits]| Rate::new(bits, true, lanes))
            .or(Rate::new(self.caps[MAX_RATE], false, lanes))
    }
}
