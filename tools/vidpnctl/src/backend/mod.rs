// SPDX-License-Identifier: GPL-2.0

//! What answers questions and takes changes: a card, configfs, or a description.

pub mod adapter;
pub mod boot;
mod buffers;
pub mod card;
pub mod configfs;
pub mod copy_error;
pub mod default_adapter;
mod described;
pub mod edid_modes;
pub mod frames;
pub mod grant;
pub mod group;
pub mod hotplug;
pub mod request;
pub mod rights;
pub mod signals;
mod stored_monitor;
pub mod transaction;
pub mod virtual_adapter;
