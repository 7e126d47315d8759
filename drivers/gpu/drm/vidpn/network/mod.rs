// SPDX-License-Identifier: GPL-2.0

//! The video present network and its solver.

mod capabilities;
mod explain;
mod monitor;
mod path;
mod refusal;
mod set;
mod signal;
mod source;
mod units;

pub use self::{
    capabilities::*,
    explain::*,
    monitor::*,
    path::*,
    refusal::*,
    set::*,
    signal::*,
    source::*,
    units::*, //
};
