// SPDX-License-Identifier: GPL-2.0

//! Handing buffers to a process that only looks at them, as dma-bufs.
//!
//! C header: [`include/drm/drm_prime.h`](srctree/include/drm/drm_prime.h)

use crate::{
    bindings,
    drm::{
        self,
        kms::{
            anon_file::adopt,
            buffer::{
                self,
                Memory, //
            },
            Driver, //
        }, //
    },
    error::{
        from_err_ptr,
        to_result, //
    },
    fs::File,
    io::{
        Io,
        SysMem, //
    },
    mm::virt::VmaNew,
    prelude::*,
    sync::aref::ARef, //
};
use core::ptr::{
    self,
    NonNull, //
};

/// Nearly the callbacks of DRM's own exports, in another table. DRM takes a dma-buf with its own
/// table for the one export of its object, which it keeps and gives to the object's owner.
const OPS: bindings::dma_buf_ops = bindings::dma_buf_ops {
    attach: Some(bindings::drm_gem_map_attach),
    detach: Some(bindings::drm_gem_map_detach),
    map_dma_buf: Some(bindings::drm_gem_map_dma_buf),
    unmap_dma_buf: Some(bindings::drm_gem_unmap_dma_buf),
    release: Some(bindings::drm_gem_dmabuf_release),
    mmap: Some(mmap),
    vmap: Some(bindings::drm_gem_dmabuf_vmap),
    vunmap: Some(bindings::drm_gem_dmabuf_vunmap),
    ..pin_init::zeroed()
};

/// Refuses to map for writing. The file's mode is not enough: a program could import the dma-buf
/// into a card, and map it there.
///
/// # Safety
///
/// This must be called as the `mmap` callback of a dma-buf with [`OPS`].
#[inline]
unsafe extern "C" fn mmap(
    buffer: *mut bindings::dma_buf,
    area: *mut bindings::vm_area_struct,
) -> c_int {
    // SAFETY: The area is being set up, so it is ours alone. The private data of a dma-buf with
    // `OPS` is a GEM object, as the helper expects.
    unsafe {
        match VmaNew::from_raw(area).try_clear_maywrite() {
            Ok(()) => bindings::drm_gem_dmabuf_mmap(buffer, area),
            Err(_) => EACCES.to_errno(),
        }
    }
}

impl Memory {
    /// Returns a dma-buf of the buffer, which holds it, its device and the driver's module.
    ///
    /// It can be mapped only for reading, unless the buffer is imported: then it is the exporter's
    /// own. As with any dma-buf, its holder can add fences to it and have a device write to it.
    #[inline]
    pub fn export(&self) -> Result<ARef<File>> {
        let object = self.as_raw();
        if let Some(buffer) = self.imported() {
            // SAFETY: The object holds the dma-buf, and so its file, which has no position.
            return Ok(unsafe { adopt(bindings::get_file((*buffer.as_ptr()).file)) });
        }
        // SAFETY: The object holds its device. The name and the table are part of `owner`, which
        // the dma-buf holds. The export takes a reference to the object, and its own reference
        // count is that of its file.
        unsafe {
            let (dev, driver) = ((*object).dev, (*(*object).dev).driver);
            let mut info = bindings::dma_buf_export_info {
                exp_name: (*driver).name,
                owner: (*(*driver).fops).owner,
                ops: const { &OPS },
                size: (*object).size,
                flags: bindings::O_RDONLY as c_int,
                resv: (*object).resv,
                priv_: object.cast(),
            };
            Ok(adopt(
                (*from_err_ptr(bindings::drm_gem_dmabuf_export(dev, &mut info))?).file,
            ))
        }
    }

    /// Returns a sync file that is signalled once the devices that now write to the buffer are done.
    #[inline]
    pub fn fence(&self) -> Result<ARef<File>> {
        let (usage, mut fence) = (
            bindings::dma_resv_usage_DMA_RESV_USAGE_WRITE,
            ptr::null_mut(),
        );
        // SAFETY: The object holds its reservation, which can be read with no lock. Either call
        // gives us a reference to a fence, and the sync file takes one of its own.
        let sync_file = unsafe {
            to_result(bindings::dma_resv_get_singleton(
                (*self.as_raw()).resv,
                usage,
                &mut fence,
            ))?;
            if fence.is_null() {
                fence = bindings::dma_fence_get_stub();
            }
            let sync_file = bindings::sync_file_create(fence);
            bindings::dma_fence_put(fence);
            sync_file
        };
        // SAFETY: A new sync file has one reference, that of its file, which has no position.
        Ok(unsafe { adopt((*NonNull::new(sync_file).ok_or(ENOMEM)?.as_ptr()).file) })
    }
}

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
        buffer::ensure_spare_memory(len)?;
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
        if offset
            .checked_add(bytes.len())
            .is_none_or(|end| end > self.memory().size())
        {
            return Err(ERANGE);
        }
        let map = self.memory().map()?;
        // SAFETY: An object that is not imported is mapped whole in system memory, and the range
        // lies inside it.
        let to = unsafe {
            SysMem::new(ptr::slice_from_raw_parts_mut(
                map.__bindgen_anon_1.vaddr.cast::<u8>().add(offset),
                bytes.len(),
            ))
        };
        to.copy_from_slice(bytes);
        Ok(())
    }
}

impl<T: Driver> Drop for Canvas<T> {
    fn drop(&mut self) {
        // This is `drm_gem_object_put()`, which built-in code cannot wrap while DRM is a module.
        // SAFETY: We own a reference, and the device is dropped after this.
        unsafe {
            let count = &raw mut (*self.object.as_ptr()).refcount;
            if bindings::refcount_dec_and_test(&raw mut (*count).refcount) {
                bindings::drm_gem_object_free(count);
            }
        }
    }
}
