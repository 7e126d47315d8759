// SPDX-License-Identifier: GPL-2.0

//! What a driver needs to know of the process that calls it.
//!
//! C header: [`include/linux/cred.h`](srctree/include/linux/cred.h)

use crate::{
    bindings,
    prelude::*,
    task::Task, //
};

/// Returns whether the caller is the system's administrator.
#[inline]
pub fn is_admin() -> bool {
    // The answer is often "no" for a call that goes on to succeed, so it is not audited.
    let namespace = &raw mut bindings::init_user_ns;
    // SAFETY: The first user namespace is static, and the function needs no lock.
    unsafe { bindings::ns_capable_noaudit(namespace, bindings::CAP_SYS_ADMIN as c_int) }
}

/// Returns whether the caller is in `group`, which is a number of the first user namespace.
#[inline]
pub fn is_in(group: u32) -> bool {
    // SAFETY: The function only reads the credentials of the current task.
    unsafe { bindings::in_group_p(bindings::kgid_t { val: group }) != 0 }
}

/// Returns whether `task` has got a signal that ends it.
#[inline]
pub fn is_killed(task: &Task) -> bool {
    // SAFETY: The task is valid, and the function only reads its pending signals.
    unsafe { bindings::fatal_signal_pending(task.as_ptr()) != 0 }
}
