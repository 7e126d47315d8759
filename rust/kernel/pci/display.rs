// SPDX-License-Identifier: GPL-2.0

//! What PCI display devices need: their video memory, and taking it over from the firmware.

use super::Device;
use crate::{
    bindings,
    device,
    error::to_result,
    io::{
        Mmio,
        MmioRaw, //
    },
    prelude::*, //
};
use core::ptr;

/// A BAR of video memory, mapped write-combined.
///
/// # Invariants
///
/// BAR `bar` of `pdev` has been requested, and `base` maps all `len` bytes of it.
pub struct VideoMemory<'a> {
    pdev: &'a Device<device::Bound>,
    bar: c_int,
    base: *mut u8,
    len: usize,
}

// SAFETY: Any thread may unmap I/O memory.
unsafe impl Send for VideoMemory<'_> {}

// SAFETY: I/O memory is only reached through accessors, which may race.
unsafe impl Sync for VideoMemory<'_> {}

impl VideoMemory<'_> {
    /// Returns the size in bytes.
    pub fn size(&self) -> usize {
        self.len
    }

    /// Returns a view of `len` bytes at `offset`, or `ERANGE` if the memory ends before them.
    #[inline]
    pub fn view(&self, offset: usize, len: usize) -> Result<Mmio<'_, [u8]>> {
        if offset.checked_add(len).is_none_or(|end| end > self.len) {
            return Err(ERANGE);
        }
        let bytes = ptr::slice_from_raw_parts_mut(self.base.wrapping_add(offset), len);
        // SAFETY: By the type invariants and the check above, this is mapped I/O memory.
        Ok(unsafe { Mmio::from_raw(MmioRaw::from_bytes(bytes)) })
    }
}

impl Drop for VideoMemory<'_> {
    fn drop(&mut self) {
        // SAFETY: By the type invariants the BAR is mapped and requested, and no view is left.
        unsafe {
            bindings::pci_iounmap(self.pdev.as_raw(), self.base.cast());
            bindings::pci_release_region(self.pdev.as_raw(), self.bar);
        }
    }
}

impl Device<device::Bound> {
    /// Unbinds the drivers that show the firmware's framebuffer or VGA text on this device.
    pub fn remove_firmware_framebuffers(&self, name: &'static CStr) -> Result {
        // SAFETY: The device is valid, and the name is a C string.
        to_result(unsafe {
            bindings::aperture_remove_conflicting_pci_devices(self.as_raw(), name.as_char_ptr())
        })
    }

    /// Requests a memory BAR and maps it write-combined.
    pub fn map_video_memory(&self, bar: u32, name: &'static CStr) -> Result<VideoMemory<'_>> {
        let len = self.resource_len(bar)?.try_into()?;
        let (raw, bar) = (self.as_raw(), c_int::try_from(bar)?);
        // SAFETY: The device is valid, `resource_len` has checked the index, and the name is
        // static. The mapping is null for a BAR that is empty or not memory.
        unsafe {
            to_result(bindings::pci_request_region(raw, bar, name.as_char_ptr()))?;
            let base = bindings::pci_iomap_wc(raw, bar, 0).cast::<u8>();
            if base.is_null() {
                bindings::pci_release_region(raw, bar);
                return Err(ENOMEM);
            }
            // INVARIANT: The BAR was requested and mapped above.
            Ok(VideoMemory {
                pdev: self,
                bar,
                base,
                len,
            })
        }
    }
}
