// SPDX-License-Identifier: GPL-2.0

//! Carrying out an atomic commit.
//!
//! C header: [`include/drm/drm_atomic_helper.h`](srctree/include/drm/drm_atomic_helper.h)

use crate::{
    bindings,
    drm::kms::{
        config::Objects,
        connector,
        crtc,
        indices,
        object::{
            vblank,
            writeback, //
        },
        plane,
        quirks::swap,
        Check,
        Driver,
        Framebuffer,
        ModeConfig, //
    },
    error::from_result,
    prelude::*,
    time::{
        delay::fsleep,
        Delta, //
    }, //
};

/// How much work it takes to show a commit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effort {
    /// It takes less than waking another thread, and does not wait. If DRM has nothing to wait for
    /// either, a non-blocking commit is shown before its ioctl returns.
    Slight,
    /// It may copy pixels, or wait for the device.
    Any,
}

/// When the frames of a CRTC are shown.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pace {
    /// How long the commit waits before [`Driver::commit`].
    pub delay_ms: u32,
    /// The slowest rate, if the rate is variable. A flip then completes as soon as a frame of the
    /// mode has passed since the last vblank.
    pub slowest_hz: Option<u16>,
}

/// The new states of an atomic commit.
///
/// # Examples
///
/// Finding the CRTCs that a commit leaves dark:
///
/// ```
/// use kernel::drm::kms::{Commit, Driver};
///
/// fn switch_off<T: Driver>(commit: &Commit<'_, T>, disable: impl Fn(usize)) {
///     for (index, _) in commit.crtcs().filter(|(_, state)| !state.active()) {
///         disable(index);
///     }
/// }
/// ```
///
/// # Invariants
///
/// `raw` is a commit of the device that has `config` and `objects`. Its new states stay valid for
/// `'a`, and no other thread changes them: it is being checked or prepared, or is being carried out
/// and has not yet signalled that the hardware is done.
pub struct Commit<'a, T: Driver> {
    pub(crate) raw: *mut bindings::drm_atomic_commit,
    pub(crate) config: &'a ModeConfig<T>,
    pub(crate) objects: &'a Objects,
}

impl<T: Driver> Commit<'_, T> {
    /// # Safety
    ///
    /// `raw` must be for a device of `T`, and meet the type invariants while the result is used.
    pub(crate) unsafe fn from_raw(raw: *mut bindings::drm_atomic_commit) -> Result<Self> {
        // SAFETY: The commit holds its device, which is one of `T`.
        let config = unsafe { ModeConfig::from_raw((*raw).dev) };
        Ok(Self {
            raw,
            config,
            objects: config.objects.as_ref().ok_or(ENODEV)?,
        })
    }

    /// Returns the commit's entry for a CRTC. Its states are null unless the commit touches it.
    pub(super) fn crtc_entry(&self, index: usize) -> Option<bindings::__drm_crtcs_state> {
        // SAFETY: The commit is valid.
        let entry = unsafe { (*self.raw).crtcs }.wrapping_add(index);
        // SAFETY: The array has an entry for each CRTC of the device.
        (index < self.objects.crtcs.len()).then(|| unsafe { *entry })
    }

    /// Returns the commit's entry for a plane. Its states are null unless the commit touches it.
    pub(super) fn plane_entry(&self, index: usize) -> Option<bindings::__drm_planes_state> {
        // SAFETY: The commit is valid.
        let entry = unsafe { (*self.raw).planes }.wrapping_add(index);
        // SAFETY: The array has an entry for each plane of the device.
        (index < self.objects.planes.len()).then(|| unsafe { *entry })
    }

    /// Returns the length of its array of connectors, which is zero until it touches one.
    fn connector_entries(&self) -> usize {
        // SAFETY: The commit is valid.
        unsafe { (*self.raw).num_connector as usize }
    }

    /// Returns the new state of a CRTC, if the commit touches it.
    pub(crate) fn crtc(&self, index: usize) -> Option<&crtc::State<T>> {
        let state = self.crtc_entry(index)?.new_state;
        // SAFETY: A new state is valid while `self` is, and a device of `T` has no other kind.
        unsafe { state.cast::<crtc::State<T>>().as_ref() }
    }

    /// Returns the new state of a plane, if the commit touches it.
    pub(crate) fn plane(&self, index: usize) -> Option<&plane::State> {
        let state = self.plane_entry(index)?.new_state;
        // SAFETY: A new state is valid while `self` is.
        unsafe { state.cast::<plane::State>().as_ref() }
    }

    /// Returns the new state of the connector with this index in DRM, if the commit touches it.
    pub(crate) fn connector(&self, index: usize) -> Option<&connector::State> {
        // SAFETY: The commit is valid.
        let entry = unsafe { (*self.raw).connectors }.wrapping_add(index);
        // SAFETY: The array has that many entries.
        let state = (index < self.connector_entries()).then(|| unsafe { (*entry).new_state })?;
        // SAFETY: A new state is valid while `self` is.
        unsafe { state.cast::<connector::State>().as_ref() }
    }

    /// Returns the index and the new state of each CRTC that the commit touches.
    pub fn crtcs(&self) -> impl Iterator<Item = (usize, &crtc::State<T>)> {
        (0..self.objects.crtcs.len()).filter_map(|index| Some((index, self.crtc(index)?)))
    }

    pub(crate) fn crtc_mask(&self) -> u32 {
        self.crtcs().fold(0, |mask, (index, _)| mask | 1 << index)
    }

    /// Returns the new state of each plane that the commit touches.
    pub(crate) fn planes(&self) -> impl Iterator<Item = &plane::State> {
        (0..self.objects.planes.len()).filter_map(|index| self.plane(index))
    }

    /// Returns the new state of each connector that the commit touches.
    pub fn connector_states(&self) -> impl Iterator<Item = &connector::State> {
        (0..self.connector_entries()).filter_map(|index| self.connector(index))
    }

    /// Shows a commit whose waits are over.
    ///
    /// It does not wait for the vblank, which would cost a wake-up for each frame: by then
    /// [`Driver::commit`] has finished with the old framebuffers, or holds references of its own.
    ///
    /// # Safety
    ///
    /// The commit must be the current state, and the earlier commits of its objects must be shown.
    pub(crate) unsafe fn tail(mut self) {
        let dev = self.objects.dev;
        let crtcs = self.crtc_mask();
        let paces = self.crtcs().map(|(_, state)| T::pace(state.data()));
        if let Some(delay_ms @ 1..) = paces.map(|pace| pace.delay_ms).max() {
            fsleep(Delta::from_millis(delay_ms.into()));
        }
        if self.crtcs().any(|(_, state)| state.needs_modeset()) {
            // SAFETY: Later commits wait for this one, so it has DRM's legacy state to itself.
            unsafe { bindings::drm_atomic_helper_commit_modeset_disables(dev, self.raw) };
            // SAFETY: The CRTCs that change have just been disabled.
            unsafe { bindings::drm_atomic_helper_commit_modeset_enables(dev, self.raw) };
        }
        self.config.with_data(|data| T::commit(data, &self));
        // SAFETY: The commit is in its tail.
        unsafe { writeback::complete_jobs(&mut self) };

        for (_, state) in self.crtcs() {
            let crtc = state.crtc();
            let early_ns = vblank::set_slowest_rate(crtc, T::pace(state.data()).slowest_hz);
            let vblank_ns = || early_ns.unwrap_or_else(|| crtc.timer.next_vblank_ns());
            self.config
                .with_data(|data| T::flipping(data, state.data(), vblank_ns));
            // SAFETY: The CRTC is part of the commit, whose new state still owns the event.
            unsafe { bindings::drm_crtc_vblank_atomic_flush(crtc.as_raw(), self.raw) };
            if let Some(time_ns) = early_ns {
                vblank::bring_forward(crtc, time_ns);
            }
        }

        // SAFETY: Every event is armed or sent, and no new state is used from here on.
        unsafe { bindings::drm_atomic_helper_commit_hw_done(self.raw) };
        self.config
            .with_data(|data| indices(crtcs).for_each(|crtc| T::committed(data, crtc)));
        // SAFETY: The planes were prepared before the commit became the current state.
        unsafe { bindings::drm_atomic_helper_cleanup_planes(dev, self.raw) };
    }
}

