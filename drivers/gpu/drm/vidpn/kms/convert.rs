// SPDX-License-Identifier: GPL-2.0

//! Conversions between DRM's values and the network's.

use crate::network::{
    self,
    Axis,
    Polarity,
    Signal, //
};
use kernel::{
    drm::kms::{
        mode,
        Mode, //
    },
    prelude::*, //
};

/// The most scans of a line that a [`Signal`] can stand for.
pub(super) const MAX_SCANS: u32 = 2;

impl From<&Mode> for Signal {
    fn from(mode: &Mode) -> Self {
        let axis = |axis: mode::Axis| {
            let polarity = match axis.sync_positive {
                None => Polarity::Unspecified,
                Some(true) => Polarity::Positive,
                Some(false) => Polarity::Negative,
            };
            Axis::new(
                axis.active,
                axis.sync_start,
                axis.sync_end,
                axis.total,
                polarity,
            )
        };
        Self {
            interlaced: mode.interlaced,
            double_scan: mode.scans() > 1,
            ..Self::new(mode.clock_khz, axis(mode.h), axis(mode.v))
        }
    }
}

impl From<&Signal> for Mode {
    fn from(signal: &Signal) -> Self {
        let axis = |axis: Axis| mode::Axis {
            active: axis.active,
            sync_start: axis.sync_start,
            sync_end: axis.sync_end,
            total: axis.total,
            sync_positive: match axis.polarity {
                Polarity::Unspecified => None,
                Polarity::Positive => Some(true),
                Polarity::Negative => Some(false),
            },
        };
        Self {
            clock_khz: signal.clock_khz,
            h: axis(signal.horizontal),
            v: axis(signal.vertical),
            interlaced: signal.interlaced,
            doublescan: signal.double_scan,
            ..Self::default()
        }
    }
}

impl From<network::Error> for Error {
    fn from(error: network::Error) -> Self {
        Self::from_errno(-(error.errno() as i32))
    }
}

#[cfg(CONFIG_DRM_VIDPN_KUNIT_TEST)]
#[kunit_tests(vidpn_convert)]
mod tests {
    use super::*;

    #[test]
    fn drm_timings_survive_the_round_trip() {
        let mut count = 0;
        for mode in (0..=u8::MAX).filter_map(mode::cta) {
            assert_eq!(Mode::from(&Signal::from(&mode)), mode);
            count += 1;
        }
        assert!(count > 100);
    }

    #[test]
    fn a_signal_has_the_rate_of_its_mode() -> Result {
        let signal = Signal::from(&mode::dmt(1024, 768, 60, false).ok_or(ENOENT)?);
        assert_eq!(signal.clock_khz, 65_000);
        assert_eq!(signal.refresh_millihz(), 60_004);
        Ok(())
    }
}
