// SPDX-License-Identifier: GPL-2.0

//! The private object: atomic state that belongs to no single CRTC.

use crate::{
    bindings,
    drm::kms::{
        Driver,
        Setup, //
    },
    error::to_result,
    prelude::*,
    types::Opaque, //
};
use core::ptr;

/// A state of the private object.
#[repr(C)]
pub(crate) struct State<T: Driver> {
    raw: Opaque<bindings::drm_private_state>,
    pub(crate) data: T::Private,
}

impl<T: Driver> State<T> {
    const FUNCS: bindings::drm_private_state_funcs = bindings::drm_private_state_funcs {
        atomic_create_state: Some(Self::create),
        atomic_duplicate_state: Some(Self::duplicate),
        atomic_destroy_state: Some(Self::destroy),
        atomic_print_state: None,
    };

    /// Allocates a state whose C part is zeroed.
    fn allocate(data: T::Private) -> Result<*mut bindings::drm_private_state> {
        let raw = Opaque::zeroed();
        Ok(KBox::into_raw(KBox::new(Self { raw, data }, GFP_KERNEL)?).cast())
    }

    /// # Safety
    ///
    /// `object` must be the private object of a device of `T`.
    unsafe extern "C" fn create(
        object: *mut bindings::drm_private_obj,
    ) -> *mut bindings::drm_private_state {
        Self::allocate(T::Private::default())
            // SAFETY: The object is valid, and the state is new.
            .inspect(|&state| unsafe {
                bindings::__drm_atomic_helper_private_obj_create_state(object, state)
            })
            .unwrap_or_else(Error::to_ptr)
    }

    /// # Safety
    ///
    /// `object` must be the private object of a device of `T`, and be locked.
    unsafe extern "C" fn duplicate(
        object: *mut bindings::drm_private_obj,
    ) -> *mut bindings::drm_private_state {
        // SAFETY: The lock keeps the current state, which is a `Self`.
        let current = unsafe { &*(*object).state.cast::<Self>() };
        Self::allocate(current.data.clone())
            // SAFETY: The object is locked, and the state is new.
            .inspect(|&state| unsafe {
                bindings::__drm_atomic_helper_private_obj_duplicate_state(object, state)
            })
            .unwrap_or(ptr::null_mut())
    }

    /// # Safety
    ///
    /// `state` must come from `allocate`, and be no longer in use.
    unsafe extern "C" fn destroy(
        _object: *mut bindings::drm_private_obj,
        state: *mut bindings::drm_private_state,
    ) {
        // SAFETY: This is the box that `allocate` gave up.
        drop(unsafe { KBox::from_raw(state.cast::<Self>()) });
    }
}

/// Creates the private object of a device, which is freed with it.
pub(crate) fn create<T: Driver>(setup: &Setup<T>) -> Result<*mut bindings::drm_private_obj> {
    /// # Safety
    ///
    /// `object` must be an initialized private object that is no longer in use.
    #[inline]
    unsafe extern "C" fn release(_dev: *mut bindings::drm_device, object: *mut c_void) {
        // SAFETY: The action is added only for an initialized object. It runs as the device is
        // freed, when no commit is left to use the object.
        unsafe { bindings::drm_atomic_private_obj_fini(object.cast()) };
    }

    let dev = setup.objects.dev;
    let object = setup.allocate::<bindings::drm_private_obj>()?.as_ptr();
    let funcs = const { &State::<T>::FUNCS };
    // SAFETY: The device is not registered, and after a failure its list of these is never read.
    to_result(unsafe { bindings::drm_atomic_private_obj_init(dev, object, funcs) })?;
    let name = c"private object".as_char_ptr();
    // SAFETY: Actions run last to first, so the object's memory outlives this one.
    to_result(unsafe {
        bindings::__drmm_add_action_or_reset(dev, Some(release), object.cast(), name)
    })?;
    Ok(object)
}
