// SPDX-License-Identifier: GPL-2.0

//! The memory behind framebuffers: dumb buffers and imported dma-bufs.
//!
//! C header: [`include/drm/drm_gem_shmem_helper.h`](srctree/include/drm/drm_gem_shmem_helper.h)

use super::{
    anon_file::adopt,
    quirks::dma_buf::DmaBuf,
    Driver,
    ModeConfig, //
};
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
    error::{
        from_err_ptr,
        to_result, //
    },
    fs::File,
    io::{
        IoSysMap,
        Mmio,
        MmioRaw,
        SysMem, //
    },
    mm::virt::VmaNew,
    new_mutex,
    page::PAGE_SIZE,
    prelude::*,
    sizes::SZ_32M,
    sync::{
        aref::ARef,
        atomic::{
            Atomic,
            Relaxed, //
        },
        Mutex,
        SetOnce, //
    },
    task::Kuid,
    types::Opaque, //
};
use core::{
    marker::PhantomData,
    mem::offset_of,
    ptr::{
        self,
        NonNull, //
    }, //
};

pub(super) mod canvas;
pub mod framebuffer;

/// A GEM shmem object, with what is kept for it from one framebuffer to the next.
///
/// Compositors make a new framebuffer around the same buffer for each frame. So it is the buffer
/// that is mapped, and it stays mapped until it is freed. An import is mapped by its first
/// framebuffer, and any other buffer by the first commit that uses it. With
/// [`maps_imports_on_demand`], an import is mapped only for each access to its pixels.
///
/// [`maps_imports_on_demand`]: super::setup::Config::maps_imports_on_demand
///
/// # Invariants
///
/// - `shmem` is a valid object once DRM has initialized it, and its size never changes.
/// - `mapping`, once set, is a mapping of that whole object.
#[repr(C)]
#[pin_data]
pub struct Memory {
    #[pin]
    shmem: Opaque<bindings::drm_gem_shmem_object>,
    serial: u64,
    mapping: SetOnce<Mapping>,
    /// Makes a second user wait until `mapping` is set.
    #[pin]
    mapping_lock: Mutex<()>,
    /// The user who has last made a framebuffer of it, or [`NOBODY`].
    user: Atomic<u32>,
    /// What the driver has asked to have dropped when the buffer is freed.
    token: SetOnce<KBox<dyn Send + Sync>>,
}

/// The number that no user has.
const NOBODY: u32 = u32::MAX;

/// The kernel's mapping of a buffer.
///
/// # Invariants
///
/// `raw` maps `len` bytes.
#[derive(Clone, Copy)]
pub(super) struct Mapping {
    raw: bindings::iosys_map,
    len: usize,
}

impl Mapping {
    /// Returns a view of `len` bytes at `offset`, or `ERANGE` if the buffer ends before them.
    #[inline]
    fn view(&self, offset: usize, len: usize) -> Result<IoSysMap<'_, [u8]>> {
        if offset.checked_add(len).is_none_or(|end| end > self.len) {
            return Err(ERANGE);
        }
        // SAFETY: Both members of the union are the address.
        let base = unsafe { self.raw.__bindgen_anon_1.vaddr }.cast::<u8>();
        let bytes = ptr::slice_from_raw_parts_mut(base.wrapping_add(offset), len);
        Ok(if self.raw.is_iomem {
            // SAFETY: By the type invariants and the check above, this is mapped I/O memory.
            unsafe { Mmio::from_raw(MmioRaw::from_bytes(bytes)) }.into()
        } else {
            // SAFETY: By the type invariants and the check above, this is mapped system memory.
            unsafe { SysMem::new(bytes) }.into()
        })
    }
}

// So a pointer to the GEM object is one to the shmem object, and to the `Memory`.
static_assert!(offset_of!(bindings::drm_gem_shmem_object, base) == 0);

impl Memory {
    /// # Safety
    ///
    /// `raw` must be a GEM object of a device of this module that lives for `'a`.
    pub(crate) unsafe fn from_raw<'a>(raw: *mut bindings::drm_gem_object) -> &'a Self {
        // SAFETY: Every such object comes from `create`, and starts a `Self`.
        unsafe { &*raw.cast() }
    }

    #[inline]
    pub(crate) fn as_raw(&self) -> *mut bindings::drm_gem_object {
        self.shmem.get().cast()
    }

    /// Returns its number, which no other buffer has had or will have.
    #[inline]
    pub fn serial(&self) -> u64 {
        self.serial
    }

    /// Returns whether `user` has last made a framebuffer of it, and so can read it anyway.
    #[inline]
    pub fn is_shown_by(&self, user: Kuid) -> bool {
        self.user.load(Relaxed) == user.into_raw().val
    }

