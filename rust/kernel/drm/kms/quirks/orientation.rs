// SPDX-License-Identifier: GPL-2.0

//! Having the `panel orientation` property ready for connectors that come later.
//!
//! DRM creates it for the first connector to which `video=` gives an orientation. That can be a
//! removable one with a new name, and DRM warns of any property that a registered device gains.
//!
//! A core that created it with the standard properties would retire this file.
//!
//! C header: [`include/drm/drm_connector.h`](srctree/include/drm/drm_connector.h)

use crate::{
    bindings,
    drm::kms::{
        Driver,
        Setup, //
    },
    prelude::*, //
};

/// The values of the property, under the names that clients know.
const VALUES: [(bindings::drm_panel_orientation, &CStr); 4] = [
    (
        bindings::drm_panel_orientation_DRM_MODE_PANEL_ORIENTATION_NORMAL,
        c"Normal",
    ),
    (
        bindings::drm_panel_orientation_DRM_MODE_PANEL_ORIENTATION_BOTTOM_UP,
        c"Upside Down",
    ),
    (
        bindings::drm_panel_orientation_DRM_MODE_PANEL_ORIENTATION_LEFT_UP,
        c"Left Side Up",
    ),
    (
        bindings::drm_panel_orientation_DRM_MODE_PANEL_ORIENTATION_RIGHT_UP,
        c"Right Side Up",
    ),
];

/// Creates the property, unless the device has it. It is attached to no connector.
pub(crate) fn create_property<T: Driver>(setup: &mut Setup<T>) -> Result {
    let dev = setup.objects.dev;
    // SAFETY: No other thread can reach a device that is being set up.
    if !unsafe { (*dev).mode_config.panel_orientation_property }.is_null() {
        return Ok(());
    }
    let values = VALUES.map(|(value, name)| bindings::drm_prop_enum_list {
        type_: value,
        name: name.as_char_ptr(),
    });
    let name = c"panel orientation".as_char_ptr();
    let flags = bindings::DRM_MODE_PROP_IMMUTABLE;
    let count = values.len() as c_int;
    // SAFETY: The device is not registered, and frees the property. The names are copied.
    let property =
        unsafe { bindings::drm_property_create_enum(dev, flags, name, values.as_ptr(), count) };
    if property.is_null() {
        return Err(ENOMEM);
    }
    // SAFETY: No other thread can reach a device that is being set up.
    unsafe { (*dev).mode_config.panel_orientation_property = property };
    Ok(())
}
