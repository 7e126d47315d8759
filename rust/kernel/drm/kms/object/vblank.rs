// SPDX-License-Identifier: GPL-2.0

//! Vblanks from a timer.
//!
//! A lit CRTC has a vblank at every whole number of frames after its mode set. Counts and
//! timestamps follow from the clock alone, so the timer runs only while somebody waits for one.
//! The timer of `drm_vblank_helper.h` starts a new frame whenever it is enabled, and so has to be
//! left running for seconds after its last use.
//!
//! With a variable rate the frames are as long as they may be, and a flip ends the current one
//! early. DRM then counts time in the mode's frames, so the count can rise by more than one.
//!
//! The timer keeps to between 3 and 1000 Hz, whatever the mode or the variable rate asks for.
//!
//! C header: [`include/drm/drm_vblank.h`](srctree/include/drm/drm_vblank.h)

use super::crtc::Crtc;
use crate::{
    bindings,
    container_of,
    drm::kms::{
        config::Objects,
        quirks::crc, //
    },
    error::to_result,
    prelude::*,
    sync::{
        atomic::{
            Atomic,
            Relaxed, //
        },
        SpinLockIrq, //
    },
    time::{
        delay::fsleep,
        ClockSource,
        Delta,
        Monotonic,
        NSEC_PER_SEC, //
    },
    types::Opaque, //
};

pub(crate) const FUNCS: bindings::drm_crtc_funcs = bindings::drm_crtc_funcs {
    enable_vblank: Some(enable_vblank),
    disable_vblank: Some(disable_vblank),
    get_vblank_timestamp: Some(get_vblank_timestamp),
    ..pin_init::zeroed()
};

pub(crate) const HELPER_FUNCS: bindings::drm_crtc_helper_funcs = bindings::drm_crtc_helper_funcs {
    atomic_enable: Some(atomic_enable),
    atomic_disable: Some(atomic_disable),
    ..pin_init::zeroed()
};

/// The timer's shortest frame. Each vblank is an interrupt, and faster ones can stall a processor.
const SHORTEST_FRAME_NS: i64 = NSEC_PER_SEC / 1000;

/// The timer's longest frame. DRM warns once it has waited a second for a vblank.
const LONGEST_FRAME_NS: i64 = NSEC_PER_SEC / 3;

/// Returns the length nearest to `frame_ns` that the timer runs at.
///
/// This holds whatever the driver has accepted. DRM's figure for a mode with too many lines or
/// pixels has overflowed, and can be anything.
const fn bounded(frame_ns: i64) -> i64 {
    match frame_ns {
        ..SHORTEST_FRAME_NS => SHORTEST_FRAME_NS,
        SHORTEST_FRAME_NS..LONGEST_FRAME_NS => frame_ns,
        LONGEST_FRAME_NS.. => LONGEST_FRAME_NS,
    }
}

static_assert!(bounded(-1) == 1_000_000 && bounded(0) == 1_000_000 && bounded(500) == 1_000_000);
static_assert!(bounded(16_666_666) == 16_666_666 && bounded(NSEC_PER_SEC) == 333_333_333);

/// The frame clock of a CRTC.
///
/// # Invariants
///
/// - `raw` is initialized before the device is registered. It is started only while `frame_ns` is
///   above zero, and is cancelled before the device's vblank state is freed.
/// - While the CRTC is lit, the times change only under the device's `vblank_time_lock`. DRM reads
///   timestamps under that lock, so it never sees one go backwards.
pub(crate) struct Timer {
    raw: Opaque<bindings::hrtimer>,
    /// The vblank from which whole frames count. It is in the future after an early flip.
    origin_ns: Atomic<i64>,
    /// The vblank before that one.
    previous_ns: Atomic<i64>,
    /// The length of a frame that no flip cuts short, or zero while the CRTC is dark.
    frame_ns: Atomic<i64>,
    /// The length of a frame of the mode.
    shortest_ns: Atomic<i64>,
    /// Whether DRM wants to hear of each vblank.
    wanted: Atomic<bool>,
}

impl Timer {
    /// Returns the times of the last vblank and the next, unless the CRTC is dark.
    fn frame(&self) -> Option<(i64, i64)> {
        let origin_ns = self.origin_ns.load(Relaxed);
        let frame_ns = self.frame_ns.load(Relaxed);
        let now_ns = Monotonic::ktime_get();
        let last_ns = now_ns - (now_ns - origin_ns).checked_rem(frame_ns)?;
        if now_ns < origin_ns {
            return Some((self.previous_ns.load(Relaxed), origin_ns));
        }
        Some((last_ns, last_ns + frame_ns))
    }