/// Maps the buffers whose pixels a commit's tail needs, since that can no longer fail.
fn map_buffers<T: Driver>(check: &Check<'_, T>) -> Result {
    let commit = &check.commit;
    let shown = commit.planes().filter_map(plane::State::framebuffer);
    for memory in shown.map(Framebuffer::memory) {
        if !commit.config.maps_imports_on_demand || !memory.is_imported() {
            memory.map()?;
        }
    }
    for crtc in indices(check.crtcs()) {
        for framebuffer in check.writeback_buffers(crtc) {
            framebuffer.memory().map()?;
        }
    }
    Ok(())
}

/// The `atomic_commit` callback.
///
/// # Safety
///
/// `raw` must be a checked commit, whose locks are held, for `dev`, a set-up device of `T`.
pub(crate) unsafe extern "C" fn callback<T: Driver>(
    dev: *mut bindings::drm_device,
    raw: *mut bindings::drm_atomic_commit,
    nonblock: bool,
) -> c_int {
    // SAFETY: Only this thread has the commit yet.
    if unsafe { (*raw).async_update() } {
        // SAFETY: The commit is checked and holds its locks. A cursor's move waits for nothing.
        return unsafe { bindings::drm_atomic_helper_commit(dev, raw, nonblock) };
    }
    from_result(|| {
        // SAFETY: The commit holds its locks, and becomes the current state only in `swap_in`.
        let mut check = unsafe { Check::<T>::from_raw(raw) }?;
        let config = check.commit.config;
        if nonblock && swap::is_flip_pending(&check) {
            return Err(EBUSY);
        }
        map_buffers(&check)?;
        let effort = config.with_data(|data| T::prepare(data, &mut check));
        let effort = effort.unwrap_or(Ok(Effort::Any))?;
        let at_once = nonblock && effort == Effort::Slight && swap::is_ready(&check);

        let private = check.new_private();
        // SAFETY: This is the `atomic_commit` callback.
        unsafe { swap::swap_in(check, nonblock && !at_once) }?;
        // SAFETY: Replacing the state takes the private object's lock, which the commit holds.
        if let Some(state) = unsafe { private.as_ref() } {
            config.with_data(|data| T::accepted(data, &state.data));
        }
        if !nonblock {
            // SAFETY: The caller holds the commit, which has been carried out.
            unsafe { bindings::drm_atomic_helper_wait_for_flip_done(dev, raw) };
        }
        Ok(0)
    })
}
