// SPDX-License-Identifier: GPL-2.0

//! Checking an atomic commit.
//!
//! C header: [`include/drm/drm_atomic.h`](srctree/include/drm/drm_atomic.h)

use super::cursor;
use crate::{
    bindings,
    drm::kms::{
        self,
        config::Objects,
        indices,
        object::{
            connector,
            crtc,
            plane,
            private, //
        },
        Claimant,
        Commit,
        Driver,
        Framebuffer,
        Mode, //
    },
    error::{
        from_err_ptr,
        from_result,
        to_result, //
    },
    fmt,
    prelude::*,
    sync::atomic::Relaxed, //
};
use core::ptr::{
    self,
    NonNull, //
};

/// A commit that is being checked or prepared.
///
/// # Examples
///
/// A check that allows each CRTC two planes:
///
/// ```
/// use kernel::drm::kms::{indices, Check, Driver};
///
/// fn check<T: Driver>(check: &mut Check<'_, T>) -> Result {
///     let fits = |crtc| check.planes(crtc).count() <= 2;
///     indices(check.crtcs()).all(fits).then_some(()).ok_or(EINVAL)
/// }
/// ```
///
/// # Invariants
///
/// `commit` is inside its `atomic_check` callback, or at the start of `atomic_commit`. So this
/// thread holds the lock of each object in the commit, and is the only one to see the new states.
pub struct Check<'a, T: Driver> {
    pub(crate) commit: Commit<'a, T>,
    /// The CRTCs that the commit sets or flips on, as a mask of their indices.
    pub(crate) claimed: u32,
}

