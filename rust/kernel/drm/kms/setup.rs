// SPDX-License-Identifier: GPL-2.0

//! Building a device, before anything else can see it.

use super::{
    atomic::{
        check,
        commit, //
    },
    buffer,
    config::Objects,
    connector::{
        self,
        Connector,
        Routing, //
    },
    crtc::{
        self,
        Crtc, //
    },
    framebuffer,
    object::{
        private,
        removable,
        vblank,
        writeback, //
    },
    plane::{
        self,
        Plane, //
    },
    quirks::{
        master,
        open, //
    },
    Driver,
    ModeConfig, //
};
use crate::{
    bindings,
    device,
    drm,
    error::to_result,
    prelude::*,
    sync::aref::ARef, //
};
use core::ptr::{
    self,
    NonNull, //
};

// SAFETY: A device is at offset zero of itself. This lets one DRM driver serve several buses.
unsafe impl<Ctx: device::DeviceContext> device::AsBusDevice<Ctx> for device::Device<Ctx> {
    const OFFSET: usize = 0;
}

/// The most objects of one kind: DRM names sets of them by 32-bit masks.
pub const MAX_OBJECTS: usize = 32;

/// The most cards in a system, of all drivers together.
pub const MAX_CARDS: usize = 128;

/// How the rows of dumb buffers are padded.
#[derive(Clone, Copy)]
pub struct Pitches {
    /// A pitch is a multiple of this power of two.
    pub align: u32,
    /// The same for a buffer that may be a cursor. The legacy call that sets one has no pitch, and
    /// takes the rows to have no padding.
    pub cursor_align: u32,
    /// The width and height up to which a buffer may be a cursor.
    pub cursor_size: (u32, u32),
}

impl Pitches {
    /// Returns what the pitch of a buffer of this width and height is a multiple of.
    #[inline]
    pub(super) fn align_of(&self, width: u32, height: u32) -> u32 {
        if width <= self.cursor_size.0 && height <= self.cursor_size.1 {
            self.cursor_align
        } else {
            self.align
        }
    }
}

/// The configuration of a whole device.
pub struct Config {
    /// The largest width and height of a framebuffer.
    pub max_framebuffer: (u16, u16),
    /// The width and height that clients should give their cursors.
    pub cursor_size: (u32, u32),
    /// Whether cursor planes have a hotspot. DRM hides those from clients that do not set it.
    pub cursor_hotspot: bool,
    /// How the rows of dumb buffers are padded.
    pub pitches: Pitches,
    /// Whether an imported buffer is mapped only while its pixels are accessed, for a device that
    /// needs none to show a frame. A buffer that cannot be mapped is then a framebuffer too, and
    /// none is pinned by its exporter for being one. A writeback job still maps its buffers for good.
    pub maps_imports_on_demand: bool,
    /// Whether clients are told that the driver's name is [`Driver::ALIAS`].
    pub use_alias: bool,
    /// Whether it has a render node, without which Mesa lists no EGL device for it.
    pub render_node: bool,
    /// Whether it has no hardware behind it, so that no desktop should take it for its GPU.
    pub is_virtual: bool,
}

/// A device whose objects are being added.
///
/// # Examples
///
/// A CRTC for a primary plane that has been added:
///
/// ```
/// use kernel::drm::kms::{crtc, Driver, Setup};
///
/// fn add_head<T: Driver>(setup: &mut Setup<T>, primary: usize) -> Result<usize> {
///     setup.add_crtc(&crtc::Config {
///         primary,
///         cursor: None,
///         gamma_size: 0,
///         crc: false,
///     })
/// }
/// ```
///
/// # Invariants
///
/// `drm` has this module's callbacks and an initialized mode configuration, and is not registered.
/// `objects` lists its objects. DRM numbers those of one kind as they come, and so do the lists.
pub struct Setup<T: Driver> {
    pub(super) objects: Objects,
    pub(super) drm: drm::UnregisteredDevice<T>,
    pub(super) is_virtual: bool,
}

