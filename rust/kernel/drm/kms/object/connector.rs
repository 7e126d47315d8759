// SPDX-License-Identifier: GPL-2.0

//! Connectors and their state.
//!
//! C header: [`include/drm/drm_connector.h`](srctree/include/drm/drm_connector.h)

use super::probe;
use crate::{
    bindings,
    drm::kms::{
        Driver,
        Framebuffer,
        Setup, //
    },
    error::{
        from_err_ptr,
        to_result, //
    },
    prelude::*,
    types::Opaque, //
};
use core::{
    ops::RangeInclusive,
    ptr::{
        self,
        NonNull, //
    }, //
};

/// What a connector can be driven by, and together with.
#[derive(Clone, Copy)]
pub struct Routing {
    /// The CRTCs that can drive it, as a mask of their indices.
    pub crtcs: u32,
    /// The connectors that it can share a CRTC with, as a mask of their indices.
    pub clones: u32,
}

/// What a connector has.
pub struct Config<'a> {
    /// Its type, one of the `DRM_MODE_CONNECTOR_*` values of the user-space interface.
    pub kind: u32,
    /// What it can be driven by.
    pub routing: Routing,
    /// The values of its `scaling mode` besides [`Scaling::None`], as a mask of `1 << value`.
    pub scalings: u32,
    /// The range of its `max bpc` property.
    pub max_bpc: Option<RangeInclusive<u8>>,
    /// Whether it has the `Colorspace` and `content type` properties.
    pub signals_content: bool,
    /// Whether it has the `HDR_OUTPUT_METADATA` property.
    pub hdr: bool,
    /// Whether it has the `vrr_capable` property.
    pub variable_rate: bool,
    /// Whether it is a window on a host: clients should follow its preferred mode and position.
    pub follows_host: bool,
    /// Its `PATH`, which tells where it is behind a DisplayPort hub.
    pub path: Option<&'a CStr>,
}

/// How a mode is fitted to a monitor's native timing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Scaling {
    /// It is not: the mode is the signal.
    None = bindings::DRM_MODE_SCALE_NONE,
    /// It is stretched over the whole screen.
    Full = bindings::DRM_MODE_SCALE_FULLSCREEN,
    /// It is centred, unscaled.
    Center = bindings::DRM_MODE_SCALE_CENTER,
    /// It is scaled as far as it fits, keeping its shape.
    Aspect = bindings::DRM_MODE_SCALE_ASPECT,
}

/// A connector.
///
/// # Invariants
///
/// `self.0` is an initialized connector.
#[repr(transparent)]
pub struct Connector(Opaque<bindings::drm_connector>);

impl Connector {
    pub(crate) fn as_raw(&self) -> *mut bindings::drm_connector {
        self.0.get()
    }

    /// Returns the id by which user space knows it.
    pub fn id(&self) -> u32 {
        // SAFETY: The connector is initialized, and its id is constant.
        unsafe { (*self.as_raw()).base.id }
    }

    /// Returns its name, such as `DP-1`.
    pub fn name(&self) -> &str {
        // SAFETY: The name is a C string that lives as long as the connector.
        let name = unsafe { CStr::from_char_ptr((*self.as_raw()).name) };
        name.to_str().unwrap_or_default()
    }
}

pub(crate) const FUNCS: bindings::drm_connector_funcs = bindings::drm_connector_funcs {
    fill_modes: Some(bindings::drm_helper_probe_single_connector_modes),
    atomic_create_state: Some(bindings::drm_atomic_helper_connector_create_state),
    atomic_duplicate_state: Some(bindings::drm_atomic_helper_connector_duplicate_state),
    atomic_destroy_state: Some(bindings::drm_atomic_helper_connector_destroy_state),
    ..pin_init::zeroed()
};

impl<T: Driver> Setup<T> {
    const CONNECTOR_FUNCS: bindings::drm_connector_funcs = bindings::drm_connector_funcs {
        fill_modes: Some(probe::fill_modes::<T>),
        ..FUNCS
    };

    const CONNECTOR_HELPER_FUNCS: bindings::drm_connector_helper_funcs =
        bindings::drm_connector_helper_funcs {
            detect_ctx: Some(probe::detect::<T>),
            get_modes: Some(probe::get_modes::<T>),
            mode_valid: Some(probe::mode_valid::<T>),
            atomic_check: Some(check),
            ..pin_init::zeroed()
        };

