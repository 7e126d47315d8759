// SPDX-License-Identifier: GPL-2.0

//! What PCI display devices need: their video memory, and taking it over from the firmware.

use super::{Device, Vendor};
use crate::{
    bindings,
    device,
    error::to_result,
    io::{
        Mmio,
        MmioRaw, //
    },
    prelude::*,
    types::ScopeGuard, //
};
use core::ptr;

/// A BAR of video memory, mapped write-combined.
///
/// # Invariants
///
/// `base` maps all `len` bytes of a BAR of `pdev`. That BAR is `requested`, if one has been.
pub struct VideoMemory<'a> {
    pdev: &'a Device<device::Bound>,
    requested: Option<c_int>,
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
        // SAFETY: By the type invariants the BAR is mapped, and no view is left.
        unsafe {
            bindings::pci_iounmap(self.pdev.as_raw(), self.base.cast());
            if let Some(bar) = self.requested {
                bindings::pci_release_region(self.pdev.as_raw(), bar);
            }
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

    /// Maps a memory BAR write-combined, and requests it if it is free.
    ///
    /// efifb and vesafb keep their region until their last user has closed them, though they show
    /// nothing by then. The PCI core logs that.
    pub fn map_video_memory(&self, bar: u32, name: &'static CStr) -> Result<VideoMemory<'_>> {
        let len = self.resource_len(bar)?.try_into()?;
        let (raw, bar) = (self.as_raw(), c_int::try_from(bar)?);
        // SAFETY: The device is valid, `resource_len` has checked the index, and the name is
        // static. The mapping is null for a BAR that is empty or not memory.
        unsafe {
            let base = bindings::pci_iomap_wc(raw, bar, 0).cast::<u8>();
            if base.is_null() {
                return Err(ENOMEM);
            }
            let is_free = bindings::pci_request_region(raw, bar, name.as_char_ptr()) == 0;
            // INVARIANT: The BAR was mapped above, and requested if it was free.
            Ok(VideoMemory {
                pdev: self,
                requested: is_free.then_some(bar),
                base,
                len,
            })
        }
    }
}

/// Calls `f` with the VGA arbiter locked for the first device of this id, if that is a VGA adapter.
///
/// While another adapter has the legacy VGA resources, the arbiter may switch off all decoding of
/// this one. Taking the lock switches that on again. A signal ends the wait for the lock.
pub fn with_vga_locked<R>(vendor: Vendor, id: u16, f: impl FnOnce() -> Result<R>) -> Result<R> {
    // SAFETY: Null starts a new search. The result is null, or has a reference that is ours.
    let pdev =
        unsafe { bindings::pci_get_device(vendor.as_raw().into(), id.into(), ptr::null_mut()) };
    // SAFETY: This gives that reference up, and null is allowed.
    let _reference = ScopeGuard::new(|| unsafe { bindings::pci_dev_put(pdev) });

    #[cfg(CONFIG_VGA_ARB)]
    // SAFETY: The device is held, and the lock is given back only if it has been taken.
    unsafe {
        const LEGACY: u32 = bindings::VGA_RSRC_LEGACY_IO | bindings::VGA_RSRC_LEGACY_MEM;
        if !pdev.is_null() && bindings::pci_is_vga(pdev) {
            to_result(bindings::vga_get(pdev, LEGACY, 1))?;
            let result = f();
            bindings::vga_put(pdev, LEGACY);
            return result;
        }
    }
    f()
}
