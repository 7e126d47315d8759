// SPDX-License-Identifier: GPL-2.0

//! The standard timings, from DRM's tables.
//!
//! DRM allocates for each look-up, and answers a failed allocation as it does a timing that does
//! not exist. The tables are therefore copied once, and counted, when the module is loaded.

use crate::{
    monitor::Standards,
    network::prelude::*, //
};
use kernel::{
    drm::kms::mode,
    prelude::*,
    sync::SetOnce, //
};

/// The number of timings in CTA-861.
const CTA_TIMINGS: usize = 154;

/// The number of DMT timings that DRM's look-up tells apart. The standard has two more.
const DMT_TIMINGS: usize = 86;

/// Each width in DMT, with the heights that it comes in.
const DMT_SIZES: [(u16, &[u16]); 19] = [
    (640, &[350, 400, 480]),
    (720, &[400]),
    (800, &[600]),
    (848, &[480]),
    (1024, &[768]),
    (1152, &[864]),
    (1280, &[720, 768, 800, 960, 1024]),
    (1360, &[768]),
    (1366, &[768]),
    (1400, &[1050]),
    (1440, &[900]),
    (1600, &[900, 1200]),
    (1680, &[1050]),
    (1792, &[1344]),
    (1856, &[1392]),
    (1920, &[1080, 1200, 1440]),
    (2048, &[1152]),
    (2560, &[1600]),
    (4096, &[2160]),
];

/// The fastest rate in DMT.
const DMT_MAX_HZ: u16 = 120;

/// What a DMT timing is looked up by: its size, its rate, and whether its blanking is reduced.
type DmtKey = (Size, u32, bool);

/// The CTA-861 timings, each at its video identification code.
static CTA: [SetOnce<Signal>; 256] = [const { SetOnce::new() }; 256];

static DMT: [SetOnce<(DmtKey, Signal)>; DMT_TIMINGS] = [const { SetOnce::new() }; DMT_TIMINGS];

/// DRM's CTA-861 and DMT tables.
pub(crate) struct DrmTables;

impl DrmTables {
    /// Copies the tables. This comes before any device is registered.
    pub(crate) fn load() -> Result<Self> {
        let mut cta_timings = 0;
        for (vic, slot) in (0..=u8::MAX).zip(&CTA) {
            if let Some(mode) = mode::cta(vic) {
                slot.populate(Signal::from(&mode));
                cta_timings += 1;
            }
        }

        let mut free_slots = DMT.iter();
        for (width, heights) in DMT_SIZES {
            for &height in heights {
                for (hz, reduced) in (1..=DMT_MAX_HZ).flat_map(|hz| [(hz, false), (hz, true)]) {
                    let Some(mode) = mode::dmt(width, height, hz, reduced) else {
                        continue;
                    };
                    let signal = Signal::from(&mode);
                    if let Some(slot) = free_slots.next() {
                        slot.populate(((signal.size(), hz.into(), reduced), signal));
                    }
                }
            }
        }
        if cta_timings < CTA_TIMINGS || free_slots.len() > 0 {
            return Err(ENOMEM);
        }
        Ok(Self)
    }
}

impl Standards for DrmTables {
    fn cta(&self, vic: u8) -> Option<Signal> {
        CTA[usize::from(vic)].copy()
    }

    fn dmt(&self, width: u32, height: u32, hz: u32, reduced: bool) -> Option<Signal> {
        let wanted = (Size::new(width, height), hz, reduced);
        let mut timings = DMT.iter().filter_map(SetOnce::as_ref);
        timings.find_map(|&(key, signal)| (key == wanted).then_some(signal))
    }
}

#[cfg(CONFIG_DRM_VIDPN_KUNIT_TEST)]
#[kernel::macros::kunit_tests(vidpn_standards)]
mod tests {
    use super::*;
    use crate::monitor::Request;

    fn clock_khz(mode: &str) -> Option<u32> {
        let signal = Request::parse(mode).ok()?.signal(&DrmTables).ok()?;
        Some(signal.clock_khz)
    }

    #[test]
    fn cta_timings_come_at_both_rates() {
        assert_eq!(clock_khz("3840x2160@60"), Some(594_000));
        assert_eq!(clock_khz("1920x1080@59.94"), Some(148_352));
        assert_eq!(clock_khz("640x480@60"), Some(25_200));
    }

    #[test]
    fn dmt_timings_are_reduced_where_they_can_be() {
        assert_eq!(clock_khz("1920x1200@60"), Some(154_000));
        assert_eq!(clock_khz("1024x768@60"), Some(65_000));
    }
}
