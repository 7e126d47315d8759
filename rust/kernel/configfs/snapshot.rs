// SPDX-License-Identifier: GPL-2.0

//! The copy of a binary attribute's value that an open file keeps.
//!
//! configfs tells nobody when such a file is closed, so a driver could not bound the memory that a
//! user holds in them. The copy comes from `vmalloc()`, whose pages are counted. A reference to one
//! of them therefore shows whether configfs still has its own.

use crate::{
    bindings,
    prelude::*, //
};
use core::ptr::NonNull;

/// The buffer from which every read of one open file is served.
///
/// # Invariants
///
/// The bytes are those of one `vmalloc()`, which configfs frees when the file is closed.
pub struct Snapshot<'a>(&'a mut [u8]);

impl<'a> Snapshot<'a> {
    /// # Safety
    ///
    /// `bytes` must meet the type invariants.
    #[inline]
    pub(super) unsafe fn new(bytes: &'a mut [u8]) -> Self {
        Self(bytes)
    }

    /// Returns the bytes, to fill them in.
    #[inline]
    pub fn bytes(&mut self) -> &mut [u8] {
        self.0
    }

    /// Returns a way to learn later that the buffer has been freed. It keeps one page of it.
    #[inline]
    pub fn watch(&self) -> Result<SnapshotWatch> {
        // SAFETY: By the type invariants the address is mapped by `vmalloc()`.
        let page = unsafe { bindings::vmalloc_to_page(self.0.as_ptr().cast()) };
        let page = NonNull::new(page).ok_or(EFAULT)?;
        // SAFETY: The page is part of the buffer, which outlives `self`.
        if !unsafe { bindings::get_page_unless_zero(page.as_ptr()) } {
            return Err(EFAULT);
        }
        // INVARIANT: The reference was just taken.
        Ok(SnapshotWatch(page))
    }
}

/// Tells whether the file of a [`Snapshot`] has been closed.
///
/// # Invariants
///
/// This owns a reference to a single page.
pub struct SnapshotWatch(NonNull<bindings::page>);

// SAFETY: Any thread may release a page.
unsafe impl Send for SnapshotWatch {}

impl SnapshotWatch {
    /// Returns whether configfs has freed the buffer.
    #[inline]
    pub fn is_freed(&self) -> bool {
        // SAFETY: By the type invariants the page is valid.
        unsafe { bindings::page_ref_count(self.0.as_ptr()) == 1 }
    }
}

impl Drop for SnapshotWatch {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: By the type invariants we own a reference. The page is freed with the last one.
        unsafe { bindings::__free_pages(self.0.as_ptr(), 0) };
    }
}
