// SPDX-License-Identifier: GPL-2.0

//! EDIDs as people have them: in binary, or in dumps, logs and listings.

mod dump;
pub mod paste;
mod preprocess;
pub mod select;
pub mod serials;
