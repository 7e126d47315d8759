// SPDX-License-Identifier: GPL-2.0

//! Offering the kernel's console only the monitors that it can set up.
//!
//! DRM finds CRTCs for the console by trying every assignment of them to the connected monitors,
//! which never ends for sixteen monitors that each reach sixteen CRTCs. So the console is offered
//! only as many of the first monitors as DRM can search in a few milliseconds.
//!
//! DRM also lights them all in one commit, and tries nothing else if that is refused. So the console
//! is not offered a monitor that does not fit beside the others.
//!
//! A search in `drm_client_pick_crtcs()` that takes polynomial time, and tests what it finds, would
//! retire this file.
//!
//! C header: [`include/drm/drm_client.h`](srctree/include/drm/drm_client.h)

use crate::{
    bindings,
    drm::kms::config::Objects, //
};

/// The most assignments that DRM may have to try. This covers six monitors that each reach six
/// CRTCs, four that reach sixteen, and seventeen that have one each.
const MAX_ASSIGNMENTS: u32 = 1 << 17;

/// Hides from the kernel's own clients the monitors past that limit, and that of each slot which
/// `is_crowded_out`. User space still sees them.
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
pub(crate) unsafe fn limit_monitors(objects: &Objects, is_crowded_out: impl Fn(usize) -> bool) {
    // SAFETY: The device is valid, and the field is constant.
    let property = unsafe { (*objects.dev).mode_config.non_desktop_property };
    let desktops = objects.slots.iter().enumerate();
    let desktops = desktops.filter_map(|(index, slot)| {
        // SAFETY: This thread holds the mutex.
        let connector = unsafe { slot.connector() }?;
        let raw = connector.as_raw();
        let base = connector.base();
        let mut no_desktop = 0;
        // SAFETY: The mutex protects the value of the property.
        unsafe { bindings::drm_object_property_get_default_value(base, property, &mut no_desktop) };
        // SAFETY: The mutex protects the status.
        let status = unsafe { (*raw).status };
        let is_connected = status == bindings::drm_connector_status_connector_status_connected;
        (is_connected && no_desktop == 0).then_some((index, raw, slot.routing.crtcs))
    });
    // A monitor that is no desktop may have crowded out all the others, so one of them always stays.
    let indices = desktops.clone().map(|(index, ..)| index);
    let kept = indices.min_by_key(|&index| is_crowded_out(index));

    let mut assignments: u32 = 1;
    for (index, raw, crtcs) in desktops {
        let is_wanted = Some(index) == kept || !is_crowded_out(index);
        if is_wanted {
            // The monitor can have any CRTC that it reaches, or none.
            assignments = assignments.saturating_mul(crtcs.count_ones() + 1);
        }
        // SAFETY: The mutex protects `display_info`.
        unsafe { (*raw).display_info.non_desktop = !is_wanted || assignments > MAX_ASSIGNMENTS };
    }
}
