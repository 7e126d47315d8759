// SPDX-License-Identifier: GPL-2.0

//! Planes, their state and their damage.
//!
//! C header: [`include/drm/drm_plane.h`](srctree/include/drm/drm_plane.h)

use super::crtc::Crtc;
use crate::{
    bindings,
    drm::kms::{
        atomic::cursor,
        panic,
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
    },
    slice, //
};

/// The type of a plane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Kind {
    /// The main picture of a CRTC.
    Primary = bindings::drm_plane_type_DRM_PLANE_TYPE_PRIMARY,
    /// A further picture.
    Overlay = bindings::drm_plane_type_DRM_PLANE_TYPE_OVERLAY,
    /// The pointer.
    Cursor = bindings::drm_plane_type_DRM_PLANE_TYPE_CURSOR,
}

/// A value of the `rotation` property, or a set of them. Rotation is counter-clockwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rotation {
    /// One bit for each number of quarter turns, from none to three.
    pub turns: u8,
    /// Left and right change places, before the rotation.
    pub reflect_x: bool,
    /// Top and bottom change places, before the rotation.
    pub reflect_y: bool,
}

impl Rotation {
    fn from_raw(raw: u32) -> Self {
        Self {
            turns: (raw & bindings::DRM_MODE_ROTATE_MASK) as u8,
            reflect_x: raw & bindings::DRM_MODE_REFLECT_X != 0,
            reflect_y: raw & bindings::DRM_MODE_REFLECT_Y != 0,
        }
    }

    /// Returns the value of the property.
    pub fn bits(self) -> u32 {
        (u32::from(self.turns) & bindings::DRM_MODE_ROTATE_MASK)
            | (u32::from(self.reflect_x) * bindings::DRM_MODE_REFLECT_X)
            | (u32::from(self.reflect_y) * bindings::DRM_MODE_REFLECT_Y)
    }
}

/// How the alpha of a pixel is used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Blend {
    /// It is ignored.
    None,
    /// The colour has been multiplied by it.
    Premultiplied,
    /// The colour has yet to be multiplied by it.
    Coverage,
}

/// The standard by which a plane's YCbCr is made from RGB.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// ITU-R BT.601.
    Bt601,
    /// ITU-R BT.709.
    Bt709,
    /// ITU-R BT.2020.
    Bt2020,
}

/// The configuration of a plane. Every plane takes damage clips and the three [`Blend`] modes.
pub struct Config<'a> {
    /// Its type.
    pub kind: Kind,
    /// The CRTCs that it can be on, as a mask of their indices.
    pub crtcs: u32,
    /// The four-character codes of its formats, which are linear.
    pub formats: &'a [u32],
    /// Its rotations. With nothing but the upright one there is no property.
    pub rotations: Rotation,
    /// Its places in the stack; it starts at the first.
    pub zpos: RangeInclusive<u32>,
    /// Whether it has an `alpha` property.
    pub alpha: bool,
    /// Whether it has a `SCALING_FILTER` property.
    pub scaling_filter: bool,
    /// Whether it has the `COLOR_ENCODING` and `COLOR_RANGE` properties, with all of their values.
    pub ycbcr: bool,
    /// Whether a cursor has its hotspot properties on a device that does not
    /// [require them](crate::drm::kms::setup::Config::cursor_hotspot).
    pub hotspot: bool,
}

/// A plane.
///
/// # Invariants
///
/// `raw` is an initialized plane.
#[repr(transparent)]
pub struct Plane {
    raw: Opaque<bindings::drm_plane>,
}

impl Plane {
    const FUNCS: bindings::drm_plane_funcs = bindings::drm_plane_funcs {
        update_plane: Some(bindings::drm_atomic_helper_update_plane),
        disable_plane: Some(bindings::drm_atomic_helper_disable_plane),
        atomic_create_state: Some(bindings::drm_atomic_helper_plane_create_state),
        atomic_duplicate_state: Some(bindings::drm_atomic_helper_plane_duplicate_state),
        atomic_destroy_state: Some(bindings::drm_atomic_helper_plane_destroy_state),
        ..pin_init::zeroed()
    };

