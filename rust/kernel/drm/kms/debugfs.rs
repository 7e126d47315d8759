// SPDX-License-Identifier: GPL-2.0

//! The driver's files in the device's debugfs directory.
//!
//! C header: [`include/drm/drm_debugfs.h`](srctree/include/drm/drm_debugfs.h)

use super::{
    Data,
    Driver,
    ModeConfig,
    Show, //
};
use crate::{
    bindings,
    drm,
    fmt,
    prelude::*,
    seq_file::SeqFile,
    seq_print, //
};
use core::ptr;

/// Adds the files of a registered device. DRM removes them, and waits for readers, on unplugging.
pub(super) fn add_files<T: Driver>(drm: &drm::Device<T>) {
    for (name, show) in T::DEBUGFS {
        let show = ptr::from_ref(show).cast_mut().cast();
        // SAFETY: The device is valid, and the name and the function pointer are static.
        unsafe {
            bindings::drm_debugfs_add_file(drm.as_raw(), name.as_char_ptr(), Some(read::<T>), show)
        };
    }
}

struct Text<'a, T: Driver>(&'a Data<'a, T>, Show<T>);

impl<T: Driver> fmt::Display for Text<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (self.1)(self.0, f)
    }
}

/// # Safety
///
/// `file` must be an open file that `add_files::<T>` made.
unsafe extern "C" fn read<T: Driver>(file: *mut bindings::seq_file, _: *mut c_void) -> c_int {
    // SAFETY: The private data of such a file is DRM's entry for it, which is constant.
    let entry = unsafe { &*(*file).private.cast::<bindings::drm_debugfs_entry>() };
    // SAFETY: `add_files::<T>` has given the entry a static `Show<T>` as its data.
    let show = unsafe { *entry.file.data.cast::<Show<T>>() };
    // SAFETY: The entry's device is one of `T`, and its removal waits for this call.
    let config = unsafe { ModeConfig::<T>::from_raw(entry.dev) };
    // SAFETY: The file is locked during this call.
    let file = unsafe { SeqFile::from_raw(file) };
    let shown = config.with_data(|data| seq_print!(file, "{}", Text::<T>(data, show)));
    shown.map_or(ENODEV.to_errno(), |()| 0)
}
