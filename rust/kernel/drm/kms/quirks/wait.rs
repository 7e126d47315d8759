// SPDX-License-Identifier: GPL-2.0

//! A commit's waits for its fences, and for the commits before it.
//!
//! A client decides when its fence is signalled, and a blocking commit holds mode setting locks.
//! A probe needs those locks while it holds the mutex that sysfs needs in turn. So no commit keeps
//! its locks for as long as a client likes.
//!
//! C header: [`include/linux/dma-fence.h`](srctree/include/linux/dma-fence.h)

use crate::{
    bindings,
    drm::kms::{
        Commit,
        Driver, //
    },
    error::to_result,
    prelude::*,
    sync::atomic::Relaxed,
    time::{
        msecs_to_jiffies,
        Msecs, //
    }, //
};
use core::ptr::{
    self,
    NonNull, //
};

/// A wait is made in steps of this length, and looks between them whether it should go on.
pub(crate) const STEP_MS: Msecs = 50;

/// After this long, a fence that holds up one of the kernel's own commits counts as signalled.
const PATIENCE_MS: Msecs = 1000;

/// The kind of thread that waits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Waiter {
    /// The worker of a non-blocking commit, which holds no lock.
    Worker,
    /// A client's ioctl, which lets go of its locks after each step by starting again.
    Ioctl,
    /// Any other blocking commit, such as the console's. It cannot start again.
    Kernel,
}

/// Has the current system call made again from its start, unseen by the process.
#[inline]
fn restart() -> Error {
    // SAFETY: The function only sets a flag of the current task.
    Error::from_errno(unsafe { bindings::restart_syscall() })
}

impl<T: Driver> Commit<'_, T> {
    /// Waits for `fence`, or until the device is being removed: nobody sees its pictures then.
    ///
    /// # Safety
    ///
    /// `fence` must be valid during the call.
    unsafe fn await_fence(&self, fence: *mut bindings::dma_fence, waiter: Waiter) -> Result {
        let interruptible = waiter != Waiter::Worker;
        let step = msecs_to_jiffies(STEP_MS) as c_long;
        let blocked = &self.config().blocked_commits;
        let mut waited_ms: Msecs = 0;
        loop {
            // SAFETY: The fence is valid until this function returns, and `step` is not negative.
            let left = unsafe { bindings::dma_fence_wait_timeout(fence, interruptible, step) };
            if left != 0 || !self.config().gate.is_open() {
                return to_result(left.min(0) as c_int);
            }
            waited_ms = waited_ms.saturating_add(STEP_MS);
            let holds_up_the_kernel = match waiter {
                Waiter::Ioctl => return Err(restart()),
                Waiter::Kernel => true,
                Waiter::Worker => self
                    .crtcs()
                    .any(|(index, _)| blocked[index].load(Relaxed) > 0),
            };
            if holds_up_the_kernel && waited_ms >= PATIENCE_MS {
                return Ok(());
            }
        }
    }

    /// Waits until `earlier` has been shown.
    ///
    /// # Safety
    ///
    /// `earlier` must be valid during the call.
    unsafe fn await_commit(
        &self,
        earlier: NonNull<bindings::drm_crtc_commit>,
        waiter: Waiter,
    ) -> Result {
        let step = || {
            // SAFETY: `earlier` is valid. DRM completes `hw_done` for all, so a wait uses nothing up.
            unsafe {
                bindings::wait_for_completion_interruptible_timeout(
                    &raw mut (*earlier.as_ptr()).hw_done,
                    msecs_to_jiffies(STEP_MS),
                )
            }
        };
        let mut left = step();
        if left == 0 {
            if waiter == Waiter::Ioctl {
                return Err(restart());
            }
            // SAFETY: `earlier` is valid, and its CRTC is constant. It may have none.
            let crtc = NonNull::new(unsafe { (*earlier.as_ptr()).crtc });
            // SAFETY: A CRTC lives as long as its device, and its index is constant.
            let index = crtc.map(|crtc| unsafe { (*crtc.as_ptr()).index } as usize);
            let blocked = index.and_then(|index| self.config().blocked_commits.get(index));
            if let Some(count) = blocked {
                count.fetch_add(1, Relaxed);
            }
            while left == 0 {
                left = step();
            }
            if let Some(count) = blocked {
                count.fetch_sub(1, Relaxed);
            }
        }
        to_result(left.min(0) as c_int)
    }

    /// Returns what kind of thread makes this commit.
    ///
    /// # Safety
    ///
    /// This must be the `atomic_commit` callback.
    pub(crate) unsafe fn caller(&self) -> Waiter {
        // SAFETY: During the callback the commit has an acquire context, which is this thread's.
        let is_interruptible = unsafe { (*(*self.raw).acquire_ctx).interruptible };
        // The console reports its damage interruptibly too, but from a kernel thread.
        if is_interruptible && current!().mm().is_some() {
            Waiter::Ioctl
        } else {
            Waiter::Kernel
        }
    }

    /// Waits until the last commit of each CRTC, plane and connector in this one has been shown.
    ///
    /// # Safety
    ///
    /// The commit must hold its locks, and not yet have become the current state.
    pub(crate) unsafe fn await_earlier_commits(&self, waiter: Waiter) -> Result {
        let crtcs = self.crtcs().map(|(_, new)| {
            // SAFETY: The commit holds the CRTC's lock, which keeps its current state.
            unsafe { (*(*(*new.as_raw()).crtc).state).commit }
        });
        let planes = self.planes().map(|new| {
            // SAFETY: The commit holds the plane's lock, which keeps its current state.
            unsafe { (*(*(*new.as_ptr()).plane).state).commit }
        });
        let connectors = self.connectors().map(|new| {
            // SAFETY: The commit holds the connectors' lock, which keeps their current states.
            unsafe { (*(*(*new.as_ptr()).connector).state).commit }
        });
        let all = Iterator::chain(Iterator::chain(crtcs, planes), connectors);
        for earlier in all.filter_map(NonNull::new) {
            // SAFETY: A current state holds a reference to its last commit.
            unsafe { self.await_commit(earlier, waiter) }?;
        }
        Ok(())
    }

    /// Waits for the fences of the planes, and drops them.
    ///
    /// # Safety
    ///
    /// The planes must have been prepared, and only this thread may be working on the commit.
    pub(crate) unsafe fn await_fences(&self, waiter: Waiter) -> Result {
        let fences = || {
            self.planes().map(NonNull::as_ptr).filter_map(|state| {
                // SAFETY: The state is valid. Only this thread follows its pointer to the fence: a
                // later commit copies the state, but clears that field in its copy.
                let fence = unsafe { (*state).fence };
                (!fence.is_null()).then_some((state, fence))
            })
        };
        for (state, fence) in fences() {
            let mut vblank = 0;
            // SAFETY: The state is valid, and its CRTC no longer changes.
            let crtc = unsafe { (*state).crtc };
            if crtc.is_null() {
                continue;
            }
            // SAFETY: A CRTC lives as long as its device, which the commit holds.
            if unsafe { bindings::drm_crtc_next_vblank_start(crtc, &mut vblank) } == 0 {
                // SAFETY: The state owns a reference to the fence.
                unsafe { bindings::dma_fence_set_deadline(fence, vblank) };
            }
        }
        for (state, fence) in fences() {
            // SAFETY: The state owns a reference to the fence.
            unsafe { self.await_fence(fence, waiter) }?;
            // SAFETY: Only this thread uses the field.
            unsafe { (*state).fence = ptr::null_mut() };
            // SAFETY: The state has just given up its reference.
            unsafe { bindings::dma_fence_put(fence) };
        }
        Ok(())
    }
}
