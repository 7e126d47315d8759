// SPDX-License-Identifier: GPL-2.0

//! The pages behind a framebuffer, for a device that reads them itself.

use crate::{
    bindings,
    container_of,
    drm::kms::Framebuffer,
    page::{
        BorrowedPage,
        PAGE_SIZE, //
    },
    prelude::*, //
};
use core::{
    ptr::NonNull,
    slice, //
};

impl Framebuffer {
    /// Returns the pages of the whole buffer in order, unless it is imported: the pages of a
    /// dma-buf, if it has any, are its exporter's business.
    #[inline]
    pub fn pages(&self) -> Result<Option<impl Iterator<Item = BorrowedPage<'_>>>> {
        let object = self.object();
        if self.memory().imported().is_some() {
            return Ok(None);
        }
        self.map()?;
        // SAFETY: Every object of the device is a shmem object. Its mapping, which outlasts
        // `self`, pins its pages and keeps the array of them unchanged.
        let pages = unsafe {
            let shmem = container_of!(object, bindings::drm_gem_shmem_object, base);
            let pages = (*shmem).pages.cast::<NonNull<bindings::page>>();
            slice::from_raw_parts(pages, (*object).size / PAGE_SIZE)
        };
        // SAFETY: Each page is valid for as long as `self` is borrowed.
        let borrow = |&page| unsafe { BorrowedPage::from_raw(page) };
        Ok(Some(pages.iter().map(borrow)))
    }
}
