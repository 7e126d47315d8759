// SPDX-License-Identifier: GPL-2.0

//! Tests of the network model and its solver.

mod encodings;
mod fixtures;
mod history;
mod kernel_c;
mod limits;
mod monitors;
mod oracle;
mod properties;
mod random;
mod scale;
mod scenarios;
mod wire;
mod workloads;
