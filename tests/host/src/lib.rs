// SPDX-License-Identifier: GPL-2.0

//! Tests and benchmarks of the driver's pure modules: see `tests/` and `benches/`.
