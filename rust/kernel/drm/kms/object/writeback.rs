// SPDX-License-Identifier: GPL-2.0

//! Writeback connectors, whose jobs the processor carries out as part of the commit.
//!
//! C header: [`include/drm/drm_writeback.h`](srctree/include/drm/drm_writeback.h)

use super::connector::{
    self,
    Routing, //
};
use crate::{
    bindings,
    drm::kms::{
        self,
        Commit,
        Driver,
        Framebuffer,
        Setup, //
    },
    error::to_result,
    prelude::*, //
};
use core::ptr::{
    self,
    NonNull, //
};

/// # Safety
///
/// `connector` must be inside its `get_modes` callback.
#[inline]
unsafe extern "C" fn get_modes(connector: *mut bindings::drm_connector) -> c_int {
    // SAFETY: Modes may be added here. Zero sets no bound on the size.
    unsafe { bindings::drm_add_modes_noedid(connector, 0, 0) }
}

const HELPER_FUNCS: bindings::drm_connector_helper_funcs = bindings::drm_connector_helper_funcs {
    get_modes: Some(get_modes),
    ..pin_init::zeroed()
};

impl<T: Driver> Setup<T> {
    /// Adds a writeback connector with an encoder of its own, and returns the index of both.
    ///
    /// `formats` is only advertised: [`Driver::check`] must check the framebuffers.
    pub fn add_writeback(&mut self, routing: Routing, formats: &[u32]) -> Result<usize> {
        let encoder = self.add_encoder(routing)?;
        let writeback = self.allocate::<bindings::drm_writeback_connector>()?;
        // SAFETY: The device is not registered, the connector is zeroed and outlives its cleanup,
        // the tables are static, and the formats are copied. The helpers are set first, since a
        // failure can leave the connector on the device's list.
        unsafe {
            let connector = &raw mut (*writeback).base;
            (*connector).helper_private = const { &HELPER_FUNCS };
            to_result(bindings::drmm_writeback_connector_init(
                self.objects.dev,
                writeback,
                const { &connector::FUNCS },
                encoder,
                formats.as_ptr(),
                formats.len().try_into()?,
            ))?;
            self.list_connector(connector)
        }
    }
}

/// A writeback job that is still part of its commit.
pub(crate) struct Job<'a> {
    pub(crate) crtc: usize,
    pub(crate) target: &'a Framebuffer,
}

impl<T: Driver> Commit<'_, T> {
    /// # Safety
    ///
    /// `state` must be a new connector state of this commit.
    unsafe fn job(&self, state: NonNull<bindings::drm_connector_state>) -> Option<Job<'_>> {
        // SAFETY: By the type invariants the state is valid and ours. Only `write_back` takes the
        // job away, which needs `&mut self`.
        unsafe {
            Some(Job {
                target: state
                    .cast::<connector::State>()
                    .as_ref()
                    .writeback_target()?,
                crtc: (*NonNull::new((*state.as_ptr()).crtc)?.as_ptr()).index as usize,
            })
        }
    }

    pub(crate) fn writebacks(&self) -> impl Iterator<Item = Job<'_>> {
        // SAFETY: These are the commit's own states.
        let job = |state| unsafe { self.job(state) };
        self.connectors().filter_map(job)
    }

    /// Carries out and completes every job.
    ///
    /// # Safety
    ///
    /// The commit must be in its tail.
    pub(crate) unsafe fn write_back(&mut self) {
        for state in self.connectors() {
            // SAFETY: This is one of the commit's own states.
            let Some(job) = (unsafe { self.job(state) }) else {
                continue;
            };
            // SAFETY: By the type invariants the device is one of `T`, and the commit holds it.
            let written = self.crtc(job.crtc).and_then(|crtc| unsafe {
                kms::with_data::<T, _>(self.objects.dev, |data| {
                    T::write_back(data, crtc.data(), job.target)
                })
            });
            // `drm_writeback_signal_completion()` would leave the job to a work item, which may let
            // go of the framebuffer after the device is gone. The commit holds the device.
            // SAFETY: The job is taken out of its state, which makes it ours to free. Its fence, if
            // it has one, is valid and has not been signalled.
            unsafe {
                let job = ptr::replace(&raw mut (*state.as_ptr()).writeback_job, ptr::null_mut());
                let fence = (*job).out_fence;
                if !fence.is_null() {
                    if let Err(error) = written.unwrap_or(Err(ENODEV)) {
                        bindings::dma_fence_set_error(fence, error.to_errno());
                    }
                    bindings::dma_fence_signal(fence);
                }
                bindings::drm_writeback_cleanup_job(job);
            }
        }
    }
}
