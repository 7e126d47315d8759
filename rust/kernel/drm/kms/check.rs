// SPDX-License-Identifier: GPL-2.0

//! Checking an atomic commit.
//!
//! C header: [`include/drm/drm_atomic.h`](srctree/include/drm/drm_atomic.h)

use super::{
    config::Objects,
    connector,
    crtc,
    indices,
    plane,
    private,
    Commit,
    Driver,
    Framebuffer,
    Mode, //
};
use crate::{
    bindings,
    error::{
        from_err_ptr,
        from_result,
        to_result, //
    },
    prelude::*, //
};

/// A commit that is being checked or prepared.
///
/// # Invariants
///
/// `self.0` is inside its `atomic_check` callback, or at the start of `atomic_commit`. So this
/// thread holds the lock of each object in the commit, and is the only one to see the new states.
pub struct Check<'a, T: Driver>(pub(super) Commit<'a, T>);

impl<T: Driver> Check<'_, T> {
    fn objects(&self) -> &Objects {
        self.0.objects
    }

    /// Returns the CRTCs that the commit touches, as a mask of their indices.
    pub fn crtcs(&self) -> u32 {
        self.0.crtc_mask()
    }

    /// Returns the current and the new state of a CRTC that the commit touches.
    pub fn crtc(&self, index: usize) -> Option<(&crtc::State<T>, &crtc::State<T>)> {
        let crtc = self.objects().crtc(index)?.as_raw();
        // SAFETY: The commit is valid. The CRTC's lock keeps its current state, and an earlier
        // commit that is still being carried out writes nothing that `crtc::State` reads.
        let old = unsafe {
            bindings::drm_atomic_get_old_crtc_state(self.0.raw, crtc)
                .cast::<crtc::State<T>>()
                .as_ref()
        };
        old.zip(self.0.crtc(index))
    }

    /// Returns the planes that a CRTC of the commit will have, and whether the commit touches each.
    pub fn planes(&self, crtc: usize) -> impl Iterator<Item = (&plane::State, bool)> {
        // SAFETY: The new state is valid.
        let mask = |state: &crtc::State<T>| unsafe { (*state.as_raw()).plane_mask };
        indices(self.0.crtc(crtc).map_or(0, mask)).filter_map(|index| {
            let plane = self.objects().plane(index)?.as_raw();
            // SAFETY: The commit is valid. A plane that it leaves out is on this CRTC already, and
            // any commit that replaces the plane's state needs the CRTC's lock, which we hold.
            unsafe {
                let new = bindings::drm_atomic_get_new_plane_state(self.0.raw, plane);
                let state = if new.is_null() { (*plane).state } else { new };
                Some((state.cast::<plane::State>().as_ref()?, !new.is_null()))
            }
        })
    }

    /// Returns whether the commit touches any connector.
    pub fn touches_connectors(&self) -> bool {
        self.0.connectors().next().is_some()
    }

    /// Returns the connectors that a CRTC of the commit will have.
    ///
    /// This takes the lock that all connectors share, which a plain flip does well to avoid.
    pub fn connectors(&self, crtc: usize) -> Result<impl Iterator<Item = &connector::State>> {
        // SAFETY: A commit that is being checked has an acquire context. Locking twice is allowed.
        to_result(unsafe {
            let lock = &raw mut (*self.objects().dev).mode_config.connection_mutex;
            bindings::drm_modeset_lock(lock, (*self.0.raw).acquire_ctx)
        })?;
        // SAFETY: The new state is valid.
        let mask = |state: &crtc::State<T>| unsafe { (*state.as_raw()).connector_mask };
        let connectors = indices(self.0.crtc(crtc).map_or(0, mask));
        Ok(connectors.filter_map(|index| {
            let connector = self.objects().connector(index)?.as_raw();
            // SAFETY: The commit is valid, and the lock keeps every connector's current state.
            unsafe {
                let new = bindings::drm_atomic_get_new_connector_state(self.0.raw, connector);
                let state = if new.is_null() {
                    (*connector).state
                } else {
                    new
                };
                state.cast::<connector::State>().as_ref()
            }
        }))
    }

    /// Returns the framebuffers that the commit asks to have a CRTC written back to.
    pub fn writeback_targets(&self, crtc: usize) -> impl Iterator<Item = &Framebuffer> {
        self.0
            .writebacks()
            .filter_map(move |job| (job.crtc == crtc).then_some(job.target))
    }

    /// Returns the driver's data in the new state of a CRTC of the commit.
    pub fn data_mut(&mut self, crtc: usize) -> Result<&mut T::CrtcData> {
        let state = self.0.raw_crtc(crtc).ok_or(EINVAL)?;
        // SAFETY: By the type invariants the state is ours alone, and `&mut self` ends all borrows.
        Ok(unsafe { &mut (*state.as_ptr()).data })
    }

    /// Sets the timing that a CRTC of the commit really runs at, which its vblanks follow.
    ///
    /// It takes effect with a mode set. A driver must bound it: the timer runs as fast as it says.
    pub fn set_adjusted_mode(&mut self, crtc: usize, mode: &Mode) -> Result {
        let state = self.0.crtc(crtc).ok_or(EINVAL)?.as_raw();
        // SAFETY: By the type invariants the state is ours alone. This mode is on no list.
        unsafe { (*state).adjusted_mode = mode.to_unnamed() };
        Ok(())
    }

    /// Adds the private object to the commit, and returns its new state.
    ///
    /// Commits that do so are checked one after the other. One that is being prepared should have
    /// done so in its check, or DRM warns.
    pub fn private(&mut self) -> Result<&mut T::Private> {
        // SAFETY: The commit has its acquire context, and the object is its device's. The new state
        // is a `private::State<T>` that is ours alone, and `&mut self` ends all borrows.
        unsafe {
            let object = self.objects().private;
            let mut state = bindings::drm_atomic_get_new_private_obj_state(self.0.raw, object);
            if state.is_null() {
                state = bindings::drm_atomic_get_private_obj_state(self.0.raw, object);
            }
            Ok(&mut (*from_err_ptr(state)?.cast::<private::State<T>>()).data)
        }
    }

    /// Returns the name of the task that asks for the commit, padded with zeros.
    pub fn command(&self) -> [u8; bindings::TASK_COMM_LEN as usize] {
        let task = current!().as_ptr();
        // SAFETY: The current task is valid. A rename at the same time can only mix two names.
        unsafe { (&raw const (*task).comm).read_volatile() }
    }

    /// Returns whether the commit sets a mode or adds a plane.
    fn adds_anything(&self) -> bool {
        let mut states = indices(self.crtcs()).filter_map(|index| self.crtc(index));
        states.any(|(old, new)| {
            let (old, new) = (old.as_raw(), new.as_raw());
            // SAFETY: Both states are valid, and these fields do not change.
            unsafe {
                ((*new).enable && bindings::drm_atomic_crtc_needs_modeset(new))
                    || (*new).plane_mask & !(*old).plane_mask != 0
            }
        })
    }
}

/// The `atomic_check` callback.
///
/// # Safety
///
/// `raw` must be a commit that the DRM core is checking, for `dev`, a registered device of `T`.
pub(super) unsafe extern "C" fn callback<T: Driver>(
    dev: *mut bindings::drm_device,
    raw: *mut bindings::drm_atomic_commit,
) -> c_int {
    from_result(|| {
        // SAFETY: The caller vouches for both.
        // INVARIANT: This is the callback.
        let mut check = unsafe {
            to_result(bindings::drm_atomic_helper_check_modeset(dev, raw))?;
            to_result(bindings::drm_atomic_helper_check_planes(dev, raw))?;
            Check(Commit::<T>::from_raw(raw)?)
        };
        // SAFETY: The caller vouches for the device.
        match unsafe { super::with_data::<T, _>(dev, |data| T::check(data, &mut check)) } {
            Some(verdict) => verdict?,
            // An unplugged device must stay off once it has been shut down. Until then DRM's own
            // commits, for damage or to remove a framebuffer, warn if they fail.
            None if check.adds_anything() => return Err(ENODEV),
            None => {}
        }
        Ok(0)
    })
}
