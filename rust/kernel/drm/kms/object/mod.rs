// SPDX-License-Identifier: GPL-2.0

//! The mode objects of a device.

use crate::bindings;
use core::slice;

pub mod connector;
pub mod crtc;
pub mod plane;
pub(super) mod private;
pub mod probe;
pub(super) mod vblank;
pub(super) mod writeback;

/// Returns the bytes of a property's blob, or `None` if it is null.
///
/// # Safety
///
/// `blob` must be null, or stay valid for `'a`.
unsafe fn blob_bytes<'a>(blob: *mut bindings::drm_property_blob) -> Option<&'a [u8]> {
    if blob.is_null() {
        return None;
    }
    // SAFETY: A valid blob has `length` bytes, which never change.
    Some(unsafe { slice::from_raw_parts((*blob).data.cast(), (*blob).length) })
}
