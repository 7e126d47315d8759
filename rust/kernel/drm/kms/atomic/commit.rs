// SPDX-License-Identifier: GPL-2.0

//! Carrying out an atomic commit.
//!
//! C header: [`include/drm/drm_atomic_helper.h`](srctree/include/drm/drm_atomic_helper.h)

use crate::{
    bindings,
    drm::kms::{
        self,
        config::Objects,
        object::{
            connector,
            crtc::{
                self,
                Crtc, //
            },
            private, //
        },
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
use core::{
    marker::PhantomData,
    ptr::NonNull, //
};

/// What showing a commit will take.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effort {
    /// Less than waking another thread for it, and no wait. If DRM has nothing to wait for either, a
    /// non-blocking commit is shown before its ioctl returns.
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
/// `raw` is a commit of the device of `objects`, which is one of `T`. Its new states stay valid
/// for `'a`, and no other thread changes them: it is being checked or prepared, or is being
/// carried out and has not yet signalled that the hardware is done.
pub struct Commit<'a, T: Driver> {
    pub(crate) raw: *mut bindings::drm_atomic_commit,
    pub(crate) objects: &'a Objects,
    _driver: PhantomData<T>,
}

impl<T: Driver> Commit<'_, T> {
    /// # Safety
    ///
    /// `raw` must meet the type invariants for as long as the result is used.
    pub(crate) unsafe fn from_raw(raw: *mut bindings::drm_atomic_commit) -> Result<Self> {
        // SAFETY: The commit holds its device, which is one of `T`.
        let drm = unsafe { kms::device::<T>((*raw).dev) };
        Ok(Self {
            raw,
            objects: drm.objects.as_ref().ok_or(ENODEV)?,
            _driver: PhantomData,
        })
    }

    /// Returns the mode configuration of its device.
    pub(crate) fn config(&self) -> &ModeConfig<T> {
        // SAFETY: The commit holds its device, which is one of `T`.
        unsafe { kms::device::<T>(self.objects.dev) }
    }

    /// Returns the commit's entry for a CRTC. Its states are null unless the commit touches it.
    #[inline]
    pub(crate) fn crtc_entry(&self, index: usize) -> Option<bindings::__drm_crtcs_state> {
        // SAFETY: The commit has an entry for each CRTC of its device, at the CRTC's index.
        (index < self.objects.crtcs.len()).then(|| unsafe { *(*self.raw).crtcs.add(index) })
    }

    #[inline]
    pub(crate) fn raw_crtc(&self, index: usize) -> Option<NonNull<crtc::State<T>>> {
        NonNull::new(self.crtc_entry(index)?.new_state.cast())
    }

    /// Returns the new state of a plane, if the commit touches it.
    #[inline]
    pub(crate) fn plane(&self, index: usize) -> Option<NonNull<bindings::drm_plane_state>> {
        // SAFETY: The commit has an entry for each plane of its device, at the plane's index.
        let new = || unsafe { (*(*self.raw).planes.add(index)).new_state };
        NonNull::new((index < self.objects.planes.len()).then(new)?)
    }

    /// Returns the new state of each plane that the commit touches.
    pub(crate) fn planes(&self) -> impl Iterator<Item = NonNull<bindings::drm_plane_state>> + '_ {
        (0..self.objects.planes.len()).filter_map(|index| self.plane(index))
    }

    /// Returns the new state of a connector, if the commit touches it.
    #[inline]
    pub(crate) fn connector(&self, index: usize) -> Option<NonNull<bindings::drm_connector_state>> {
        // SAFETY: The commit has `num_connector` entries, each at its connector's index.
        unsafe {
            let new = || (*(*self.raw).connectors.add(index)).new_state;
            NonNull::new((index < (*self.raw).num_connector as usize).then(new)?)
        }
    }

    pub(crate) fn crtc(&self, index: usize) -> Option<&crtc::State<T>> {
        // SAFETY: By the type invariants the state is valid, and a device of `T` has no others.
        self.raw_crtc(index).map(|state| unsafe { state.as_ref() })
    }

    /// Returns the index and the new state of each CRTC that the commit touches.
    pub fn crtcs(&self) -> impl Iterator<Item = (usize, &crtc::State<T>)> {
        (0..self.objects.crtcs.len()).filter_map(|index| Some((index, self.crtc(index)?)))
    }

    pub(crate) fn crtc_mask(&self) -> u32 {
        self.crtcs().fold(0, |mask, (index, _)| mask | 1 << index)
    }

    /// Returns the new state of each connector that the commit touches.
    pub(crate) fn connectors(
        &self,
    ) -> impl Iterator<Item = NonNull<bindings::drm_connector_state>> + '_ {
        (0..self.objects.connectors.len()).filter_map(|index| self.connector(index))
    }

    /// Returns the same, for the driver to read.
    pub fn connector_states(&self) -> impl Iterator<Item = &connector::State> {
        self.connectors()
            // SAFETY: By the type invariants each new state is valid, and nothing changes it.
            .map(|state| unsafe { state.cast().as_ref() })
    }

    /// Returns the framebuffers that the commit reads or writes.
    fn framebuffers(&self) -> impl Iterator<Item = &Framebuffer> {
        let planes = self.planes().filter_map(|state| {
            // SAFETY: The commit holds its states, and a state holds its framebuffer.
            unsafe { Framebuffer::from_raw((*state.as_ptr()).fb) }
        });
        Iterator::chain(planes, self.writebacks().map(|job| job.target))
    }

    /// Returns whether one of the commit's CRTCs is still waiting for the vblank of its last flip.
    ///
    /// The helpers know that only of commits that are in their tail, and [`tail`] ends sooner.
    ///
    /// # Safety
    ///
    /// The commit must not yet have become the current state.
    unsafe fn is_early(&self) -> bool {
        // SAFETY: The commit holds the CRTC's lock, which keeps its current state. That holds its
        // `commit`, if it has one.
        self.crtcs().any(|(_, state)| unsafe {
            let last = (*(*(*state.as_raw()).crtc).state).commit;
            !last.is_null() && !bindings::completion_done(&raw mut (*last).flip_done)
        })
    }

    /// Returns whether the commit would wait for no fence, and for no earlier commit of a plane.
    ///
    /// # Safety
    ///
    /// The commit must not yet have become the current state.
    unsafe fn is_unhindered(&self) -> bool {
        // SAFETY: The commit holds each new state with its fence and its framebuffer, and the lock
        // that keeps the plane's current state with its last commit. The tests need no lock.
        let is_ready = |new: NonNull<bindings::drm_plane_state>| unsafe {
            let (new, old) = (new.as_ptr(), (*(*new.as_ptr()).plane).state);
            let last = (*old).commit;
            let written = |fb: &Framebuffer| {
                let usage = bindings::dma_resv_usage_DMA_RESV_USAGE_WRITE;
                bindings::dma_resv_test_signaled((*fb.object()).resv, usage)
            };
            (*new).crtc == (*old).crtc
                && (last.is_null() || bindings::completion_done(&raw mut (*last).flip_done))
                && ((*new).fence.is_null() || bindings::dma_fence_get_status((*new).fence) != 0)
                && Framebuffer::from_raw((*new).fb).is_none_or(written)
        };
        self.connectors().next().is_none() && self.planes().all(is_ready)
    }

    /// Stops and starts the vblank timers for a mode set, and updates DRM's legacy state.
    ///
    /// # Safety
    ///
    /// The commit must be in its tail.
    unsafe fn set_modes(&self) {
        // SAFETY: By the type invariants each new state is valid, and no other thread changes it.
        let modeset = |state: &crtc::State<T>| unsafe {
            bindings::drm_atomic_crtc_needs_modeset(state.as_raw())
        };
        if !self.crtcs().any(|(_, state)| modeset(state)) {
            return;
        }
        // SAFETY: The commit is in its tail. Earlier commits of its objects are done and later ones
        // wait for it, so it has their legacy state to itself.
        unsafe {
            bindings::drm_atomic_helper_commit_modeset_disables(self.objects.dev, self.raw);
            bindings::drm_atomic_helper_commit_modeset_enables(self.objects.dev, self.raw);
        }
    }
}

