// SPDX-License-Identifier: GPL-2.0

//! The commands that ask an adapter something. Each report is its JSON form, and prints as text.

mod check;
mod links;
mod modes;
mod parts;
mod show;
mod verdict;
mod why;

pub use self::{
    check::{check, recommend},
    links::Link,
    modes::modes,
    show::show,
    why::why,
};
