// SPDX-License-Identifier: GPL-2.0

//! The devices. Each implements [`crate::adapter::Adapter`], and registers a card for itself.

pub(crate) mod bochs;
mod standards;
pub(crate) mod virtio;
pub(crate) mod r#virtual;
