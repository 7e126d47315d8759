// SPDX-License-Identifier: GPL-2.0

//! The video present network and its solver.
//!
//! An adapter is [`Capabilities`]. A [`Network`] joins its sources to its targets, and has some of
//! their modes pinned. [`Capabilities::check`] judges a network that is wholly pinned; a [`Solver`]
//! also knows the [`Monitor`]s, and says what else works. Every "no" is a [`Refusal`].
//!
//! Ids in a [`Network`] or a [`Set`] are below 16, which is what lets them index arrays here.

mod budget;
mod capabilities;
mod check;
mod choices;
mod clocks;
mod contest;
mod explain;
mod head;
mod lists;
mod load;
mod mode_set;
mod monitor;
mod path;
mod recommend;
mod refusal;
mod room;
mod routing;
mod search;
mod set;
mod signal;
mod solver;
mod sort;
mod source;
#[cfg(any(test, CONFIG_DRM_VIDPN_KUNIT_TEST))]
mod tests;
mod topology;
mod units;

pub use self::{
    budget::*,
    capabilities::*,
    explain::*,
    lists::*,
    mode_set::*,
    monitor::*,
    path::*,
    refusal::*,
    set::*,
    signal::*,
    solver::*,
    sort::sort_by_key,
    source::*,
    topology::*,
    units::*, //
};
