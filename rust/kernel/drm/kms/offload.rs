// SPDX-License-Identifier: GPL-2.0

//! Work that a process asks for, but that must not run at that process's priority.
//!
//! C header: [`include/linux/workqueue.h`](srctree/include/linux/workqueue.h)

use super::config::ANY_CPU;
use crate::{
    bindings,
    container_of,
    prelude::*,
    static_lock_class,
    types::Opaque, //
};

/// A work item that calls a closure once.
struct Job<F, R> {
    work: Opaque<bindings::work_struct>,
    closure: Option<F>,
    result: Option<R>,
}

impl<F: FnOnce() -> R, R> Job<F, R> {
    /// # Safety
    ///
    /// `work` must be that of a `Self`, whose other fields nobody else uses during the call.
    unsafe extern "C" fn run(work: *mut bindings::work_struct) {
        // SAFETY: The work item is part of a job.
        let job = unsafe { container_of!(Opaque::cast_from(work), Self, work) }.cast_mut();
        // SAFETY: Nobody else uses the field.
        let closure = unsafe { (*job).closure.take() };
        let result = closure.map(|closure| closure());
        // SAFETY: Nobody else uses the field.
        unsafe { (*job).result = result };
    }
}

/// Calls `closure` in one of the kernel's workers, and waits for its result.
///
/// No signal ends that wait, so a long `closure` should check whether the caller has been killed.
pub fn offload<F: FnOnce() -> R + Send, R: Send>(closure: F) -> Result<R> {
    let job = Job {
        work: Opaque::zeroed(),
        closure: Some(closure),
        result: None,
    };
    let job = KBox::into_raw(KBox::new(job, GFP_KERNEL)?);
    // SAFETY: The job has just been allocated.
    let work = Opaque::cast_into(unsafe { &raw const (*job).work });
    let name = c"kms::offload".as_char_ptr();
    let class = static_lock_class!().as_ptr();
    // SAFETY: The work item is unused and does not move, and the name and the class are static.
    unsafe { bindings::init_work_with_key(work, Some(Job::<F, R>::run), false, name, class) };
    // SAFETY: The closure and its result are `Send`. The job, and all that the closure borrows,
    // outlive the flush below, and this thread leaves them alone until then.
    unsafe { bindings::queue_work_on(ANY_CPU, bindings::system_dfl_wq, work) };
    // SAFETY: The work item is initialized.
    unsafe { bindings::flush_work(work) };
    // SAFETY: This is the box from above, and its work item has finished.
    let mut job = unsafe { KBox::from_raw(job) };
    job.result.take().ok_or(EIO)
}