    /// Adds a connector with an encoder of its own, and returns the index of both.
    pub fn add_connector(&mut self, config: &Config<'_>) -> Result<usize> {
        if config.kind > bindings::DRM_MODE_CONNECTOR_USB
            || config.kind == bindings::DRM_MODE_CONNECTOR_WRITEBACK
        {
            return Err(EINVAL);
        }
        let dev = self.objects.dev;
        let encoder = self.add_encoder(config.routing)?;
        let connector = self.allocate::<bindings::drm_connector>()?;
        // SAFETY: The device is not registered, the connector is zeroed and outlives its cleanup,
        // the type is one that DRM has a name for, and the tables are static.
        let index = unsafe {
            let (funcs, kind) = (const { &Self::CONNECTOR_FUNCS }, config.kind as c_int);
            to_result(bindings::drmm_connector_init(
                dev,
                connector,
                funcs,
                kind,
                ptr::null_mut(),
            ))?;
            (*connector).helper_private = const { &Self::CONNECTOR_HELPER_FUNCS };
            (*connector).polled = bindings::DRM_CONNECTOR_POLL_HPD as u8;
            (*connector).ycbcr_420_allowed = true;
            self.list_connector(connector)?
        };

        // SAFETY: The connector is initialized and ours alone. It gets its state first, which
        // `drm_connector_attach_max_bpc_property()` writes to.
        unsafe {
            (*connector).state = from_err_ptr(bindings::drm_atomic_helper_connector_create_state(
                connector,
            ))?;
            to_result(bindings::drm_connector_attach_encoder(connector, encoder))?;
            // DRM has given every other type the property already.
            if config.kind == bindings::DRM_MODE_CONNECTOR_VIRTUAL {
                bindings::drm_connector_attach_edid_property(connector);
            }
            if config.scalings != 0 {
                to_result(bindings::drm_connector_attach_scaling_mode_property(
                    connector,
                    config.scalings | 1 << Scaling::None as u32,
                ))?;
            }
            if let Some(range) = &config.max_bpc {
                to_result(bindings::drm_connector_attach_max_bpc_property(
                    connector,
                    (*range.start()).into(),
                    (*range.end()).into(),
                ))?;
            }
            if config.signals_content {
                attach_content_properties(connector)?;
            }
            if config.hdr {
                bindings::drm_connector_attach_hdr_output_metadata_property(connector);
            }
            if config.variable_rate {
                to_result(bindings::drm_connector_attach_vrr_capable_property(
                    connector,
                ))?;
            }
            if config.follows_host {
                attach_host_properties(connector)?;
            }
            if let Some(path) = config.path {
                let property = (*dev).mode_config.path_property;
                bindings::drm_object_attach_property(&raw mut (*connector).base, property, 0);
                to_result(bindings::drm_connector_set_path_property(
                    connector,
                    path.as_char_ptr(),
                ))?;
            }
        }
        Ok(index)
    }

    /// Records a new connector and returns its index.
    ///
    /// # Safety
    ///
    /// `connector` must be the managed connector of this device that was initialized last.
    pub(crate) unsafe fn list_connector(
        &mut self,
        connector: *mut bindings::drm_connector,
    ) -> Result<usize> {
        let index = self.objects.connectors.len();
        // INVARIANT: DRM numbers connectors as they come, and none is ever removed.
        let entry = NonNull::new(connector.cast()).ok_or(EINVAL)?;
        self.objects.connectors.push_within_capacity(entry)?;
        Ok(index)
    }
}

/// # Safety
///
/// `connector` must be initialized, and its device not registered.
#[inline]
unsafe fn attach_content_properties(connector: *mut bindings::drm_connector) -> Result {
    let colorspaces = 1 << bindings::drm_colorspace_DRM_MODE_COLORIMETRY_BT709_YCC
        | 1 << bindings::drm_colorspace_DRM_MODE_COLORIMETRY_BT2020_RGB;
    // SAFETY: The connector is initialized, and may get properties until its device is registered.
    unsafe {
        to_result(bindings::drm_mode_create_hdmi_colorspace_property(
            connector,
            colorspaces,
        ))?;
        to_result(bindings::drm_connector_attach_colorspace_property(
            connector,
        ))?;
        to_result(bindings::drm_connector_attach_content_type_property(
            connector,
        ))
    }
}

/// # Safety
///
/// `connector` must be initialized, and its device not registered.
#[inline]
unsafe fn attach_host_properties(connector: *mut bindings::drm_connector) -> Result {
    // SAFETY: The connector is initialized, and may get properties until its device is registered.
    // None that is attached is null, and they are freed with the device.
    unsafe {
        let (dev, base) = ((*connector).dev, &raw mut (*connector).base);
        to_result(bindings::drm_mode_create_suggested_offset_properties(dev))?;
        bindings::drm_object_attach_property(base, (*dev).mode_config.suggested_x_property, 0);
        bindings::drm_object_attach_property(base, (*dev).mode_config.suggested_y_property, 0);

        let name = c"hotplug_mode_update".as_char_ptr();
        let flags = bindings::DRM_MODE_PROP_IMMUTABLE;
        let follow = bindings::drm_property_create_range(dev, flags, name, 0, 1);
        bindings::drm_object_attach_property(base, NonNull::new(follow).ok_or(ENOMEM)?.as_ptr(), 1);
    }
    Ok(())
}

