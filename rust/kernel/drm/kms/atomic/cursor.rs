// SPDX-License-Identifier: GPL-2.0

//! Moving a cursor at once, with no wait for a vblank or for the flips of its CRTC.
//!
//! Only DRM's legacy calls can do that. An atomic commit is part of a frame, whatever it changes.

use crate::{
    bindings,
    drm::kms::{
        crtc,
        plane::{
            self,
            Plane, //
        },
        Check,
        Driver, //
    },
    error::from_result,
    prelude::*, //
};

/// A move of a cursor, for [`Driver::move_cursor`].
#[derive(Clone, Copy, Debug)]
pub struct CursorMove {
    /// The index of its CRTC.
    pub crtc: usize,
    /// Where the top left corner of its plane goes.
    pub position: (i32, i32),
    /// The earliest time of the CRTC's next vblank, on the monotonic clock.
    pub vblank_ns: i64,
}

pub(crate) const fn helper_funcs<T: Driver>() -> bindings::drm_plane_helper_funcs {
    bindings::drm_plane_helper_funcs {
        atomic_async_check: Some(check::<T>),
        atomic_async_update: Some(update::<T>),
        ..pin_init::zeroed()
    }
}

/// Has DRM carry the commit out at once if it only moves a cursor, and returns whether it will.
pub(super) fn make_async<T: Driver>(check: &mut Check<'_, T>) -> bool {
    let raw = check.commit.raw;
    let dev = check.commit.objects.dev;
    // SAFETY: Only this thread has the commit.
    let is_legacy = unsafe { (*raw).legacy_cursor_update() };
    // SAFETY: The commit holds its locks, and none of its states is borrowed.
    let is_move = is_legacy && unsafe { bindings::drm_atomic_helper_async_check(dev, raw) } == 0;
    // SAFETY: Only this thread has the commit.
    unsafe { (*raw).set_async_update(is_move) };
    is_move
}

/// Returns the current and the new state of `plane`, and the current state of its CRTC.
fn states<'a, T: Driver>(
    check: &'a Check<'_, T>,
    plane: &Plane,
) -> Option<(&'a plane::State, &'a plane::State, &'a crtc::State<T>)> {
    let (old, new) = check.plane(plane.index())?;
    let (crtc, _) = check.crtc(new.crtc()?.index())?;
    Some((old, new, crtc))
}

/// # Safety
///
/// DRM must call this as the `atomic_async_check` callback, for a device of `T`.
unsafe extern "C" fn check<T: Driver>(
    plane: *mut bindings::drm_plane,
    raw: *mut bindings::drm_atomic_commit,
    is_flip: bool,
) -> c_int {
    from_result(|| {
        if is_flip {
            return Err(EINVAL);
        }
        // SAFETY: DRM is checking the commit.
        let check = unsafe { Check::<T>::from_raw(raw) }?;
        // SAFETY: The commit holds the plane's device.
        let plane = unsafe { Plane::from_raw(plane) };
        let (old, new, crtc) = states(&check, plane).ok_or(EINVAL)?;
        // Apart from the position, this is all that a legacy call can change.
        let picture = |state: &plane::State| {
            let buffer = state.framebuffer().map(|fb| fb.as_raw());
            let place = state.destination();
            (buffer, state.source(), place.width, place.height)
        };
        let only_moves = picture(old) == picture(new) && T::can_move_cursor(crtc.data());
        only_moves.then_some(0).ok_or(EINVAL)
    })
}

/// # Safety
///
/// DRM must call this as the `atomic_async_update` callback, for a set-up device of `T`.
unsafe extern "C" fn update<T: Driver>(
    plane: *mut bindings::drm_plane,
    raw: *mut bindings::drm_atomic_commit,
) {
    // SAFETY: An asynchronous commit holds its locks, and never becomes the current state.
    let Ok(check) = (unsafe { Check::<T>::from_raw(raw) }) else {
        return;
    };
    // SAFETY: The commit holds the plane's device.
    let plane = unsafe { Plane::from_raw(plane) };
    if let Some((old, new, crtc)) = states(&check, plane) {
        let plane::Rect { x, y, .. } = new.destination();
        let old = old.as_raw();
        // SAFETY: The position is read under the plane's lock or its CRTC's, and we hold both.
        unsafe { (*old).crtc_x = x };
        // SAFETY: The position is read under the plane's lock or its CRTC's, and we hold both.
        unsafe { (*old).crtc_y = y };
        let config = check.commit.config;
        let to = CursorMove {
            crtc: crtc.crtc().index(),
            position: (x, y),
            vblank_ns: crtc.crtc().timer.earliest_vblank_ns(),
        };
        config.with_data(|data| T::move_cursor(data, crtc.data(), to));
    }
}
