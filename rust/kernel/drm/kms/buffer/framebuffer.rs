// SPDX-License-Identifier: GPL-2.0

//! Framebuffers, and the processor's access to their pixels.
//!
//! User space can change the pixels at any time, so they are never exposed as a slice.
//!
//! C header: [`include/drm/drm_framebuffer.h`](srctree/include/drm/drm_framebuffer.h)

use crate::{
    bindings,
    drm::kms::buffer::Memory,
    error::{
        from_err_ptr,
        to_result, //
    },
    io::{
        Io,
        IoBackend,
        IoCopyable,
        IoSysMap,
        Mmio,
        MmioBackend,
        MmioRaw,
        SysMem, //
    },
    prelude::*,
    sync::aref::AlwaysRefCounted,
    time::msecs_to_jiffies,
    types::Opaque, //
};
use core::ptr::{
    self,
    NonNull, //
};

/// A framebuffer.
///
/// All of its colour planes are in one buffer.
///
/// # Examples
///
/// Copying the start of the first row:
///
/// ```
/// use kernel::drm::kms::{framebuffer::Access, Framebuffer};
/// use kernel::io::Io;
///
/// fn read_row(fb: &Framebuffer, row: &mut [u8]) -> Result {
///     let pixels = fb.access(Access::Read)?;
///     pixels.view(fb.offset() as usize, row.len())?.copy_to_slice(row);
///     Ok(())
/// }
/// ```
///
/// # Invariants
///
/// `self.0` is an initialized framebuffer that holds the object of a [`Memory`] in `obj[0]`. Its
/// geometry, format and objects never change.
#[repr(transparent)]
pub struct Framebuffer(Opaque<bindings::drm_framebuffer>);

// SAFETY: A framebuffer may be released by any thread.
unsafe impl Send for Framebuffer {}

// SAFETY: Shared access reads fields that never change, or memory that is shared anyway.
unsafe impl Sync for Framebuffer {}

// SAFETY: Each reference holds the framebuffer, and the device that its destruction needs.
unsafe impl AlwaysRefCounted for Framebuffer {
    #[inline]
    fn inc_ref(&self) {
        // SAFETY: `self` shows that both counts are above zero.
        unsafe {
            bindings::drm_dev_get((*self.as_raw()).dev);
            bindings::drm_mode_object_get(&raw mut (*self.as_raw()).base);
        }
    }

    #[inline]
    unsafe fn dec_ref(obj: NonNull<Self>) {
        let raw = obj.as_ptr().cast::<bindings::drm_framebuffer>();
        // SAFETY: The caller gives up the two references that `inc_ref` took.
        unsafe {
            let dev = (*raw).dev;
            bindings::drm_mode_object_put(&raw mut (*raw).base);
            bindings::drm_dev_put(dev);
        }
    }
}

impl Framebuffer {
    /// # Safety
    ///
    /// `raw` must be null, or a framebuffer of a device of this module that lives for `'a`.
    pub(crate) unsafe fn from_raw<'a>(raw: *mut bindings::drm_framebuffer) -> Option<&'a Self> {
        // SAFETY: Such a framebuffer comes from `create`, and `Self` is transparent.
        unsafe { raw.cast::<Self>().as_ref() }
    }

    pub(crate) fn as_raw(&self) -> *mut bindings::drm_framebuffer {
        self.0.get()
    }

    /// Returns the GEM object, which lives as long as `self`.
    pub(crate) fn object(&self) -> *mut bindings::drm_gem_object {
        // SAFETY: By the type invariants the field is valid and constant.
        unsafe { (*self.as_raw()).obj[0] }
    }

    /// Returns its buffer.
    #[inline]
    pub fn memory(&self) -> &Memory {
        // SAFETY: By the type invariants the framebuffer holds such an object.
        unsafe { Memory::from_raw(self.object()) }
    }

    /// Returns the number of its buffer, which no other buffer has had or will have.
    #[inline]
    pub fn buffer_serial(&self) -> u64 {
        self.memory().serial()
    }

    /// Returns the width and the height in pixels.
    #[inline]
    pub fn size(&self) -> (u32, u32) {
        // SAFETY: By the type invariants the fields are valid and constant.
        unsafe { ((*self.as_raw()).width, (*self.as_raw()).height) }
    }

    /// Returns the pixel format's four-character code.
    #[inline]
    pub fn fourcc(&self) -> u32 {
        // SAFETY: By the type invariants the field is constant. It points into a static table.
        unsafe { (*(*self.as_raw()).format).format }
    }

    /// Returns the bytes from one row to the next.
    #[inline]
    pub fn pitch(&self) -> u32 {
        // SAFETY: By the type invariants the field is valid and constant.
        unsafe { (*self.as_raw()).pitches[0] }
    }

