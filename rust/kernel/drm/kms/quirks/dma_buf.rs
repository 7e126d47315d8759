// SPDX-License-Identifier: GPL-2.0

//! Access to an imported buffer, past the dma-buf core.
//!
//! `dma_buf_begin_cpu_access()` waits for the buffer's fences without a bound, and a client can
//! attach one that only the end of its own commit signals. So this file waits for them itself, and
//! then calls the exporter directly. It also looks into the exporter's tables to learn whether
//! `dma_buf_vmap()` would warn.
//!
//! A timeout for that wait, and a `dma_buf_vmap()` that failed quietly, would retire this file.
//!
//! C header: [`include/linux/dma-buf.h`](srctree/include/linux/dma-buf.h)

use crate::{
    bindings,
    drm::kms::framebuffer::Access,
    error::to_result,
    prelude::*,
    time::{
        msecs_to_jiffies,
        Msecs, //
    },
    types::Opaque, //
};

/// How long another device may go on using a buffer that the processor needs.
const FENCE_TIMEOUT_MS: Msecs = 2000;

/// A dma-buf that has been imported.
///
/// # Invariants
///
/// `self.0` is a valid dma-buf.
#[repr(transparent)]
pub(crate) struct DmaBuf(Opaque<bindings::dma_buf>);

impl DmaBuf {
    /// Returns its file, which lives as long as `self`.
    pub(crate) fn file(&self) -> *mut bindings::file {
        // SAFETY: The dma-buf is valid, and the field is constant.
        unsafe { (*self.0.get()).file }
    }

    fn ops(&self) -> &bindings::dma_buf_ops {
        // SAFETY: The dma-buf holds its exporter's module, in which the table is constant.
        unsafe { &*(*self.0.get()).ops }
    }

    /// Returns whether the exporter has no way to map the buffer.
    #[inline]
    pub(crate) fn is_unmappable(&self) -> bool {
        let Some(vmap) = self.ops().vmap else {
            return true;
        };
        if vmap as *const () != bindings::drm_gem_dmabuf_vmap as *const () {
            return false;
        }
        // SAFETY: The dma-buf is valid, and the field is constant.
        let object = unsafe { (*self.0.get()).priv_ }.cast::<bindings::drm_gem_object>();
        // SAFETY: A dma-buf with DRM's generic callback holds a GEM object, with a constant table.
        unsafe { *(*object).funcs }.vmap.is_none()
    }

    /// Waits for the devices that use the buffer, and tells the exporter that `access` begins.
    pub(crate) fn begin(&self, access: Access) -> Result {
        let usage = match access {
            Access::Read => bindings::dma_resv_usage_DMA_RESV_USAGE_WRITE,
            Access::Write => bindings::dma_resv_usage_DMA_RESV_USAGE_READ,
        };
        let raw = self.0.get();
        let timeout = msecs_to_jiffies(FENCE_TIMEOUT_MS);
        // SAFETY: The dma-buf holds its reservation, which can be read with no lock.
        if unsafe { bindings::dma_resv_wait_timeout((*raw).resv, usage, false, timeout) } <= 0 {
            return Err(ETIMEDOUT);
        }
        let Some(begin) = self.ops().begin_cpu_access else {
            return Ok(());
        };
        // SAFETY: The callback needs a valid dma-buf, and no lock.
        to_result(unsafe { begin(raw, access.direction()) })
    }

    /// Tells the exporter that `access` has ended. Nothing could be done about a failure.
    pub(crate) fn end(&self, access: Access) {
        if let Some(end) = self.ops().end_cpu_access {
            // SAFETY: The callback needs a valid dma-buf, and no lock.
            unsafe { end(self.0.get(), access.direction()) };
        }
    }
}
