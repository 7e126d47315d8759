// SPDX-License-Identifier: GPL-2.0

//! Checking an atomic commit.
//!
//! C header: [`include/drm/drm_atomic.h`](srctree/include/drm/drm_atomic.h)

use super::cursor;
use crate::{
    bindings,
    drm::kms::{
        connector,
        crtc,
        indices,
        object::{
            private,
            writeback, //
        },
        plane,
        quirks::origin,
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
    prelude::*, //
};
use core::ptr;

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
/// `commit` has not become the current state. This thread holds the lock of each object in it,
/// through the commit's acquire context, and is the only one to see the new states.
pub struct Check<'a, T: Driver> {
    pub(crate) commit: Commit<'a, T>,
    /// The CRTCs that the commit sets or flips on, as a mask of their indices. It is zero outside
    /// the `atomic_check` callback.
    claimed: u32,
}

impl<T: Driver> Check<'_, T> {
    /// # Safety
    ///
    /// `raw` must be for a device of `T`, and meet the type invariants while the result is used.
    pub(crate) unsafe fn from_raw(raw: *mut bindings::drm_atomic_commit) -> Result<Self> {
        // SAFETY: The invariants of a `Check` include those of a `Commit`.
        let commit = unsafe { Commit::from_raw(raw) }?;
        Ok(Self { commit, claimed: 0 })
    }

    /// Returns the commit's acquire context, which is this thread's.
    pub(crate) fn context(&self) -> *mut bindings::drm_modeset_acquire_ctx {
        // SAFETY: Only this thread has the commit.
        unsafe { (*self.commit.raw).acquire_ctx }
    }

    /// Returns the CRTCs that the commit touches, as a mask of their indices.
    pub fn crtcs(&self) -> u32 {
        self.commit.crtc_mask()
    }

    /// Returns the current and the new state of a CRTC that the commit touches.
    pub fn crtc(&self, index: usize) -> Option<(&crtc::State<T>, &crtc::State<T>)> {
        let old = self.commit.crtc_entry(index)?.old_state;
        // SAFETY: The CRTC's lock keeps its current state, and an earlier commit that is still
        // being carried out writes nothing that `crtc::State` reads.
        unsafe { old.cast::<crtc::State<T>>().as_ref() }.zip(self.commit.crtc(index))
    }

    /// Returns the current and the new state of a plane that the commit touches.
    pub(crate) fn plane(&self, index: usize) -> Option<(&plane::State, &plane::State)> {
        let old = self.commit.plane_entry(index)?.old_state;
        // SAFETY: The plane's lock keeps its current state.
        unsafe { old.cast::<plane::State>().as_ref() }.zip(self.commit.plane(index))
    }

    /// Returns the current and the new state of each CRTC that the commit touches.
    pub(crate) fn touched_crtcs(&self) -> impl Iterator<Item = (&crtc::State<T>, &crtc::State<T>)> {
        (0..self.commit.objects.crtcs.len()).filter_map(|index| self.crtc(index))
    }

    /// Returns the current and the new state of each plane that the commit touches.
    pub(crate) fn touched_planes(&self) -> impl Iterator<Item = (&plane::State, &plane::State)> {
        (0..self.commit.objects.planes.len()).filter_map(|index| self.plane(index))
    }

    /// Returns the current and the new state of each connector that the commit touches.
    pub fn touched_connectors(
        &self,
    ) -> impl Iterator<Item = (&connector::State, &connector::State)> {
        self.commit.connector_states().map(|new| {
            // SAFETY: A commit that has a connector holds the lock that all connectors share.
            (unsafe { new.connector().state() }, new)
        })
    }

    /// Returns the state that the commit leaves to the connector with this index in DRM, unless that
    /// is outside the commit and on no CRTC.
    ///
    /// # Safety
    ///
    /// The commit must hold the lock that all connectors share.
    unsafe fn bound_connector(&self, index: usize) -> Option<&connector::State> {
        if let Some(new) = self.commit.connector(index) {
            return Some(new);
        }
        let mut found = ptr::null();
        self.commit.objects.for_each_connector(|connector| {
            // SAFETY: The commit holds the lock that all connectors share.
            let state = unsafe { connector.state() };
            if connector.index() == index && state.crtc().is_some() {
                found = ptr::from_ref(state);
            }
        });
        // SAFETY: The lock keeps a current state, and one that has a CRTC holds its connector.
        unsafe { found.as_ref() }
    }

    /// Returns the planes that a CRTC of the commit will have, and whether the commit touches each.
    pub fn planes(&self, crtc: usize) -> impl Iterator<Item = (&plane::State, bool)> {
        let mask = self.commit.crtc(crtc).map_or(0, crtc::State::plane_mask);
        indices(mask).filter_map(|index| {
            if let Some(new) = self.commit.plane(index) {
                return Some((new, true));
            }
            let plane = self.commit.objects.plane(index)?;
            // SAFETY: The plane is on this CRTC already, and the commit holds the CRTC's lock.
            Some((unsafe { plane.state() }, false))
        })
    }

    /// Returns the connectors that a CRTC of the commit will have.
    ///
    /// This takes the lock that all connectors share, which a plain flip should avoid.
    pub fn connectors(&self, crtc: usize) -> Result<impl Iterator<Item = &connector::State>> {
        self.lock_connectors()?;
        let mask = self
            .commit
            .crtc(crtc)
            .map_or(0, crtc::State::connector_mask);
        // SAFETY: The commit has just taken the lock that all connectors share.
        Ok(indices(mask).filter_map(|index| unsafe { self.bound_connector(index) }))
    }

    /// Takes the lock that all connectors share, for the rest of the commit.
    fn lock_connectors(&self) -> Result {
        // SAFETY: The commit holds its device.
        let lock = unsafe { &raw mut (*self.commit.objects.dev).mode_config.connection_mutex };
        // SAFETY: The context is this thread's, and may take a lock that it has already.
        to_result(unsafe { bindings::drm_modeset_lock(lock, self.context()) })
    }

    /// Returns who is setting a CRTC or flipping on it, during the check. That is nobody for a
    /// commit that changes only its other planes or its properties.
    pub fn claimant(&self, crtc: usize) -> Option<Claimant> {
        let is_claimed = self.claimed.checked_shr(crtc as u32)? & 1 != 0;
        is_claimed.then(|| origin::claimant(self, crtc))
    }

    /// Returns whether a client gets the commit's result: it is an atomic commit, or a legacy call
    /// that sets a CRTC, a plane or a cursor, flips or reports damage.
    pub fn is_from_client(&self) -> bool {
        origin::is_ioctl(self)
    }

    /// Returns whether this is the check of a legacy `SETCRTC` that changes or keeps a mode.
    pub fn is_set_config(&self) -> bool {
        self.claimed != 0 && origin::is_set_config(self)
    }

    /// Returns whether a legacy `SETCRTC` of `caller` may disable the CRTC `other`.
    ///
    /// That takes a CRTC with the same holder. A lessee must also hold its planes and connectors.
    pub fn may_switch_off(&self, caller: usize, other: usize) -> bool {
        if !self.is_set_config() {
            return false;
        }
        let Some(crtc) = self.commit.objects.crtc(other) else {
            return false;
        };
        // SAFETY: `SETCRTC` holds the lock of every CRTC.
        let current = || unsafe { crtc.state() };
        let state = self.commit.crtc(other).unwrap_or_else(current);
        let held = self.commit.config.masters().holdings(caller);
        held.crtcs & 1 << other != 0
            && state.plane_mask() & !held.planes == 0
            && state.connector_mask() & !held.connectors == 0
    }

    /// Adds to a legacy `SETCRTC` that it disables the CRTCs in the mask `off`, with their planes
    /// and connectors; see [`Self::may_switch_off`]. Those in `bare` lose all planes but the
    /// primary, as far as their holders have those.
    ///
    /// Any other commit gets `EINVAL`: an atomic client does that for itself. This checks the mode
    /// set anew, so it undoes each [`Self::set_adjusted_mode`].
    pub fn switch_off(&mut self, off: u32, bare: u32) -> Result {
        if !self.is_set_config() {
            return Err(EINVAL);
        }
        let raw = self.commit.raw;
        for index in indices(off | bare) {
            let crtc = self.commit.objects.crtc(index).ok_or(EINVAL)?.as_raw();
            // SAFETY: The commit is being checked, and the CRTC is its device's.
            let state = from_err_ptr(unsafe { bindings::drm_atomic_get_crtc_state(raw, crtc) })?;
            let new = self.commit.crtc(index).ok_or(EINVAL)?;
            let planes = new.plane_mask();
            let connectors = new.connector_mask();
            if off & 1 << index == 0 {
                let held = self.commit.config.masters().holdings(index).planes;
                let primary = 1 << new.crtc().primary();
                self.remove_planes(planes & held & !primary)?;
                continue;
            }
            self.remove_planes(planes)?;
            // SAFETY: The state is a new one, and `&mut self` ends all borrows of it.
            unsafe { (*state).active = false };
            // SAFETY: The state is a new one, and null stands for no mode.
            to_result(unsafe { bindings::drm_atomic_set_mode_for_crtc(state, ptr::null()) })?;
            self.remove_connectors(connectors)?;
        }
        self.run_helpers()
    }

    /// Takes the planes in `mask` off their CRTCs. The commit must be in its check.
    fn remove_planes(&mut self, mask: u32) -> Result {
        let raw = self.commit.raw;
        for index in indices(mask) {
            let plane = self.commit.objects.plane(index).ok_or(EINVAL)?.as_raw();
            // SAFETY: The commit has its acquire context, and the plane is its device's.
            let new = from_err_ptr(unsafe { bindings::drm_atomic_get_plane_state(raw, plane) })?;
            // SAFETY: The state is a new one, and `&mut self` ends all borrows of it.
            to_result(unsafe { bindings::drm_atomic_set_crtc_for_plane(new, ptr::null_mut()) })?;
            // SAFETY: The state is a new one, and nothing borrows its framebuffer.
            unsafe { bindings::drm_atomic_set_fb_for_plane(new, ptr::null_mut()) };
        }
        Ok(())
    }

    /// Takes the connectors in `mask` off their CRTCs. The commit must be in its check.
    fn remove_connectors(&mut self, mask: u32) -> Result {
        self.lock_connectors()?;
        for index in indices(mask) {
            // SAFETY: The commit has just taken the lock that all connectors share.
            let state = unsafe { self.bound_connector(index) }.ok_or(EINVAL)?;
            let connector = state.connector().as_raw();
            // SAFETY: The commit has its acquire context, and the connector is its device's.
            let new =
                unsafe { bindings::drm_atomic_get_connector_state(self.commit.raw, connector) };
            let new = from_err_ptr(new)?;
            // SAFETY: The state is a new one, and `&mut self` ends all borrows of it.
            to_result(unsafe {
                bindings::drm_atomic_set_crtc_for_connector(new, ptr::null_mut())
            })?;
        }
        Ok(())
    }

    /// Runs DRM's own checks, which also work out what the commit changes. They may run again.
    fn run_helpers(&mut self) -> Result {
        let dev = self.commit.objects.dev;
        // SAFETY: The commit has its acquire context, and `&mut self` ends all borrows of states.
        to_result(unsafe { bindings::drm_atomic_helper_check_modeset(dev, self.commit.raw) })?;
        // SAFETY: The commit has its acquire context, and `&mut self` ends all borrows of states.
        to_result(unsafe { bindings::drm_atomic_helper_check_planes(dev, self.commit.raw) })
    }

    /// Returns the framebuffers that the commit asks to have a CRTC written back to.
    pub fn writeback_targets(&self, crtc: usize) -> impl Iterator<Item = &Framebuffer> {
        writeback::jobs(&self.commit)
            .filter_map(move |job| (job.crtc == crtc).then_some(job.target))
    }

    /// Returns the framebuffers that the writeback jobs of a CRTC read or write, if it has any jobs.
    pub fn writeback_buffers(&self, crtc: usize) -> impl Iterator<Item = &Framebuffer> {
        self.writeback_targets(crtc).flat_map(move |target| {
            let read = self
                .planes(crtc)
                .filter_map(|(state, _)| state.framebuffer());
            Iterator::chain(read, [target])
        })
    }

    /// Returns the driver's data in the new state of a CRTC of the commit.
    pub fn data_mut(&mut self, crtc: usize) -> Result<&mut T::CrtcData> {
        let state = self.commit.crtc_entry(crtc).ok_or(EINVAL)?.new_state;
        // SAFETY: By the type invariants the state is ours alone, and `&mut self` ends all borrows.
        let state = unsafe { state.cast::<crtc::State<T>>().as_mut() };
        Ok(&mut state.ok_or(EINVAL)?.data)
    }

    /// Sets the timing that a CRTC of the commit really runs at, which its vblanks follow.
    ///
    /// It takes effect with a mode set. A driver must refuse a rate outside 3 to 1000 Hz, and a
    /// frame of more lines than a `u16` holds or more pixels than an `i32`: vblanks would not
    /// follow.
    pub fn set_adjusted_mode(&mut self, crtc: usize, mode: &Mode) -> Result {
        let state = self.commit.crtc(crtc).ok_or(EINVAL)?.as_raw();
        // SAFETY: By the type invariants the state is ours alone. This mode is on no list.
        unsafe { (*state).adjusted_mode = mode.to_raw() };
        Ok(())
    }

    /// Returns the new state of the private object, or null if the commit does not touch it.
    pub(super) fn new_private(&self) -> *mut private::State<T> {
        let object = self.commit.objects.private;
        // SAFETY: The commit and the object are of the same device.
        unsafe { bindings::drm_atomic_get_new_private_obj_state(self.commit.raw, object) }.cast()
    }

    /// Returns whether the commit has the private object.
    pub fn has_private(&self) -> bool {
        !self.new_private().is_null()
    }

    /// Adds the private object to the commit, and returns its new state.
    ///
    /// Commits that do so are checked one after the other. One that is being prepared should have
    /// done so in its check, or DRM warns.
    pub fn private(&mut self) -> Result<&mut T::Private> {
        let mut state = self.new_private();
        if state.is_null() {
            let object = self.commit.objects.private;
            // SAFETY: The commit has its acquire context, and the object is its device's.
            let added =
                unsafe { bindings::drm_atomic_get_private_obj_state(self.commit.raw, object) };
            state = from_err_ptr(added)?.cast();
        }
        // SAFETY: The new state is ours alone, and `&mut self` ends all borrows of it.
        Ok(unsafe { &mut (*state).data })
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
        // SAFETY: The commit holds its device.
        let parent = unsafe { (*self.commit.objects.dev).dev };
        let class = bindings::drm_debug_category_DRM_UT_KMS;
        let format = c"%pA\n".as_char_ptr();
        let line = ptr::from_ref(&line).cast::<c_void>();
        // SAFETY: `%pA` takes a pointer to `fmt::Arguments`.
        unsafe { bindings::__drm_dev_dbg(ptr::null_mut(), parent, class, format, line) };
    }

    /// Returns whether the commit sets a mode or adds a plane.
    pub fn adds_anything(&self) -> bool {
        self.touched_crtcs().any(|(old, new)| {
            let sets_mode = new.is_enabled() && new.needs_modeset();
            sets_mode || new.plane_mask() & !old.plane_mask() != 0
        })
    }
}

/// The `atomic_check` callback.
///
/// # Safety
///
/// `raw` must be a commit that the DRM core is checking, for a set-up device of `T`.
pub(crate) unsafe extern "C" fn callback<T: Driver>(
    _dev: *mut bindings::drm_device,
    raw: *mut bindings::drm_atomic_commit,
) -> c_int {
    from_result(|| {
        // SAFETY: DRM is checking the commit.
        let mut check = unsafe { Check::<T>::from_raw(raw) }?;
        check.claimed = origin::claimed_crtcs(&check);
        check.run_helpers()?;
        if cursor::make_async(&mut check) {
            return Ok(0);
        }
        let config = check.commit.config;
        match config.with_data(|data| T::check(data, &mut check)) {
            Some(verdict) => verdict?,
            // An unplugged device must stay off once it has been shut down. Until then DRM's own
            // commits, for damage or to remove a framebuffer, warn if they fail.
            None if check.adds_anything() => return Err(ENODEV),
            None => {}
        }
        Ok(0)
    })
}
