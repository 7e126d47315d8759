// SPDX-License-Identifier: GPL-2.0

//! Lets the tests that need real monitors' EDIDs, or the kernel's source, be counted as ignored
//! where those are absent.

use std::path::Path;

fn main() {
    let monitors = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/monitors");
    println!("cargo::rerun-if-changed={}", monitors.display());
    println!("cargo::rustc-env=REAL_MONITORS={}", monitors.display());
    println!("cargo::rustc-check-cfg=cfg(real_monitors, linux_source)");
    println!("cargo::rerun-if-env-changed=VIDPN_LINUX");
    if std::env::var_os("VIDPN_LINUX").is_some() {
        println!("cargo::rustc-cfg=linux_source");
    }
    if monitors.is_dir() {
        println!("cargo::rustc-cfg=real_monitors");
    }
}
