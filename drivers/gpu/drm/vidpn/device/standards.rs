// SPDX-License-Identifier: GPL-2.0

//! The standard timings, from DRM's tables.

use crate::{
    monitor::Standards,
    network::Signal, //
};
use kernel::drm::kms::mode;

/// DRM's CTA-861 and DMT tables.
pub(super) struct DrmTables;

impl Standards for DrmTables {
    fn cta(&self, vic: u8) -> Option<Signal> {
        Some(Signal::from(&mode::cta(vic)?))
    }

    fn dmt(&self, width: u32, height: u32, hz: u32, reduced: bool) -> Option<Signal> {
        let [width, height, hz] = [width, height, hz].map(|value| u16::try_from(value).ok());
        Some(Signal::from(&mode::dmt(width?, height?, hz?, reduced)?))
    }
}

#[cfg(CONFIG_DRM_VIDPN_KUNIT_TEST)]
#[kernel::macros::kunit_tests(vidpn_standards)]
mod tests {
    use super::*;
    use crate::monitor::Request;

    fn clock_khz(mode: &str) -> Option<u32> {
        Some(
            Request::parse(mode)
                .ok()?
                .signal(&DrmTables)
                .ok()?
                .clock_khz,
        )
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