/// The `atomic_commit` callback.
///
/// # Safety
///
/// `raw` must be a checked commit, whose locks are held, for `dev`, a registered device of `T`.
pub(crate) unsafe extern "C" fn callback<T: Driver>(
    dev: *mut bindings::drm_device,
    raw: *mut bindings::drm_atomic_commit,
    nonblock: bool,
) -> c_int {
    // SAFETY: The commit is checked and holds its locks. A cursor's move waits for nothing.
    unsafe {
        if (*raw).async_update() {
            return bindings::drm_atomic_helper_commit(dev, raw, nonblock);
        }
    }
    from_result(|| {
        // SAFETY: The commit is ours until it is swapped in, and no new state is used after that.
        let commit = unsafe { Commit::<T>::from_raw(raw) }?;
        // SAFETY: Only `swap_in`, below, makes it the current state.
        if nonblock && unsafe { commit.is_early() } {
            return Err(EBUSY);
        }
        commit
            .framebuffers()
            .try_for_each(|fb| fb.map().map(drop))?;
        // INVARIANT: This is the start of the callback.
        let mut check = Check { commit, claimed: 0 };
        // SAFETY: Only a device of a `Setup<T>` has this callback, and the commit holds it.
        let effort = unsafe { kms::with_data::<T, _>(dev, |data| T::prepare(data, &mut check)) }
            .unwrap_or(Ok(Effort::Any))?;
        let Check { commit, .. } = check;
        // SAFETY: `swap_in` has not been called yet.
        let at_once = nonblock && effort == Effort::Slight && unsafe { commit.is_unhindered() };
        let in_worker = nonblock && !at_once;
        // SAFETY: `swap_in` is called below, and the fences are cancelled if it fails.
        unsafe { commit.detach_fences() };

        // SAFETY: This is the callback. A new private state lives until a later commit
        // replaces it, which needs the lock that is held until this function has returned.
        unsafe {
            let private =
                bindings::drm_atomic_get_new_private_obj_state(raw, commit.objects.private);
            commit
                .swap_in(in_worker)
                .inspect_err(|_| commit.cancel_fences())?;
            if let Some(state) = private.cast::<private::State<T>>().as_ref() {
                kms::with_data::<T, _>(dev, |data| T::accepted(data, &state.data));
            }
            if !nonblock {
                bindings::drm_atomic_helper_wait_for_flip_done(dev, raw);
            }
        }
        Ok(0)
    })
}