    /// Returns where the first pixel is in the buffer, in bytes.
    #[inline]
    pub fn offset(&self) -> u32 {
        // SAFETY: By the type invariants the field is valid and constant.
        unsafe { (*self.as_raw()).offsets[0] }
    }

    /// Returns the offset and the pitch of the second colour plane, if the format has one.
    #[inline]
    pub fn second_plane(&self) -> Option<(u32, u32)> {
        let raw = self.as_raw();
        // SAFETY: By the type invariants the fields are valid and constant.
        unsafe { (!(*raw).obj[1].is_null()).then(|| ((*raw).offsets[1], (*raw).pitches[1])) }
    }

    /// Maps the buffer, unless it is mapped.
    #[inline]
    pub(crate) fn map(&self) -> Result<&bindings::iosys_map> {
        self.memory().map()
    }

    /// Fails unless a new framebuffer can be shown. Only now can its client still make a copy.
    #[inline]
    fn admit(&self) -> Result {
        // SAFETY: By the type invariants the field is valid and constant.
        let [first, others @ ..] = unsafe { (*self.as_raw()).obj };
        // The handles do not tell, since another thread can reuse one between two lookups.
        if others
            .iter()
            .any(|&other| !other.is_null() && other != first)
        {
            return Err(EINVAL);
        }
        match self.memory().imported() {
            Some(_) => self.map().map(drop),
            None => Ok(()),
        }
    }

    /// Waits for the fences of an imported buffer. The dma-buf core would wait without a bound,
    /// and a client can attach a fence that only the end of its own commit signals.
    fn wait_for_devices(&self, access: Access) -> Result {
        const PATIENCE_MS: u32 = 2000;
        let usage = match access {
            Access::Read => bindings::dma_resv_usage_DMA_RESV_USAGE_WRITE,
            Access::Write => bindings::dma_resv_usage_DMA_RESV_USAGE_READ,
        };
        if self.memory().imported().is_none() {
            return Ok(());
        }
        // SAFETY: The object holds its reservation, which can be read with no lock.
        let left = unsafe {
            let jiffies = msecs_to_jiffies(PATIENCE_MS);
            bindings::dma_resv_wait_timeout((*self.object()).resv, usage, false, jiffies)
        };
        (left > 0).then_some(()).ok_or(ETIMEDOUT)
    }

    /// Tells the exporter of an imported buffer that an access `begins` or ends. The core's function
    /// for that would also wait for any fence that has been added since [`Self::wait_for_devices`].
    #[inline]
    fn tell_exporter(&self, access: Access, begins: bool) -> Result {
        let Some(buffer) = self.memory().imported().map(NonNull::as_ptr) else {
            return Ok(());
        };
        // SAFETY: The object holds the dma-buf, whose table is constant. Both callbacks are
        // optional, and are called with no lock held, as the core calls them.
        unsafe {
            let ops = &*(*buffer).ops;
            let callback = if begins {
                ops.begin_cpu_access
            } else {
                ops.end_cpu_access
            };
            callback.map_or(Ok(()), |callback| to_result(callback(buffer, access.raw())))
        }
    }

    /// Starts reading or writing the buffer, which may wait for the exporter of an imported one.
    ///
    /// It gives `ETIMEDOUT` if another device goes on using the buffer for seconds. An exporter's
    /// own callback may still wait without a bound for a fence that is added meanwhile.
    #[inline]
    pub fn access(&self, access: Access) -> Result<Pixels<'_>> {
        let map = self.map()?;
        self.wait_for_devices(access)?;
        self.tell_exporter(access, true)?;
        // INVARIANT: The mapping covers the object, and access has begun.
        Ok(Pixels {
            framebuffer: self,
            access,
            // SAFETY: Both members of the union are the address.
            base: unsafe { map.__bindgen_anon_1.vaddr }.cast(),
            len: self.memory().size(),
            is_iomem: map.is_iomem,
        })
    }
}

/// What the processor is going to do with a buffer.
#[derive(Clone, Copy)]
pub enum Access {
    /// Read it.
    Read,
    /// Write it.
    Write,
}

impl Access {
    fn raw(self) -> bindings::dma_data_direction {
        match self {
            Self::Read => bindings::dma_data_direction::DMA_FROM_DEVICE,
            Self::Write => bindings::dma_data_direction::DMA_TO_DEVICE,
        }
    }
}

/// Access to the bytes of a framebuffer's buffer. Offsets count from the start of the buffer.
///
/// # Invariants
///
/// `base` maps `len` bytes, of I/O memory if `is_iomem`, for as long as `framebuffer` lives, and
/// processor access of kind `access` has begun.
pub struct Pixels<'a> {
    framebuffer: &'a Framebuffer,
    access: Access,
    base: *mut u8,
    len: usize,
    is_iomem: bool,
}