    /// Creates a plane of `setup`'s device, which frees it.
    pub(crate) fn create<T: Driver>(
        setup: &Setup<T>,
        config: &Config<'_>,
    ) -> Result<NonNull<Self>> {
        // SAFETY: The function only searches a static table, and warns of a format that it lacks.
        let is_known = |&fourcc| !unsafe { bindings::drm_format_info(fourcc) }.is_null();
        // DRM warns of more formats than that.
        if config.formats.len() > 64 || !config.formats.iter().all(is_known) {
            return Err(EINVAL);
        }
        let helper_funcs = match config.kind {
            Kind::Primary => const { &panic::helper_funcs::<T>() },
            Kind::Overlay => const { &pin_init::zeroed() },
            Kind::Cursor => const { &cursor::helper_funcs::<T>() },
        };

        // DRM gives a cursor its hotspot only if the device has the feature at this moment.
        let dev = setup.objects.dev;
        // SAFETY: No other thread can reach a device that is being set up.
        let features = unsafe { (*dev).driver_features };
        if config.hotspot {
            // SAFETY: No other thread can reach a device that is being set up.
            unsafe { (*dev).driver_features |= bindings::drm_driver_feature_DRIVER_CURSOR_HOTSPOT };
        }
        // SAFETY: The device is not registered, the table is static, and the formats are copied.
        let plane = unsafe {
            bindings::__drmm_universal_plane_alloc(
                dev,
                size_of::<Self>(),
                0,
                config.crtcs,
                const { &Self::FUNCS },
                config.formats.as_ptr(),
                config.formats.len() as c_uint,
                ptr::null(),
                config.kind as bindings::drm_plane_type,
                ptr::null(),
            )
        };
        // SAFETY: No other thread can reach a device that is being set up.
        unsafe { (*dev).driver_features = features };
        let plane = from_err_ptr(plane)?.cast::<bindings::drm_plane>();
        // SAFETY: The plane is initialized and ours alone, and the table is static.
        unsafe { (*plane).helper_private = helper_funcs };
        // SAFETY: The plane is new, and its device is not registered.
        unsafe { add_properties(plane, config) }?;
        NonNull::new(plane.cast()).ok_or(ENOMEM)
    }

    object_methods!(bindings::drm_plane);

    /// Returns its current state.
    ///
    /// # Safety
    ///
    /// The lock of the plane, or of the CRTC that it is on, must be held while the result is used.
    pub(crate) unsafe fn state(&self) -> &State {
        // SAFETY: Replacing the state takes both locks.
        unsafe { &*(*self.as_raw()).state.cast() }
    }
}