impl<T: Driver> Setup<T> {
    const FOPS: bindings::file_operations = bindings::file_operations {
        open: Some(open::callback),
        unlocked_ioctl: Some(master::ioctl::<T, false>),
        #[cfg(CONFIG_COMPAT)]
        compat_ioctl: Some(master::ioctl::<T, true>),
        ..drm::gem::create_fops(crate::module::this_module::<T::OwnerModule>().as_ptr())
    };

    const DRIVER: bindings::drm_driver = bindings::drm_driver {
        master_set: Some(master::set::<T>),
        master_drop: Some(master::drop::<T>),
        postclose: Some(master::postclose::<T>),
        fops: &Self::FOPS,
        ioctls: T::COMMANDS.as_ptr().cast(),
        num_ioctls: T::COMMANDS.len() as c_int,
        gem_create_object: Some(buffer::create::<T>),
        dumb_create: Some(buffer::create_dumb::<T>),
        #[cfg(CONFIG_DRM_FBDEV_EMULATION)]
        fbdev_probe: Some(super::quirks::fbdev::probe::<T>),
        driver_features: drm::UnregisteredDevice::<T>::VTABLE.driver_features
            | bindings::drm_driver_feature_DRIVER_MODESET
            | bindings::drm_driver_feature_DRIVER_ATOMIC
            | bindings::drm_driver_feature_DRIVER_CURSOR_HOTSPOT
            | drm::driver::FEAT_RENDER,
        ..drm::UnregisteredDevice::<T>::VTABLE
    };

    const ALIASED_DRIVER: bindings::drm_driver = bindings::drm_driver {
        name: crate::str::as_char_ptr_in_const_context(T::ALIAS).cast_mut(),
        ..Self::DRIVER
    };

    const FUNCS: bindings::drm_mode_config_funcs = bindings::drm_mode_config_funcs {
        fb_create: Some(framebuffer::create::<T>),
        atomic_check: Some(check::callback::<T>),
        atomic_commit: Some(commit::callback::<T>),
        ..pin_init::zeroed()
    };

    /// Creates a device with no objects. It gives `ENFILE` if the system has [`MAX_CARDS`] already.
    pub fn new(parent: &T::ParentDevice<device::Bound>, config: &Config) -> Result<Self> {
        let data = ModeConfig::new(config.pitches, config.maps_imports_on_demand);
        let driver = if config.use_alias {
            const { &Self::ALIASED_DRIVER }
        } else {
            const { &Self::DRIVER }
        };
        let mut features = drm::UnregisteredDevice::<T>::VTABLE.driver_features;
        if config.render_node {
            features |= drm::driver::FEAT_RENDER;
        }
        let drm = drm::UnregisteredDevice::<T>::with_features(parent, data, features)?;
        let dev = drm.as_raw();
        // SAFETY: The device is initialized, and no other thread can reach it yet.
        let raw = unsafe { &mut *dev };
        // DRM hands out numbers beyond those that it has registered, whose nodes cannot be opened.
        // SAFETY: `drm_dev_init()` has given the device a primary minor.
        if unsafe { (*raw.primary).index } > u8::MAX.into() {
            pr_err!(
                "the system has {} cards, and DRM allows no more\n",
                MAX_CARDS
            );
            return Err(ENFILE);
        }
        // The new table differs from the old one only in what is read from registration on.
        raw.driver = driver;
        if !config.cursor_hotspot {
            raw.driver_features &= !bindings::drm_driver_feature_DRIVER_CURSOR_HOTSPOT;
        }
        if !config.render_node {
            raw.driver_features &= !drm::driver::FEAT_RENDER;
        }
        // SAFETY: The device is initialized, and has no mode configuration yet.
        to_result(unsafe { bindings::drmm_mode_config_init(dev) })?;

        // SAFETY: The mode configuration is initialized, and no other thread can reach it yet.
        let raw = unsafe { &mut (*dev).mode_config };
        raw.funcs = const { &Self::FUNCS };
        raw.min_width = 1;
        raw.min_height = 1;
        raw.max_width = config.max_framebuffer.0.into();
        raw.max_height = config.max_framebuffer.1.into();
        raw.cursor_width = config.cursor_size.0;
        raw.cursor_height = config.cursor_size.1;
        raw.preferred_depth = 24;

        // INVARIANT: The device was set up above, and has no objects yet.
        Ok(Self {
            objects: Objects {
                dev,
                planes: KVec::with_capacity(MAX_OBJECTS, GFP_KERNEL)?,
                crtcs: KVec::with_capacity(MAX_OBJECTS, GFP_KERNEL)?,
                slots: KVec::with_capacity(MAX_OBJECTS, GFP_KERNEL)?,
                encoders: KVec::with_capacity(MAX_OBJECTS, GFP_KERNEL)?,
                private: ptr::null_mut(),
            },
            drm,
            is_virtual: config.is_virtual,
        })
    }

