// SPDX-License-Identifier: GPL-2.0

//! What the harness and the guest's first process say to each other.

#![forbid(unsafe_code)]

pub mod card;
pub mod picture;
pub mod protocol;
#[allow(unexpected_cfgs)]
#[path = "../../../../drivers/gpu/drm/vidpn/query/records.rs"]
pub mod records;
pub mod stress;
pub mod view;
