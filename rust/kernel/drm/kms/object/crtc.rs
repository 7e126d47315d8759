// SPDX-License-Identifier: GPL-2.0

//! CRTCs and their state.
//!
//! C header: [`include/drm/drm_crtc.h`](srctree/include/drm/drm_crtc.h)

use super::{
    blob_bytes,
    plane::Plane,
    vblank, //
};
use crate::{
    bindings,
    drm::kms::{
        quirks::{
            crc,
            origin, //
        },
        Driver,
        Mode,
        Setup, //
    },
    error::{
        from_err_ptr,
        to_result, //
    },
    prelude::*,
    types::Opaque, //
};
use core::ptr::{
    self,
    NonNull, //
};

/// The configuration of a CRTC.
pub struct Config {
    /// The index of its primary plane.
    pub primary: usize,
    /// The index of its cursor plane.
    pub cursor: Option<usize>,
    /// The entries of its gamma table, or zero for none.
    pub gamma_size: u16,
    /// Whether it reports a CRC for each frame, through debugfs.
    pub crc: bool,
}

/// A CRTC.
///
/// # Invariants
///
/// `raw` is an initialized CRTC.
#[repr(C)]
pub struct Crtc {
    raw: Opaque<bindings::drm_crtc>,
    pub(crate) timer: vblank::Timer,
    pub(crate) crc: crc::Source,
}

impl Crtc {
    /// Creates a CRTC of `setup`'s device, which frees it.
    pub(crate) fn create<T: Driver>(setup: &Setup<T>, config: &Config) -> Result<NonNull<Self>> {
        let plane = |index| setup.objects.plane(index).map(Plane::as_raw).ok_or(EINVAL);
        let primary = plane(config.primary)?;
        let cursor = config.cursor.map_or(Ok(ptr::null_mut()), plane)?;
        let funcs = if config.crc {
            const { &crc::add_to::<T>(State::<T>::FUNCS) }
        } else {
            const { &State::<T>::FUNCS }
        };
        let dev = setup.objects.dev;
        let size = size_of::<Self>();
        let name = ptr::null();
        // SAFETY: The device is not registered, the planes are its own, and the table is static.
        let raw = unsafe {
            bindings::__drmm_crtc_alloc_with_planes(dev, size, 0, primary, cursor, funcs, name)
        };
        let raw = from_err_ptr(raw)?.cast::<bindings::drm_crtc>();
        // SAFETY: The CRTC is initialized and ours alone, and the table is static.
        unsafe { (*raw).helper_private = const { &vblank::HELPER_FUNCS } };
        // SAFETY: The allocation is a whole `Self`, whose other fields are valid when zeroed.
        let crtc = unsafe { Self::from_raw(raw) };
        // SAFETY: The CRTC is new, and its device is not registered.
        unsafe { crc::init(crtc) }?;
        if config.gamma_size > 0 {
            let size = config.gamma_size;
            // SAFETY: The CRTC is new, and its device is not registered.
            to_result(unsafe { bindings::drm_mode_crtc_set_gamma_size(raw, size.into()) })?;
            // SAFETY: The CRTC is new, and its device is not registered.
            unsafe { bindings::drm_crtc_enable_color_mgmt(raw, 0, false, size.into()) };
        }
        Ok(crtc.into())
    }

    object_methods!(bindings::drm_crtc);

    /// Returns the index of its primary plane.
    pub(crate) fn primary(&self) -> usize {
        // SAFETY: The CRTC was created with a primary plane, which lives as long as their device.
        unsafe { Plane::from_raw((*self.as_raw()).primary) }.index()
    }

    /// Returns its current state.
    ///
    /// # Safety
    ///
    /// Its device must be one of `T`, and its lock must be held while the result is used.
    pub(crate) unsafe fn state<T: Driver>(&self) -> &State<T> {
        // SAFETY: The lock keeps the state, which a device of `T` has made as a `State<T>`.
        unsafe { &*(*self.as_raw()).state.cast() }
    }

    /// Returns whether it has a mode. The caller must hold none of DRM's locks.
    #[inline]
    pub(crate) fn is_enabled(&self) -> bool {
        let raw = self.as_raw();
        // SAFETY: With no context, the lock is a plain mutex.
        unsafe { bindings::drm_modeset_lock(&raw mut (*raw).mutex, ptr::null_mut()) };
        // SAFETY: The lock keeps the state, which a CRTC has from `Setup::finish` on.
        let enabled = unsafe { (*(*raw).state).enable };
        // SAFETY: This thread has taken the lock above.
        unsafe { bindings::drm_modeset_unlock(&raw mut (*raw).mutex) };
        enabled
    }

    /// Sets the CRC of the picture. While it is `None` frames wait, and then report the next value.
    pub fn set_crc(&self, crc: Option<u32>) {
        self.crc.set(crc);
    }
}

/// The state of a CRTC.
///
/// # Invariants
///
/// `raw` is a valid state of a CRTC of this module, and what the methods read from it does not
/// change while it is borrowed.
#[repr(C)]
#[pin_data]
pub struct State<T: Driver> {
    #[pin]
    raw: Opaque<bindings::drm_crtc_state>,
    pub(crate) data: T::CrtcData,
}