    /// Returns a reference to the device, for the driver's data to keep.
    pub fn device(&self) -> ARef<drm::Device<T>> {
        (&*self.drm).into()
    }

    /// Adds a plane and returns its index.
    pub fn add_plane(&mut self, config: &plane::Config<'_>) -> Result<usize> {
        let index = next_index(&self.objects.planes)?;
        let plane = Plane::create(self, config)?;
        self.objects.planes.push_within_capacity(plane)?;
        Ok(index)
    }

    /// Adds a CRTC and returns its index.
    pub fn add_crtc(&mut self, config: &crtc::Config) -> Result<usize> {
        let index = next_index(&self.objects.crtcs)?;
        let crtc = Crtc::create(self, config)?;
        self.objects.crtcs.push_within_capacity(crtc)?;
        Ok(index)
    }

    /// Adds a connector with an encoder of its own, and returns the index of its slot.
    pub fn add_connector(&mut self, config: &connector::Config<'_>) -> Result<usize> {
        let index = next_index(&self.objects.slots)?;
        let slot = Connector::create(self, config)?;
        self.objects.slots.push_within_capacity(slot)?;
        Ok(index)
    }

    /// Adds a writeback connector with an encoder of its own, and returns the index of its slot.
    ///
    /// `formats` is only advertised: [`Driver::check`] must check the framebuffers.
    pub fn add_writeback(&mut self, routing: Routing, formats: &[u32]) -> Result<usize> {
        let index = next_index(&self.objects.slots)?;
        let slot = writeback::create(self, routing, formats)?;
        self.objects.slots.push_within_capacity(slot)?;
        Ok(index)
    }

    /// Allocates a zeroed `O` that is freed with the device, after the objects made later.
    pub(super) fn allocate<O>(&self) -> Result<NonNull<O>> {
        const_assert!(align_of::<O>() <= bindings::ARCH_KMALLOC_MINALIGN);
        let flags = (GFP_KERNEL | __GFP_ZERO).as_raw();
        // SAFETY: `self` holds the device, which frees the memory when it is released.
        let memory = unsafe { bindings::drmm_kmalloc(self.objects.dev, size_of::<O>(), flags) };
        NonNull::new(memory.cast()).ok_or(ENOMEM)
    }

    /// Gives every object its first state. It gives `EINVAL` if an object has failed halfway, since
    /// DRM then has one that the lists lack.
    pub(super) fn finish(mut self) -> Result<drm::UnregisteredDevice<T>> {
        let dev = self.objects.dev;
        // SAFETY: The mode configuration is initialized, and no other thread can reach it yet.
        let raw = unsafe { &(*dev).mode_config };
        if raw.num_total_plane as usize != self.objects.planes.len()
            || raw.num_crtc as usize != self.objects.crtcs.len()
            || raw.num_connector as usize != self.objects.slots.len()
            || raw.num_encoder != raw.num_connector
        {
            return Err(EINVAL);
        }
        removable::add_spares(&mut self)?;
        self.objects.private = private::create(&self)?;
        // SAFETY: The device has all of its CRTCs, and is not registered.
        unsafe { vblank::init(&self.objects) }?;
        // SAFETY: The device has all of its objects, and is not registered.
        to_result(unsafe { bindings::drm_mode_config_create_initial_state(dev) })?;
        // INVARIANT: These are the objects of this device.
        self.drm.objects.populate(self.objects);
        Ok(self.drm)
    }
}

/// Returns the index of the next object of `list`, or `ENOSPC` if there is no room for it.
fn next_index<O>(list: &[O]) -> Result<usize> {
    (list.len() < MAX_OBJECTS)
        .then_some(list.len())
        .ok_or(ENOSPC)
}