/// Makes a change of `scaling mode` a mode set, since it can change the signal.
///
/// # Safety
///
/// `connector` must be part of `commit`, which is being checked.
unsafe extern "C" fn check(
    connector: *mut bindings::drm_connector,
    commit: *mut bindings::drm_atomic_commit,
) -> c_int {
    // SAFETY: The commit has both states of the connector, and the state of its CRTC.
    unsafe {
        let old = bindings::drm_atomic_get_old_connector_state(commit, connector);
        let new = bindings::drm_atomic_get_new_connector_state(commit, connector);
        if !(*new).crtc.is_null() && (*old).scaling_mode != (*new).scaling_mode {
            bindings::drm_crtc_state_set_mode_changed(bindings::drm_atomic_get_new_crtc_state(
                commit,
                (*new).crtc,
            ));
        }
    }
    0
}

/// The state of a connector.
///
/// # Invariants
///
/// `self.0` is a valid state of a connector of this module, and the values of its properties do
/// not change while it is borrowed.
#[repr(transparent)]
pub struct State(Opaque<bindings::drm_connector_state>);

impl State {
    /// Returns the index of the connector.
    pub fn index(&self) -> usize {
        // SAFETY: A connector outlives its states, and its index is constant.
        unsafe { (*(*self.0.get()).connector).index as usize }
    }

    /// Returns the `scaling mode`.
    pub fn scaling(&self) -> Scaling {
        // SAFETY: By the type invariants the field is valid and does not change.
        match unsafe { (*self.0.get()).scaling_mode } {
            bindings::DRM_MODE_SCALE_FULLSCREEN => Scaling::Full,
            bindings::DRM_MODE_SCALE_CENTER => Scaling::Center,
            bindings::DRM_MODE_SCALE_ASPECT => Scaling::Aspect,
            _ => Scaling::None,
        }
    }

    /// Returns `max bpc`, if the connector has the property.
    pub fn max_bpc(&self) -> Option<u8> {
        // SAFETY: By the type invariants the field is valid and does not change.
        Some(unsafe { (*self.0.get()).max_requested_bpc }).filter(|&bpc| bpc != 0)
    }

    /// Returns the `Colorspace`.
    pub fn colorspace(&self) -> Colorspace {
        // SAFETY: By the type invariants the field is valid and does not change.
        match unsafe { (*self.0.get()).colorspace } {
            bindings::drm_colorspace_DRM_MODE_COLORIMETRY_BT709_YCC => Colorspace::Bt709Ycc,
            bindings::drm_colorspace_DRM_MODE_COLORIMETRY_BT2020_RGB => Colorspace::Bt2020Rgb,
            _ => Colorspace::Default,
        }
    }

    /// Returns the bytes of `HDR_OUTPUT_METADATA`, a `struct hdr_output_metadata`, if it is set.
    pub fn hdr_metadata(&self) -> Option<&[u8]> {
        // SAFETY: The state holds its blob, which has `length` bytes that never change.
        unsafe {
            let blob = NonNull::new((*self.0.get()).hdr_output_metadata)?.as_ptr();
            Some(core::slice::from_raw_parts(
                (*blob).data.cast(),
                (*blob).length,
            ))
        }
    }

    /// Returns the `content type`, one of the `DRM_MODE_CONTENT_TYPE_*` values.
    pub fn content_type(&self) -> u32 {
        // SAFETY: By the type invariants the field is valid and does not change.
        unsafe { (*self.0.get()).content_type }
    }

    /// Returns the framebuffer of the state's writeback job.
    ///
    /// # Safety
    ///
    /// The state must be a new one of a commit that the caller is checking or carrying out, and
    /// its job must stay with it while the result is in use.
    pub(crate) unsafe fn writeback_target(&self) -> Option<&Framebuffer> {
        // SAFETY: The job belongs to the caller's commit, and holds its framebuffer.
        unsafe {
            let job = NonNull::new((*self.0.get()).writeback_job)?.as_ptr();
            Framebuffer::from_raw((*job).fb)
        }
    }
}

/// The colour encoding that a connector signals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Colorspace {
    /// The monitor's own RGB.
    Default,
    /// YCbCr by ITU-R BT.709.
    Bt709Ycc,
    /// RGB by ITU-R BT.2020.
    Bt2020Rgb,
}
