// SPDX-License-Identifier: GPL-2.0

//! The panic screen, judged by reading the host's screenshot.

mod real;
mod trigger;

use vidpn_guest::Test;

pub fn tests() -> Vec<Test> {
    real::tests().into_iter().chain(trigger::tests()).collect()
}
