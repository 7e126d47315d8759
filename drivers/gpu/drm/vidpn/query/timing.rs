// SPDX-License-Identifier: GPL-2.0

//! Signals as the records carry them.

use super::{
    records::Timing,
    require,
    Error, //
};
use crate::network::{
    Axis,
    Polarity,
    Signal, //
};

/// `DRM_MODE_FLAG_PHSYNC` and `DRM_MODE_FLAG_NHSYNC`.
const HSYNC: [u32; 2] = [1 << 0, 1 << 1];
/// `DRM_MODE_FLAG_PVSYNC` and `DRM_MODE_FLAG_NVSYNC`.
const VSYNC: [u32; 2] = [1 << 2, 1 << 3];
const INTERLACE: u32 = 1 << 4;
const DBLSCAN: u32 = 1 << 5;

impl From<Signal> for Timing {
    fn from(signal: Signal) -> Self {
        let figures = |axis: Axis| [axis.active, axis.sync_start, axis.sync_end, axis.total];
        let sync = |axis: Axis, [positive, negative]: [u32; 2]| match axis.polarity {
            Polarity::Unspecified => 0,
            Polarity::Positive => positive,
            Polarity::Negative => negative,
        };
        Self {
            clock: signal.clock_khz,
            horizontal: figures(signal.horizontal),
            vertical: figures(signal.vertical),
            flags: sync(signal.horizontal, HSYNC)
                | sync(signal.vertical, VSYNC)
                | if signal.interlaced { INTERLACE } else { 0 }
                | if signal.double_scan { DBLSCAN } else { 0 },
        }
    }
}

impl TryFrom<Timing> for Signal {
    type Error = Error;

    fn try_from(timing: Timing) -> Result<Self, Error> {
        let has = |flag: u32| timing.flags & flag != 0;
        let axis = |[active, start, end, total]: [u16; 4], sync: [u32; 2]| {
            let polarity = match sync.map(has) {
                [true, _] => Polarity::Positive,
                [_, true] => Polarity::Negative,
                _ => Polarity::Unspecified,
            };
            Axis::new(active, start, end, total, polarity)
        };
        let signal = Self {
            clock_khz: timing.clock,
            horizontal: axis(timing.horizontal, HSYNC),
            vertical: axis(timing.vertical, VSYNC),
            interlaced: has(INTERLACE),
            double_scan: has(DBLSCAN),
        };
        // An unknown flag, or a sync with both polarities, is lost when the signal is encoded
        // again.
        require(Timing::from(signal) == timing).map(|()| signal)
    }
}
