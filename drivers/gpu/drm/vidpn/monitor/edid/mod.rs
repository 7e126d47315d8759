// SPDX-License-Identifier: GPL-2.0

//! EDIDs: reading, repairing and generating them.
//!
//! Finding the modes in an EDID is left to DRM, but for those of `formulas`.

mod base;
pub mod blocks;
mod descriptors;
mod displayid;
mod features;
mod formulas;
mod receiver;
mod repair;
mod size;

pub use self::{
    base::MAX_NAME_LEN,
    features::{
        variable_rate,
        MAX_RANGE_HZ,
        MIN_SPAN_HZ, //
    },
    formulas::formula_modes,
    receiver::receiver,
    repair::{
        repair,
        Finding, //
    },
    size::{
        set_size_mm,
        size_mm, //
    }, //
};

pub(super) use self::descriptors::describe;
use crate::network::{
    prelude::*,
    Axis,
    Polarity::Negative, //
};
use core::fmt;
use kernel::alloc::KVVec;

/// The length of every block of an EDID.
pub const BLOCK_LEN: usize = 128;

type Block = [u8; BLOCK_LEN];

/// The bytes that every EDID starts with.
pub const HEADER: [u8; 8] = [0x00, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x00];

// Offsets in the base block.
const VERSION: usize = 18;
const REVISION: usize = 19;
const EXTENSION_COUNT: usize = 126;

// The first byte of an extension block.
const CTA_TAG: u8 = 0x02;
const DISPLAYID_TAG: u8 = 0x70;

/// Where a DisplayID block has its section: after the tag.
const DISPLAYID_SECTION_OFFSET: usize = 1;

/// How many bytes of the header may be wrong, as in DRM's default `edid_fixup`.
const HEADER_TOLERANCE: usize = 2;

/// Returns whether `bytes` start with the EDID header, or near enough to it to be repaired.
pub fn has_header(bytes: &[u8]) -> bool {
    let good = bytes.iter().zip(HEADER).filter(|&(&a, b)| a == b).count();
    good + HEADER_TOLERANCE >= HEADER.len()
}

fn sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, &byte| sum.wrapping_add(byte))
}

/// Sets the last of `bytes` so that they sum to zero.
fn set_checksum(bytes: &mut [u8]) {
    if let Some((checksum, body)) = bytes.split_last_mut() {
        *checksum = sum(body).wrapping_neg();
    }
}

/// A cursor that writes into a buffer. What does not fit is cut off.
struct Writer<'a>(&'a mut [u8]);

impl Writer<'_> {
    fn put(self, bytes: &[u8]) -> Self {
        let len = bytes.len().min(self.0.len());
        let (head, rest) = self.0.split_at_mut(len);
        head.copy_from_slice(&bytes[..len]);
        Self(rest)
    }
}

// What every generated EDID says. Compositors know a monitor by these, so they never change.
const PRODUCT_CODE: u16 = 0x5650;
const YEAR: u16 = 2025;
const GAMMA_2_2: u8 = 120;

// The x and y of red, green, blue and white.
const BT2020_TEN_THOUSANDTHS: [u32; 8] = [7080, 2920, 1700, 7970, 1310, 460, 3127, 3290];
const SRGB_TEN_THOUSANDTHS: [u32; 8] = [6400, 3300, 3000, 6000, 1500, 600, 3127, 3290];

/// A base block must have a timing. This one stands in where it can hold none of the monitor's.
const VGA: Signal = Signal::new(
    25_200,
    Axis::new(640, 656, 752, 800, Negative),
    Axis::new(480, 490, 492, 525, Negative),
);

/// What a generated EDID says besides its modes, all within the format's bounds.
pub(super) struct Product<'a> {
    pub(super) name: &'a str,
    pub(super) serial: u32,
    pub(super) size_mm: Size,
    pub(super) features: super::Features,
}

impl Product<'_> {
    fn primaries(&self) -> [u32; 8] {
        if self.features.hdr {
            BT2020_TEN_THOUSANDTHS
        } else {
            SRGB_TEN_THOUSANDTHS
        }
    }
}

/// Returns an EDID with exactly the timings of `signals`, of which the first is preferred.
///
/// It is one block if that can hold them. Otherwise DisplayID blocks list them all, and the base
/// block has the first that it can come near to. HDR takes a further block.
pub(super) fn generate(product: &Product<'_>, signals: &[Signal]) -> Result<KVVec<u8>, AllocError> {
    let describe = |signal: &Signal| base::detailed_timing(signal, product.size_mm);
    let is_exact = |signal: &Signal| {
        signal.clock_khz % base::CLOCK_STEP_KHZ == 0 && describe(signal).is_some()
    };
    let preferred = signals.first().unwrap_or(&VGA);
    let vrr = product.features.vrr;
    let range = vrr.map(|rates| features::range_descriptor(rates, signals));
    let has_room = signals.len() + range.iter().len() <= base::TIMING_SLOTS;
    let fits_base = has_room && signals.iter().all(is_exact);
    let in_base = if fits_base { signals.len() } else { 1 };
    let timings = signals
        .iter()
        .chain([&VGA])
        .filter_map(describe)
        .take(in_base);
    let base = base::block(product, timings, describe(preferred).is_some(), range);

    let mut edid = KVVec::new();
    edid.extend_from_slice(&base, GFP_KERNEL)?;
    if product.features.hdr {
        let block = features::hdr_block(product.features.peak_nits);
        edid.extend_from_slice(&block, GFP_KERNEL)?;
    }
    if !fits_base {
        for block in displayid::blocks(product, signals, preferred) {
            edid.extend_from_slice(&block, GFP_KERNEL)?;
        }
    }
    repair::declare_extensions(&mut edid);
    Ok(edid)
}

/// Why some bytes are no use as an EDID.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Error {
    /// There are this many bytes, which is less than a base block.
    TooShort(usize),
    /// The fixed header is absent.
    NoHeader,
    /// The structure's version is not 1.
    Version(u8),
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
            Self::TooShort(len) => write!(
                f,
                "expected an EDID of at least {BLOCK_LEN} bytes, not {len}"
            ),
            Self::NoHeader => {
                f.write_str("expected a binary EDID, which starts with 00 ff ff ff ff ff ff 00")
            }
            Self::Version(version) => write!(f, "expected EDID version 1, not {version}"),
            Self::NoMemory => write!(f, "out of memory"),
        }
    }
}
