// SPDX-License-Identifier: GPL-2.0

//! Stands in for vidpnctl's `input`, so that no path in a fuzzed description is ever opened.

use crate::{
    adapter::Adapter,
    edid::{choice::edids_in, paste::Found},
    toml_file,
};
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

pub fn read_edids(_: &Path) -> Result<Vec<Found>> {
    EDID.with_borrow(|listing| edids_in(listing, "listing", None))
}

/// Has every later EDID's file or listing be `bytes`.
pub fn set_edids(bytes: &[u8]) {
    EDID.set(bytes.to_vec());
}

/// Opens `description` as `--file` does. Every EDID that it names is `edid`.
pub fn open(description: &[u8], edid: &[u8]) -> Result<Adapter> {
    DESCRIPTION.set(description.to_vec());
    set_edids(edid);
    let path = Path::new("fuzz.toml");
    Adapter::from_description(toml_file::read(path)?, path)
}