    /// Notes that the calling process has made a framebuffer of it.
    #[inline]
    pub(crate) fn note_user(&self) {
        let user = Kuid::current_euid().into_raw().val;
        self.user.store(user, Relaxed);
    }

    /// Returns its size in bytes.
    #[inline]
    pub fn size(&self) -> usize {
        // SAFETY: By the type invariants the object is valid, and its size never changes.
        unsafe { (*self.as_raw()).size }
    }

    /// Returns the reservation that has its fences, which lives as long as `self`.
    pub(super) fn reservation(&self) -> *mut bindings::dma_resv {
        // SAFETY: By the type invariants the object is valid, and the field is constant.
        unsafe { (*self.as_raw()).resv }
    }

    /// Returns the dma-buf that the buffer was imported from.
    #[inline]
    fn imported(&self) -> Option<&DmaBuf> {
        // SAFETY: By the type invariants the object is valid, and the field is constant.
        let attachment = NonNull::new(unsafe { (*self.as_raw()).import_attach })?;
        // SAFETY: The object holds its attachment, and that its dma-buf.
        Some(unsafe { &*(*attachment.as_ptr()).dmabuf.cast() })
    }

    /// Returns whether it is another device's.
    #[inline]
    pub fn is_imported(&self) -> bool {
        self.imported().is_some()
    }

    /// Returns whether it is imported from a device that gives the kernel no way to map it.
    #[inline]
    pub fn is_unmappable(&self) -> bool {
        self.imported().is_some_and(DmaBuf::is_unmappable)
    }

    /// Makes a mapping, which lasts until it is given to [`Self::vunmap`].
    #[inline]
    fn vmap(&self) -> Result<Mapping> {
        if self.is_unmappable() {
            return Err(EOPNOTSUPP);
        }
        let mut raw = bindings::iosys_map::default();
        // SAFETY: The object is valid. The function takes the reservation lock itself.
        to_result(unsafe { bindings::drm_gem_vmap(self.as_raw(), &mut raw) })?;
        let len = self.size();
        // INVARIANT: The whole object was just mapped.
        Ok(Mapping { raw, len })
    }

    /// # Safety
    ///
    /// `mapping` must be from [`Self::vmap`] of this buffer, and no copy of it may be used again.
    #[inline]
    unsafe fn vunmap(&self, mut mapping: Mapping) {
        // SAFETY: The object is valid, and this is one of its mappings that is no longer used.
        unsafe { bindings::drm_gem_vunmap(self.as_raw(), &mut mapping.raw) };
    }

    /// Maps the buffer until it is freed, unless that has been done.
    #[inline]
    pub(super) fn map(&self) -> Result<&Mapping> {
        if self.mapping.as_ref().is_none() {
            let _guard = self.mapping_lock.lock();
            if self.mapping.as_ref().is_none() {
                self.mapping.populate(self.vmap()?);
            }
        }
        self.mapping.as_ref().ok_or(EFAULT)
    }

    /// Returns a dma-buf of the buffer, which holds it, its device and the driver's module.
    ///
    /// It can be mapped only for reading, unless the buffer is imported: then it is the exporter's
    /// own. As with any dma-buf, its holder can add fences to it and have a device write to it.
    #[inline]
    pub fn export(&self) -> Result<ARef<File>> {
        if let Some(buffer) = self.imported() {
            // SAFETY: The dma-buf holds its file.
            let file = unsafe { bindings::get_file(buffer.file()) };
            // SAFETY: That reference is ours, and the file of a dma-buf has no position.
            return Ok(unsafe { adopt(file) });
        }
        // SAFETY: By the type invariants the object is valid, and its device is constant.
        let dev = unsafe { (*self.as_raw()).dev };
        // SAFETY: Whoever lends `self` holds the device, whose driver is static.
        let driver = unsafe { &*(*dev).driver };
        let mut info = bindings::dma_buf_export_info {
            exp_name: driver.name,
            // SAFETY: The driver's file operations are static.
            owner: unsafe { (*driver.fops).owner },
            ops: const { &EXPORT_OPS },
            size: self.size(),
            flags: bindings::O_RDONLY as c_int,
            resv: self.reservation(),
            priv_: self.as_raw().cast(),
        };
        // SAFETY: The dma-buf holds the object, and `owner`, which has the name and the table.
        let buffer = from_err_ptr(unsafe { bindings::drm_gem_dmabuf_export(dev, &mut info) })?;
        // SAFETY: A new dma-buf has one reference, that of its file, which has no position.
        Ok(unsafe { adopt((*buffer).file) })
    }

