// SPDX-License-Identifier: GPL-2.0

//! The monitors and links that a machine has, whatever drives them.

pub mod desk;
mod dpcd;
pub mod sysfs;
