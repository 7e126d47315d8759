// SPDX-License-Identifier: GPL-2.0

//! Writeback connectors, whose jobs the processor carries out as part of the commit.
//!
//! C header: [`include/drm/drm_writeback.h`](srctree/include/drm/drm_writeback.h)

use super::connector::{
    self,
    Routing,
    Slot, //
};
use crate::{
    bindings,
    drm::kms::{
        Commit,
        Driver,
        Framebuffer,
        Setup, //
    },
    error::to_result,
    prelude::*, //
};
use core::ptr;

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

/// Creates a writeback connector of `setup`'s device, which advertises `formats`.
pub(crate) fn create<T: Driver>(
    setup: &mut Setup<T>,
    routing: Routing,
    formats: &[u32],
) -> Result<Slot> {
    let count = formats.len().try_into()?;
    let formats = formats.as_ptr();
    let encoder = connector::create_encoder(setup, routing)?;
    let writeback = setup.allocate::<bindings::drm_writeback_connector>()?;
    let raw = writeback.as_ptr();
    // The helpers are set first, since a failure can leave the connector on the device's list.
    // SAFETY: The memory is ours alone, and the table is static.
    unsafe { (*raw).base.helper_private = const { &HELPER_FUNCS } };
    let dev = setup.objects.dev;
    let funcs = const { &connector::FUNCS };
    // SAFETY: The connector is zeroed and outlives its cleanup, and `count` formats are copied.
    to_result(unsafe {
        bindings::drmm_writeback_connector_init(dev, raw, funcs, encoder, formats, count)
    })?;
    static_assert!(core::mem::offset_of!(bindings::drm_writeback_connector, base) == 0);
    // SAFETY: The connector is initialized, which has listed it.
    Ok(unsafe { Slot::new(writeback.cast(), routing, None) })
}

/// A writeback job that is still part of its commit.
pub(crate) struct Job<'a> {
    state: &'a connector::State,
    pub(crate) crtc: usize,
    pub(crate) target: &'a Framebuffer,
}

/// Returns the jobs of a commit.
pub(crate) fn jobs<'a, T: Driver>(commit: &'a Commit<'_, T>) -> impl Iterator<Item = Job<'a>> {
    commit.connector_states().filter_map(|state| {
        // SAFETY: A new state owns its job until `complete_jobs`, which borrows the commit mutably.
        let job = unsafe { (*state.as_raw()).writeback_job.as_ref() }?;
        Some(Job {
            state,
            crtc: state.crtc()?.index(),
            // SAFETY: The job holds its framebuffer.
            target: unsafe { Framebuffer::from_raw(job.fb) }?,
        })
    })
}

/// Carries out and frees every job.
///
/// `drm_writeback_signal_completion()` would leave that to a work item, which may let go of the
/// framebuffer after the device is gone.
///
/// # Safety
///
/// The commit must be in its tail.
pub(crate) unsafe fn complete_jobs<T: Driver>(commit: &mut Commit<'_, T>) {
    let config = commit.config;
    for job in jobs(commit) {
        let written = commit
            .crtc(job.crtc)
            .and_then(|crtc| config.with_data(|data| T::write_back(data, crtc.data(), job.target)));
        let state = job.state.as_raw();
        // SAFETY: Only this thread uses the field.
        let job = unsafe { (&raw mut (*state).writeback_job).replace(ptr::null_mut()) };
        // SAFETY: The job has been taken out of its state, so it is ours.
        let fence = unsafe { (*job).out_fence };
        if !fence.is_null() {
            if let Err(error) = written.unwrap_or(Err(ENODEV)) {
                // SAFETY: The job holds the fence, which has not been signalled.
                unsafe { bindings::dma_fence_set_error(fence, error.to_errno()) };
            }
            // SAFETY: The job holds the fence.
            unsafe { bindings::dma_fence_signal(fence) };
        }
        // SAFETY: The job is ours, and its framebuffer is not used again.
        unsafe { bindings::drm_writeback_cleanup_job(job) };
    }
}
