// SPDX-License-Identifier: GPL-2.0

//! Working out where a commit comes from.
//!
//! DRM does not say whether a commit is the console's or a client's, or which ioctl has made it. So
//! this file infers both from the commit's shape and from its acquire context.
//!
//! A commit that named its `drm_file` and its ioctl would retire this file.

use crate::{
    bindings,
    drm::kms::{
        crtc::{
            self,
            Crtc, //
        },
        Check,
        Claimant,
        Driver,
        ModeConfig, //
    },
    prelude::*,
    sync::atomic::Relaxed, //
};
use core::ptr;

/// Returns whether a signal can interrupt the commit's wait for its locks. That holds for the
/// ioctls that set modes, flip or report damage, and for none of the kernel's own mode sets.
pub(super) fn is_interruptible<T: Driver>(check: &Check<'_, T>) -> bool {
    // SAFETY: The context is this thread's.
    unsafe { (*check.context()).interruptible }
}

/// Returns whether a client's ioctl makes the commit. One that sets a single property or a gamma
/// ramp cannot be told from the kernel's own commits, and does not count.
pub(crate) fn is_ioctl<T: Driver>(check: &Check<'_, T>) -> bool {
    // The console reports its damage interruptibly too, but from a kernel thread.
    is_interruptible(check) && current!().mm().is_some()
}

/// Returns who makes the commit, given that it sets `crtc` or flips on it.
pub(crate) fn claimant<T: Driver>(check: &Check<'_, T>, crtc: usize) -> Claimant {
    // A switch to a text console lets the kernel's clients in while there is still a master. They
    // set every plane each time, and the one ioctl that is not interruptible sets one property.
    let commit = &check.commit;
    if !is_interruptible(check) && commit.planes().count() == commit.objects.planes.len() {
        return Claimant::Kernel;
    }
    let holder = commit.config.masters().holder(crtc);
    holder.map_or(Claimant::Kernel, Claimant::Master)
}

/// Returns the mask of the CRTCs that the commit sets or flips on. This must come before DRM's
/// helpers, which add planes to the commit.
pub(crate) fn claimed_crtcs<T: Driver>(check: &Check<'_, T>) -> u32 {
    let flips = |crtc: &Crtc| {
        let Some((old, new)) = check.plane(crtc.primary()) else {
            return false;
        };
        new.framebuffer().is_some_and(|shown| {
            is_interruptible(check) || old.framebuffer().is_none_or(|last| !ptr::eq(last, shown))
        })
    };
    let is_claimed = |(old, new): &(&crtc::State<T>, &crtc::State<T>)| {
        flips(new.crtc())
            || new.mode_blob() != old.mode_blob()
            || new.connector_mask() & !old.connector_mask() != 0
    };
    let claimed = check.touched_crtcs().filter(is_claimed);
    claimed.fold(0, |mask, (_, new)| mask | 1 << new.crtc().index())
}

/// Returns whether the commit is made from inside [`set_config`].
pub(crate) fn is_set_config<T: Driver>(check: &Check<'_, T>) -> bool {
    check.commit.config.setting_config.load(Relaxed) == check.context().addr()
}

/// The `set_config` callback, which lets the check tell a legacy `SETCRTC` from other commits.
///
/// # Safety
///
/// DRM must call this for a CRTC of a device of `T`.
pub(crate) unsafe extern "C" fn set_config<T: Driver>(
    set: *mut bindings::drm_mode_set,
    context: *mut bindings::drm_modeset_acquire_ctx,
) -> c_int {
    // SAFETY: `set` names the CRTC that this is called for.
    let crtc = unsafe { Crtc::from_raw((*set).crtc) };
    // SAFETY: The CRTC's device is one of `T`.
    let config = unsafe { ModeConfig::<T>::from_raw(crtc.dev()) };
    // The ioctl holds every mode setting lock, so there is one such call at a time.
    config.setting_config.store(context.addr(), Relaxed);
    // SAFETY: These are the arguments of the callback that the helper implements.
    let result = unsafe { bindings::drm_atomic_helper_set_config(set, context) };
    config.setting_config.store(0, Relaxed);
    result
}
