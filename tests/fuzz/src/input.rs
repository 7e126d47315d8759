// SPDX-License-Identifier: GPL-2.0

//! Stands in for vidpnctl's `input`, so that no path in a fuzzed description is ever opened.

use crate::{adapter::Adapter, toml_file};
use anyhow::Result;
use std::{cell::RefCell, path::Path};

thread_local! {
    static DESCRIPTION: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
    static EDID: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
}

pub fn read(_: &Path) -> Result<Vec<u8>> {
    Ok(DESCRIPTION.take())
}

pub fn read_edid(_: &Path) -> Result<Vec<u8>> {
    Ok(EDID.with_borrow(Vec::clone))
}

/// Opens `description` as `--file` does. Every EDID that it names is `edid`.
pub fn open(description: &[u8], edid: &[u8]) -> Result<Adapter> {
    DESCRIPTION.set(description.to_vec());
    EDID.set(edid.to_vec());
    let path = Path::new("fuzz.toml");
    Adapter::from_description(toml_file::read(path)?, path)
}
