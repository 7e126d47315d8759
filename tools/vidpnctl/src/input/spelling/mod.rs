// SPDX-License-Identifier: GPL-2.0

//! Modes, connectors, standards and other values as people write them.
//!
//! The driver takes one strict form of each, and this turns the others into that.

pub mod figures;
mod modeline;
mod modes;
mod names;
mod request;
pub mod time;
pub mod values;

pub use self::{
    modes::{mode, mode_list, modes, Modes},
    names::{is_connector, kind_of, standard},
};
