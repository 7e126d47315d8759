// SPDX-License-Identifier: GPL-2.0

//! Moving a cursor at once, with no wait for a vblank or for the flips of its CRTC.
//!
//! Only DRM's legacy calls can do that. An atomic commit is part of a frame, whatever it changes.

use crate::{
    bindings,
    drm::kms::{
        self,
        object::{
            crtc,
            plane, //
        },
        Driver, //
    },
    prelude::*, //
};

pub(crate) const fn helper_funcs<T: Driver>() -> bindings::drm_plane_helper_funcs {
    bindings::drm_plane_helper_funcs {
        atomic_async_check: Some(check::<T>),
        atomic_async_update: Some(update::<T>),
        ..pin_init::zeroed()
    }
}

/// Has DRM carry `raw` out at once if it only moves a cursor, and returns whether it will.
///
/// # Safety
///
/// `raw` must be a commit of `dev` that is being checked, and none of its states may be borrowed.
#[inline]
pub(crate) unsafe fn take_move(
    dev: *mut bindings::drm_device,
    raw: *mut bindings::drm_atomic_commit,
) -> bool {
    // SAFETY: The commit is this thread's alone, and the helper is meant for its check.
    unsafe {
        let moves =
            (*raw).legacy_cursor_update() && bindings::drm_atomic_helper_async_check(dev, raw) == 0;
        (*raw).set_async_update(moves);
        moves
    }
}

/// Returns the current and the new state of `plane`, and the driver's current data of its CRTC.
///
/// # Safety
///
/// `raw` must be a commit for a device of `T` that leaves `plane` on the CRTC that it is on. It must
/// hold its locks for `'a`, and not have become the current state.
unsafe fn states<'a, T: Driver>(
    plane: *mut bindings::drm_plane,
    raw: *mut bindings::drm_atomic_commit,
) -> ([*mut bindings::drm_plane_state; 2], &'a T::CrtcData) {
    // SAFETY: The commit has an entry for each plane. With a plane it locks that plane's CRTC, which
    // keeps the CRTC's current state, and the data of a current state never changes.
    unsafe {
        let new = (*(*raw).planes.add((*plane).index as usize)).new_state;
        let crtc = &*(*(*new).crtc).state.cast::<crtc::State<T>>();
        ([(*plane).state, new], crtc.data())
    }
}

/// # Safety
///
/// DRM must call this as the `atomic_async_check` callback, for a device of `T`.
unsafe extern "C" fn check<T: Driver>(
    plane: *mut bindings::drm_plane,
    raw: *mut bindings::drm_atomic_commit,
    is_flip: bool,
) -> c_int {
    if is_flip {
        return EINVAL.to_errno();
    }
    // SAFETY: Unless it asks about a flip, DRM has checked that the plane stays on its CRTC.
    let (states, data) = unsafe { states::<T>(plane, raw) };
    // Apart from the position, this is all that a legacy call can change.
    let [old, new] = states.map(|raw| {
        // SAFETY: The commit's locks keep both states, and nothing changes them meanwhile.
        let state = unsafe { &*raw.cast::<plane::State>() };
        let (buffer, place) = (state.framebuffer(), state.destination());
        (
            buffer.map(|fb| fb.as_raw()),
            state.source(),
            place.width,
            place.height,
        )
    });
    match old == new && T::can_move_cursor(data) {
        true => 0,
        false => EINVAL.to_errno(),
    }
}

/// # Safety
///
/// DRM must call this as the `atomic_async_update` callback, for a registered device of `T`.
unsafe extern "C" fn update<T: Driver>(
    plane: *mut bindings::drm_plane,
    raw: *mut bindings::drm_atomic_commit,
) {
    // SAFETY: The commit has passed `check`. A plane's current position is read only under its lock
    // or its CRTC's, and this thread holds both.
    unsafe {
        let ([old, new], crtc) = states::<T>(plane, raw);
        let position = ((*new).crtc_x, (*new).crtc_y);
        ((*old).crtc_x, (*old).crtc_y) = position;
        kms::with_data::<T, _>((*plane).dev, |data| T::move_cursor(data, crtc, position));
    }
}
