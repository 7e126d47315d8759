// SPDX-License-Identifier: GPL-2.0

//! A commit's waits for its fences, and for the commits before it.
//!
//! A client decides when its fence is signalled, and a blocking commit holds mode setting locks.
//! A probe needs those locks while it holds the mutex that sysfs needs in turn. So no commit keeps
//! its locks for as long as a client likes.
//!
//! Helpers that waited with no mode setting lock held would retire this file.
//!
//! C header: [`include/linux/dma-fence.h`](srctree/include/linux/dma-fence.h)

use super::origin;
use crate::{
    bindings,
    drm::kms::{
        crtc::Crtc,
        plane,
        Check,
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
use core::ptr;

/// A wait is made in steps of this length, and checks between them whether it should go on.
pub(crate) const STEP_MS: Msecs = 50;

/// After this long, a fence that holds up one of the kernel's own commits counts as signalled.
const FENCE_TIMEOUT_MS: Msecs = 1000;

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

impl Waiter {
    /// Returns the kind of thread that makes a commit.
    pub(super) fn of<T: Driver>(check: &Check<'_, T>) -> Self {
        if origin::is_ioctl(check) {
            Self::Ioctl
        } else {
            Self::Kernel
        }
    }
}

/// Has the current system call made again from its start, unseen by the process.
#[inline]
fn restart() -> Error {
    // SAFETY: The function only sets a flag of the current task.
    Error::from_errno(unsafe { bindings::restart_syscall() })
}

/// Waits for `fence`, or until the device is being removed: nobody sees its pictures then.
///
/// # Safety
///
/// `fence` must be valid during the call.
unsafe fn await_fence<T: Driver>(
    commit: &Commit<'_, T>,
    fence: *mut bindings::dma_fence,
    waiter: Waiter,
) -> Result {
    let interruptible = waiter != Waiter::Worker;
    let step = msecs_to_jiffies(STEP_MS) as c_long;
    let is_blocked = |crtc: usize| commit.config.blocked_commits[crtc].load(Relaxed) > 0;
    let mut waited_ms: Msecs = 0;
    loop {
        // SAFETY: The fence is valid until this function returns, and `step` is not negative.
        let left = unsafe { bindings::dma_fence_wait_timeout(fence, interruptible, step) };
        if left != 0 || !commit.config.gate.is_open() {
            return to_result(left.min(0) as c_int);
        }
        waited_ms = waited_ms.saturating_add(STEP_MS);
        let holds_up_the_kernel = match waiter {
            Waiter::Ioctl => return Err(restart()),
            Waiter::Kernel => true,
            Waiter::Worker => commit.crtcs().any(|(crtc, _)| is_blocked(crtc)),
        };
        if holds_up_the_kernel && waited_ms >= FENCE_TIMEOUT_MS {
            return Ok(());
        }
    }
}

/// Waits until the last commit of each CRTC, plane and connector in this one has been shown.
pub(super) fn await_earlier_commits<T: Driver>(check: &Check<'_, T>, waiter: Waiter) -> Result {
    let crtcs = check.touched_crtcs().map(|(old, _)| old.last_commit());
    let planes = check.touched_planes().map(|(old, _)| old.last_commit());
    let connectors = check.touched_connectors().map(|(old, _)| old.last_commit());
    let all = Iterator::chain(Iterator::chain(crtcs, planes), connectors);
    for earlier in all.filter(|earlier| !earlier.is_null()) {
        // SAFETY: A current state holds a reference to its last commit.
        let done = unsafe { &raw mut (*earlier).hw_done };
        let timeout = msecs_to_jiffies(STEP_MS);
        // SAFETY: `done` is valid. DRM completes it for all waiters, so a wait uses nothing up.
        let step = || unsafe { bindings::wait_for_completion_interruptible_timeout(done, timeout) };
        let mut left = step();
        if left == 0 {
            if waiter == Waiter::Ioctl {
                return Err(restart());
            }
            // SAFETY: `earlier` is valid, and its CRTC is null or outlives it.
            let crtc = unsafe { (*earlier).crtc.cast::<Crtc>().as_ref() };
            let blocked =
                crtc.and_then(|crtc| check.commit.config.blocked_commits.get(crtc.index()));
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
        to_result(left.min(0) as c_int)?;
    }
    Ok(())
}

/// Waits for the fences of the planes, and drops them.
///
/// # Safety
///
/// The planes must have been prepared, and only this thread may be working on the commit.
pub(super) unsafe fn await_fences<T: Driver>(commit: &Commit<'_, T>, waiter: Waiter) -> Result {
    // SAFETY: It gets the commit's new states, and only this thread is working on the commit.
    let with_fence = |state| (state, unsafe { plane::State::fence(state) });
    let fenced = || {
        commit
            .planes()
            .map(with_fence)
            .filter(|(_, fence)| !fence.is_null())
    };
    for (state, fence) in fenced() {
        let Some(crtc) = state.crtc() else {
            continue;
        };
        let mut vblank = 0;
        // SAFETY: The CRTC is valid, and its device has vblanks.
        if unsafe { bindings::drm_crtc_next_vblank_start(crtc.as_raw(), &mut vblank) } == 0 {
            // SAFETY: The state owns a reference to the fence.
            unsafe { bindings::dma_fence_set_deadline(fence, vblank) };
        }
    }
    for (state, fence) in fenced() {
        // SAFETY: The state owns a reference to the fence.
        unsafe { await_fence(commit, fence, waiter) }?;
        // SAFETY: Only this thread uses the field: a later commit clears it in its copy.
        unsafe { (*state.as_raw()).fence = ptr::null_mut() };
        // SAFETY: The state has just given up its reference.
        unsafe { bindings::dma_fence_put(fence) };
    }
    Ok(())
}
