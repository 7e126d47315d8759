// SPDX-License-Identifier: GPL-2.0

//! What the user gives: descriptions, EDIDs, modes, heads and machines.

pub mod argument;
pub mod blanking;
pub mod description;
pub mod driver;
pub mod edid;
pub mod file;
pub mod head;
pub mod link;
pub mod listing;
pub mod machine;
pub mod matching;
pub mod monitor;
pub mod reference;
pub mod select;
pub mod spelling;
pub mod text;
pub mod unknown;
