// SPDX-License-Identifier: GPL-2.0

//! The CRCs of a CRTC's frames, which user space reads through debugfs.
//!
//! C header: [`include/drm/drm_debugfs_crc.h`](srctree/include/drm/drm_debugfs_crc.h)

use super::{
    crtc::Crtc,
    Driver, //
};
use crate::{
    bindings,
    error::{
        from_result,
        to_result, //
    },
    prelude::*,
    sync::atomic::{
        Acquire,
        Relaxed,
        Release, //
    }, //
};

/// Frames whose timer or CRC is late are reported all the same, up to half of DRM's buffer.
const MAX_LATE_FRAMES: u32 = bindings::DRM_CRC_ENTRIES_NR / 2;

/// Adds the CRC callbacks to `funcs`. The one source of CRCs is `auto`.
pub(super) const fn add_to<T: Driver>(funcs: bindings::drm_crtc_funcs) -> bindings::drm_crtc_funcs {
    bindings::drm_crtc_funcs {
        verify_crc_source: Some(verify_crc_source),
        set_crc_source: Some(set_crc_source::<T>),
        ..funcs
    }
}

impl Crtc {
    /// Returns the CRC of the picture, if it is wanted and known.
    pub(super) fn crc_to_report(&self) -> Option<u32> {
        let wanted = self.crc_wanted.load(Acquire);
        u32::try_from(self.crc.load(Relaxed))
            .ok()
            .filter(|_| wanted)
    }

    /// Reports `crc` for each frame since the last report. This works in interrupt context.
    pub(super) fn report_crc(&self, mut crc: u32) {
        // SAFETY: The CRTC is valid.
        let frame = unsafe { bindings::drm_crtc_vblank_count(self.as_raw()) } as u32;
        let frames = frame.wrapping_sub(self.frame.xchg(frame, Relaxed));
        for ago in (0..frames.min(MAX_LATE_FRAMES)).rev() {
            let frame = frame.wrapping_sub(ago);
            // SAFETY: The CRTC is valid, and a frame has one CRC. If the reader has gone, the
            // entry is dropped.
            unsafe { bindings::drm_crtc_add_crc_entry(self.as_raw(), true, frame, &mut crc) };
        }
    }
}

/// # Safety
///
/// `source` must be null or a C string, and `count` must be writable.
unsafe extern "C" fn verify_crc_source(
    _crtc: *mut bindings::drm_crtc,
    source: *const c_char,
    count: *mut usize,
) -> c_int {
    // SAFETY: The caller vouches for both pointers.
    unsafe {
        if !source.is_null() && CStr::from_char_ptr(source) != c"auto" {
            return EINVAL.to_errno();
        }
        *count = 1;
    }
    0
}

/// # Safety
///
/// `raw` must be a CRTC of a registered device of `T`. DRM has one reader at a time, and calls
/// this with a source when it opens and with null when it closes.
unsafe extern "C" fn set_crc_source<T: Driver>(
    raw: *mut bindings::drm_crtc,
    source: *const c_char,
) -> c_int {
    // SAFETY: The caller vouches for the CRTC.
    let crtc = unsafe { Crtc::from_raw(raw) };
    let wanted = !source.is_null();
    // SAFETY: The CRTC's device and index are constant.
    let tell = || unsafe {
        super::with_data::<T, _>((*raw).dev, |data| {
            T::crc_wanted(data, (*raw).index as usize, wanted)
        })
    };

    from_result(|| {
        if wanted == crtc.crc_wanted.load(Relaxed) {
            return Ok(0);
        }
        if wanted {
            // SAFETY: The CRTC is valid.
            to_result(unsafe { bindings::drm_crtc_vblank_get(raw) })?;
        } else {
            // SAFETY: `crc_wanted` stands for the reference taken above.
            unsafe { bindings::drm_crtc_vblank_put(raw) };
        }
        tell();
        // SAFETY: The CRTC is valid.
        let frame = unsafe { bindings::drm_crtc_vblank_count(raw) };
        crtc.frame.store(frame as u32, Relaxed);
        crtc.crc_wanted.store(wanted, Release);
        Ok(0)
    })
}
