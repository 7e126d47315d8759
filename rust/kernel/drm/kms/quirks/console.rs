// SPDX-License-Identifier: GPL-2.0

//! Keeping the set-up of the kernel's console short.
//!
//! DRM finds CRTCs for the console by trying every assignment of them to the connected monitors,
//! which never ends for sixteen monitors that each reach sixteen CRTCs. So the console is offered
//! only as many of the first monitors as DRM can search in a few milliseconds.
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
/// `objects` must be those of a registered device, whose mode configuration's mutex this thread
/// holds.
#[inline]
pub(crate) unsafe fn limit_monitors(objects: &Objects) {
    let mut assignments: u32 = 1;
    for (connector, encoder) in objects.connectors.iter().zip(&objects.encoders) {
        // SAFETY: Both objects live as long as the device, and the encoder's CRTCs are constant.
        // The mutex protects the connector's status, its `display_info` and its property values.
        unsafe {
            let raw = connector.as_ref().as_raw();
            let property = (*objects.dev).mode_config.non_desktop_property;
            let mut no_desktop = 0;
            bindings::drm_object_property_get_default_value(
                &raw mut (*raw).base,
                property,
                &mut no_desktop,
            );
            let connected =
                (*raw).status == bindings::drm_connector_status_connector_status_connected;
            if connected && no_desktop == 0 {
                // The monitor can have any CRTC that it reaches, or none.
                let choices = (*encoder.as_ptr()).possible_crtcs.count_ones() + 1;
                assignments = assignments.saturating_mul(choices);
            }
            (*raw).display_info.non_desktop = no_desktop != 0 || assignments > MAX_ASSIGNMENTS;
        }
    }
}
