// SPDX-License-Identifier: GPL-2.0

//! Display modes, and DRM's tables of standard ones.
//!
//! C header: [`include/drm/drm_modes.h`](srctree/include/drm/drm_modes.h)

use crate::bindings;
use core::ptr;

/// The timing along one axis, in pixels or lines from the start of the active area.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Axis {
    /// The end of the active area.
    pub active: u16,
    /// The start of the sync pulse.
    pub sync_start: u16,
    /// The end of the sync pulse.
    pub sync_end: u16,
    /// The end of the blanking.
    pub total: u16,
    /// Whether the sync pulse is positive, where the mode says.
    pub sync_positive: Option<bool>,
}

/// A copy of a display mode.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Mode {
    /// The pixel clock.
    pub clock_khz: u32,
    /// The horizontal timing.
    pub h: Axis,
    /// The vertical timing.
    pub v: Axis,
    /// Whether a frame is two fields.
    pub interlaced: bool,
    /// Whether each line is scanned twice.
    pub doublescan: bool,
    /// A further factor for the scans of each line. Zero stands for one.
    pub vscan: u16,
    /// Whether this is the mode that a client should pick.
    pub preferred: bool,
    /// Whether the kernel command line asked for this mode.
    pub user_defined: bool,
}

/// The flags for a positive and for a negative sync pulse.
struct Polarity(u32, u32);

impl Polarity {
    const H: Self = Self(
        bindings::DRM_MODE_FLAG_PHSYNC,
        bindings::DRM_MODE_FLAG_NHSYNC,
    );
    const V: Self = Self(
        bindings::DRM_MODE_FLAG_PVSYNC,
        bindings::DRM_MODE_FLAG_NVSYNC,
    );

    fn decode(self, flags: u32) -> Option<bool> {
        (flags & (self.0 | self.1) != 0).then_some(flags & self.0 != 0)
    }

    fn encode(self, positive: Option<bool>) -> u32 {
        positive.map_or(0, |positive| if positive { self.0 } else { self.1 })
    }
}

impl Mode {
    /// Returns how many times each line is scanned.
    pub fn scans(&self) -> u32 {
        u32::from(self.vscan.max(1)) << u8::from(self.doublescan)
    }

    pub(super) fn from_raw(raw: &bindings::drm_display_mode) -> Self {
        let kind = u32::from(raw.type_);
        Self {
            clock_khz: raw.clock.try_into().unwrap_or(0),
            h: Axis {
                active: raw.hdisplay,
                sync_start: raw.hsync_start,
                sync_end: raw.hsync_end,
                total: raw.htotal,
                sync_positive: Polarity::H.decode(raw.flags),
            },
            v: Axis {
                active: raw.vdisplay,
                sync_start: raw.vsync_start,
                sync_end: raw.vsync_end,
                total: raw.vtotal,
                sync_positive: Polarity::V.decode(raw.flags),
            },
            interlaced: raw.flags & bindings::DRM_MODE_FLAG_INTERLACE != 0,
            doublescan: raw.flags & bindings::DRM_MODE_FLAG_DBLSCAN != 0,
            vscan: raw.vscan,
            preferred: kind & bindings::DRM_MODE_TYPE_PREFERRED != 0,
            user_defined: kind & bindings::DRM_MODE_TYPE_USERDEF != 0,
        }
    }

    /// Returns the mode with its CRTC timings filled in, on no list. It has no name, which would
    /// take longer than all the rest.
    #[inline]
    pub(super) fn to_raw(self) -> bindings::drm_display_mode {
        let bit = |set: bool, bit: u32| if set { bit } else { 0 };
        let kind = bindings::DRM_MODE_TYPE_DRIVER
            | bit(self.preferred, bindings::DRM_MODE_TYPE_PREFERRED)
            | bit(self.user_defined, bindings::DRM_MODE_TYPE_USERDEF);
        let mut raw = bindings::drm_display_mode {
            clock: self.clock_khz.try_into().unwrap_or(i32::MAX),
            hdisplay: self.h.active,
            hsync_start: self.h.sync_start,
            hsync_end: self.h.sync_end,
            htotal: self.h.total,
            vdisplay: self.v.active,
            vsync_start: self.v.sync_start,
            vsync_end: self.v.sync_end,
            vtotal: self.v.total,
            vscan: self.vscan,
            flags: Polarity::H.encode(self.h.sync_positive)
                | Polarity::V.encode(self.v.sync_positive)
                | bit(self.interlaced, bindings::DRM_MODE_FLAG_INTERLACE)
                | bit(self.doublescan, bindings::DRM_MODE_FLAG_DBLSCAN),
            type_: kind as u8,
            ..Default::default()
        };
        // SAFETY: The function only works on the fields of the mode that it is given.
        unsafe { bindings::drm_mode_set_crtcinfo(&mut raw, 0) };
        raw
    }
}

/// Returns the copy at `raw`, which this frees, or `None` if it is null.
///
/// # Safety
///
/// `raw` must be null, or a mode from `drm_mode_duplicate()` that nothing else uses.
#[inline]
unsafe fn take(raw: *mut bindings::drm_display_mode) -> Option<Mode> {
    // SAFETY: The mode is null, or valid and ours.
    let mode = unsafe { raw.as_ref() }.map(Mode::from_raw);
    // SAFETY: The function frees the mode, accepts null, and does not look at the device.
    unsafe { bindings::drm_mode_destroy(ptr::null_mut(), raw) };
    mode
}

/// Returns the CTA-861 timing with video identification code `vic`.
///
/// DRM allocates for each answer, so `None` can also mean that memory is short.
#[inline]
pub fn cta(vic: u8) -> Option<Mode> {
    // SAFETY: The function takes any code, and does not look at the device.
    let raw = unsafe { bindings::drm_display_mode_from_cea_vic(ptr::null_mut(), vic) };
    // SAFETY: The result is null or a new copy.
    unsafe { take(raw) }
}

/// Returns the VESA DMT timing of this size and rounded rate, with or without reduced blanking.
///
/// DRM allocates for each answer, so `None` can also mean that memory is short.
#[inline]
pub fn dmt(width: u16, height: u16, hz: u16, reduced: bool) -> Option<Mode> {
    let [width, height, hz] = [width, height, hz].map(i32::from);
    // SAFETY: The function takes any figures, and does not look at the device.
    let raw = unsafe { bindings::drm_mode_find_dmt(ptr::null_mut(), width, height, hz, reduced) };
    // SAFETY: The result is null or a new copy.
    unsafe { take(raw) }
}
