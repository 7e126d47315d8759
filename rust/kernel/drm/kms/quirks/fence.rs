// SPDX-License-Identifier: GPL-2.0

//! Out-fences that can outlive their device.
//!
//! DRM gives an out-fence a lock inside the CRTC or the writeback connector, and a client can keep
//! the fence after both have been freed. Here each fence gets a lock of its own instead.
//!
//! Out-fences that DRM itself gave their own locks would retire this file.
//!
//! C header: [`include/linux/dma-fence.h`](srctree/include/linux/dma-fence.h)

use crate::{
    bindings,
    drm::kms::{
        Check,
        Driver, //
    },
    prelude::*, //
};
use core::ptr;

extern "C" fn driver_name<T: Driver>(_fence: *mut bindings::dma_fence) -> *const c_char {
    T::INFO.name.as_char_ptr()
}

extern "C" fn timeline_name<const WRITEBACK: bool>(
    _fence: *mut bindings::dma_fence,
) -> *const c_char {
    if WRITEBACK { c"writeback" } else { c"CRTC" }.as_char_ptr()
}

/// Initializes a fence again, with its own lock, and with callbacks that need no device.
///
/// A fence with no `release` or `wait` callback forgets its callbacks when it is signalled. It
/// must be signalled before its device is freed, and then it does not need the module either.
///
/// # Safety
///
/// `fence` must be an unsignalled out-fence that only this thread can reach.
unsafe fn detach<T: Driver, const WRITEBACK: bool>(fence: *mut bindings::dma_fence) {
    let ops = const {
        &bindings::dma_fence_ops {
            get_driver_name: Some(driver_name::<T>),
            get_timeline_name: Some(timeline_name::<WRITEBACK>),
            ..pin_init::zeroed()
        }
    };
    // SAFETY: No other thread can reach the fence.
    let old = unsafe { fence.read() };
    // SAFETY: The fence has no waiters and its lock is free. Null selects the lock in the fence.
    unsafe { bindings::dma_fence_init(fence, ops, ptr::null_mut(), old.context, old.seqno) };
    // SAFETY: No other thread can reach the fence, and its holders are still the same.
    unsafe { (*fence).refcount = old.refcount };
}

/// Returns the out-fences of the commit's CRTCs.
fn of_crtcs<'a, T: Driver>(
    check: &'a Check<'_, T>,
) -> impl Iterator<Item = *mut bindings::dma_fence> + 'a {
    check.commit.crtcs().filter_map(|(_, state)| {
        // SAFETY: A new state owns its event until the commit is carried out.
        let event = unsafe { (*state.as_raw()).event.as_ref() }?;
        Some(event.base.fence).filter(|fence| !fence.is_null())
    })
}

/// Returns the out-fences of the commit's writeback jobs.
fn of_jobs<'a, T: Driver>(
    check: &'a Check<'_, T>,
) -> impl Iterator<Item = *mut bindings::dma_fence> + 'a {
    check.commit.connector_states().filter_map(|state| {
        // SAFETY: A new state owns its job until the commit is carried out.
        let job = unsafe { (*state.as_raw()).writeback_job.as_ref() }?;
        Some(job.out_fence).filter(|fence| !fence.is_null())
    })
}

/// Makes the commit's out-fences independent of the device.
///
/// # Safety
///
/// The commit must then either be carried out, or be given to [`signal_all`].
pub(super) unsafe fn detach_all<T: Driver>(check: &Check<'_, T>) {
    // SAFETY: The client gets the fences only once the commit has been accepted.
    of_crtcs(check).for_each(|fence| unsafe { detach::<T, false>(fence) });
    // SAFETY: The client gets the fences only once the commit has been accepted.
    of_jobs(check).for_each(|fence| unsafe { detach::<T, true>(fence) });
}

/// Signals the out-fences of a refused commit, which DRM may free after the module has gone.
pub(super) fn signal_all<T: Driver>(check: &Check<'_, T>) {
    for fence in Iterator::chain(of_crtcs(check), of_jobs(check)) {
        // SAFETY: The fence's event or job holds a reference to it.
        unsafe { bindings::dma_fence_signal(fence) };
    }
}
