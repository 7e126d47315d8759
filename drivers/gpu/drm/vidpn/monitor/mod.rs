// SPDX-License-Identifier: GPL-2.0

//! Monitors: their timings and their EDIDs.

pub mod edid;
pub mod text;
