// SPDX-License-Identifier: GPL-2.0

//! EDIDs as people have them: in binary, or in dumps, logs and listings.

mod dump;
mod heading;
pub mod paste;
mod preprocess;
mod rows;
pub mod serials;
