// SPDX-License-Identifier: GPL-2.0

//! The memory behind framebuffers: dumb buffers and imported dma-bufs.
//!
//! C header: [`include/drm/drm_gem_shmem_helper.h`](srctree/include/drm/drm_gem_shmem_helper.h)

use super::Driver;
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
    error::to_result,
    new_mutex,
    page::PAGE_SIZE,
    prelude::*,
    sizes::SZ_32M,
    sync::{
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
    ptr::NonNull, //
};

pub mod framebuffer;
mod pages;
pub(super) mod share;

/// A GEM shmem object, with what is kept for it from one framebuffer to the next.
///
/// Compositors make a new framebuffer around the same buffer for each frame. So it is the buffer
/// that is mapped, and it stays mapped until it is freed. An import is mapped by its first
/// framebuffer, and any other buffer by the first commit that uses it.
///
/// # Invariants
///
/// - `shmem` is a valid object once DRM has initialized it, and its size never changes.
/// - `map`, once set, is a mapping of that whole object.
#[repr(C)]
#[pin_data]
pub struct Memory {
    #[pin]
    shmem: Opaque<bindings::drm_gem_shmem_object>,
    serial: u64,
    map: SetOnce<Map>,
    /// Makes a second user wait until `map` is set.
    #[pin]
    mapping: Mutex<()>,
    /// The user who has last made a framebuffer of it, or [`NOBODY`].
    user: Atomic<u32>,
    /// What the driver has asked to have dropped when the buffer is freed.
    pub(crate) token: SetOnce<KBox<dyn Send + Sync>>,
}

/// The number that no user has.
const NOBODY: u32 = u32::MAX;

struct Map(bindings::iosys_map);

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

    /// Returns the dma-buf that the buffer was imported from, which lives as long as `self`.
    #[inline]
    pub(crate) fn imported(&self) -> Option<NonNull<bindings::dma_buf>> {
        // SAFETY: The object holds its attachment, and that its dma-buf. Both fields are constant.
        unsafe { NonNull::new((*NonNull::new((*self.as_raw()).import_attach)?.as_ptr()).dmabuf) }
    }

    /// Returns whether the buffer is another DRM driver's, which has no way to map it. The dma-buf
    /// core would warn if it were asked to.
    #[inline]
    fn is_unmappable(&self) -> bool {
        let Some(buffer) = self.imported().map(NonNull::as_ptr) else {
            return false;
        };
        let generic = bindings::drm_gem_dmabuf_vmap as *const ();
        // SAFETY: The object holds the dma-buf, whose table is constant. The private data of one
        // with DRM's generic callback is a GEM object, which it holds and whose table is constant.
        unsafe {
            let theirs = (*buffer).priv_.cast::<bindings::drm_gem_object>();
            ((*(*buffer).ops).vmap).is_some_and(|vmap| vmap as *const () == generic)
                && (*(*theirs).funcs).vmap.is_none()
        }
    }

    /// Maps the buffer, unless it is mapped.
    #[inline]
    pub(crate) fn map(&self) -> Result<&bindings::iosys_map> {
        if self.map.as_ref().is_none() {
            if self.is_unmappable() {
                return Err(EINVAL);
            }
            let _guard = self.mapping.lock();
            if self.map.as_ref().is_none() {
                let mut map = bindings::iosys_map::default();
                // SAFETY: The object is valid. The function takes the reservation lock itself.
                to_result(unsafe { bindings::drm_gem_vmap(self.as_raw(), &mut map) })?;
                // INVARIANT: The whole object was just mapped.
                self.map.populate(Map(map));
            }
        }
        self.map.as_ref().map(|map| &map.0).ok_or(EFAULT)
    }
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
        map: SetOnce::new(),
        mapping <- new_mutex!(()),
        user: Atomic::new(NOBODY),
        token: SetOnce::new(),
    });
    KBox::pin_init(memory, GFP_KERNEL).map_or_else(Error::to_ptr, |memory| {
        // SAFETY: The box comes from `kmalloc()`, does not move, and has nothing else to drop. Its
        // object is ours alone, and the table is static.
        unsafe {
            let raw = KBox::into_raw(Pin::into_inner_unchecked(memory))
                .cast::<bindings::drm_gem_object>();
            (*raw).funcs = funcs;
            raw
        }
    })
}

/// # Safety
///
/// `raw` must come from `create::<T>`, be initialized, and have lost its last reference.
unsafe extern "C" fn free<T: Driver>(raw: *mut bindings::drm_gem_object) {
    // SAFETY: The object is ours alone. Its device is one of a `Setup<T>`, which is still held by
    // the file, dma-buf, framebuffer or canvas that held the object, or is freeing its own states.
    // No framebuffer is left to use the mapping.
    unsafe {
        let memory = Memory::from_raw(raw);
        let (serial, map) = (memory.serial, memory.map.as_ref().map(|map| map.0));
        // A buffer that was never mapped is one that the driver has never been given.
        if let Some(mut map) = map {
            super::with_data::<T, _>((*raw).dev, |data| T::buffer_destroyed(data, serial));
            bindings::drm_gem_vunmap(raw, &mut map);
        }
    }
    // SAFETY: The buffer is ours alone, and `drm_gem_shmem_free()` drops none of its fields.
    let _token = unsafe { (&raw const (*raw.cast::<Memory>()).token).read() };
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
    // SAFETY: The file holds the device, and the arguments are this call's own copy.
    let (align, args) = unsafe { (super::device::<T>(dev).pitch_align, &mut *args) };
    let (width, pixel_bytes) = (args.width, args.bpp.div_ceil(8));
    let step = align.checked_shr(pixel_bytes.trailing_zeros()).unwrap_or(1);
    let Some(padded) = width.checked_next_multiple_of(step.max(1)) else {
        return EINVAL.to_errno();
    };
    args.width = padded;
    // SAFETY: These are the arguments that DRM passed to this callback. The helper needs no lock,
    // and checks the size itself.
    let result = unsafe { bindings::drm_gem_shmem_dumb_create(file, dev, args) };
    args.width = width;
    result
}
