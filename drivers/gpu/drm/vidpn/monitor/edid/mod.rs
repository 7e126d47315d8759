// SPDX-License-Identifier: GPL-2.0

//! EDIDs: reading dumps of them, repairing them and generating them.
//!
//! Finding the modes in an EDID is left to DRM.

mod dump;
mod repair;

pub use self::{
    dump::read_dump,
    repair::{
        repair,
        Finding,
        Repaired, //
    },
};

use core::fmt;
use kernel::alloc::AllocError;

/// The length of every block of an EDID.
pub const BLOCK_LEN: usize = 128;

type Block = [u8; BLOCK_LEN];

const HEADER: [u8; 8] = [0x00, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x00];

// Offsets in the base block.
const VERSION: usize = 18;
const EXTENSION_COUNT: usize = 126;

// The first byte of an extension block.
const CTA_TAG: u8 = 0x02;
const DISPLAYID_TAG: u8 = 0x70;

const DISPLAYID_SECTION_OFFSET: usize = 1;

fn sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, &byte| sum.wrapping_add(byte))
}

/// Sets the last of `bytes` so that they sum to zero.
fn seal(bytes: &mut [u8]) {
    if let Some((checksum, body)) = bytes.split_last_mut() {
        *checksum = sum(body).wrapping_neg();
    }
}

/// Why some bytes are no use as an EDID.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Error {
    /// There is not even a base block.
    TooShort {
        /// How many bytes there are.
        len: usize,
    },
    /// The fixed header is absent.
    NoHeader,
    /// The structure's version is not 1.
    Version(u8),
    /// A hex dump has something else in the middle of it.
    NotHex {
        /// Where, counted from 1.
        line: usize,
    },
    /// A listing has the EDIDs of several monitors.
    SecondEdid {
        /// Where the second starts, counted from 1.
        line: usize,
    },
    /// An allocation failed.
    NoMemory,
}

impl From<AllocError> for Error {
    fn from(_: AllocError) -> Self {
        Self::NoMemory
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooShort { len } => {
                write!(f, "expected an EDID of at least {BLOCK_LEN} bytes, not {len}")
            }
            Self::NoHeader => write!(
                f,
                "expected an EDID, in binary or hex, which starts with 00 ff ff ff ff ff ff 00"
            ),
            Self::Version(version) => write!(f, "expected EDID version 1, not {version}"),
            Self::NotHex { line } => {
                write!(f, "expected pairs of hex digits on line {line} of the EDID")
            }
            Self::SecondEdid { line } => {
                write!(f, "expected one EDID, but another starts on line {line}")
            }
            Self::NoMemory => write!(f, "out of memory"),
        }
    }
}
