// SPDX-License-Identifier: GPL-2.0

//! Fuzz targets. `FUZZ_TARGET` names one; without libFuzzer, it is run on the files that are named.

#![cfg_attr(feature = "libfuzzer", no_main)]

mod adapter;
#[allow(dead_code)]
#[path = "../../cases/edids.rs"]
mod edids;
mod machine;
mod requests;
mod text;

use std::sync::LazyLock;

type Target = fn(&[u8]);

const TARGETS: [(&str, Target); 8] = [
    ("value", text::value),
    ("modes", text::modes),
    ("edid", text::edid),
    ("configfs", text::configfs),
    ("description", text::description),
    ("machine", machine::machine),
    ("query", requests::query),
    ("commit", requests::commit),
];

static CHOSEN: LazyLock<Target> = LazyLock::new(|| {
    let wanted = std::env::var("FUZZ_TARGET").unwrap_or_default();
    match TARGETS.iter().find(|(name, _)| *name == wanted) {
        Some(&(_, target)) => target,
        None => panic!("FUZZ_TARGET is one of {:?}", TARGETS.map(|(name, _)| name)),
    }
});

#[cfg(feature = "libfuzzer")]
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| CHOSEN(bytes));

#[cfg(not(feature = "libfuzzer"))]
fn main() -> std::io::Result<()> {
    for file in std::env::args_os().skip(1) {
        CHOSEN(&std::fs::read(file)?);
    }
    Ok(())
}

#[test]
fn every_target_takes_every_seed() -> std::io::Result<()> {
    for directory in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/seeds"))? {
        for seed in std::fs::read_dir(directory?.path())? {
            let bytes = std::fs::read(seed?.path())?;
            TARGETS.iter().for_each(|(_, target)| target(&bytes));
        }
    }
    Ok(())
}
