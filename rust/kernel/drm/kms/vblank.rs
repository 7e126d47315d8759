// SPDX-License-Identifier: GPL-2.0

//! Vblanks from a timer that runs at the rate of the adjusted mode, and the CRCs that go with them.
//!
//! C header: [`include/drm/drm_vblank_helper.h`](srctree/include/drm/drm_vblank_helper.h)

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

pub(super) const FUNCS: bindings::drm_crtc_funcs = bindings::drm_crtc_funcs {
    enable_vblank: Some(bindings::drm_crtc_vblank_helper_enable_vblank_timer),
    disable_vblank: Some(bindings::drm_crtc_vblank_helper_disable_vblank_timer),
    get_vblank_timestamp: Some(bindings::drm_crtc_vblank_helper_get_vblank_timestamp_from_timer),
    ..pin_init::zeroed()
};

pub(super) const HELPER_FUNCS: bindings::drm_crtc_helper_funcs = bindings::drm_crtc_helper_funcs {
    atomic_enable: Some(bindings::drm_crtc_vblank_atomic_enable),
    atomic_disable: Some(bindings::drm_crtc_vblank_atomic_disable),
    handle_vblank_timeout: Some(tick),
    ..pin_init::zeroed()
};

/// Adds the CRC callbacks to `funcs`. The one source of CRCs is `auto`.
pub(super) const fn with_crc<T: Driver>(
    funcs: bindings::drm_crtc_funcs,
) -> bindings::drm_crtc_funcs {
    bindings::drm_crtc_funcs {
        verify_crc_source: Some(verify_crc_source),
        set_crc_source: Some(set_crc_source::<T>),
        ..funcs
    }
}

/// # Safety
///
/// `raw` must be a CRTC of this module, whose timer has expired.
unsafe extern "C" fn tick(raw: *mut bindings::drm_crtc) -> bool {
    // SAFETY: The CRTC is valid, and these functions are made for interrupt context. A CRC that
    // nobody reads any more is dropped.
    unsafe {
        let crtc = Crtc::from_raw(raw);
        // Read before the flip events go out, since their clients then commit the next frame.
        let wanted = crtc.crc_wanted.load(Acquire);
        let crc = u32::try_from(crtc.crc.load(Relaxed));
        let handled = bindings::drm_crtc_handle_vblank(raw);
        if let (true, Ok(mut crc)) = (handled && wanted, crc) {
            let frame = bindings::drm_crtc_vblank_count(raw) as u32;
            let frames = frame.wrapping_sub(crtc.frame.xchg(frame, Relaxed));
            for ago in (0..frames.min(MAX_LATE_FRAMES)).rev() {
                bindings::drm_crtc_add_crc_entry(raw, true, frame.wrapping_sub(ago), &mut crc);
            }
        }
        handled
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