    /// Returns the time of the next vblank, or the present time if the CRTC is dark.
    #[inline]
    pub(crate) fn next_vblank_ns(&self) -> i64 {
        self.frame()
            .map_or_else(Monotonic::ktime_get, |(_, next_ns)| next_ns)
    }

    /// Returns the earliest time that the next vblank can have, whatever the rate.
    #[inline]
    pub(crate) fn earliest_vblank_ns(&self) -> i64 {
        let soonest = |(last_ns, _)| last_ns + self.shortest_ns.load(Relaxed);
        Monotonic::ktime_get().max(self.frame().map_or(0, soonest))
    }

    /// Starts the timer for the next vblank, if DRM wants to hear of it.
    fn restart(&self, next_ns: i64) {
        if self.wanted.load(Relaxed) {
            self.start(next_ns);
        }
    }

    /// Has the timer expire at `time_ns`, which came from [`Self::frame`].
    fn start(&self, time_ns: i64) {
        let mode = bindings::hrtimer_mode_HRTIMER_MODE_ABS;
        // SAFETY: A CRTC that has frames is lit, so by the type invariants the timer is
        // initialized. It may be started at any time, from its own callback too.
        unsafe { bindings::hrtimer_start_range_ns(self.raw.get(), time_ns, 0, mode) };
    }
}

/// Calls `f` with the last vblank of a lit CRTC and the next, while DRM cannot read either.
#[inline]
fn with_times_locked(crtc: &Crtc, f: impl FnOnce(i64, i64)) {
    // SAFETY: `drm_vblank_init()` initialized the lock before a commit could reach here.
    let lock = unsafe { SpinLockIrq::from_raw(&raw mut (*crtc.dev()).vblank_time_lock) };
    let _guard = lock.lock();
    if let Some((last_ns, next_ns)) = crtc.timer.frame() {
        f(last_ns, next_ns);
    }
}

/// Makes the rate variable down to `slowest_hz`, or fixed. If it is variable, this returns the
/// earliest time for the next vblank.
#[inline]
pub(crate) fn set_slowest_rate(crtc: &Crtc, slowest_hz: Option<u16>) -> Option<i64> {
    let timer = &crtc.timer;
    let shortest_ns = timer.shortest_ns.load(Relaxed);
    // A monitor states its range in whole hertz, and follows what rounds to them. Without that half
    // hertz, a flip at the slowest rate would come just after an idle vblank, and be a frame late.
    let longest_ns = slowest_hz.map(|hz| 2 * NSEC_PER_SEC / (2 * i64::from(hz) - 1));
    let frame_ns = longest_ns.map_or(0, bounded).max(shortest_ns);
    if frame_ns != timer.frame_ns.load(Relaxed) {
        with_times_locked(crtc, |last_ns, _| {
            let origin_ns = last_ns.max(timer.origin_ns.load(Relaxed));
            timer.origin_ns.store(origin_ns, Relaxed);
            timer.frame_ns.store(frame_ns, Relaxed);
            // The shorter frames may have a vblank that is already past.
            timer.restart(last_ns + shortest_ns);
        });
    }
    let (last_ns, _) = (frame_ns > shortest_ns).then(|| timer.frame())??;
    Some(Monotonic::ktime_get().max(last_ns + shortest_ns))
}

/// Brings the next vblank forward to `time_ns`, unless there has been one just before.
#[inline]
pub(crate) fn bring_forward(crtc: &Crtc, time_ns: i64) {
    let timer = &crtc.timer;
    with_times_locked(crtc, |last_ns, next_ns| {
        if (last_ns + timer.shortest_ns.load(Relaxed)..next_ns).contains(&time_ns) {
            timer.previous_ns.store(last_ns, Relaxed);
            timer.origin_ns.store(time_ns, Relaxed);
            timer.restart(time_ns);
        }
    });
}

