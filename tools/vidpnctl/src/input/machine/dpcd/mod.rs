// SPDX-License-Identifier: GPL-2.0

//! What the far end of a DisplayPort cable says of itself, in the registers known as its DPCD.
//!
//! DRM gives root those as `/dev/drm_dp_auxN`, with any driver. They are only read.

mod converter;
mod dsc;
mod link;

pub use self::link::Rate;

use std::{fs::File, os::unix::fs::FileExt, path::Path};

// The addresses of registers. Those up to `CAPS_LEN` stand again at `EXTENDED`, with faster rates.
const REVISION: usize = 0x000;
const DOWNSTREAM: usize = 0x005;
const TRAINING_INTERVAL: usize = 0x00e;
const CAPS_LEN: usize = 0x00f;
const EXTENDED: u64 = 0x2200;

/// The registers at the far end of one cable.
pub struct Dpcd {
    node: File,
    caps: [u8; CAPS_LEN],
}

impl Dpcd {
    /// Returns `None` if the node cannot be opened, or nothing answers on it.
    pub fn open(node: &Path) -> Option<Self> {
        let mut dpcd = Self {
            node: File::open(node).ok()?,
            caps: [0; CAPS_LEN],
        };
        dpcd.caps = dpcd.bytes(0)?;
        if dpcd.caps[TRAINING_INTERVAL] & 0x80 != 0 {
            let extended = dpcd.bytes::<CAPS_LEN>(EXTENDED);
            let is_newer = |caps: &[u8; CAPS_LEN]| caps[REVISION] >= dpcd.revision();
            dpcd.caps = extended.filter(is_newer).unwrap_or(dpcd.caps);
        }
        Some(dpcd)
    }

    fn bytes<const N: usize>(&self, address: u64) -> Option<[u8; N]> {
        let mut bytes = [0; N];
        self.node.read_exact_at(&mut bytes, address).ok()?;
        Some(bytes)
    }

    fn has(&self, address: u64, bit: u8) -> bool {
        self.bytes(address).is_some_and(|[byte]| byte & bit != 0)
    }

    /// Returns its version, such as 0x14 for 1.4.
    fn revision(&self) -> u8 {
        self.caps[REVISION]
    }

    /// Returns whether it is a hub or a converter, and not a monitor.
    pub fn is_branch(&self) -> bool {
        self.caps[DOWNSTREAM] & 0x01 != 0
    }

    /// Returns whether it is new enough to stand for one port of a hub, with a decoder of its own.
    pub fn may_be_virtual(&self) -> bool {
        self.revision() >= 0x14
    }
}
