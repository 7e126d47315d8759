// SPDX-License-Identifier: GPL-2.0

//! Tests of the network model and its solver.

mod drm_helpers;
mod encodings;
mod fixtures;
mod history;
mod limits;
mod oracle;
mod properties;
mod random;
mod scale;
mod scenarios;
mod wire;
mod workloads;