impl<T: Driver> State<T> {
    const FUNCS: bindings::drm_crtc_funcs = bindings::drm_crtc_funcs {
        set_config: Some(origin::set_config::<T>),
        page_flip: Some(bindings::drm_atomic_helper_page_flip),
        atomic_create_state: Some(Self::create),
        atomic_duplicate_state: Some(Self::duplicate),
        atomic_destroy_state: Some(Self::destroy),
        ..vblank::FUNCS
    };

    pub(crate) fn as_raw(&self) -> *mut bindings::drm_crtc_state {
        self.raw.get()
    }

    pub(crate) fn crtc(&self) -> &Crtc {
        // SAFETY: A CRTC outlives its states.
        unsafe { Crtc::from_raw((*self.as_raw()).crtc) }
    }

    pub(crate) fn plane_mask(&self) -> u32 {
        field!(self, plane_mask)
    }

    pub(crate) fn connector_mask(&self) -> u32 {
        field!(self, connector_mask)
    }

    pub(crate) fn mode_blob(&self) -> *mut bindings::drm_property_blob {
        field!(self, mode_blob)
    }

    /// Returns the commit that has set the state, or null. The state holds a reference to it.
    pub(crate) fn last_commit(&self) -> *mut bindings::drm_crtc_commit {
        field!(self, commit)
    }

    pub(crate) fn is_enabled(&self) -> bool {
        field!(self, enable)
    }

    pub(crate) fn needs_modeset(&self) -> bool {
        // SAFETY: By the type invariants the state is valid, and its flags do not change.
        unsafe { bindings::drm_atomic_crtc_needs_modeset(self.as_raw()) }
    }

    /// Returns what [`Driver::check`] and [`Driver::prepare`] stored.
    pub fn data(&self) -> &T::CrtcData {
        &self.data
    }

    /// Returns the mode that the client set, or `None` if the CRTC is disabled.
    pub fn mode(&self) -> Option<Mode> {
        // SAFETY: By the type invariants the field is valid and does not change.
        let mode = unsafe { &(*self.as_raw()).mode };
        self.is_enabled().then(|| Mode::from_raw(mode))
    }

    /// Returns whether the CRTC is running. One with a mode that is not is blanked.
    pub fn active(&self) -> bool {
        field!(self, active)
    }

    /// Returns `VRR_ENABLED`.
    pub fn wants_variable_rate(&self) -> bool {
        field!(self, vrr_enabled)
    }

    /// Returns whether the commit changes the mode or the connectors.
    pub fn rerouted(&self) -> bool {
        // SAFETY: By the type invariants the state is valid, and its flags do not change.
        unsafe { bindings::drm_crtc_state_rerouted(self.as_raw()) }
    }

    /// Returns the red, green and blue of each entry of the gamma table. The client chooses how
    /// many there are.
    pub fn gamma(&self) -> Option<impl ExactSizeIterator<Item = [u16; 3]> + '_> {
        // SAFETY: The state holds its blob, if it has one.
        let bytes = unsafe { blob_bytes((*self.as_raw()).gamma_lut) }?;
        let entries = bytes.chunks_exact(size_of::<bindings::drm_color_lut>());
        Some(
            entries.map(|entry| [0, 2, 4].map(|at| u16::from_ne_bytes([entry[at], entry[at + 1]]))),
        )
    }

    /// Returns whether `other` has the very same gamma table.
    pub fn has_gamma_of(&self, other: &Self) -> bool {
        field!(self, gamma_lut) == field!(other, gamma_lut)
    }

    /// Allocates a state whose C part is zeroed.
    fn allocate() -> Result<*mut bindings::drm_crtc_state> {
        let state = try_pin_init!(Self {
            raw <- pin_init::init_zeroed(),
            data: T::CrtcData::default(),
        });
        let state = KBox::pin_init(state, GFP_KERNEL)?;
        // SAFETY: The box does not move until `destroy` frees it.
        Ok(KBox::into_raw(unsafe { Pin::into_inner_unchecked(state) }).cast())
    }

    /// # Safety
    ///
    /// `crtc` must be a CRTC of a device of `T`.
    unsafe extern "C" fn create(crtc: *mut bindings::drm_crtc) -> *mut bindings::drm_crtc_state {
        Self::allocate()
            // SAFETY: The CRTC is valid, and the state is new.
            .inspect(|&state| unsafe { bindings::__drm_atomic_helper_crtc_state_init(state, crtc) })
            .unwrap_or_else(Error::to_ptr)
    }

    /// # Safety
    ///
    /// `crtc` must be a CRTC of a device of `T`, and be locked.
    unsafe extern "C" fn duplicate(crtc: *mut bindings::drm_crtc) -> *mut bindings::drm_crtc_state {
        Self::allocate()
            // SAFETY: The CRTC is locked and has a state, and `state` is new.
            .inspect(|&state| unsafe {
                bindings::__drm_atomic_helper_crtc_duplicate_state(crtc, state)
            })
            .unwrap_or(ptr::null_mut())
    }

    /// # Safety
    ///
    /// `state` must come from `create` or `duplicate`, and be no longer in use.
    unsafe extern "C" fn destroy(_: *mut bindings::drm_crtc, state: *mut bindings::drm_crtc_state) {
        // SAFETY: The state is initialized, and no longer in use.
        unsafe { bindings::__drm_atomic_helper_crtc_destroy_state(state) };
        // SAFETY: This is the box that `allocate` gave up.
        drop(unsafe { KBox::from_raw(state.cast::<Self>()) });
    }
}
