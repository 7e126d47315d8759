// SPDX-License-Identifier: GPL-2.0

//! The mode objects of a device.

pub mod connector;
pub mod crtc;
mod encoder;
pub mod plane;
pub(super) mod private;
pub mod probe;
pub(super) mod vblank;
mod writeback;
