// SPDX-License-Identifier: GPL-2.0

//! The harness of the guest tests: boot a [`Machine`], drive a KMS [`Client`] in the [`Guest`],
//! and compare a [`Screen`] with the [`Image`] that it should show.

#![forbid(unsafe_code)]

mod console;
pub mod cost;
mod desktop;
mod faults;
mod guest;
pub mod host;
pub mod hub;
pub mod igt;
mod image;
mod kernel;
mod kms;
mod machine;
mod qemu;
mod qmp;
mod qr;
pub mod runner;
mod screen;
mod text;
mod viewer;
mod virtual_adapter;

pub use anyhow::{bail, ensure, Context, Result};
pub use desktop::Desktop;
pub use guest::{errno, refused, until, Guest};
pub use image::Image;
pub use kernel::{kernel_has, require};
pub use kms::{Client, Commit, Framebuffer, Head, Loop};
pub use machine::{allowance, built, debian_root, driver, is_built_in, is_debug_kernel, Machine};
pub use runner::{first_seed, rounds, skip, Test};
pub use rustix::io::Errno;
pub use screen::Screen;
pub use serde_json::json;
pub use vidpn_guest_init::card::{Card, Connector, Crtc, Mode, Plane, Properties, Property};
pub use vidpn_guest_init::picture::{Buffer, Format, Pattern, Rect, Size};
pub use vidpn_guest_init::protocol::{
    Event, Operation, Output, Path, Request, Setting, Timing, Value,
};
pub use vidpn_guest_init::view::{Cursor, Frame, View};
pub use vidpn_guest_init::{records, stress};
pub use viewer::Viewer;
pub use virtual_adapter::VirtualAdapter;

/// How long any one thing may take. Generous, since an emulated guest shares its processor.
fn patience() -> std::time::Duration {
    allowance(std::time::Duration::from_secs(90))
}
