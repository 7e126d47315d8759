// SPDX-License-Identifier: GPL-2.0

//! Framebuffers, and the processor's access to their pixels.
//!
//! User space can change the pixels at any time, so they are never exposed as a slice.
//!
//! C header: [`include/drm/drm_framebuffer.h`](srctree/include/drm/drm_framebuffer.h)

use super::{
    Mapping,
    Memory, //
};
use crate::{
    bindings,
    drm::kms::{
        Driver,
        ModeConfig, //
    },
    error::from_err_ptr,
    io::{
        Io,
        IoBackend,
        IoCopyable,
        IoSysMap,
        Mmio,
        MmioBackend, //
    },
    page::{
        BorrowedPage,
        PAGE_SIZE, //
    },
    prelude::*,
    sync::aref::{
        ARef,
        AlwaysRefCounted, //
    },
    types::Opaque, //
};
use core::{
    ptr::NonNull,
    slice, //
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
        // SAFETY: A framebuffer that is in use has a device that is held.
        unsafe { bindings::drm_dev_get((*self.as_raw()).dev) };
        // SAFETY: `self` shows that the count is above zero.
        unsafe { bindings::drm_mode_object_get(&raw mut (*self.as_raw()).base) };
    }

    #[inline]
    unsafe fn dec_ref(obj: NonNull<Self>) {
        let raw = obj.as_ptr().cast::<bindings::drm_framebuffer>();
        // SAFETY: The caller's reference keeps the framebuffer until the next statement.
        let dev = unsafe { (*raw).dev };
        // SAFETY: The caller gives up this reference, which `inc_ref` took.
        unsafe { bindings::drm_mode_object_put(&raw mut (*raw).base) };
        // SAFETY: The caller gives up this one too, now that the framebuffer no longer needs it.
        unsafe { bindings::drm_dev_put(dev) };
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

    /// Returns the GEM object of each colour plane, or null.
    fn objects(&self) -> [*mut bindings::drm_gem_object; 4] {
        // SAFETY: By the type invariants the field is valid and constant.
        unsafe { (*self.as_raw()).obj }
    }

    /// Returns the offset and the pitch of a colour plane.
    #[inline]
    fn layout(&self, plane: usize) -> (u32, u32) {
        // SAFETY: By the type invariants the field is valid and constant.
        let offsets = unsafe { (*self.as_raw()).offsets };
        // SAFETY: By the type invariants the field is valid and constant.
        let pitches = unsafe { (*self.as_raw()).pitches };
        (offsets[plane], pitches[plane])
    }

    /// Returns its buffer.
    #[inline]
    pub fn memory(&self) -> &Memory {
        // SAFETY: By the type invariants the framebuffer holds such an object.
        unsafe { Memory::from_raw(self.objects()[0]) }
    }

    /// Returns the number of its buffer, which no other buffer has had or will have.
    #[inline]
    pub fn buffer_serial(&self) -> u64 {
        self.memory().serial()
    }

    /// Returns the width and the height in pixels.
    #[inline]
    pub fn size(&self) -> (u32, u32) {
        // SAFETY: By the type invariants the field is valid and constant.
        let width = unsafe { (*self.as_raw()).width };
        // SAFETY: By the type invariants the field is valid and constant.
        (width, unsafe { (*self.as_raw()).height })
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
        self.layout(0).1
    }

    /// Returns where the first pixel is in the buffer, in bytes.
    #[inline]
    pub fn offset(&self) -> u32 {
        self.layout(0).0
    }

    /// Returns the offset and the pitch of the second colour plane, if the format has one.
    #[inline]
    pub fn second_plane(&self) -> Option<(u32, u32)> {
        (!self.objects()[1].is_null()).then(|| self.layout(1))
    }

    /// Returns the pages of the whole buffer in order, unless it is imported: the pages of a
    /// dma-buf, if it has any, belong to its exporter.
    #[inline]
    pub fn pages(&self) -> Result<Option<impl Iterator<Item = BorrowedPage<'_>>>> {
        let memory = self.memory();
        if memory.is_imported() {
            return Ok(None);
        }
        memory.map()?;
        // SAFETY: The mapping, which outlasts `self`, keeps the array of pages unchanged.
        let pages = unsafe { (*memory.shmem.get()).pages }.cast::<NonNull<bindings::page>>();
        // SAFETY: That array has an entry for each page of the buffer.
        let pages = unsafe { slice::from_raw_parts(pages, memory.size() / PAGE_SIZE) };
        // SAFETY: The mapping pins each page.
        let borrow = |&page| unsafe { BorrowedPage::from_raw(page) };
        Ok(Some(pages.iter().map(borrow)))
    }

    /// Fails unless a new framebuffer can be shown. Only now can its client still make a copy.
    #[inline]
    fn validate(&self, maps_imports_on_demand: bool) -> Result {
        let [first, others @ ..] = self.objects();
        // The handles do not tell, since another thread can reuse one between two lookups.
        let is_another = |other: *mut bindings::drm_gem_object| !other.is_null() && other != first;
        if others.into_iter().any(is_another) {
            return Err(EINVAL);
        }
        let memory = self.memory();
        if maps_imports_on_demand || !memory.is_imported() {
            return Ok(());
        }
        if memory.is_unmappable() {
            return Err(EINVAL);
        }
        memory.map().map(drop)
    }

    /// Starts reading or writing the buffer, which may wait for the exporter of an imported one.
    ///
    /// It gives `EOPNOTSUPP` if the buffer [`Memory::is_unmappable`], and `ETIMEDOUT` if another
    /// device goes on using it for seconds. An exporter's own callback may still wait without a
    /// bound for a fence that is added meanwhile.
    #[inline]
    pub fn access(&self, access: Access) -> Result<Pixels<'_>> {
        let memory = self.memory();
        let (mapping, owns_mapping) = match memory.imported() {
            None => (*memory.map()?, false),
            Some(_) if memory.is_unmappable() => return Err(EOPNOTSUPP),
            Some(buffer) => {
                // This comes first, since an exporter may want to move what a mapping would pin.
                buffer.begin(access)?;
                match memory.mapping.as_ref() {
                    Some(&lasting) => (lasting, false),
                    None => (memory.vmap().inspect_err(|_| buffer.end(access))?, true),
                }
            }
        };
        // INVARIANT: The mapping is either new, or lasts until the buffer is freed.
        Ok(Pixels {
            framebuffer: self,
            mapping,
            mapping_owner: owns_mapping.then(|| self.into()),
            access,
        })
    }
}