/// # Safety
///
/// `plane` must be a new plane, whose device is not registered.
#[inline]
unsafe fn add_properties(plane: *mut bindings::drm_plane, config: &Config<'_>) -> Result {
    // SAFETY: The plane is new.
    unsafe { bindings::drm_plane_enable_fb_damage_clips(plane) };
    let blends = 1 << bindings::DRM_MODE_BLEND_PIXEL_NONE
        | 1 << bindings::DRM_MODE_BLEND_PREMULTI
        | 1 << bindings::DRM_MODE_BLEND_COVERAGE;
    // SAFETY: The plane is new.
    to_result(unsafe { bindings::drm_plane_create_blend_mode_property(plane, blends) })?;
    let min = *config.zpos.start();
    let max = *config.zpos.end();
    if min == max {
        // SAFETY: The plane is new.
        to_result(unsafe { bindings::drm_plane_create_zpos_immutable_property(plane, min) })?;
    } else {
        // SAFETY: The plane is new.
        to_result(unsafe { bindings::drm_plane_create_zpos_property(plane, min, min, max) })?;
    }
    let upright = bindings::DRM_MODE_ROTATE_0;
    let all = config.rotations.bits();
    if all != upright {
        // SAFETY: The plane is new.
        to_result(unsafe { bindings::drm_plane_create_rotation_property(plane, upright, all) })?;
    }
    if config.alpha {
        // SAFETY: The plane is new.
        to_result(unsafe { bindings::drm_plane_create_alpha_property(plane) })?;
    }
    if config.ycbcr {
        let encodings = (1 << bindings::drm_color_encoding_DRM_COLOR_ENCODING_MAX) - 1;
        let ranges = (1 << bindings::drm_color_range_DRM_COLOR_RANGE_MAX) - 1;
        let bt601 = bindings::drm_color_encoding_DRM_COLOR_YCBCR_BT601;
        let limited = bindings::drm_color_range_DRM_COLOR_YCBCR_LIMITED_RANGE;
        // SAFETY: The plane is new.
        to_result(unsafe {
            bindings::drm_plane_create_color_properties(plane, encodings, ranges, bt601, limited)
        })?;
    }
    if config.scaling_filter {
        let filters = 1 << bindings::drm_scaling_filter_DRM_SCALING_FILTER_DEFAULT
            | 1 << bindings::drm_scaling_filter_DRM_SCALING_FILTER_NEAREST_NEIGHBOR;
        // SAFETY: The plane is new.
        to_result(unsafe { bindings::drm_plane_create_scaling_filter_property(plane, filters) })?;
    }
    Ok(())
}

/// A rectangle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rect<P> {
    /// The left edge.
    pub x: P,
    /// The top edge.
    pub y: P,
    /// The width.
    pub width: u32,
    /// The height.
    pub height: u32,
}

/// The state of a plane.
///
/// # Invariants
///
/// `self.0` is a valid state of a plane of this module, and what the methods read from it does not
/// change while it is borrowed.
#[repr(transparent)]
pub struct State(Opaque<bindings::drm_plane_state>);

impl State {
    pub(crate) fn as_raw(&self) -> *mut bindings::drm_plane_state {
        self.0.get()
    }

    pub(crate) fn crtc(&self) -> Option<&Crtc> {
        let crtc = field!(self, crtc);
        // SAFETY: Every CRTC of the device starts a `Crtc`, and outlives all states.
        unsafe { crtc.cast::<Crtc>().as_ref() }
    }

    /// Returns the fence that the plane waits for, or null. The state holds a reference to it.
    ///
    /// # Safety
    ///
    /// This must be a new state of a commit that only this thread is working on. The worker of a
    /// current state clears the field with no lock.
    pub(crate) unsafe fn fence(&self) -> *mut bindings::dma_fence {
        // SAFETY: The state is valid, and no other thread writes the field.
        unsafe { (*self.as_raw()).fence }
    }

    /// Returns the commit that has set the state, or null. The state holds a reference to it.
    pub(crate) fn last_commit(&self) -> *mut bindings::drm_crtc_commit {
        field!(self, commit)
    }

    /// Returns the index of the plane.
    pub fn index(&self) -> usize {
        let plane = field!(self, plane);
        // SAFETY: A plane outlives its states.
        unsafe { Plane::from_raw(plane) }.index()
    }

    /// Returns the type of the plane.
    pub fn kind(&self) -> Kind {
        let plane = field!(self, plane);
        // SAFETY: A plane outlives its states, and its type is constant.
        match unsafe { (*plane).type_ } {
            bindings::drm_plane_type_DRM_PLANE_TYPE_PRIMARY => Kind::Primary,
            bindings::drm_plane_type_DRM_PLANE_TYPE_CURSOR => Kind::Cursor,
            _ => Kind::Overlay,
        }
    }

