// SPDX-License-Identifier: GPL-2.0

//! Making a commit the current state, and having it carried out.
//!
//! This takes the place of `drm_atomic_helper_commit()` for two reasons. Nothing can end that
//! helper's wait for a client's fence, so the fence would hold up the device's removal. And its work
//! items are on a queue that nobody can drain, so one could outlive the driver's module.
//!
//! C header: [`include/drm/drm_atomic_helper.h`](srctree/include/drm/drm_atomic_helper.h)

use super::wait::Waiter;
use crate::{
    bindings,
    container_of,
    drm::kms::{
        atomic::commit,
        Commit,
        Driver, //
    },
    error::to_result,
    prelude::*,
    static_lock_class,
    sync::atomic::Relaxed,
    types::ScopeGuard, //
};
use core::ptr::NonNull;

/// The work queue of a device's non-blocking commits. Dropping it waits for them.
///
/// # Invariants
///
/// This owns the work queue.
pub(crate) struct Queue(pub(crate) NonNull<bindings::workqueue_struct>);

// SAFETY: Any thread may destroy a work queue.
unsafe impl Send for Queue {}

// SAFETY: A work queue has its own locks.
unsafe impl Sync for Queue {}

impl Queue {
    pub(crate) fn new(name: &CStr) -> Result<Self> {
        let (format, flags) = (c"%s".as_char_ptr(), bindings::wq_flags_WQ_UNBOUND);
        // SAFETY: The format takes one C string, which is copied.
        let raw = unsafe { bindings::alloc_workqueue_noprof(format, flags, 0, name.as_char_ptr()) };
        // INVARIANT: The work queue is new.
        NonNull::new(raw).map(Self).ok_or(ENOMEM)
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        // SAFETY: By the type invariants the work queue is ours. Work is queued only inside the
        // device's gate, which is shut by now.
        unsafe { bindings::destroy_workqueue(self.0.as_ptr()) };
    }
}

impl<T: Driver> Commit<'_, T> {
    /// Makes the commit the current state, and carries it out here or `in_worker`. After an error it
    /// has not become the current state.
    ///
    /// # Safety
    ///
    /// This must be the `atomic_commit` callback, and after success no new state may be used.
    pub(crate) unsafe fn swap_in(&self, in_worker: bool) -> Result {
        let (dev, raw) = (self.objects.dev, self.raw);
        // SAFETY: This is the callback.
        let waiter = unsafe { self.caller() };
        if !in_worker {
            // SAFETY: The commit holds its locks, and becomes the current state only below.
            unsafe { self.await_earlier_commits(waiter) }?;
        }
        // SAFETY: The commit is checked and holds its locks. This is the order that the helpers ask
        // for, and prepared planes are cleaned up either here or in the tail.
        unsafe {
            to_result(bindings::drm_atomic_helper_setup_commit(raw, in_worker))?;
            to_result(bindings::drm_atomic_helper_prepare_planes(dev, raw))?;
            let prepared =
                ScopeGuard::new(|| bindings::drm_atomic_helper_unprepare_planes(dev, raw));
            if !in_worker {
                self.await_fences(waiter)?;
            }
            to_result(bindings::drm_atomic_helper_swap_state(raw, true))?;
            prepared.dismiss();
        }

        let drm = self.config();
        // SAFETY: The caller's reference keeps the count above zero, and `work` drops the new one.
        // The work item is unused. The queue exists for as long as anybody is inside the gate.
        let queue = || unsafe {
            let (item, name) = (&raw mut (*raw).commit_work, c"kms::commit".as_char_ptr());
            bindings::refcount_inc(&raw mut (*raw).ref_.refcount);
            bindings::init_work_with_key(
                item,
                Some(work::<T>),
                false,
                name,
                static_lock_class!().as_ptr(),
            );
            let cpu = bindings::wq_misc_consts_WORK_CPU_UNBOUND as c_int;
            bindings::queue_work_on(cpu, drm.queue.load(Relaxed), item);
        };
        if !in_worker || drm.gate.pass(queue).is_none() {
            // SAFETY: The commit has just become the current state, and no worker has it.
            unsafe { carry_out::<T>(raw) };
        }
        Ok(())
    }
}

/// # Safety
///
/// `raw` must be a commit for a device of `T` that has become the current state. Call this once.
unsafe fn carry_out<T: Driver>(raw: *mut bindings::drm_atomic_commit) {
    // SAFETY: Later commits replace the new states only once the tail has said that the hardware is
    // done. If a wait fails, the commit is shown all the same, and the states drop their fences.
    unsafe {
        if let Ok(commit) = Commit::<T>::from_raw(raw) {
            let _ = commit.await_fences(Waiter::Worker);
        }
        bindings::drm_atomic_helper_wait_for_dependencies(raw);
        commit::tail::<T>(raw);
        bindings::drm_atomic_helper_commit_cleanup_done(raw);
    }
}

/// # Safety
///
/// `item` must be the work item that [`Commit::swap_in`] has queued.
unsafe extern "C" fn work<T: Driver>(item: *mut bindings::work_struct) {
    // SAFETY: The item is part of a commit, to which it owns a reference. The last lines are
    // `drm_atomic_commit_put()`, which built-in code cannot wrap while DRM is a module.
    unsafe {
        let raw = container_of!(item, bindings::drm_atomic_commit, commit_work);
        carry_out::<T>(raw);
        if bindings::refcount_dec_and_test(&raw mut (*raw).ref_.refcount) {
            bindings::__drm_atomic_commit_free(&raw mut (*raw).ref_);
        }
    }
}
