// SPDX-License-Identifier: GPL-2.0

//! What PCI display devices need: their video memory, and taking it over from the firmware.

use super::{
    Device,
    Vendor, //
};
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
        unsafe { bindings::pci_iounmap(self.pdev.as_raw(), self.base.cast()) };
        if let Some(bar) = self.requested {
            // SAFETY: By the type invariants this BAR has been requested.
            unsafe { bindings::pci_release_region(self.pdev.as_raw(), bar) };
        }
    }
}

impl Device<device::Bound> {
    /// Returns whether the device is a VGA adapter.
    pub fn is_vga(&self) -> bool {
        // SAFETY: The device is valid, and its class is constant.
        unsafe { bindings::pci_is_vga(self.as_raw()) }
    }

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
        let bar = c_int::try_from(bar)?;
        // SAFETY: `resource_len` has checked the index. An empty BAR, or one of ports, gives null.
        let base = unsafe { bindings::pci_iomap_wc(self.as_raw(), bar, 0) }.cast::<u8>();
        if base.is_null() {
            return Err(ENOMEM);
        }
        // SAFETY: The index has been checked, and the name is static.
        let error = unsafe { bindings::pci_request_region(self.as_raw(), bar, name.as_char_ptr()) };
        // INVARIANT: The BAR was mapped above, and requested if it was free.
        Ok(VideoMemory {
            pdev: self,
            requested: (error == 0).then_some(bar),
            base,
            len,
        })
    }
}

/// Calls `f` with the VGA arbiter locked for the first device of this id, if that is a VGA adapter.
///
/// While another adapter has the legacy VGA resources, the arbiter may switch off all decoding of
/// this one. Taking the lock switches that on again, and may switch the other off, even if that has
/// the same id. A signal ends the wait for the lock.
pub fn with_vga_locked<R>(vendor: Vendor, id: u16, f: impl FnOnce() -> Result<R>) -> Result<R> {
    let vendor = vendor.as_raw().into();
    // SAFETY: Null starts a new search. The result is null, or has a reference that is ours.
    let pdev = unsafe { bindings::pci_get_device(vendor, id.into(), ptr::null_mut()) };
    // SAFETY: This gives that reference up, and null is allowed.
    let _reference = ScopeGuard::new(|| unsafe { bindings::pci_dev_put(pdev) });

    #[cfg(CONFIG_VGA_ARB)]
    // SAFETY: Our reference holds the device.
    if !pdev.is_null() && unsafe { bindings::pci_is_vga(pdev) } {
        const LEGACY: u32 = bindings::VGA_RSRC_LEGACY_IO | bindings::VGA_RSRC_LEGACY_MEM;
        // SAFETY: Our reference holds the device, which is a VGA adapter.
        to_result(unsafe { bindings::vga_get(pdev, LEGACY, 1) })?;
        // SAFETY: The lock has just been taken.
        let _lock = ScopeGuard::new(|| unsafe { bindings::vga_put(pdev, LEGACY) });
        return f();
    }
    f()
}