/// Shows a commit whose waits are over.
///
/// It does not wait for the vblank, which would cost a wake-up for each frame: [`Driver::commit`]
/// has left the old framebuffers, or holds references of its own.
///
/// # Safety
///
/// `raw` must be a commit that has been swapped in, for a registered device of `T`.
pub(crate) unsafe fn tail<T: Driver>(raw: *mut bindings::drm_atomic_commit) {
    // SAFETY: Later commits wait for `drm_atomic_helper_commit_hw_done()` before they replace the
    // new states, and `commit` is gone by then. The rest is the order that the helpers ask for.
    unsafe {
        let dev = (*raw).dev;
        let mut crtcs = 0;
        if let Ok(mut commit) = Commit::<T>::from_raw(raw) {
            crtcs = commit.crtc_mask();
            let delays = commit
                .crtcs()
                .map(|(_, state)| T::pace(state.data()).delay_ms);
            if let Some(delay_ms @ 1..) = delays.max() {
                fsleep(Delta::from_millis(delay_ms.into()));
            }
            commit.set_modes();
            kms::with_data::<T, _>(dev, |data| T::commit(data, &commit));
            commit.write_back();
            for (_, state) in commit.crtcs() {
                let (crtc, frame) = (Crtc::from_raw((*state.as_raw()).crtc), state.data());
                let early_ns = crtc.set_slowest_rate(T::pace(frame).slowest_hz);
                let vblank_ns = || early_ns.unwrap_or_else(|| crtc.next_vblank_ns());
                kms::with_data::<T, _>(dev, |data| T::flipping(data, frame, vblank_ns));
                bindings::drm_crtc_vblank_atomic_flush(crtc.as_raw(), raw);
                if let Some(time_ns) = early_ns {
                    crtc.hasten_vblank(time_ns);
                }
            }
        }
        bindings::drm_atomic_helper_commit_hw_done(raw);
        kms::with_data::<T, _>(dev, |data| {
            kms::indices(crtcs).for_each(|crtc| T::committed(data, crtc));
        });
        bindings::drm_atomic_helper_cleanup_planes(dev, raw);
    }
}