/// Sleeps until each of `crtcs` that is lit has come to the end of its current frame.
#[inline]
pub(crate) fn finish_frames<'a>(crtcs: impl Iterator<Item = &'a Crtc>) {
    let ends = crtcs.filter_map(|crtc| crtc.timer.frame());
    if let Some(end_ns) = ends.map(|(_, next_ns)| next_ns).max() {
        fsleep(Delta::from_nanos((end_ns - Monotonic::ktime_get()).max(0)));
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
pub(crate) unsafe fn init_timer(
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

    let mode = bindings::hrtimer_mode_HRTIMER_MODE_ABS;
    // SAFETY: The timer is ours alone and does not move.
    unsafe { bindings::hrtimer_setup(timer, Some(callback), Monotonic::ID, mode) };
    let name = c"timer".as_char_ptr();
    // SAFETY: Actions run last to first, so this one comes before the one that frees the timer.
    to_result(unsafe {
        bindings::__drmm_add_action_or_reset(dev, Some(release), timer.cast(), name)
    })
}

/// Gives the CRTCs their vblanks.
///
/// # Safety
///
/// The device of `objects` must have all of its CRTCs, and not be registered. Call this once.
#[inline]
pub(crate) unsafe fn init(objects: &Objects) -> Result {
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
    // SAFETY: `raw` is a field of a `Timer`.
    let timer = unsafe { container_of!(Opaque::cast_from(raw), Timer, raw) };
    // SAFETY: That is a field of a CRTC, which is not freed while its timer runs.
    let crtc = unsafe { &*container_of!(timer, Crtc, timer) };
    // These are read before the events go out: their clients then commit the next frame, and its
    // vblank must not be passed over however long this takes.
    let origin_ns = crtc.timer.origin_ns.load(Relaxed);
    let frame_ns = crtc.timer.frame_ns.load(Relaxed);
    let frame = crtc.timer.frame();
    let crc = crtc.crc.to_report();

    // SAFETY: The CRTC is valid, and the function is made for interrupt context.
    if unsafe { bindings::drm_crtc_handle_vblank(crtc.as_raw()) } {
        if let Some(crc) = crc {
            crc::report(crtc, crc);
        }
        if let Some((_, next_ns)) = frame {
            crtc.timer.restart(next_ns);
            // A flip may have brought the vblank forward meanwhile, and that start has undone it.
            let moved_ns = crtc.timer.origin_ns.load(Relaxed);
            if moved_ns != origin_ns {
                crtc.timer.restart(moved_ns);
            } else if crtc.timer.frame_ns.load(Relaxed) != frame_ns {
                // So may a change of the rate. DRM ignores a tick that is no new vblank.
                crtc.timer.restart(Monotonic::ktime_get());
            }
        }
    }
    // `enable_vblank` may be starting the timer too, which rules `hrtimer_forward()` out.
    bindings::hrtimer_restart::HRTIMER_NORESTART
}

/// # Safety
///
/// `raw` must be a CRTC of a set-up device of this module.
unsafe extern "C" fn enable_vblank(raw: *mut bindings::drm_crtc) -> c_int {
    // SAFETY: Only CRTCs from `Setup::add_crtc` have this callback, and DRM holds their device.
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
/// `raw` must be a CRTC of a set-up device of this module.
unsafe extern "C" fn disable_vblank(raw: *mut bindings::drm_crtc) {
    // SAFETY: Only CRTCs from `Setup::add_crtc` have this callback, and no CRTC is freed before
    // its timers have been cancelled.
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
    // SAFETY: Only CRTCs from `Setup::add_crtc` have this callback, and this one outlives the call.
    let Some((last_ns, _)) = unsafe { Crtc::from_raw(raw) }.timer.frame() else {
        return false;
    };
    // SAFETY: DRM passes a variable of its own for the result, which nothing else uses meanwhile.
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
    // SAFETY: Only CRTCs from `Setup::add_crtc` have this callback, and the commit holds this one.
    let timer = &unsafe { Crtc::from_raw(raw) }.timer;
    // SAFETY: The CRTC's device has its vblank state.
    let vblank = unsafe { bindings::drm_crtc_vblank_crtc(raw) };
    // SAFETY: This commit has just set the length of a frame, and later ones wait for it.
    let frame_ns = bounded(unsafe { (*vblank).framedur_ns }.into());
    timer.origin_ns.store(Monotonic::ktime_get(), Relaxed);
    timer.frame_ns.store(frame_ns, Relaxed);
    timer.shortest_ns.store(frame_ns, Relaxed);
    // SAFETY: The CRTC is being lit, and the function copies `config`.
    unsafe { bindings::drm_crtc_vblank_on_config(raw, &config) };
}

/// # Safety
///
/// `raw` must be a CRTC of this module that a commit is switching off.
#[inline]
unsafe extern "C" fn atomic_disable(
    raw: *mut bindings::drm_crtc,
    _commit: *mut bindings::drm_atomic_commit,
) {
    // SAFETY: Only CRTCs from `Setup::add_crtc` have this callback, and the commit holds this one.
    let timer = &unsafe { Crtc::from_raw(raw) }.timer;
    // SAFETY: The CRTC is being switched off. From here on nothing starts its timer.
    unsafe { bindings::drm_crtc_vblank_off(raw) };
    // SAFETY: No lock that `tick` takes is held.
    unsafe { bindings::hrtimer_cancel(timer.raw.get()) };
    timer.frame_ns.store(0, Relaxed);
    timer.shortest_ns.store(0, Relaxed);
}