    /// Returns a sync file that is signalled once the devices now writing to the buffer are done.
    #[inline]
    pub fn fence(&self) -> Result<ARef<File>> {
        let resv = self.reservation();
        let usage = bindings::dma_resv_usage_DMA_RESV_USAGE_WRITE;
        let mut fence = ptr::null_mut();
        // SAFETY: The reservation is valid, and can be read with no lock.
        to_result(unsafe { bindings::dma_resv_get_singleton(resv, usage, &mut fence) })?;
        if fence.is_null() {
            // SAFETY: The function has no requirements.
            fence = unsafe { bindings::dma_fence_get_stub() };
        }
        // SAFETY: Either call has given us a reference to the fence. The sync file takes its own.
        let sync_file = unsafe { bindings::sync_file_create(fence) };
        // SAFETY: Our reference is not used again.
        unsafe { bindings::dma_fence_put(fence) };
        let sync_file = NonNull::new(sync_file).ok_or(ENOMEM)?.as_ptr();
        // SAFETY: A new sync file has one reference, that of its file, which has no position.
        Ok(unsafe { adopt((*sync_file).file) })
    }
}

/// Nearly the callbacks of DRM's own exports, in another table. DRM takes a dma-buf with its own
/// table for the one export of its object, which it keeps and gives to the object's owner.
const EXPORT_OPS: bindings::dma_buf_ops = bindings::dma_buf_ops {
    attach: Some(bindings::drm_gem_map_attach),
    detach: Some(bindings::drm_gem_map_detach),
    map_dma_buf: Some(bindings::drm_gem_map_dma_buf),
    unmap_dma_buf: Some(bindings::drm_gem_unmap_dma_buf),
    release: Some(bindings::drm_gem_dmabuf_release),
    mmap: Some(mmap_read_only),
    vmap: Some(bindings::drm_gem_dmabuf_vmap),
    vunmap: Some(bindings::drm_gem_dmabuf_vunmap),
    ..pin_init::zeroed()
};

/// Refuses to map for writing. The file's mode is not enough: a program could import the dma-buf
/// into a card, and map it there.
///
/// # Safety
///
/// This must be called as the `mmap` callback of a dma-buf with [`EXPORT_OPS`].
#[inline]
unsafe extern "C" fn mmap_read_only(
    buffer: *mut bindings::dma_buf,
    area: *mut bindings::vm_area_struct,
) -> c_int {
    // SAFETY: The area is being set up, so it is ours alone.
    if unsafe { VmaNew::from_raw(area) }
        .try_clear_maywrite()
        .is_err()
    {
        return EACCES.to_errno();
    }
    // SAFETY: The private data of such a dma-buf is a GEM object, as the helper expects.
    unsafe { bindings::drm_gem_dmabuf_mmap(buffer, area) }
}

/// Gives `ENOMEM` unless `len` bytes can be allocated with memory left over for others.
///
/// A large buffer is made of single pages, and the kernel kills processes before it refuses one of
/// those. So this comes before each allocation whose size a client or a device chooses.
#[inline]
pub fn ensure_spare_memory(len: usize) -> Result {
    // SAFETY: The function only reads the system's counters.
    let available = usize::try_from(unsafe { bindings::si_mem_available() }).unwrap_or(0);
    let needed = len.saturating_add(len.min(SZ_32M)) / PAGE_SIZE;
    (needed <= available).then_some(()).ok_or(ENOMEM)
}

/// Defines callbacks that pass a GEM object on to the shmem helper. The helper's own are inline
/// functions, which built-in code cannot wrap while DRM is a module.
macro_rules! forward {
    ($(fn $name:ident($($argument:ident: $kind:ty),*) $(-> $result:ty)? = $helper:ident;)*) => {$(
        /// # Safety
        ///
        /// DRM must call this as the callback of this name, for the object of a [`Memory`].
        #[inline]
        unsafe extern "C" fn $name(raw: *mut bindings::drm_gem_object $(, $argument: $kind)*) $(-> $result)? {
            // SAFETY: The object starts a shmem object. DRM holds the reservation lock for the
            // callbacks whose helpers need it, and the helper of `mmap` takes it itself.
            unsafe { bindings::$helper(raw.cast() $(, $argument)*) }
        }
    )*};
}

forward! {
    fn pin() -> c_int = drm_gem_shmem_pin_locked;
    fn unpin() = drm_gem_shmem_unpin_locked;
    fn get_sg_table() -> *mut bindings::sg_table = drm_gem_shmem_get_sg_table;
    fn vmap(map: *mut bindings::iosys_map) -> c_int = drm_gem_shmem_vmap_locked;
    fn vunmap(map: *mut bindings::iosys_map) = drm_gem_shmem_vunmap_locked;
    fn mmap(area: *mut bindings::vm_area_struct) -> c_int = drm_gem_shmem_mmap;
}

