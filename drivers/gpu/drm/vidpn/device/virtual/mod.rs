// SPDX-License-Identifier: GPL-2.0

//! Virtual adapters, which are made through configfs and have no hardware behind them.

mod capture;
mod configfs;
#[allow(unreachable_pub)]
mod description;
mod device;
mod faults;
mod instance;
mod outputs;
mod report;
mod ties;

pub(crate) use configfs::Root;
