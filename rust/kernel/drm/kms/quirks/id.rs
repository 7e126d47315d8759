// SPDX-License-Identifier: GPL-2.0

//! Keeping a new connector from getting the id of one that has gone.
//!
//! DRM gives out the lowest free id. A client that missed a removal would then take the new
//! connector for the old one, and a lease of the old one would cover the new one.
//!
//! Ids that DRM gave out in a cycle would retire this file.
//!
//! C header: [`include/drm/drm_mode_object.h`](srctree/include/drm/drm_mode_object.h)

use crate::{
    bindings,
    drm::kms::connector::Connector,
    error::to_result,
    prelude::*,
    sync::Mutex, //
};
use core::ptr;

/// Gives `connector` an id above `last`, unless it has one.
///
/// # Safety
///
/// `connector` must never have been registered, and no other thread may register it meanwhile.
#[inline]
pub(crate) unsafe fn raise_above(connector: &Connector, last: u32) -> Result {
    let old = connector.id();
    if old > last {
        return Ok(());
    }
    let first = c_int::try_from(u64::from(last) + 1).map_err(|_| ENOSPC)?;
    // SAFETY: A connector's device outlives it.
    let config = unsafe { &raw mut (*connector.dev()).mode_config };
    // SAFETY: The mutex lives as long as the device.
    let _guard = unsafe { Mutex::from_raw(&raw mut (*config).idr_mutex) }.lock();
    // SAFETY: `config` is valid.
    let ids = unsafe { &raw mut (*config).object_idr };
    // SAFETY: The mutex protects the table. An id stands for null until its object is registered.
    let new = unsafe { bindings::idr_alloc(ids, ptr::null_mut(), first, 0, GFP_KERNEL.as_raw()) };
    to_result(new)?;
    // SAFETY: No lookup can find a connector that is not registered. A walk of DRM's list may read
    // the id, so it is written as one word.
    unsafe { (&raw mut (*connector.base()).id).write_volatile(new.unsigned_abs()) };
    // SAFETY: The mutex protects the table, and the old id is no longer the connector's.
    unsafe { bindings::idr_remove(ids, old as c_ulong) };
    Ok(())
}
