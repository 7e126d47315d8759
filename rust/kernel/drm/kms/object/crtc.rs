// SPDX-License-Identifier: GPL-2.0

//! CRTCs and their state.
//!
//! C header: [`include/drm/drm_crtc.h`](srctree/include/drm/drm_crtc.h)

use super::vblank;
use crate::{
    bindings,
    drm::kms::{
        atomic::check,
        quirks::crc,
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
use core::{
    ptr::{
        self,
        NonNull, //
    },
    slice, //
};

/// What a CRTC has.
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
    /// # Safety
    ///
    /// `raw` must be a CRTC from [`Setup::add_crtc`] that lives for `'a`.
    pub(crate) unsafe fn from_raw<'a>(raw: *mut bindings::drm_crtc) -> &'a Self {
        // SAFETY: Such a CRTC is the first field of a `Self`.
        unsafe { &*raw.cast() }
    }

    pub(crate) fn as_raw(&self) -> *mut bindings::drm_crtc {
        self.raw.get()
    }

    /// Returns the id by which user space knows it.
    pub fn id(&self) -> u32 {
        // SAFETY: The CRTC is initialized, and its id is constant.
        unsafe { (*self.as_raw()).base.id }
    }

    /// Returns whether it has a mode. The caller must hold none of DRM's locks.
    #[inline]
    pub(crate) fn is_enabled(&self) -> bool {
        let raw = self.as_raw();
        // SAFETY: With no context, the lock is a plain mutex. It keeps the state, which a CRTC has
        // from before anything but its `Setup` can reach it.
        unsafe {
            bindings::drm_modeset_lock(&raw mut (*raw).mutex, ptr::null_mut());
            let enabled = (*(*raw).state).enable;
            bindings::drm_modeset_unlock(&raw mut (*raw).mutex);
            enabled
        }
    }

    /// Sets the CRC of the picture. While it is `None` frames wait, and then report the next value.
    pub fn set_crc(&self, crc: Option<u32>) {
        self.crc.set(crc);
    }
}

impl<T: Driver> Setup<T> {
    const CRTC_FUNCS: bindings::drm_crtc_funcs = bindings::drm_crtc_funcs {
        set_config: Some(check::set_config::<T>),
        page_flip: Some(bindings::drm_atomic_helper_page_flip),
        atomic_create_state: Some(State::<T>::create),
        atomic_duplicate_state: Some(State::<T>::duplicate),
        atomic_destroy_state: Some(State::<T>::destroy),
        ..vblank::FUNCS
    };

    /// Adds a CRTC and returns its index.
    pub fn add_crtc(&mut self, config: &Config) -> Result<usize> {
        let index = Self::next_index(self.objects.crtcs.len())?;
        let plane = |index| self.objects.plane(index).map(|p| p.as_raw()).ok_or(EINVAL);
        let funcs = if config.crc {
            const { &crc::add_to::<T>(Self::CRTC_FUNCS) }
        } else {
            const { &Self::CRTC_FUNCS }
        };

        // SAFETY: The device is not registered, the planes are its own, and the table is static.
        // The other fields of a `Crtc` are valid when zeroed.
        let crtc = from_err_ptr(unsafe {
            bindings::__drmm_crtc_alloc_with_planes(
                self.objects.dev,
                size_of::<Crtc>(),
                0,
                plane(config.primary)?,
                config.cursor.map_or(Ok(ptr::null_mut()), plane)?,
                funcs,
                ptr::null(),
            )
        })?
        .cast::<bindings::drm_crtc>();
        // SAFETY: The CRTC is initialized and ours alone, and the table is static.
        unsafe { (*crtc).helper_private = const { &vblank::HELPER_FUNCS } };
        // INVARIANT: It is a managed CRTC of this device, and DRM numbers CRTCs as they come.
        let entry = NonNull::new(crtc.cast()).ok_or(ENOMEM)?;
        self.objects.crtcs.push_within_capacity(entry)?;

        // SAFETY: The CRTC is initialized, and its device is not registered.
        unsafe { crc::init(Crtc::from_raw(crtc)) }?;
        if config.gamma_size > 0 {
            // SAFETY: The CRTC is initialized, and its device is not registered.
            unsafe {
                let size = config.gamma_size;
                to_result(bindings::drm_mode_crtc_set_gamma_size(crtc, size.into()))?;
                bindings::drm_crtc_enable_color_mgmt(crtc, 0, false, size.into());
            }
        }
        Ok(index)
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
    pub(crate) fn as_raw(&self) -> *mut bindings::drm_crtc_state {
        self.raw.get()
    }

    /// Returns what [`Driver::check`] and [`Driver::prepare`] stored.
    pub fn data(&self) -> &T::CrtcData {
        &self.data
    }

    /// Returns the mode that the client set, or `None` if the CRTC is disabled.
    pub fn mode(&self) -> Option<Mode> {
        let raw = self.as_raw();
        // SAFETY: By the type invariants the fields are valid and do not change.
        unsafe { (*raw).enable.then(|| Mode::from_raw(&(*raw).mode)) }
    }

    /// Returns whether the CRTC is running. One with a mode that is not is blanked.
    pub fn active(&self) -> bool {
        // SAFETY: By the type invariants the field is valid and does not change.
        unsafe { (*self.as_raw()).active }
    }

    /// Returns `VRR_ENABLED`.
    pub fn wants_variable_rate(&self) -> bool {
        // SAFETY: By the type invariants the field is valid and does not change.
        unsafe { (*self.as_raw()).vrr_enabled }
    }

    /// Returns whether the commit changes the mode or the connectors.
    pub fn rerouted(&self) -> bool {
        // SAFETY: By the type invariants the state is valid, and its flags do not change.
        unsafe { bindings::drm_crtc_state_rerouted(self.as_raw()) }
    }

    /// Returns the red, green and blue of each entry of the gamma table. The client chooses how
    /// many there are.
    pub fn gamma(&self) -> Option<impl ExactSizeIterator<Item = [u16; 3]> + '_> {
        // SAFETY: The state holds its blob, which has `length` aligned bytes that never change.
        let entries = unsafe {
            let blob = NonNull::new((*self.as_raw()).gamma_lut)?.as_ptr();
            let count = (*blob).length / size_of::<bindings::drm_color_lut>();
            slice::from_raw_parts((*blob).data.cast::<bindings::drm_color_lut>(), count)
        };
        Some(entries.iter().map(|e| [e.red, e.green, e.blue]))
    }

    /// Returns whether `other` has the very same gamma table.
    pub fn has_gamma_of(&self, other: &Self) -> bool {
        // SAFETY: By the type invariants the fields are valid and do not change.
        unsafe { (*self.as_raw()).gamma_lut == (*other.as_raw()).gamma_lut }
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
        // SAFETY: The state is initialized, and is the box that `allocate` gave up.
        unsafe {
            bindings::__drm_atomic_helper_crtc_destroy_state(state);
            drop(KBox::from_raw(state.cast::<Self>()));
        }
    }
}
