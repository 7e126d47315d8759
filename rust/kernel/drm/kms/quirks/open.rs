// SPDX-License-Identifier: GPL-2.0

//! Opening a card only to ask it something.
//!
//! Whoever opens a card that has no master becomes its master, and a desktop that starts at that
//! moment then fails. A file with the access mode 3, which `open(2)` sets aside for ioctls, gives
//! that role up before anybody else can see that it had it. The lock of the node's inode keeps the
//! others out meanwhile.
//!
//! A way to open a primary node without becoming its master would retire this file.
//!
//! C header: [`include/drm/drm_file.h`](srctree/include/drm/drm_file.h)

use crate::{
    bindings,
    fs::file::flags::O_ACCMODE,
    ioctl::_IO,
    prelude::*, //
};

/// `DRM_IOCTL_SET_MASTER`, a macro that bindgen cannot evaluate.
pub(crate) const SET_MASTER: u32 = _IO(bindings::DRM_IOCTL_BASE as u32, 0x1e);
/// `DRM_IOCTL_DROP_MASTER`.
const DROP_MASTER: u32 = _IO(bindings::DRM_IOCTL_BASE as u32, 0x1f);

/// Calls `f`, which may make `file` the master, while no file that only asks is being opened.
///
/// # Safety
///
/// `file` must be valid during the call.
#[inline]
pub(crate) unsafe fn claim_master<R>(file: *mut bindings::file, f: impl FnOnce() -> R) -> R {
    // SAFETY: The file holds its inode.
    let lock = unsafe { &raw mut (*(*file).f_inode).i_rwsem };
    // SAFETY: The VFS holds no lock of a device's inode while it opens it or makes an ioctl.
    unsafe { bindings::down_read(lock) };
    let result = f();
    // SAFETY: This thread has taken the lock above.
    unsafe { bindings::up_read(lock) };
    result
}

/// The `open` callback.
///
/// # Safety
///
/// The VFS must call this for a node of a DRM device.
#[inline]
pub(crate) unsafe extern "C" fn callback(
    inode: *mut bindings::inode,
    file: *mut bindings::file,
) -> c_int {
    // SAFETY: These are the arguments of the `open` of a DRM node.
    let open = move || unsafe { bindings::drm_open(inode, file) };
    // SAFETY: The file is valid, and no other thread has it yet.
    if unsafe { (*file).f_flags } & O_ACCMODE != O_ACCMODE {
        // SAFETY: The VFS holds the file during this callback.
        return unsafe { claim_master(file, open) };
    }

    // SAFETY: The VFS holds the inode during this callback.
    let lock = unsafe { &raw mut (*inode).i_rwsem };
    // SAFETY: The VFS holds no lock of a device's inode while it opens it.
    unsafe { bindings::down_write(lock) };
    let result = open();
    if result == 0 {
        // This fails if the card has another master, and then there is nothing to give up.
        // SAFETY: `drm_open()` has opened the file, and this ioctl has no argument.
        unsafe { bindings::drm_ioctl(file, DROP_MASTER, 0) };
    }
    // SAFETY: This thread has taken the lock above.
    unsafe { bindings::up_write(lock) };
    result
}
