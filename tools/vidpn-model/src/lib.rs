// SPDX-License-Identifier: GPL-2.0

//! The pure parts of the vidpn driver, built for user space.
//!
//! The modules are links to the files that Kbuild compiles. All that they take from the `kernel`
//! crate is fallible allocation, which [`alloc`] supplies under the same names.

#![forbid(unsafe_code)]

extern crate self as kernel;

pub mod alloc;

pub mod description;

pub mod monitor;

pub mod network;

pub mod pixels;

pub mod query;

pub mod solver;

pub mod standards;
