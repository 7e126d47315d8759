// SPDX-License-Identifier: GPL-2.0

//! Keeping the driver's module until a close of `/dev/fbN` is over.
//!
//! DRM drops a program's reference to the module first. The last close of a console that has been
//! removed then frees its buffer and its device, with the driver's code.
//!
//! As with any DRM driver, an open of the file that races with the unloading is not covered.
//!
//! An fbdev client that held the module until `fb_destroy` had returned would retire this file.
//!
//! C header: [`include/linux/fb.h`](srctree/include/linux/fb.h)

use crate::{
    bindings,
    drm::kms::{
        Driver,
        ModeConfig, //
    },
    error::from_err_ptr,
    prelude::*,
    sync::atomic::{
        Atomic,
        Relaxed, //
    },
    types::Opaque, //
};
use core::ptr;

/// The operations of a device's console.
pub(crate) struct Operations {
    /// DRM's own table, or null until the first console is made.
    original: Atomic<*mut bindings::fb_ops>,
    /// A copy of that table which has [`release`].
    copy: Opaque<bindings::fb_ops>,
}

impl Operations {
    pub(crate) fn new() -> Self {
        Self {
            original: Atomic::new(ptr::null_mut()),
            copy: Opaque::zeroed(),
        }
    }

    /// Gives a new console these operations in place of DRM's.
    ///
    /// # Safety
    ///
    /// This must be the `fbdev_probe` callback of the device of `T` that has `self`, after it has
    /// filled `info` in.
    pub(crate) unsafe fn install<T: Driver>(&self, info: *mut bindings::fb_info) {
        // SAFETY: No other thread has `info` until it is registered.
        let operations = unsafe { &mut (*info).fbops };
        let copy = bindings::fb_ops {
            fb_release: Some(release::<T>),
            // SAFETY: DRM's table is static.
            ..unsafe { operations.read() }
        };
        self.original.store(operations.cast_mut(), Relaxed);
        // SAFETY: A device has one console at a time, so nothing reads the copy now.
        unsafe { self.copy.get().write(copy) };
        // The console holds its device, and so `self`.
        *operations = self.copy.get();
    }
}

/// Holds the module of `T` until the current system call is over, if there is memory for that.
fn hold_module<T: Driver>() {
    let fops = const {
        &bindings::file_operations {
            owner: crate::module::this_module::<T::OwnerModule>().as_ptr(),
            ..pin_init::zeroed()
        }
    };
    let name = c"[drm-fbdev]".as_char_ptr();
    // SAFETY: The table lives as long as its owner, which the file holds.
    let file = unsafe { bindings::anon_inode_getfile(name, fops, ptr::null_mut(), 0) };
    if let Ok(file) = from_err_ptr(file) {
        // SAFETY: The reference is ours. The kernel frees the file after the present close.
        unsafe { bindings::fput(file) };
    }
}

/// # Safety
///
/// fbdev must call this for a console of a device of `T`, after [`Operations::install`].
unsafe extern "C" fn release<T: Driver>(info: *mut bindings::fb_info, user: c_int) -> c_int {
    if user != 0 {
        hold_module::<T>();
    }
    // SAFETY: `info` is valid, and DRM has stored its helper there.
    let helper = unsafe { (*info).par }.cast::<bindings::drm_fb_helper>();
    // SAFETY: The helper's client holds a device of `T`.
    let config = unsafe { ModeConfig::<T>::from_raw((*helper).dev) };
    // SAFETY: `install` has stored DRM's table, which is static.
    let original = unsafe { (*config.console.operations.original.load(Relaxed)).fb_release };
    // SAFETY: These are the arguments of that callback.
    original.map_or(0, |release| unsafe { release(info, user) })
}
