// SPDX-License-Identifier: GPL-2.0

//! Asks the vidpn display driver which modes work together, and makes virtual monitors.

fn main() -> std::process::ExitCode {
    vidpnctl::main()
}
