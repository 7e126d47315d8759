// SPDX-License-Identifier: GPL-2.0

//! Making a commit the current state, and having it carried out.
//!
//! This takes the place of `drm_atomic_helper_commit()` for two reasons. Nothing can end that
//! helper's wait for a client's fence, so the fence would hold up the device's removal. And its
//! work items are on a queue that nobody can drain, so one could outlive the driver's module.
//!
//! A helper that ended its waits when the device is unplugged, and took a work queue from the
//! driver, would retire this file.
//!
//! C header: [`include/drm/drm_atomic_helper.h`](srctree/include/drm/drm_atomic_helper.h)

use super::{
    fence,
    wait::{
        self,
        Waiter, //
    }, //
};
use crate::{
    bindings,
    container_of,
    drm::kms::{
        config::ANY_CPU,
        indices,
        object::vblank,
        plane,
        Check,
        Commit,
        Driver,
        Framebuffer, //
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
        let format = c"%s".as_char_ptr();
        let flags = bindings::wq_flags_WQ_UNBOUND;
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

/// Returns whether the flip of `last` is over, or there is none.
///
/// # Safety
///
/// `last` must be null or valid.
#[inline]
unsafe fn has_flipped(last: *mut bindings::drm_crtc_commit) -> bool {
    // SAFETY: `last` is valid, and the function takes the completion's own lock.
    last.is_null() || unsafe { bindings::completion_done(&raw mut (*last).flip_done) }
}

/// Returns whether one of the commit's CRTCs is still waiting for the vblank of its last flip.
///
/// The helpers know that only of commits that are in their tail, and [`Commit::tail`] ends sooner.
pub(crate) fn is_flip_pending<T: Driver>(check: &Check<'_, T>) -> bool {
    check.touched_crtcs().any(|(old, _)| {
        let last = old.last_commit();
        // Once a cursor's update has overtaken a flip, only that flip's planes refer to it.
        let planes = indices(old.plane_mask()).filter_map(|i| check.commit.objects.plane(i));
        // SAFETY: The plane is on this CRTC, whose lock the commit holds.
        let of_planes = planes.map(|plane| unsafe { plane.state() }.last_commit());
        let mut commits = Iterator::chain(of_planes.filter(|&other| other != last), [last]);
        // SAFETY: A current state holds a reference to its last commit.
        commits.any(|commit| !unsafe { has_flipped(commit) })
    })
}

/// Returns whether the commit would wait for no fence, and for no earlier commit of a plane.
pub(crate) fn is_ready<T: Driver>(check: &Check<'_, T>) -> bool {
    let is_written = |fb: &Framebuffer| {
        let usage = bindings::dma_resv_usage_DMA_RESV_USAGE_WRITE;
        // SAFETY: The buffer holds its reservation, which can be read with no lock.
        unsafe { bindings::dma_resv_test_signaled(fb.memory().reservation(), usage) }
    };
    let is_plane_ready = |(old, new): (&plane::State, &plane::State)| {
        // SAFETY: The commit has not been handed to a worker while it is a `Check`.
        let fence = unsafe { new.fence() };
        new.crtc().map(|crtc| crtc.index()) == old.crtc().map(|crtc| crtc.index())
            // SAFETY: A current state holds a reference to its last commit.
            && unsafe { has_flipped(old.last_commit()) }
            // SAFETY: A new state holds a reference to its fence.
            && (fence.is_null() || unsafe { bindings::dma_fence_get_status(fence) } != 0)
            && new.framebuffer().is_none_or(is_written)
    };
    check.commit.connector_states().next().is_none() && check.touched_planes().all(is_plane_ready)
}

/// Returns whether the commit need not wait for the vblank of the one before it. That holds for a
/// legacy call that changes or hides a cursor, unless it follows a mode set.
fn may_overtake<T: Driver>(check: &Check<'_, T>) -> bool {
    // SAFETY: Only this thread has the commit.
    let is_legacy = unsafe { (*check.commit.raw).legacy_cursor_update() };
    is_legacy && !check.touched_crtcs().any(|(old, _)| old.needs_modeset())
}

/// Makes the commit the current state, and carries it out here or `in_worker`. After an error it
/// has not become the current state.
///
/// # Safety
///
/// This must be the `atomic_commit` callback.
pub(crate) unsafe fn swap_in<T: Driver>(check: Check<'_, T>, in_worker: bool) -> Result {
    let overtakes = !in_worker && may_overtake(&check);
    // SAFETY: The fences are signalled either just below or when the commit is carried out.
    unsafe { fence::detach_all(&check) };
    // SAFETY: This is the callback, and `check` is taken apart as soon as it succeeds.
    unsafe { make_current(&check, in_worker) }.inspect_err(|_| fence::signal_all(&check))?;

    let commit = check.commit;
    let raw = commit.raw;
    let enqueue = || {
        // SAFETY: The caller's reference keeps the count above zero. `work` drops the new one.
        unsafe { bindings::refcount_inc(&raw mut (*raw).ref_.refcount) };
        // SAFETY: The commit is valid.
        let item = unsafe { &raw mut (*raw).commit_work };
        let name = c"kms::commit".as_char_ptr();
        let class = static_lock_class!().as_ptr();
        // SAFETY: The work item is unused, and the name and the class are static.
        unsafe { bindings::init_work_with_key(item, Some(work::<T>), false, name, class) };
        // SAFETY: The queue exists for as long as a thread is inside the gate.
        unsafe { bindings::queue_work_on(ANY_CPU, commit.config.queue.load(Relaxed), item) };
    };
    if !in_worker || commit.config.gate.pass(enqueue).is_none() {
        // SAFETY: The commit has just become the current state, and no worker has it. Unless it was
        // meant for one, `make_current` has waited until the earlier commits were shown.
        unsafe { carry_out(commit, overtakes) };
    }
    Ok(())
}

/// Prepares the commit, waits for what it needs unless a worker will, and swaps its states in.
///
/// # Safety
///
/// This must be the `atomic_commit` callback. After success, only `check.commit` may be used.
unsafe fn make_current<T: Driver>(check: &Check<'_, T>, in_worker: bool) -> Result {
    let dev = check.commit.objects.dev;
    let raw = check.commit.raw;
    let waiter = Waiter::of(check);
    if !in_worker {
        wait::await_earlier_commits(check, waiter)?;
    }
    // SAFETY: The commit is checked and holds its locks.
    to_result(unsafe { bindings::drm_atomic_helper_setup_commit(raw, in_worker) })?;
    // SAFETY: The commit is set up. The guard or the tail cleans the planes up.
    to_result(unsafe { bindings::drm_atomic_helper_prepare_planes(dev, raw) })?;
    // SAFETY: The planes are prepared, and the guard is dismissed once the states are swapped.
    let unprepare = || unsafe { bindings::drm_atomic_helper_unprepare_planes(dev, raw) };
    let prepared = ScopeGuard::new(unprepare);
    if !in_worker {
        // SAFETY: The planes are prepared, and no worker has the commit.
        unsafe { wait::await_fences(&check.commit, waiter) }?;
    }
    // SAFETY: The commit is set up and prepared, and holds its locks.
    to_result(unsafe { bindings::drm_atomic_helper_swap_state(raw, true) })?;
    prepared.dismiss();
    Ok(())
}

/// Waits for what the commit needs, and shows it. One that `overtakes` waits for no vblank.
///
/// # Safety
///
/// `commit` must have become the current state. Call this once for it. If it `overtakes`, the
/// earlier commits of its objects must have been shown.
unsafe fn carry_out<T: Driver>(commit: Commit<'_, T>, overtakes: bool) {
    let raw = commit.raw;
    // If a wait fails, the commit is shown all the same, and the states drop their fences.
    // SAFETY: The planes are prepared, and only this thread works on the commit.
    let _ = unsafe { wait::await_fences(&commit, Waiter::Worker) };
    if !overtakes {
        // SAFETY: The commit is the current state.
        unsafe { bindings::drm_atomic_helper_wait_for_dependencies(raw) };
    }
    // SAFETY: The earlier commits have been shown.
    unsafe { commit.tail() };
    // SAFETY: The tail has said that the hardware is done, and has cleaned the planes up.
    unsafe { bindings::drm_atomic_helper_commit_cleanup_done(raw) };
}

/// # Safety
///
/// `item` must be the work item that [`swap_in`] has queued.
unsafe extern "C" fn work<T: Driver>(item: *mut bindings::work_struct) {
    // SAFETY: The item is part of a commit, to which it owns a reference.
    let raw = unsafe { container_of!(item, bindings::drm_atomic_commit, commit_work) };
    // SAFETY: Later commits replace the new states only once the tail has finished with them.
    if let Ok(commit) = unsafe { Commit::<T>::from_raw(raw) } {
        // As on hardware, a CRTC goes off at the end of a frame. So a client does not have the event
        // before its call has returned. One that blocks could not tell, and is not kept waiting.
        let dark = commit.crtcs().filter(|(_, state)| !state.active());
        vblank::finish_frames(dark.map(|(_, state)| state.crtc()));
        // SAFETY: `swap_in` has made the commit the current state, and left it to this item.
        unsafe { carry_out(commit, false) };
    }
    // This is `drm_atomic_commit_put()`, which built-in code cannot wrap while DRM is a module.
    // SAFETY: The item owns a reference.
    if unsafe { bindings::refcount_dec_and_test(&raw mut (*raw).ref_.refcount) } {
        // SAFETY: That was the last reference.
        unsafe { bindings::__drm_atomic_commit_free(&raw mut (*raw).ref_) };
    }
}
