// SPDX-License-Identifier: GPL-2.0

//! What answers questions and takes changes: a card, configfs, or a description.

pub mod adapter;
pub mod boot;
mod buffers;
pub mod card;
pub mod child;
pub mod configfs;
pub mod copy_error;
pub mod default_adapter;
pub mod described;
pub mod desktop;
pub mod edid_modes;
pub mod frames;
pub mod grant;
pub mod group;
pub mod hotplug;
pub mod identity;
pub mod mirror;
pub mod port;
pub mod request;
pub mod rights;
pub mod signals;
pub mod slot;
pub mod still;
mod stored_monitor;
pub mod tie;
pub mod tiles;
pub mod transaction;
pub mod virtual_adapter;
pub mod watch;
