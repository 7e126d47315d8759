// SPDX-License-Identifier: GPL-2.0

//! Keeping the set-up of the kernel's console short.
//!
//! DRM finds CRTCs for the console by trying every assignment of them to the connected monitors,
//! which never ends for sixteen monitors that each reach sixteen CRTCs. So the console is offered
//! only as many of the first monitors as DRM can search in a few milliseconds.
//!
//! A search in `drm_client_pick_crtcs()` that takes polynomial time would retire this file.
//!
//! C header: [`include/drm/drm_client.h`](srctree/include/drm/drm_client.h)

use crate::{
    bindings,
    drm::kms::config::Objects, //
};

/// The most assignments that DRM may have to try. This covers six monitors that each reach six
/// CRTCs, four that reach sixteen, and seventeen that have one each.
const MAX_ASSIGNMENTS: u32 = 1 << 17;

/// Hides the monitors past that limit from the kernel's own clients. User space still sees them.
///
/// Those clients probe every connector and then search, all under one hold of the mutex, so this
/// is called after each probe. They leave out a monitor whose `display_info` says that it is no
/// desktop. User space reads that from a property instead, which DRM sets only just after it has
/// filled `display_info` in from an EDID.
///
/// # Safety
///
/// `objects` must be those of a set-up device, whose mode configuration's mutex this thread
/// holds.
#[inline]
pub(crate) unsafe fn limit_monitors(objects: &Objects) {
    // SAFETY: The device is valid, and the field is constant.
    let property = unsafe { (*objects.dev).mode_config.non_desktop_property };
    let mut assignments: u32 = 1;
    for slot in &objects.slots {
        // SAFETY: This thread holds the mutex.
        let Some(connector) = (unsafe { slot.connector() }) else {
            continue;
        };
        let raw = connector.as_raw();
        let base = connector.base();
        let mut no_desktop = 0;
        // SAFETY: The mutex protects the value of the property.
        unsafe { bindings::drm_object_property_get_default_value(base, property, &mut no_desktop) };
        // SAFETY: The mutex protects the status.
        let status = unsafe { (*raw).status };
        if status == bindings::drm_connector_status_connector_status_connected && no_desktop == 0 {
            // The monitor can have any CRTC that it reaches, or none.
            assignments = assignments.saturating_mul(slot.routing.crtcs.count_ones() + 1);
        }
        let is_hidden = no_desktop != 0 || assignments > MAX_ASSIGNMENTS;
        // SAFETY: The mutex protects `display_info`.
        unsafe { (*raw).display_info.non_desktop = is_hidden };
    }
}
