// SPDX-License-Identifier: GPL-2.0

//! Vblanks from a timer.
//!
//! A lit CRTC has a vblank at every whole number of frames after its mode set. Counts and
//! timestamps follow from the clock alone, so the timer runs only while somebody waits for one.
//! The timer of `drm_vblank_helper.h` starts a new frame whenever it is enabled, and so has to be
//! left running for seconds after its last use.
//!
//! C header: [`include/drm/drm_vblank.h`](srctree/include/drm/drm_vblank.h)

use super::{
    config::Objects,
    crtc::Crtc, //
};
use crate::{
    bindings,
    container_of,
    error::to_result,
    prelude::*,
    sync::atomic::{
        Atomic,
        Relaxed, //
    },
    time::{
        ClockSource,
        Monotonic, //
    },
    types::Opaque, //
};

pub(super) const FUNCS: bindings::drm_crtc_funcs = bindings::drm_crtc_funcs {
    enable_vblank: Some(enable_vblank),
    disable_vblank: Some(disable_vblank),
    get_vblank_timestamp: Some(get_vblank_timestamp),
    ..pin_init::zeroed()
};

pub(super) const HELPER_FUNCS: bindings::drm_crtc_helper_funcs = bindings::drm_crtc_helper_funcs {
    atomic_enable: Some(atomic_enable),
    atomic_disable: Some(atomic_disable),
    ..pin_init::zeroed()
};

/// The frame clock of a CRTC.
///
/// # Invariants
///
/// `raw` is initialized before the device is registered. It is started only while `frame_ns` is
/// above zero, and is cancelled before the device's vblank state is freed.
pub(super) struct Timer {
    raw: Opaque<bindings::hrtimer>,
    /// When the CRTC was lit.
    lit_ns: Atomic<i64>,
    /// The length of a frame, or zero while the CRTC is dark.
    frame_ns: Atomic<i64>,
    /// Whether DRM wants to hear of each vblank.
    wanted: Atomic<bool>,
}

impl Timer {
    /// Returns the times of the last vblank and the next, unless the CRTC is dark.
    fn frame(&self) -> Option<(i64, i64)> {
        let (lit_ns, frame_ns) = (self.lit_ns.load(Relaxed), self.frame_ns.load(Relaxed));
        let now_ns = Monotonic::ktime_get();
        let last_ns = now_ns - (now_ns - lit_ns).checked_rem(frame_ns)?;
        Some((last_ns, last_ns + frame_ns))
    }

    /// Has the timer expire at `time_ns`, which came from [`Self::frame`].
    fn start(&self, time_ns: i64) {
        let mode = bindings::hrtimer_mode_HRTIMER_MODE_ABS;
        // SAFETY: A CRTC that has frames is lit, so by the type invariants the timer is
        // initialized. It may be started at any time, from its own callback too.
        unsafe { bindings::hrtimer_start_range_ns(self.raw.get(), time_ns, 0, mode) };
    }
}

/// Initializes `timer` on the monotonic clock, and has it cancelled when `dev` is freed.
///
/// That comes before anything is freed that was allocated for the device before this call.
///
/// # Safety
///
/// `dev` must be valid. `timer` must be unused, and be part of such an allocation.
#[inline]
pub(super) unsafe fn init_timer(
    dev: *mut bindings::drm_device,
    timer: *mut bindings::hrtimer,
    callback: unsafe extern "C" fn(*mut bindings::hrtimer) -> bindings::hrtimer_restart,
) -> Result {
    /// # Safety
    ///
    /// `timer` must be an initialized `struct hrtimer`.
    unsafe extern "C" fn release(_dev: *mut bindings::drm_device, timer: *mut c_void) {
        // SAFETY: The timer is initialized, and a device is freed with no spinlock held.
        unsafe { bindings::hrtimer_cancel(timer.cast()) };
    }

    let (mode, name) = (
        bindings::hrtimer_mode_HRTIMER_MODE_ABS,
        c"timer".as_char_ptr(),
    );
    // SAFETY: The timer is ours alone and does not move. Actions run last to first, so this one
    // comes before the one that frees the timer.
    unsafe {
        bindings::hrtimer_setup(timer, Some(callback), Monotonic::ID, mode);
        to_result(bindings::__drmm_add_action_or_reset(
            dev,
            Some(release),
            timer.cast(),
            name,
        ))
    }
}

/// Gives the CRTCs their vblanks.
///
/// # Safety
///
/// The device of `objects` must have all of its CRTCs, and not be registered. Call this once.
#[inline]
pub(super) unsafe fn init(objects: &Objects) -> Result {
    let count = objects.crtcs.len();
    // SAFETY: The device is valid and ours alone.
    to_result(unsafe { bindings::drm_vblank_init(objects.dev, count.try_into()?) })?;
    for crtc in (0..count).filter_map(|index| objects.crtc(index)) {
        // SAFETY: The timer is unused. It and the vblank state that it uses are allocated by now.
        unsafe { init_timer(objects.dev, crtc.timer.raw.get(), tick) }?;
    }
    Ok(())
}