    /// Returns the framebuffer.
    pub fn framebuffer(&self) -> Option<&Framebuffer> {
        let fb = field!(self, fb);
        // SAFETY: The state holds a reference to its framebuffer.
        unsafe { Framebuffer::from_raw(fb) }
    }

    /// Returns the part of the framebuffer that is shown, in 16.16 fixed point. DRM has checked
    /// that it lies inside the framebuffer.
    pub fn source(&self) -> Rect<u32> {
        Rect {
            x: field!(self, src_x),
            y: field!(self, src_y),
            width: field!(self, src_w),
            height: field!(self, src_h),
        }
    }

    /// Returns where the plane is on the CRTC. It may lie off the screen.
    pub fn destination(&self) -> Rect<i32> {
        Rect {
            x: field!(self, crtc_x),
            y: field!(self, crtc_y),
            width: field!(self, crtc_w),
            height: field!(self, crtc_h),
        }
    }

    /// Returns the rotation, which has exactly one bit of `turns` set.
    pub fn rotation(&self) -> Rotation {
        Rotation::from_raw(field!(self, rotation))
    }

    /// Returns the place in the stack. Of two planes at one place, the later one is on top.
    pub fn zpos(&self) -> u32 {
        field!(self, zpos)
    }

    /// Returns the opacity of the whole plane.
    pub fn alpha(&self) -> u16 {
        field!(self, alpha)
    }

    /// Returns how the alpha of a pixel is used.
    pub fn blend(&self) -> Blend {
        match u32::from(field!(self, pixel_blend_mode)) {
            bindings::DRM_MODE_BLEND_PIXEL_NONE => Blend::None,
            bindings::DRM_MODE_BLEND_COVERAGE => Blend::Coverage,
            _ => Blend::Premultiplied,
        }
    }

    /// Returns whether the client asked for nearest-neighbour scaling.
    pub fn nearest(&self) -> bool {
        field!(self, scaling_filter)
            == bindings::drm_scaling_filter_DRM_SCALING_FILTER_NEAREST_NEIGHBOR
    }

    /// Returns the `COLOR_ENCODING`.
    pub fn encoding(&self) -> Encoding {
        match field!(self, color_encoding) {
            bindings::drm_color_encoding_DRM_COLOR_YCBCR_BT709 => Encoding::Bt709,
            bindings::drm_color_encoding_DRM_COLOR_YCBCR_BT2020 => Encoding::Bt2020,
            _ => Encoding::Bt601,
        }
    }

    /// Returns whether the `COLOR_RANGE` is the full one.
    pub fn full_range(&self) -> bool {
        field!(self, color_range) == bindings::drm_color_range_DRM_COLOR_YCBCR_FULL_RANGE
    }

    /// Returns the hotspot of a cursor.
    pub fn hotspot(&self) -> (i32, i32) {
        (field!(self, hotspot_x), field!(self, hotspot_y))
    }

    /// Returns the parts of the framebuffer that differ from the plane's last picture, or `None`
    /// if all of it may. DRM has checked that they lie inside the framebuffer.
    #[inline]
    pub fn damage(&self) -> Option<impl Iterator<Item = Rect<i32>> + '_> {
        // SAFETY: The state is valid, and every plane has the damage property.
        let clips = NonNull::new(unsafe { bindings::drm_plane_get_damage_clips(self.as_raw()) })?;
        // SAFETY: The state is valid.
        let count = unsafe { bindings::drm_plane_get_damage_clips_count(self.as_raw()) };
        // SAFETY: The state holds the blob, which has `count` clips and never changes.
        let clips = unsafe { slice::from_raw_parts(clips.as_ptr(), count as usize) };
        let span = |from: i32, to: i32| to.saturating_sub(from).try_into().unwrap_or(0);
        Some(clips.iter().map(move |clip| Rect {
            x: clip.x1,
            y: clip.y1,
            width: span(clip.x1, clip.x2),
            height: span(clip.y1, clip.y2),
        }))
    }
}
