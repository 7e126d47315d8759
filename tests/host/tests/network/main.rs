// SPDX-License-Identifier: GPL-2.0

//! Tests of the network model and its solver.

mod fixtures;
mod history;
mod limits;
mod oracle;
mod properties;
mod random;
mod scale;
mod scenarios;
mod workloads;