/// # Safety
///
/// `raw` must be the timer of a [`Crtc`].
#[inline]
unsafe extern "C" fn tick(raw: *mut bindings::hrtimer) -> bindings::hrtimer_restart {
    // SAFETY: The timer is part of a CRTC, which is not freed while it runs.
    let crtc = unsafe {
        let timer = container_of!(Opaque::cast_from(raw), Timer, raw);
        &*container_of!(timer, Crtc, timer)
    };
    // Both are read before the events go out: their clients then commit the next frame, and its
    // vblank must not be passed over however long this takes.
    let (frame, crc) = (crtc.timer.frame(), crtc.crc.to_report());

    // SAFETY: The CRTC is valid, and the function is made for interrupt context.
    if unsafe { bindings::drm_crtc_handle_vblank(crtc.as_raw()) } {
        if let Some(crc) = crc {
            crtc.report_crc(crc);
        }
        if let Some((_, next_ns)) = frame.filter(|_| crtc.timer.wanted.load(Relaxed)) {
            crtc.timer.start(next_ns);
        }
    }
    // `enable_vblank` may be starting the timer too, which rules `hrtimer_forward()` out.
    bindings::hrtimer_restart::HRTIMER_NORESTART
}

/// # Safety
///
/// `raw` must be a CRTC of a registered device of this module.
unsafe extern "C" fn enable_vblank(raw: *mut bindings::drm_crtc) -> c_int {
    // SAFETY: The caller vouches for the CRTC.
    let timer = &unsafe { Crtc::from_raw(raw) }.timer;
    let Some((_, next_ns)) = timer.frame() else {
        return EINVAL.to_errno();
    };
    timer.wanted.store(true, Relaxed);
    timer.start(next_ns);
    0
}

/// # Safety
///
/// `raw` must be a CRTC of a registered device of this module.
unsafe extern "C" fn disable_vblank(raw: *mut bindings::drm_crtc) {
    // SAFETY: The caller vouches for the CRTC.
    let timer = &unsafe { Crtc::from_raw(raw) }.timer;
    timer.wanted.store(false, Relaxed);
    // This must not wait for `tick`, which takes the locks that are held here, or is the caller.
    // A tick too many finds vblanks disabled, and is the last.
    // SAFETY: By the type invariants the timer is initialized.
    unsafe { bindings::hrtimer_try_to_cancel(timer.raw.get()) };
}

/// # Safety
///
/// `raw` must be a CRTC of this module, and `time` must be writable.
unsafe extern "C" fn get_vblank_timestamp(
    raw: *mut bindings::drm_crtc,
    _max_error: *mut c_int,
    time: *mut bindings::ktime_t,
    _in_vblank_irq: bool,
) -> bool {
    // SAFETY: The caller vouches for the CRTC.
    let Some((last_ns, _)) = unsafe { Crtc::from_raw(raw) }.timer.frame() else {
        return false;
    };
    // SAFETY: The caller vouches for `time`.
    unsafe { *time = last_ns };
    true
}

/// # Safety
///
/// `raw` must be a CRTC of this module that a commit is lighting.
#[inline]
unsafe extern "C" fn atomic_enable(
    raw: *mut bindings::drm_crtc,
    _commit: *mut bindings::drm_atomic_commit,
) {
    // DRM stops the timer at the first vblank that nobody waits for. The delay only has to be
    // above zero for that.
    let config = bindings::drm_vblank_crtc_config {
        offdelay_ms: 1,
        disable_immediate: true,
    };
    // SAFETY: The CRTC is valid, and this commit has just worked the length of its frames out.
    unsafe {
        let timer = &Crtc::from_raw(raw).timer;
        let frame_ns = (*bindings::drm_crtc_vblank_crtc(raw)).framedur_ns;
        timer.lit_ns.store(Monotonic::ktime_get(), Relaxed);
        timer.frame_ns.store(frame_ns.max(0).into(), Relaxed);
        bindings::drm_crtc_vblank_on_config(raw, &config);
    }
}

/// # Safety
///
/// `raw` must be a CRTC of this module that a commit is switching off.
#[inline]
unsafe extern "C" fn atomic_disable(
    raw: *mut bindings::drm_crtc,
    _commit: *mut bindings::drm_atomic_commit,
) {
    // SAFETY: The CRTC is valid, and no lock that `tick` takes is held. With vblanks off, nothing
    // starts the timer once it has been cancelled.
    unsafe {
        let timer = &Crtc::from_raw(raw).timer;
        bindings::drm_crtc_vblank_off(raw);
        bindings::hrtimer_cancel(timer.raw.get());
        timer.frame_ns.store(0, Relaxed);
    }
}
