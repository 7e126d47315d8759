// SPDX-License-Identifier: GPL-2.0

//! The video present network and its solver.
