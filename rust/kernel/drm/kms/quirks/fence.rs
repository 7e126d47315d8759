// SPDX-License-Identifier: GPL-2.0

//! Out-fences that can outlive their device.
//!
//! DRM gives an out-fence a lock inside the CRTC or the writeback connector, and a client can keep
//! the fence after both have been freed. Here each fence gets a lock of its own instead.
//!
//! C header: [`include/linux/dma-fence.h`](srctree/include/linux/dma-fence.h)

use crate::{
    bindings,
    drm::kms::{
        Commit,
        Driver, //
    },
    prelude::*, //
};
use core::ptr::{
    self,
    NonNull, //
};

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
    // SAFETY: No other thread can see the fence, so it has no waiters and its lock is free. The
    // table is static, and a null lock selects the one in the fence. Its holders keep their counts.
    unsafe {
        let (context, seqno) = ((*fence).context, (*fence).seqno);
        let references = (&raw const (*fence).refcount).read();
        bindings::dma_fence_init(fence, ops, ptr::null_mut(), context, seqno);
        (&raw mut (*fence).refcount).write(references);
    }
}

impl<T: Driver> Commit<'_, T> {
    /// Calls `f` with each out-fence, and with whether it is that of a writeback job.
    ///
    /// # Safety
    ///
    /// The commit must not have become the current state.
    unsafe fn for_each_fence(&self, f: impl Fn(*mut bindings::dma_fence, bool)) {
        let visit = |fence: *mut bindings::dma_fence, writeback| {
            if !fence.is_null() {
                f(fence, writeback);
            }
        };
        // SAFETY: By the type invariants the states are valid and ours. Until the commit is carried
        // out, each owns its event or its job.
        unsafe {
            for (_, state) in self.crtcs() {
                if let Some(event) = NonNull::new((*state.as_raw()).event) {
                    visit((*event.as_ptr()).base.fence, false);
                }
            }
            for state in self.connectors() {
                if let Some(job) = NonNull::new((*state.as_ptr()).writeback_job) {
                    visit((*job.as_ptr()).out_fence, true);
                }
            }
        }
    }

    /// Makes the commit's out-fences independent of the device.
    ///
    /// # Safety
    ///
    /// The commit must not yet have been given to [`Self::swap_in`]. If that then fails,
    /// [`Self::cancel_fences`] must be called.
    pub(crate) unsafe fn detach_fences(&self) {
        // SAFETY: DRM gives the client the fences' files only once the commit has been accepted.
        unsafe {
            self.for_each_fence(|fence, writeback| match writeback {
                true => detach::<T, true>(fence),
                false => detach::<T, false>(fence),
            })
        };
    }

    /// Signals the out-fences of a refused commit, which DRM may free after the module has gone.
    ///
    /// # Safety
    ///
    /// [`Self::swap_in`] must have failed.
    pub(crate) unsafe fn cancel_fences(&self) {
        // SAFETY: That fails only before it makes the commit current, so its states own the fences.
        unsafe { self.for_each_fence(|fence, _| bindings::dma_fence_signal(fence)) };
    }
}
