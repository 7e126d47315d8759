// SPDX-License-Identifier: GPL-2.0

//! The devices. Each implements [`crate::adapter::Adapter`], and registers a card for itself.

#[cfg(CONFIG_DRM_VIDPN_BOCHS)]
pub(crate) mod bochs;
#[cfg(any(CONFIG_DRM_VIDPN_BOCHS, CONFIG_DRM_VIDPN_VIRTIO))]
mod drop_in;
#[cfg(CONFIG_DRM_VIDPN_VIRTIO)]
pub(crate) mod virtio;
#[cfg(CONFIG_DRM_VIDPN_VIRTUAL)]
pub(crate) mod r#virtual;