/// A kind of access to a buffer by the processor.
#[derive(Clone, Copy)]
pub enum Access {
    /// Read it.
    Read,
    /// Write it.
    Write,
}

impl Access {
    pub(crate) fn direction(self) -> bindings::dma_data_direction {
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
/// `mapping` is one of that buffer's. With a `mapping_owner` nothing else has it, and otherwise it
/// lasts as long as the buffer.
pub struct Pixels<'a> {
    framebuffer: &'a Framebuffer,
    mapping: Mapping,
    /// The release of a dma-buf that is still mapped is a `BUG()`. If this value is leaked, this
    /// reference keeps the buffer from that.
    mapping_owner: Option<ARef<Framebuffer>>,
    access: Access,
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
        self.mapping.view(offset, len)
    }

    /// Fills the start of `out` with the little-endian words at `offset`, each put through
    /// `convert`, and returns how many bytes that was.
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
                // SAFETY: `next` is aligned, and as far into `from` as `word` is into `out`, which
                // is as long. The read is volatile because user space may be writing.
                let value = unsafe { next.read_volatile() };
                word.copy_from_slice(&convert(u64::from_le(value)).to_le_bytes());
                next = next.wrapping_add(1);
            }
        }
        out.len() - out.len() % (STEP * size_of::<u64>())
    }

    /// Returns a function that reads any of the `N` little-endian words of 32 bits at `offset`, by
    /// its index modulo `N`. There is none unless they are all there, in aligned system memory.
    #[inline]
    pub fn window<const N: usize>(&self, offset: usize) -> Option<impl Fn(usize) -> u32 + '_> {
        const { assert!(N > 0) };
        let Ok(IoSysMap::Sys(from)) = self.view(offset, size_of::<[u32; N]>()) else {
            return None;
        };
        let first = from.as_ptr().cast::<u32>();
        first.is_aligned().then_some(move |index: usize| {
            // SAFETY: The word is aligned and inside `from`, which is mapped while `self` is
            // borrowed. The read is volatile because user space may be writing.
            u32::from_le(unsafe { first.wrapping_add(index % N).read_volatile() })
        })
    }

    /// Fills `to` with the bytes at `offset`.
    #[inline]
    pub fn copy_to_io(&self, offset: usize, to: Mmio<'_, [u8]>) -> Result {
        match self.view(offset, to.len())? {
            // SAFETY: `from` is readable, and as long as `to`.
            IoSysMap::Sys(from) => unsafe { MmioBackend::copy_to_io(to, from.as_ptr().cast()) },
            IoSysMap::Io(_) => self.bounce_to_io(offset, to)?,
        }
        Ok(())
    }

    /// Does the same for a buffer in I/O memory, which takes a copy on the stack.
    #[cold]
    fn bounce_to_io(&self, offset: usize, to: Mmio<'_, [u8]>) -> Result {
        let mut bounce = [0; 256];
        for done in (0..to.len()).step_by(bounce.len()) {
            let len = bounce.len().min(to.len() - done);
            self.view(offset + done, len)?
                .copy_to_slice(&mut bounce[..len]);
            let part = MmioBackend::as_ptr(to).cast::<u8>().wrapping_add(done);
            // SAFETY: `len` bytes at `done` lie inside `to`, and `bounce` holds as many.
            unsafe { bindings::memcpy_toio(part.cast(), bounce.as_ptr().cast(), len) };
        }
        Ok(())
    }
}