impl<T: Driver> Check<'_, T> {
    fn objects(&self) -> &Objects {
        self.commit.objects
    }

    fn config(&self) -> &kms::ModeConfig<T> {
        // SAFETY: The commit holds its device, which is one of `T`.
        unsafe { kms::device::<T>(self.objects().dev) }
    }

    /// Returns the CRTCs that the commit touches, as a mask of their indices.
    pub fn crtcs(&self) -> u32 {
        self.commit.crtc_mask()
    }

    /// Returns the current and the new state of a CRTC that the commit touches.
    pub fn crtc(&self, index: usize) -> Option<(&crtc::State<T>, &crtc::State<T>)> {
        let entry = self.commit.crtc_entry(index)?;
        // SAFETY: The CRTC's lock keeps its current state, and an earlier commit that is still being
        // carried out writes nothing that `crtc::State` reads.
        let old = unsafe { entry.old_state.cast::<crtc::State<T>>().as_ref() };
        old.zip(self.commit.crtc(index))
    }

    /// Returns the planes that a CRTC of the commit will have, and whether the commit touches each.
    pub fn planes(&self, crtc: usize) -> impl Iterator<Item = (&plane::State, bool)> {
        // SAFETY: The commit owns the new state, and only this thread can change it.
        let mask = |state: &crtc::State<T>| unsafe { (*state.as_raw()).plane_mask };
        indices(self.commit.crtc(crtc).map_or(0, mask)).filter_map(|index| {
            let plane = self.objects().plane(index)?.as_raw();
            // SAFETY: The commit is valid. A plane that it leaves out is on this CRTC already, and
            // any commit that replaces the plane's state needs the CRTC's lock, which we hold.
            unsafe {
                let new = self.commit.plane(index);
                let state = new.map_or_else(|| (*plane).state, NonNull::as_ptr);
                Some((state.cast::<plane::State>().as_ref()?, new.is_some()))
            }
        })
    }

    /// Returns the current and the new state of each connector that the commit touches.
    pub fn touched_connectors(
        &self,
    ) -> impl Iterator<Item = (&connector::State, &connector::State)> {
        // SAFETY: The new state is ours. The commit holds the lock that all connectors share, which
        // keeps the connector's current state.
        self.commit.connectors().map(|new| unsafe {
            let old = (*(*new.as_ptr()).connector).state;
            (&*old.cast(), new.cast().as_ref())
        })
    }

    /// Returns who is setting a CRTC or flipping on it, during the check. That is nobody for a
    /// commit that changes only its other planes or its properties.
    pub fn claimant(&self, crtc: usize) -> Option<Claimant> {
        let holder = || self.config().masters().holder(crtc);
        let master = || (!self.is_from_console()).then(holder)?;
        (self.claimed.checked_shr(crtc as u32)? & 1 != 0)
            .then(|| master().map_or(Claimant::Kernel, Claimant::Master))
    }

    /// Returns whether a signal can interrupt the commit's wait for its locks. That holds for the
    /// ioctls that set modes, flip or report damage, and for none of the kernel's own commits.
    fn is_interruptible(&self) -> bool {
        // SAFETY: A commit that is being checked has an acquire context, which is this thread's.
        unsafe { (*(*self.commit.raw).acquire_ctx).interruptible }
    }

    /// Returns whether the commit is from one of the kernel's own clients, which a switch to a text
    /// console lets in while there is still a master. Such a client sets every plane each time, and
    /// the one ioctl that cannot be interrupted sets a single property.
    fn is_from_console(&self) -> bool {
        let mut planes = 0..self.objects().planes.len();
        !self.is_interruptible() && planes.all(|index| self.commit.plane(index).is_some())
    }

    /// Returns whether this is the check of a legacy `SETCRTC` that changes or keeps a mode.
    pub fn is_set_config(&self) -> bool {
        // SAFETY: The commit is valid, and only this thread changes it.
        let context = unsafe { (*self.commit.raw).acquire_ctx };
        self.claimed != 0 && self.config().setting_config.load(Relaxed) == context.addr()
    }

    /// Returns whether a legacy `SETCRTC` of `caller` may disable the CRTC `other`.
    ///
    /// That takes a CRTC with the same holder. A lessee must also hold its planes and connectors.
    pub fn may_switch_off(&self, caller: usize, other: usize) -> bool {
        let Some(crtc) = self.objects().crtc(other).filter(|_| self.is_set_config()) else {
            return false;
        };
        let state = match self.commit.crtc(other) {
            Some(new) => new.as_raw(),
            // SAFETY: `SETCRTC` holds the lock of every CRTC, which keeps its current state.
            None => unsafe { (*crtc.as_raw()).state },
        };
        // SAFETY: The state is valid, and only a thread with the CRTC's lock changes its masks.
        let planes = unsafe { (*state).plane_mask };
        // SAFETY: The same holds for this mask.
        let connectors = unsafe { (*state).connector_mask };
        let reach = self.config().masters().reach(caller);
        reach.crtcs & 1 << other != 0
            && planes & !reach.planes == 0
            && connectors & !reach.connectors == 0
    }

    /// Adds to a legacy `SETCRTC` that it disables the CRTCs in the mask `off`, with their planes and
    /// connectors; see [`Self::may_switch_off`]. Those in `bare` lose all planes but the primary,
    /// as far as their holders have those.
    ///
    /// Any other commit gets `EINVAL`: an atomic client does that for itself. This checks the mode
    /// set anew, so it undoes each [`Self::set_adjusted_mode`].
    pub fn switch_off(&mut self, off: u32, bare: u32) -> Result {
        if !self.is_set_config() {
            return Err(EINVAL);
        }
        let (dev, raw, none) = (self.objects().dev, self.commit.raw, ptr::null_mut());
        for index in indices(off | bare) {
            let crtc = self.objects().crtc(index).ok_or(EINVAL)?.as_raw();
            let stays_on = off & (1 << index) == 0;
            let mut removable = u32::MAX;
            if stays_on {
                removable = self.config().masters().reach(index).planes;
            }
            // SAFETY: The commit has its acquire context, and the objects are its device's. Each
            // state that is changed is a new one, and `&mut self` ends all borrows of those.
            unsafe {
                let state = from_err_ptr(bindings::drm_atomic_get_crtc_state(raw, crtc))?;
                for index in indices((*state).plane_mask & removable) {
                    let plane = self.objects().plane(index).ok_or(EINVAL)?.as_raw();
                    if !(stays_on && plane == (*crtc).primary) {
                        let new = from_err_ptr(bindings::drm_atomic_get_plane_state(raw, plane))?;
                        to_result(bindings::drm_atomic_set_crtc_for_plane(new, none))?;
                        bindings::drm_atomic_set_fb_for_plane(new, ptr::null_mut());
                    }
                }
                if stays_on {
                    continue;
                }
                (*state).active = false;
                to_result(bindings::drm_atomic_set_mode_for_crtc(state, ptr::null()))?;
                for index in indices((*state).connector_mask) {
                    let connector = self.objects().connector(index).ok_or(EINVAL)?.as_raw();
                    let new =
                        from_err_ptr(bindings::drm_atomic_get_connector_state(raw, connector))?;
                    to_result(bindings::drm_atomic_set_crtc_for_connector(new, none))?;
                }
            }
        }
        // SAFETY: Only a commit that is being checked has claims, and the helpers may run again.
        unsafe { run_helpers(dev, raw) }
    }

    /// Returns the connectors that a CRTC of the commit will have.
    ///
    /// This takes the lock that all connectors share, which a plain flip does well to avoid.
    pub fn connectors(&self, crtc: usize) -> Result<impl Iterator<Item = &connector::State>> {
        // SAFETY: A commit that is being checked has an acquire context. Locking twice is allowed.
        to_result(unsafe {
            let lock = &raw mut (*self.objects().dev).mode_config.connection_mutex;
            bindings::drm_modeset_lock(lock, (*self.commit.raw).acquire_ctx)
        })?;
        // SAFETY: The commit owns the new state, and only this thread can change it.
        let mask = |state: &crtc::State<T>| unsafe { (*state.as_raw()).connector_mask };
        let connectors = indices(self.commit.crtc(crtc).map_or(0, mask));
        Ok(connectors.filter_map(|index| {
            let connector = self.objects().connector(index)?.as_raw();
            // SAFETY: The commit is valid, and the lock keeps every connector's current state.
            unsafe {
                let new = self.commit.connector(index);
                let state = new.map_or_else(|| (*connector).state, NonNull::as_ptr);
                state.cast::<connector::State>().as_ref()
            }
        }))
    }

    /// Returns the framebuffers that the commit asks to have a CRTC written back to.
    pub fn writeback_targets(&self, crtc: usize) -> impl Iterator<Item = &Framebuffer> {
        self.commit
            .writebacks()
            .filter_map(move |job| (job.crtc == crtc).then_some(job.target))
    }

    /// Returns the driver's data in the new state of a CRTC of the commit.
    pub fn data_mut(&mut self, crtc: usize) -> Result<&mut T::CrtcData> {
        let state = self.commit.raw_crtc(crtc).ok_or(EINVAL)?;
        // SAFETY: By the type invariants the state is ours alone, and `&mut self` ends all borrows.
        Ok(unsafe { &mut (*state.as_ptr()).data })
    }

    /// Sets the timing that a CRTC of the commit really runs at, which its vblanks follow.
    ///
    /// It takes effect with a mode set. A driver must refuse a rate outside 3 to 1000 Hz, and a
    /// frame of more lines than a `u16` holds or more pixels than an `i32`: vblanks would not follow.
    pub fn set_adjusted_mode(&mut self, crtc: usize, mode: &Mode) -> Result {
        let state = self.commit.crtc(crtc).ok_or(EINVAL)?.as_raw();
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
            let mut state = bindings::drm_atomic_get_new_private_obj_state(self.commit.raw, object);
            if state.is_null() {
                state = bindings::drm_atomic_get_private_obj_state(self.commit.raw, object);
            }
            Ok(&mut (*from_err_ptr(state)?.cast::<private::State<T>>()).data)
        }
    }

    /// Returns the name of the process that asks for the commit, padded with zeros.
    pub fn command(&self) -> [u8; bindings::TASK_COMM_LEN as usize] {
        let task = current!().group_leader().as_ptr();
        // SAFETY: A group's leader outlives its threads. A rename at the same time can only mix two
        // names.
        unsafe { (&raw const (*task).comm).read_volatile() }
    }

    /// Logs a line as `drm_dbg_kms()` does, if that class of DRM's debug messages is switched on.
    pub fn debug(&self, line: fmt::Arguments<'_>) {
        // SAFETY: The device is valid, and `%pA` takes a pointer to `fmt::Arguments`.
        unsafe {
            bindings::__drm_dev_dbg(
                ptr::null_mut(),
                (*self.objects().dev).dev,
                bindings::drm_debug_category_DRM_UT_KMS,
                c"%pA\n".as_char_ptr(),
                ptr::from_ref(&line).cast::<c_void>(),
            )
        };
    }

    /// Returns the CRTCs that the commit sets or flips on. This must come before the helpers, which
    /// add planes to the commit.
    fn find_claimed(&self) -> u32 {
        let is_claimed = |&index: &usize| {
            // SAFETY: The CRTC's states are valid, and it has a primary plane. If that is in the
            // commit, the commit holds its lock, which keeps its current state.
            self.crtc(index).is_some_and(|(old, new)| unsafe {
                let (old, new) = (old.as_raw(), new.as_raw());
                let primary = (*(*new).crtc).primary;
                let flips = self
                    .commit
                    .plane((*primary).index as usize)
                    .is_some_and(|shown| {
                        let fb = (*shown.as_ptr()).fb;
                        !fb.is_null() && (self.is_interruptible() || fb != (*(*primary).state).fb)
                    });
                flips
                    || (*new).mode_blob != (*old).mode_blob
                    || (*new).connector_mask & !(*old).connector_mask != 0
            })
        };
        let claimed = indices(self.crtcs()).filter(is_claimed);
        claimed.fold(0, |mask, index| mask | 1 << index)
    }

    /// Returns whether the commit sets a mode or adds a plane.
    pub fn adds_anything(&self) -> bool {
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

/// Runs DRM's own checks, which also work out what the commit changes.
///
/// # Safety
///
/// `raw` must be a commit of `dev` that is being checked, and none of its states may be borrowed.
#[inline]
unsafe fn run_helpers(
    dev: *mut bindings::drm_device,
    raw: *mut bindings::drm_atomic_commit,
) -> Result {
    // SAFETY: Both helpers are meant for a commit that is being checked.
    unsafe {
        to_result(bindings::drm_atomic_helper_check_modeset(dev, raw))?;
        to_result(bindings::drm_atomic_helper_check_planes(dev, raw))
    }
}

/// The `set_config` callback, which lets the check tell a legacy `SETCRTC` from other commits.
///
/// # Safety
///
/// DRM must call this for a CRTC of a device of `T`.
pub(crate) unsafe extern "C" fn set_config<T: Driver>(
    set: *mut bindings::drm_mode_set,
    context: *mut bindings::drm_modeset_acquire_ctx,
) -> c_int {
    // SAFETY: `set` names a CRTC, whose device is one of `T`.
    let setting = unsafe { &kms::device::<T>((*(*set).crtc).dev).setting_config };
    // The ioctl holds every mode setting lock, so there is one such call at a time.
    setting.store(context.addr(), Relaxed);
    // SAFETY: These are the arguments that DRM passed to this callback, with the locks in `context`.
    let result = unsafe { bindings::drm_atomic_helper_set_config(set, context) };
    setting.store(0, Relaxed);
    result
}

/// The `atomic_check` callback.
///
/// # Safety
///
/// `raw` must be a commit that the DRM core is checking, for `dev`, a registered device of `T`.
pub(crate) unsafe extern "C" fn callback<T: Driver>(
    dev: *mut bindings::drm_device,
    raw: *mut bindings::drm_atomic_commit,
) -> c_int {
    from_result(|| {
        // SAFETY: DRM is checking the commit, so its new states are this thread's alone.
        let commit = unsafe { Commit::<T>::from_raw(raw) }?;
        // INVARIANT: This is the callback.
        let mut check = Check { commit, claimed: 0 };
        check.claimed = check.find_claimed();
        // SAFETY: DRM is checking the commit, and `check` has lent out no state.
        unsafe { run_helpers(dev, raw) }?;
        // SAFETY: DRM is checking this commit of `dev`, and `check` has still lent out no state.
        if unsafe { cursor::take_move(dev, raw) } {
            return Ok(0);
        }
        // SAFETY: Only a device of a `Setup<T>` has this callback, and the commit holds it.
        match unsafe { kms::with_data::<T, _>(dev, |data| T::check(data, &mut check)) } {
            Some(verdict) => verdict?,
            // An unplugged device must stay off once it has been shut down. Until then DRM's own
            // commits, for damage or to remove a framebuffer, warn if they fail.
            None if check.adds_anything() => return Err(ENODEV),
            None => {}
        }
        Ok(0)
    })
}
