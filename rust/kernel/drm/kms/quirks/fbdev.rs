// SPDX-License-Identifier: GPL-2.0

//! Keeping the console's buffer no larger than its monitors.
//!
//! DRM sizes that buffer for the first monitors that it sees, however large, and frees it only with
//! the device. Here the console waits for smaller monitors if its buffer would be too large, and
//! starts anew when the monitors that needed its size have gone.
//!
//! DRM also goes on with a console for which fbdev has had no place, and later unregisters another
//! one in its stead. So a driver's consoles wait for one of a few places here.
//!
//! An fbdev client that bounded its buffer, resized it on a hotplug and survived a refusal would
//! retire this file.
//!
//! C header: [`include/drm/drm_fb_helper.h`](srctree/include/drm/drm_fb_helper.h)

use crate::{
    bindings,
    drm::kms::{
        config::Objects,
        Driver,
        ModeConfig, //
    },
    sync::atomic::{
        Acquire,
        Atomic,
        Relaxed,
        Release, //
    }, //
};
use core::ptr;

#[cfg(CONFIG_DRM_FBDEV_EMULATION)]
use {
    super::last_close::Operations,
    crate::drm::kms::buffer::ensure_spare_memory,
    crate::prelude::*, //
};

/// The most consoles. fbdev has 32 places for all drivers, and does not say how many are free.
#[cfg(CONFIG_DRM_FBDEV_EMULATION)]
const MAX_CONSOLES: usize = 16;

/// How many devices have a place for a console.
static CONSOLES: Atomic<usize> = Atomic::new(0);

/// The state of a device's framebuffer console.
pub(crate) struct Console {
    /// The width and the height of its buffer, which are zero while it has none.
    size: [Atomic<u32>; 2],
    /// Whether it is yet to be started, for the first time or anew.
    is_stopped: Atomic<bool>,
    /// Whether it counts in [`CONSOLES`].
    has_place: Atomic<bool>,
    #[cfg(CONFIG_DRM_FBDEV_EMULATION)]
    pub(super) operations: Operations,
}

impl Drop for Console {
    fn drop(&mut self) {
        self.leave_place();
    }
}

impl Console {
    pub(crate) fn new() -> Self {
        Self {
            size: [const { Atomic::new(0) }; 2],
            is_stopped: Atomic::new(false),
            has_place: Atomic::new(false),
            #[cfg(CONFIG_DRM_FBDEV_EMULATION)]
            operations: Operations::new(),
        }
    }

    /// Returns whether it has a place, after taking one if one is free.
    #[cfg(CONFIG_DRM_FBDEV_EMULATION)]
    fn take_place(&self) -> bool {
        if !self.has_place.xchg(true, Relaxed) && CONSOLES.fetch_add(1, Relaxed) >= MAX_CONSOLES {
            self.leave_place();
        }
        self.has_place.load(Relaxed)
    }

    fn leave_place(&self) {
        if self.has_place.xchg(false, Relaxed) {
            CONSOLES.fetch_sub(1, Relaxed);
        }
    }

    fn set_size(&self, width: u32, height: u32) {
        self.size[0].store(width, Relaxed);
        self.size[1].store(height, Relaxed);
    }

    /// Stops the console if its buffer is wider or taller than the driver's monitors need.
    ///
    /// # Safety
    ///
    /// This must be the work item of the registered device that has `objects` and `self`, and it
    /// must hold no lock.
    pub(crate) unsafe fn stop_if_oversized<T: Driver>(
        &self,
        config: &ModeConfig<T>,
        objects: &Objects,
    ) {
        let Some((width, height)) = config.with_data(T::console_size).flatten() else {
            return;
        };
        if self.size[0].load(Relaxed) > width || self.size[1].load(Relaxed) > height {
            // SAFETY: The device is registered. Its console has a buffer and a place in fbdev, so
            // it clears `fb_helper` before it is freed.
            unsafe { bindings::drm_client_dev_unregister(objects.dev) };
            self.set_size(0, 0);
            self.leave_place();
            self.is_stopped.store(true, Relaxed);
        }
    }

    /// Has the next run of the work item start the first console.
    ///
    /// The console probes and sets modes as it starts. Those hooks can take most of a stack, and the
    /// thread that registers a device has used too much of its own.
    pub(crate) fn start_soon(&self) {
        self.is_stopped.store(true, Release);
    }

    /// Starts a console that is waiting for that. It returns false if that must wait, because a
    /// program still has the old one's `/dev/fbN` open.
    ///
    /// # Safety
    ///
    /// The same as for [`Self::stop_if_oversized`].
    #[inline]
    pub(crate) unsafe fn resume(&self, objects: &Objects) -> bool {
        if !self.is_stopped.load(Acquire) {
            return true;
        }
        // SAFETY: The device is valid. The last close of the old console clears the field, as one
        // word, and does not touch it again.
        let old = unsafe { (&raw const (*objects.dev).fb_helper).read_volatile() };
        if !old.is_null() {
            return false;
        }
        self.is_stopped.store(false, Relaxed);
        // SAFETY: The device is registered, and has no console. Null picks the default format.
        unsafe { bindings::drm_client_setup(objects.dev, ptr::null()) };
        true
    }
}

/// The `fbdev_probe` callback, which allocates the console's buffer.
///
/// # Safety
///
/// DRM must call this for a device of `T`.
#[cfg(CONFIG_DRM_FBDEV_EMULATION)]
pub(crate) unsafe extern "C" fn probe<T: Driver>(
    helper: *mut bindings::drm_fb_helper,
    sizes: *mut bindings::drm_fb_helper_surface_size,
) -> c_int {
    // SAFETY: The helper is valid, and its device is constant.
    let dev = unsafe { (*helper).dev };
    // SAFETY: The console holds its device, which is one of `T`.
    let config = unsafe { ModeConfig::<T>::from_raw(dev) };
    // SAFETY: The sizes are a variable of DRM's caller.
    let wanted = unsafe { *sizes };
    let len = (wanted.surface_width as usize)
        .saturating_mul(wanted.surface_height as usize)
        .saturating_mul(wanted.surface_bpp.div_ceil(8) as usize);
    let limit = config.with_data(T::max_console_len).unwrap_or(0);
    if len > limit || ensure_spare_memory(len).is_err() || !config.console.take_place() {
        // With this error DRM tries again at the next hotplug event.
        return EAGAIN.to_errno();
    }
    // SAFETY: These are the arguments of the callback that the helper implements.
    let result = unsafe { bindings::drm_fbdev_shmem_driver_fbdev_probe(helper, sizes) };
    if result == 0 {
        let console = &config.console;
        console.set_size(wanted.surface_width, wanted.surface_height);
        // SAFETY: The helper's probe has just filled the `fb_info` in.
        unsafe { super::palette::set_default(helper) };
        // SAFETY: The helper's probe has just filled the `fb_info` in.
        unsafe { console.operations.install::<T>((*helper).info) };
    }
    result
}