/// # Safety
///
/// DRM must call this as the `print_info` callback, for the object of a [`Memory`].
#[inline]
unsafe extern "C" fn print_info(
    printer: *mut bindings::drm_printer,
    indent: c_uint,
    raw: *const bindings::drm_gem_object,
) {
    // SAFETY: The object is a shmem object, and the printer is DRM's.
    unsafe { bindings::drm_gem_shmem_print_info(raw.cast(), printer, indent) }
}

/// The `gem_create_object` callback. The shmem helper initializes the result, or else gives it to
/// `kfree()`.
pub(crate) extern "C" fn create<T: Driver>(
    _dev: *mut bindings::drm_device,
    _size: usize,
) -> *mut bindings::drm_gem_object {
    static SERIALS: Atomic<u64> = Atomic::new(0);

    let funcs = const {
        &bindings::drm_gem_object_funcs {
            free: Some(free::<T>),
            print_info: Some(print_info),
            pin: Some(pin),
            unpin: Some(unpin),
            get_sg_table: Some(get_sg_table),
            vmap: Some(vmap),
            vunmap: Some(vunmap),
            mmap: Some(mmap),
            vm_ops: &raw const bindings::drm_gem_shmem_vm_ops,
            ..pin_init::zeroed()
        }
    };
    let memory = pin_init!(Memory {
        shmem <- pin_init::init_zeroed(),
        serial: SERIALS.fetch_add(1, Relaxed),
        mapping: SetOnce::new(),
        mapping_lock <- new_mutex!(()),
        user: Atomic::new(NOBODY),
        token: SetOnce::new(),
    });
    KBox::pin_init(memory, GFP_KERNEL).map_or_else(Error::to_ptr, |memory| {
        // SAFETY: The box never moves. It comes from `kmalloc()`, and has nothing else to drop yet.
        let memory = unsafe { Pin::into_inner_unchecked(memory) };
        let raw = KBox::into_raw(memory).cast::<bindings::drm_gem_object>();
        // SAFETY: The object is ours alone, and the table is static.
        unsafe { (*raw).funcs = funcs };
        raw
    })
}

/// # Safety
///
/// `raw` must come from `create::<T>`, be initialized, and have lost its last reference.
unsafe extern "C" fn free<T: Driver>(raw: *mut bindings::drm_gem_object) {
    // SAFETY: The object is freed only at the end of this function.
    let memory = unsafe { Memory::from_raw(raw) };
    // A driver keeps nothing for a buffer that has no lasting mapping.
    if let Some(&mapping) = memory.mapping.as_ref() {
        // SAFETY: The device is still held by the file, dma-buf, framebuffer or canvas that held
        // the object, or else it is freeing its own states, with its gate shut.
        let config = unsafe { ModeConfig::<T>::from_raw((*raw).dev) };
        config.with_data(|data| T::buffer_destroyed(data, memory.serial));
        // SAFETY: The mapping is this buffer's, and no framebuffer is left to use it.
        unsafe { memory.vunmap(mapping) };
    }
    // SAFETY: The buffer is ours alone, and `drm_gem_shmem_free()` drops none of its fields.
    let _token = unsafe { ptr::read(&memory.token) };
    // SAFETY: The object has lost its last reference. The helper frees the whole allocation.
    unsafe { bindings::drm_gem_shmem_free(raw.cast()) };
}

/// The type of a KMS driver's GEM objects, which the C helpers create and free by themselves.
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
        // SAFETY: The trait requires a GEM object of this type that lives for `'a`, and `Self` is a
        // transparent wrapper of one.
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
pub(crate) unsafe extern "C" fn create_dumb<T: Driver>(
    file: *mut bindings::drm_file,
    dev: *mut bindings::drm_device,
    args: *mut bindings::drm_mode_create_dumb,
) -> c_int {
    // SAFETY: The file holds the device, which is one of `T`.
    let pitches = unsafe { ModeConfig::<T>::from_raw(dev) }.pitches;
    // SAFETY: The arguments are this call's own copy.
    let args = unsafe { &mut *args };
    let align = pitches.align_of(args.width, args.height);
    let width = args.width;
    let pixel_bytes = args.bpp.div_ceil(8);
    let step = align.checked_shr(pixel_bytes.trailing_zeros()).unwrap_or(1);
    let Some(padded) = width.checked_next_multiple_of(step.max(1)) else {
        return EINVAL.to_errno();
    };
    args.width = padded;
    // SAFETY: These are the arguments of the callback that the helper implements.
    let result = unsafe { bindings::drm_gem_shmem_dumb_create(file, dev, args) };
    args.width = width;
    result
}
