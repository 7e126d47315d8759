// SPDX-License-Identifier: GPL-2.0

//! The memory behind framebuffers: dumb buffers and imported dma-bufs.
//!
//! C header: [`include/drm/drm_gem_shmem_helper.h`](srctree/include/drm/drm_gem_shmem_helper.h)

use crate::{
    bindings,
    drm::{
        self,
        driver::{
            AllocImpl,
            AllocOps, //
        },
        gem::IntoGEMObject,
        private::Sealed, //
    },
    types::Opaque, //
};
use core::marker::PhantomData;

/// A GEM shmem object with no driver data, which the C helpers create and free by themselves.
///
/// # Invariants
///
/// `self.0` is the base of a valid `struct drm_gem_shmem_object`.
#[repr(transparent)]
pub struct Buffer<T>(Opaque<bindings::drm_gem_object>, PhantomData<fn() -> T>);

impl<T> Sealed for Buffer<T> {}

impl<T> IntoGEMObject for Buffer<T> {
    fn as_raw(&self) -> *mut bindings::drm_gem_object {
        self.0.get()
    }

    unsafe fn from_raw<'a>(self_ptr: *mut bindings::drm_gem_object) -> &'a Self {
        // SAFETY: `Self` is transparent, and the caller vouches for the pointer and its lifetime.
        unsafe { &*self_ptr.cast() }
    }
}

impl<T: drm::Driver> AllocImpl for Buffer<T> {
    type Driver = T;

    const ALLOC_OPS: AllocOps = AllocOps {
        gem_create_object: None,
        prime_handle_to_fd: None,
        prime_fd_to_handle: None,
        gem_prime_import: Some(bindings::drm_gem_shmem_prime_import_no_map),
        gem_prime_import_sg_table: None,
        dumb_create: Some(bindings::drm_gem_shmem_dumb_create),
        dumb_map_offset: None,
    };
}
