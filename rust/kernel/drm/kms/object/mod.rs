// SPDX-License-Identifier: GPL-2.0

//! The mode objects of a device.

use crate::bindings;
use core::slice;

/// Defines the methods that planes, CRTCs and connectors share, for a type whose invariant is that
/// it starts with an initialized `$raw`.
macro_rules! object_methods {
    ($raw:ty) => {
        /// # Safety
        ///
        /// `raw` must be an initialized object of a device of this module, and live for `'a`.
        pub(crate) unsafe fn from_raw<'a>(raw: *mut $raw) -> &'a Self {
            // SAFETY: Every such object starts a `Self`.
            unsafe { &*raw.cast() }
        }

        pub(crate) fn as_raw(&self) -> *mut $raw {
            self.raw.get()
        }

        pub(crate) fn dev(&self) -> *mut bindings::drm_device {
            // SAFETY: The object is initialized, and its device is constant.
            unsafe { (*self.as_raw()).dev }
        }

        /// Returns DRM's index of it, by which masks and commits have it.
        pub(crate) fn index(&self) -> usize {
            // SAFETY: The object is initialized, and its index is constant.
            unsafe { (*self.as_raw()).index as usize }
        }

        /// Returns the id by which user space knows it.
        pub fn id(&self) -> u32 {
            // SAFETY: The object is initialized, and its id is constant.
            unsafe { (*self.as_raw()).base.id }
        }
    };
}

/// Reads a field of the `State` of a plane, a CRTC or a connector.
macro_rules! field {
    ($state:expr, $field:ident) => {{
        let raw = State::as_raw($state);
        // SAFETY: By the type invariants of `State` the field is valid and does not change.
        unsafe { (*raw).$field }
    }};
}

pub mod connector;
pub mod crtc;
pub mod plane;
pub(super) mod private;
pub mod probe;
pub(super) mod removable;
pub(super) mod slot;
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
