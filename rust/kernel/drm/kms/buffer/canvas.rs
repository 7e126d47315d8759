// SPDX-License-Identifier: GPL-2.0

//! Buffers that a driver allocates and draws into, to hand them to a process as dma-bufs.

use super::{
    ensure_spare_memory,
    Memory, //
};
use crate::{
    bindings,
    drm::{
        self,
        kms::Driver, //
    },
    error::from_err_ptr,
    io::Io,
    prelude::*,
    sync::aref::ARef, //
};
use core::ptr::NonNull;

/// A buffer that the driver draws into for itself. It starts out zeroed.
///
/// # Examples
///
/// Giving a process one white pixel to look at:
///
/// ```
/// use kernel::drm::{kms::{Canvas, Driver}, Device};
/// use kernel::{fs::File, sync::aref::ARef};
///
/// fn share_a_pixel<T: Driver>(device: &Device<T>) -> Result<ARef<File>> {
///     let mut canvas = Canvas::new(device, 4, ())?;
///     canvas.write(0, &[0xff; 4])?;
///     canvas.memory().export()
/// }
/// ```
///
/// # Invariants
///
/// This owns a reference to `object`, which is that of a [`Memory`] of `_device` and not imported.
pub struct Canvas<T: Driver> {
    object: NonNull<bindings::drm_gem_object>,
    _device: ARef<drm::Device<T>>,
}

// SAFETY: Any thread may release a GEM object.
unsafe impl<T: Driver> Send for Canvas<T> {}

impl<T: Driver> Canvas<T> {
    /// Allocates and maps `len` bytes, if the system can spare them. The device may be unplugged.
    ///
    /// `token` is dropped once the memory is freed, which an exported dma-buf can put off.
    pub fn new(
        device: &drm::Device<T>,
        len: usize,
        token: impl Send + Sync + 'static,
    ) -> Result<Self> {
        let token = KBox::new(token, GFP_KERNEL)?;
        device.objects.as_ref().ok_or(ENODEV)?;
        ensure_spare_memory(len)?;
        // SAFETY: A device with objects comes from a `Setup`, so `buffer::create` makes the object.
        let shmem = from_err_ptr(unsafe { bindings::drm_gem_shmem_create(device.as_raw(), len) })?;
        // INVARIANT: The new object has one reference.
        let canvas = Self {
            object: NonNull::new(shmem.cast()).ok_or(ENOMEM)?,
            _device: device.into(),
        };
        canvas.memory().token.populate(token);
        canvas.memory().map()?;
        Ok(canvas)
    }

    /// Returns the buffer.
    pub fn memory(&self) -> &Memory {
        // SAFETY: By the type invariants this is such an object, and `self` holds it.
        unsafe { Memory::from_raw(self.object.as_ptr()) }
    }

    /// Stores `bytes` at `offset`, or gives `ERANGE` if the buffer ends before they do.
    pub fn write(&mut self, offset: usize, bytes: &[u8]) -> Result {
        let to = self.memory().map()?.view(offset, bytes.len())?;
        to.copy_from_slice(bytes);
        Ok(())
    }
}

impl<T: Driver> Drop for Canvas<T> {
    fn drop(&mut self) {
        // SAFETY: We own a reference, and the device is dropped after this.
        unsafe { drm::gem::object_put(self.object.as_ptr()) };
    }
}