impl Drop for Pixels<'_> {
    #[inline]
    fn drop(&mut self) {
        let memory = self.framebuffer.memory();
        if self.mapping_owner.is_some() {
            // SAFETY: By the type invariants the mapping is ours alone, and each view borrows `self`.
            unsafe { memory.vunmap(self.mapping) };
        }
        if let Some(buffer) = memory.imported() {
            buffer.end(self.access);
        }
    }
}

/// The `fb_create` callback.
///
/// # Safety
///
/// The arguments must be as the DRM core passes them, for a device of `T`.
pub(crate) unsafe extern "C" fn create<T: Driver>(
    dev: *mut bindings::drm_device,
    file: *mut bindings::drm_file,
    info: *const bindings::drm_format_info,
    cmd: *const bindings::drm_mode_fb_cmd2,
) -> *mut bindings::drm_framebuffer {
    // SAFETY: These are the arguments of the callback that the helper implements.
    let raw = unsafe { bindings::drm_gem_fb_create_with_dirty(dev, file, info, cmd) };
    // SAFETY: A new framebuffer has a reference that is ours, and holds an object of this device.
    let created = from_err_ptr(raw).map(|raw| unsafe { Framebuffer::from_raw(raw) });
    let Ok(Some(framebuffer)) = created else {
        return raw;
    };
    // SAFETY: The file holds the device, which is one of `T`.
    let config = unsafe { ModeConfig::<T>::from_raw(dev) };
    if let Err(error) = framebuffer.validate(config.maps_imports_on_demand) {
        // SAFETY: The reference is ours. A thread that has looked the framebuffer up has its own.
        unsafe { bindings::drm_mode_object_put(&raw mut (*raw).base) };
        return error.to_ptr();
    }
    // The console's file is no process's, whichever process happens to set it up.
    // SAFETY: DRM holds the file during this callback, and the field is constant.
    if !unsafe { (*file).filp }.is_null() {
        framebuffer.memory().note_user();
    }
    raw
}
