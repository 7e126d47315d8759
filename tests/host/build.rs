// SPDX-License-Identifier: GPL-2.0

//! Lets the tests that need real monitors' EDIDs be counted as ignored where there are none.

use std::path::Path;

fn main() {
    let monitors = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/monitors");
    println!("cargo::rerun-if-changed={}", monitors.display());
    println!("cargo::rustc-env=REAL_MONITORS={}", monitors.display());
    println!("cargo::rustc-check-cfg=cfg(real_monitors)");
    if monitors.is_dir() {
        println!("cargo::rustc-cfg=real_monitors");
    }
}
