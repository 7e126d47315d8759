// SPDX-License-Identifier: GPL-2.0

//! Connectors and their state.
//!
//! C header: [`include/drm/drm_connector.h`](srctree/include/drm/drm_connector.h)

use super::{
    blob_bytes,
    crtc::Crtc,
    probe,
    removable, //
};
use crate::{
    bindings,
    drm::kms::{
        Check,
        Driver,
        Setup, //
    },
    error::{
        from_err_ptr,
        from_result,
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

pub use super::slot::Slot;

/// The CRTCs that a connector can have, and the connectors that it can share them with.
#[derive(Clone, Copy)]
pub struct Routing {
    /// The CRTCs that can drive it, as a mask of their indices.
    pub crtcs: u32,
    /// The connectors that it can share a CRTC with, as a mask of their indices.
    pub clones: u32,
}

/// The configuration of a connector.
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
    /// Whether it can be removed and replaced while the device is registered. On a device with such
    /// a connector, [`Routing::clones`] is ignored and any connectors can share a CRTC.
    pub is_removable: bool,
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
/// `raw` is an initialized connector.
#[repr(transparent)]
pub struct Connector {
    raw: Opaque<bindings::drm_connector>,
}

impl Connector {
    /// Creates the next slot of `setup`'s device, with a connector and an encoder of its own.
    pub(crate) fn create<T: Driver>(setup: &mut Setup<T>, config: &Config<'_>) -> Result<Slot> {
        if config.kind > bindings::DRM_MODE_CONNECTOR_USB
            || config.kind == bindings::DRM_MODE_CONNECTOR_WRITEBACK
        {
            return Err(EINVAL);
        }
        let encoder = create_encoder(setup, config.routing)?;
        if config.is_removable {
            // SAFETY: The type has just been checked, and the encoder created.
            return unsafe { removable::create(setup, config, encoder) };
        }
        let funcs = const { &funcs::<T>() };
        let connector = setup.allocate::<Self>()?;
        let raw = connector.cast().as_ptr();
        let dev = setup.objects.dev;
        let kind = config.kind as c_int;
        // SAFETY: The connector is zeroed and outlives its cleanup, and DRM has a name for `kind`.
        to_result(unsafe {
            bindings::drmm_connector_init(dev, raw, funcs, kind, ptr::null_mut())
        })?;
        // It gets its state now, because attaching `max bpc` writes to that.
        // SAFETY: No other thread can reach a device that is being set up.
        unsafe { prepare::<T>(raw) }?;
        // SAFETY: Both objects are initialized, and are of the same device.
        to_result(unsafe { bindings::drm_connector_attach_encoder(raw, encoder) })?;
        // SAFETY: The connector is new and has a state, and `dev` is not registered.
        unsafe { add_properties(dev, raw, config) }?;
        // SAFETY: The connector is initialized, which has listed it.
        Ok(unsafe { Slot::new(connector, config.routing, None) })
    }

    object_methods!(bindings::drm_connector);

    /// Returns the mode object that has its properties.
    pub(crate) fn base(&self) -> *mut bindings::drm_mode_object {
        // SAFETY: The connector is valid.
        unsafe { &raw mut (*self.as_raw()).base }
    }

    /// Returns its current state.
    ///
    /// # Safety
    ///
    /// The lock that all connectors share must be held while the result is used.
    pub(crate) unsafe fn state(&self) -> &State {
        // SAFETY: The lock keeps the state.
        unsafe { &*(*self.as_raw()).state.cast() }
    }

    /// Returns the index of the slot that it was made for.
    pub(crate) fn slot(&self) -> usize {
        removable::slot_of(self).unwrap_or(self.index())
    }
}

pub(crate) const FUNCS: bindings::drm_connector_funcs = bindings::drm_connector_funcs {
    fill_modes: Some(bindings::drm_helper_probe_single_connector_modes),
    atomic_create_state: Some(bindings::drm_atomic_helper_connector_create_state),
    atomic_duplicate_state: Some(bindings::drm_atomic_helper_connector_duplicate_state),
    atomic_destroy_state: Some(bindings::drm_atomic_helper_connector_destroy_state),
    ..pin_init::zeroed()
};

/// Returns the callbacks of a connector that has a monitor.
pub(super) const fn funcs<T: Driver>() -> bindings::drm_connector_funcs {
    bindings::drm_connector_funcs {
        fill_modes: Some(probe::fill_modes::<T>),
        ..FUNCS
    }
}

/// Gives a connector its helpers and its first state.
///
/// # Safety
///
/// `raw` must be a zeroed or a new connector for a device of `T`, which no other thread can reach.
pub(super) unsafe fn prepare<T: Driver>(raw: *mut bindings::drm_connector) -> Result {
    let helper_funcs = const {
        &bindings::drm_connector_helper_funcs {
            detect_ctx: Some(probe::detect::<T>),
            get_modes: Some(probe::get_modes::<T>),
            mode_valid: Some(probe::mode_valid::<T>),
            atomic_check: Some(check::<T>),
            ..pin_init::zeroed()
        }
    };
    // SAFETY: The function only stores the connector's address.
    let state = unsafe { bindings::drm_atomic_helper_connector_create_state(raw) };
    // SAFETY: No other thread can reach the connector.
    let fields = unsafe { &mut *raw };
    fields.helper_private = helper_funcs;
    fields.polled = bindings::DRM_CONNECTOR_POLL_HPD as u8;
    fields.ycbcr_420_allowed = true;
    fields.state = from_err_ptr(state)?;
    Ok(())
}

/// Creates the encoder of the next connector of `setup`, so that the two have the same index.
pub(super) fn create_encoder<T: Driver>(
    setup: &mut Setup<T>,
    routing: Routing,
) -> Result<*mut bindings::drm_encoder> {
    let dev = setup.objects.dev;
    let size = size_of::<bindings::drm_encoder>();
    let kind = bindings::DRM_MODE_ENCODER_VIRTUAL as c_int;
    // SAFETY: The device is not registered. An encoder needs no callbacks and no name.
    let raw =
        unsafe { bindings::__drmm_encoder_alloc(dev, size, 0, ptr::null(), kind, ptr::null()) };
    let raw = from_err_ptr(raw)?.cast::<bindings::drm_encoder>();
    // SAFETY: The encoder is initialized, and no other thread can reach it yet.
    let encoder = unsafe { &mut *raw };
    encoder.possible_crtcs = routing.crtcs;
    encoder.possible_clones = routing.clones | 1 << encoder.index;
    setup.objects.encoders.push_within_capacity(raw)?;
    Ok(raw)
}

/// # Safety
///
/// `raw` must be a new connector of `dev` that has a state, and `dev` must not be registered.
#[inline]
pub(super) unsafe fn add_properties(
    dev: *mut bindings::drm_device,
    raw: *mut bindings::drm_connector,
    config: &Config<'_>,
) -> Result {
    let attach = |property: *mut bindings::drm_property, value| {
        let property = NonNull::new(property).ok_or(ENOMEM)?.as_ptr();
        // SAFETY: The connector is new, and each property that is passed is its device's.
        unsafe { bindings::drm_object_attach_property(&raw mut (*raw).base, property, value) };
        Ok::<_, Error>(())
    };
    // DRM has given every other type the property already.
    if config.kind == bindings::DRM_MODE_CONNECTOR_VIRTUAL {
        // SAFETY: The connector is new.
        unsafe { bindings::drm_connector_attach_edid_property(raw) };
    }
    if config.scalings != 0 {
        let all = config.scalings | 1 << Scaling::None as u32;
        // SAFETY: The connector is new.
        to_result(unsafe { bindings::drm_connector_attach_scaling_mode_property(raw, all) })?;
    }
    if let Some(range) = &config.max_bpc {
        let min = c_int::from(*range.start());
        let max = c_int::from(*range.end());
        // SAFETY: The connector is new, and has a state.
        to_result(unsafe { bindings::drm_connector_attach_max_bpc_property(raw, min, max) })?;
    }
    if config.signals_content {
        let all = 1 << bindings::drm_colorspace_DRM_MODE_COLORIMETRY_BT709_YCC
            | 1 << bindings::drm_colorspace_DRM_MODE_COLORIMETRY_BT2020_RGB;
        // SAFETY: The connector is new.
        to_result(unsafe { bindings::drm_mode_create_hdmi_colorspace_property(raw, all) })?;
        // SAFETY: The property has just been created.
        to_result(unsafe { bindings::drm_connector_attach_colorspace_property(raw) })?;
        // SAFETY: The connector is new.
        to_result(unsafe { bindings::drm_connector_attach_content_type_property(raw) })?;
    }
    if config.hdr {
        // SAFETY: The connector is new.
        unsafe { bindings::drm_connector_attach_hdr_output_metadata_property(raw) };
    }
    if config.variable_rate {
        // SAFETY: The connector is new.
        to_result(unsafe { bindings::drm_connector_attach_vrr_capable_property(raw) })?;
    }
    if config.follows_host {
        // SAFETY: The device is not registered.
        to_result(unsafe { bindings::drm_mode_create_suggested_offset_properties(dev) })?;
        // SAFETY: No other thread can reach the device yet.
        attach(unsafe { (*dev).mode_config.suggested_x_property }, 0)?;
        // SAFETY: No other thread can reach the device yet.
        attach(unsafe { (*dev).mode_config.suggested_y_property }, 0)?;
        let name = c"hotplug_mode_update".as_char_ptr();
        let flags = bindings::DRM_MODE_PROP_IMMUTABLE;
        // SAFETY: The device is not registered, and frees the property. The name is copied.
        let follow = unsafe { bindings::drm_property_create_range(dev, flags, name, 0, 1) };
        attach(follow, 1)?;
    }
    if let Some(path) = config.path {
        // SAFETY: No other thread can reach the device yet.
        attach(unsafe { (*dev).mode_config.path_property }, 0)?;
        // SAFETY: The connector has the property, and the path is copied.
        to_result(unsafe { bindings::drm_connector_set_path_property(raw, path.as_char_ptr()) })?;
    }
    Ok(())
}

/// Makes a change of `scaling mode` a mode set, since it can change the signal.
///
/// # Safety
///
/// `raw` must be a connector in `commit`, which is being checked for a device of `T`.
unsafe extern "C" fn check<T: Driver>(
    raw: *mut bindings::drm_connector,
    commit: *mut bindings::drm_atomic_commit,
) -> c_int {
    from_result(|| {
        // SAFETY: DRM is checking the commit.
        let commit = unsafe { Check::<T>::from_raw(commit) }?.commit;
        // SAFETY: The commit holds the connector.
        let connector = unsafe { Connector::from_raw(raw) };
        // SAFETY: A commit that has a connector holds the lock that all connectors share.
        let old = unsafe { connector.state() };
        let new = commit.connector(connector.index()).ok_or(EINVAL)?;
        let crtc = new.crtc().and_then(|crtc| commit.crtc(crtc.index()));
        if let Some(crtc) = crtc.filter(|_| old.scaling() != new.scaling()) {
            // SAFETY: The state is a new one, which only this thread sees.
            unsafe { (*crtc.as_raw()).set_mode_changed(true) };
        }
        Ok(0)
    })
}

/// The state of a connector.
///
/// # Invariants
///
/// `self.0` is a valid state of a connector of this module, and what the methods read from it does
/// not change while it is borrowed.
#[repr(transparent)]
pub struct State(Opaque<bindings::drm_connector_state>);

impl State {
    pub(crate) fn as_raw(&self) -> *mut bindings::drm_connector_state {
        self.0.get()
    }

    pub(crate) fn crtc(&self) -> Option<&Crtc> {
        // SAFETY: Every CRTC of the device starts a `Crtc`, and outlives all states.
        unsafe { (*self.0.get()).crtc.cast::<Crtc>().as_ref() }
    }

    /// Returns the commit that has set the state, or null. The state holds a reference to it.
    pub(crate) fn last_commit(&self) -> *mut bindings::drm_crtc_commit {
        field!(self, commit)
    }

    pub(crate) fn connector(&self) -> &Connector {
        // SAFETY: A connector outlives its states.
        unsafe { Connector::from_raw((*self.0.get()).connector) }
    }

    /// Returns the index of the connector's [`Slot`], which it may have left.
    pub fn index(&self) -> usize {
        self.connector().slot()
    }

    /// Returns the id of the connector. It has been removed if [`Slot::id`] gives another.
    pub fn id(&self) -> u32 {
        self.connector().id()
    }

    /// Returns the `scaling mode`.
    pub fn scaling(&self) -> Scaling {
        match field!(self, scaling_mode) {
            bindings::DRM_MODE_SCALE_FULLSCREEN => Scaling::Full,
            bindings::DRM_MODE_SCALE_CENTER => Scaling::Center,
            bindings::DRM_MODE_SCALE_ASPECT => Scaling::Aspect,
            _ => Scaling::None,
        }
    }

    /// Returns `max bpc`, if the connector has the property.
    pub fn max_bpc(&self) -> Option<u8> {
        Some(field!(self, max_requested_bpc)).filter(|&bpc| bpc != 0)
    }

    /// Returns the `Colorspace`.
    pub fn colorspace(&self) -> Colorspace {
        match field!(self, colorspace) {
            bindings::drm_colorspace_DRM_MODE_COLORIMETRY_BT709_YCC => Colorspace::Bt709Ycc,
            bindings::drm_colorspace_DRM_MODE_COLORIMETRY_BT2020_RGB => Colorspace::Bt2020Rgb,
            _ => Colorspace::Default,
        }
    }

    /// Returns the bytes of `HDR_OUTPUT_METADATA`, a `struct hdr_output_metadata`, if it is set.
    pub fn hdr_metadata(&self) -> Option<&[u8]> {
        // SAFETY: The state holds its blob, if it has one.
        unsafe { blob_bytes((*self.0.get()).hdr_output_metadata) }
    }

    /// Returns the `content type`, one of the `DRM_MODE_CONTENT_TYPE_*` values.
    pub fn content_type(&self) -> u32 {
        field!(self, content_type)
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
