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
    prelude::*,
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

/// The `dumb_create` callback, which widens a buffer until its pitch is aligned.
///
/// # Safety
///
/// DRM must call this for a device of `T`.
pub(super) unsafe extern "C" fn create_dumb<T: super::Driver>(
    file: *mut bindings::drm_file,
    dev: *mut bindings::drm_device,
    args: *mut bindings::drm_mode_create_dumb,
) -> c_int {
    // SAFETY: The file holds the device, and the arguments are this call's own copy.
    let (align, args) = unsafe { (super::device::<T>(dev).pitch_align, &mut *args) };
    let (width, pixel_bytes) = (args.width, args.bpp.div_ceil(8));
    let step = align.checked_shr(pixel_bytes.trailing_zeros()).unwrap_or(1);
    let Some(padded) = width.checked_next_multiple_of(step.max(1)) else {
        return EINVAL.to_errno();
    };
    args.width = padded;
    // SAFETY: The helper is an implementation of this callback, and checks the size itself.
    let result = unsafe { bindings::drm_gem_shmem_dumb_create(file, dev, args) };
    args.width = width;
    result
}
