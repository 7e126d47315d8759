// SPDX-License-Identifier: GPL-2.0

//! An atomic commit: checking it, working out its pictures, and showing them.

mod check;
mod frame;
mod picture;
mod refusals;
mod screens;
mod setting;
mod signals;

pub(super) use self::{
    check::{
        assign_sets,
        check, //
    },
    frame::Frame,
    refusals::Refusals,
    screens::Screens,
    signals::Signals, //
};
