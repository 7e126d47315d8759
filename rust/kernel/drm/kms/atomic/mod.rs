// SPDX-License-Identifier: GPL-2.0

//! Atomic commits.

pub(super) mod check;
pub(super) mod commit;
pub(super) mod cursor;