impl Pixels<'_> {
    /// Returns the framebuffer that says what the bytes mean.
    #[inline]
    pub fn framebuffer(&self) -> &Framebuffer {
        self.framebuffer
    }

    /// Returns a view of `len` bytes at `offset`, or `ERANGE` if the buffer ends before them.
    #[inline]
    pub fn view(&self, offset: usize, len: usize) -> Result<IoSysMap<'_, [u8]>> {
        if offset.checked_add(len).is_none_or(|end| end > self.len) {
            return Err(ERANGE);
        }
        let bytes = ptr::slice_from_raw_parts_mut(self.base.wrapping_add(offset), len);
        Ok(if self.is_iomem {
            // SAFETY: By the type invariants and the check above, this is mapped I/O memory.
            unsafe { Mmio::from_raw(MmioRaw::from_bytes(bytes)) }.into()
        } else {
            // SAFETY: By the type invariants and the check above, this is mapped system memory.
            unsafe { SysMem::new(bytes) }.into()
        })
    }

    /// Fills the start of `out` with the little-endian words at `offset`, each put through `convert`,
    /// and returns how many bytes that was.
    ///
    /// It works in steps of 128 bytes, and does nothing unless they are aligned system memory.
    #[inline]
    pub fn read_words(&self, offset: usize, out: &mut [u8], convert: impl Fn(u64) -> u64) -> usize {
        const STEP: usize = 16;
        let Ok(IoSysMap::Sys(from)) = self.view(offset, out.len()) else {
            return 0;
        };
        let mut next = from.as_ptr().cast::<u64>();
        if !next.is_aligned() {
            return 0;
        }
        for step in out.chunks_exact_mut(STEP * size_of::<u64>()) {
            for word in step.chunks_exact_mut(size_of::<u64>()).take(STEP) {
                // SAFETY: `next` is aligned, and as far into `from` as `word` is into `out`, which is
                // as long. The read is volatile because user space may be writing.
                let value = unsafe { next.read_volatile() };
                word.copy_from_slice(&convert(u64::from_le(value)).to_le_bytes());
                next = next.wrapping_add(1);
            }
        }
        out.len() - out.len() % (STEP * size_of::<u64>())
    }

    /// Fills `to` with the bytes at `offset`.
    pub fn copy_to_io(&self, offset: usize, to: Mmio<'_, [u8]>) -> Result {
        match self.view(offset, to.len())? {
            // SAFETY: `from` is readable, and as long as `to`.
            IoSysMap::Sys(from) => unsafe { MmioBackend::copy_to_io(to, from.as_ptr().cast()) },
            IoSysMap::Io(_) => {
                let mut bounce = [0; 256];
                for done in (0..to.len()).step_by(bounce.len()) {
                    let len = bounce.len().min(to.len() - done);
                    self.view(offset + done, len)?
                        .copy_to_slice(&mut bounce[..len]);
                    let part = MmioBackend::as_ptr(to).cast::<u8>().wrapping_add(done);
                    // SAFETY: `len` bytes at `done` lie inside `to`, and `bounce` holds as many.
                    unsafe { bindings::memcpy_toio(part.cast(), bounce.as_ptr().cast(), len) };
                }
            }
        }
        Ok(())
    }
}

impl Drop for Pixels<'_> {
    #[inline]
    fn drop(&mut self) {
        // Nothing could be done about a failure.
        let _ = self.framebuffer.tell_exporter(self.access, false);
    }
}

/// The `fb_create` callback.
///
/// # Safety
///
/// The arguments must be as the DRM core passes them, for a device of this module.
#[inline]
pub(crate) unsafe extern "C" fn create(
    dev: *mut bindings::drm_device,
    file: *mut bindings::drm_file,
    info: *const bindings::drm_format_info,
    cmd: *const bindings::drm_mode_fb_cmd2,
) -> *mut bindings::drm_framebuffer {
    // SAFETY: These are the arguments that DRM passed to this callback, and the helper needs no lock.
    // INVARIANT: On success the framebuffer holds an object of this device.
    let raw = unsafe { bindings::drm_gem_fb_create_with_dirty(dev, file, info, cmd) };
    // SAFETY: We own one reference to the new framebuffer, and its objects are initialized. Another
    // thread may have looked it up, and then has a reference of its own.
    unsafe {
        if let Ok(Some(fb)) = from_err_ptr(raw).map(|raw| Framebuffer::from_raw(raw)) {
            if let Err(error) = fb.admit() {
                bindings::drm_mode_object_put(&raw mut (*raw).base);
                return error.to_ptr();
            }
            // The console's file is no process's, whichever process happens to set it up.
            if !(*file).filp.is_null() {
                fb.memory().note_user();
            }
        }
    }
    raw
}
