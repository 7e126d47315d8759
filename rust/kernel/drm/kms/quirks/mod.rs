// SPDX-License-Identifier: GPL-2.0

//! Code that makes up for DRM's core, or reaches into it. Each file says what would retire it.

pub(super) mod console;
pub(super) mod crc;
pub(super) mod dma_buf;
pub(super) mod fbdev;
pub(super) mod fence;
pub(super) mod gate;
pub(super) mod id;
#[cfg(CONFIG_DRM_FBDEV_EMULATION)]
mod last_close;
pub(super) mod master;
pub(super) mod open;
pub(super) mod orientation;
pub(super) mod origin;
#[cfg(CONFIG_DRM_FBDEV_EMULATION)]
pub(super) mod palette;
pub(super) mod placement;
pub(super) mod swap;
pub(super) mod wait;
