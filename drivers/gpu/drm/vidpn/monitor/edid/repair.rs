// SPDX-License-Identifier: GPL-2.0

//! Checks an EDID and repairs what can be repaired.
//!
//! DRM drops a whole EDID for one bad or missing block, and says so at every probe. The copy made
//! here passes its checks, so a fault is reported once and costs no more than the block it is in.

use super::{
    blocks::cta_parts,
    has_header,
    set_checksum,
    sum,
    Block,
    Error,
    BLOCK_LEN,
    CTA_TAG,
    DISPLAYID_SECTION_OFFSET,
    DISPLAYID_TAG,
    EXTENSION_COUNT,
    HEADER,
    VERSION, //
};
use core::fmt;
use kernel::alloc::{
    flags::GFP_KERNEL,
    KVVec,
    KVec, //
};

/// Where a CTA block keeps HDMI's override of the extension count.
const COUNT_OVERRIDE: usize = 6;

/// A fault in an EDID, and what was done about it. Block 0 is the base block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Finding {
    /// A byte or two of the fixed header were wrong.
    Header,
    /// This block had a wrong checksum, which has been corrected.
    Checksum(usize),
    /// This block had a wrong checksum, and has been left out.
    Dropped(usize),
    /// Blocks are declared and absent.
    Missing {
        /// The first absent block.
        first: usize,
        /// The last declared block.
        last: usize,
    },
    /// This many bytes follow the declared blocks, and are not padding. They have been ignored.
    ExtraBytes(usize),
}

impl Finding {
    /// Returns whether the EDID itself is at fault, and not just the dump of it.
    pub fn is_damage(&self) -> bool {
        !matches!(self, Self::ExtraBytes(..))
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Header => write!(f, "EDID block 0 has a damaged header; using it anyway"),
            Self::Checksum(n) => write!(f, "EDID block {n} has a bad checksum; using it anyway"),
            Self::Dropped(n) => write!(f, "EDID block {n} has a bad checksum; leaving it out"),
            Self::Missing { first, last } if first == last => {
                write!(f, "EDID block {first} is declared but missing")
            }
            Self::Missing { first, last } => write!(
                f,
                "EDID block {first} to block {last} are declared but missing"
            ),
            Self::ExtraBytes(len) => write!(f, "ignoring {len} bytes after the end of the EDID"),
        }
    }
}

/// An EDID that DRM accepts.
#[derive(Debug)]
pub struct Repaired {
    /// Whole blocks with good checksums, exactly as many as they declare.
    pub bytes: KVVec<u8>,
    /// What was wrong with the original.
    pub findings: KVec<Finding>,
}

/// Returns the extension count in an HDMI Forum override block, which leads the first extension.
fn count_override(block: &Block) -> Option<usize> {
    const OVERRIDE_TAG: u8 = 0x78;

    // A header from 0xe2 up starts a data block with an extended tag and two bytes or more.
    match *block.get(cta_parts(block).0)? {
        [0xe2..=0xff, OVERRIDE_TAG, count @ 1..=0xff, ..] => Some(count.into()),
        _ => None,
    }
}

/// Returns the DisplayID section in `block`, which ends in a checksum of its own.
pub(super) fn displayid_section(block: &mut [u8]) -> Option<&mut [u8]> {
    let [DISPLAYID_TAG, _, payload_len, ..] = *block else {
        return None;
    };
    let room = block.get_mut(DISPLAYID_SECTION_OFFSET..BLOCK_LEN - 1)?;
    room.get_mut(..usize::from(payload_len) + 5)
}

/// Corrects the checksums of extension `index`, unless its contents cannot be trusted.
fn repair_extension(block: &mut Block, index: usize) -> Option<Finding> {
    let block_is_good = sum(block) == 0;
    let section_is_good = displayid_section(block).map(|section| sum(section) == 0);
    match (block_is_good, section_is_good) {
        (true, None | Some(true)) => return None,
        // One good checksum of a DisplayID block's two shows that its content is whole. HDMI
        // switches rewrite CTA blocks and forget the checksum, so DRM tolerates those too.
        (true, Some(false)) | (false, Some(true)) => {}
        (false, None) if block[0] == CTA_TAG => {}
        (false, _) => return Some(Finding::Dropped(index)),
    }
    if let Some(section) = displayid_section(block) {
        set_checksum(section);
    }
    set_checksum(block);
    Some(Finding::Checksum(index))
}

/// Makes the counts of extensions in `edid` agree with its length, and sets their checksums.
pub(super) fn declare_extensions(edid: &mut [u8]) {
    let Some((base, extensions)) = edid.split_first_chunk_mut::<BLOCK_LEN>() else {
        return;
    };
    let count = u8::try_from(extensions.len() / BLOCK_LEN).unwrap_or(u8::MAX);
    match extensions.first_chunk_mut() {
        Some(first) if count_override(first).is_some() => {
            first[COUNT_OVERRIDE] = count;
            set_checksum(first);
            base[EXTENSION_COUNT] = base[EXTENSION_COUNT].min(count);
        }
        _ => base[EXTENSION_COUNT] = count,
    }
    set_checksum(base);
}

/// Returns a copy of `raw` that DRM accepts, and what was wrong with it.
///
/// A sound EDID comes back unchanged.
pub fn repair(raw: &[u8]) -> Result<Repaired, Error> {
    let (base, mut rest) = raw
        .split_first_chunk::<BLOCK_LEN>()
        .ok_or(Error::TooShort(raw.len()))?;
    if !has_header(base) {
        return Err(Error::NoHeader);
    }
    if base[VERSION] != 1 {
        return Err(Error::Version(base[VERSION]));
    }

    let mut findings = KVec::new();
    let mut bytes = KVVec::new();
    bytes.extend_from_slice(&HEADER, GFP_KERNEL)?;
    bytes.extend_from_slice(&base[HEADER.len()..], GFP_KERNEL)?;
    if !base.starts_with(&HEADER) {
        findings.push(Finding::Header, GFP_KERNEL)?;
    } else if sum(base) != 0 {
        findings.push(Finding::Checksum(0), GFP_KERNEL)?;
    }

    let last = match usize::from(base[EXTENSION_COUNT]) {
        0 => 0,
        count => rest.first_chunk().and_then(count_override).unwrap_or(count),
    };
    for index in 1..=last {
        let Some((&(mut block), after)) = rest.split_first_chunk() else {
            findings.push(Finding::Missing { first: index, last }, GFP_KERNEL)?;
            break;
        };
        rest = after;
        let finding = repair_extension(&mut block, index);
        findings.extend_from_slice(finding.as_slice(), GFP_KERNEL)?;
        if !matches!(finding, Some(Finding::Dropped(..))) {
            bytes.extend_from_slice(&block, GFP_KERNEL)?;
        }
    }
    if rest.iter().any(|&byte| byte != 0) {
        findings.push(Finding::ExtraBytes(rest.len()), GFP_KERNEL)?;
    }

    declare_extensions(&mut bytes);
    Ok(Repaired { bytes, findings })
}

#[cfg(CONFIG_DRM_VIDPN_KUNIT_TEST)]
#[kernel::macros::kunit_tests(vidpn_edid_repair)]
mod tests {
    use super::*;

    fn base_block(extensions: u8) -> Block {
        let mut block = [0; BLOCK_LEN];
        block[..HEADER.len()].copy_from_slice(&HEADER);
        block[VERSION] = 1;
        block[EXTENSION_COUNT] = extensions;
        set_checksum(&mut block);
        block
    }

    fn repairs_to_one_block(raw: &[u8], findings: &[Finding]) -> bool {
        repair(raw).is_ok_and(|edid| *edid.bytes == base_block(0) && *edid.findings == *findings)
    }

    #[test]
    fn a_sound_edid_is_unchanged() {
        assert!(repairs_to_one_block(&base_block(0), &[]));
    }

    #[test]
    fn a_bad_checksum_is_corrected_and_named() {
        let mut raw = base_block(0);
        raw[BLOCK_LEN - 1] ^= 1;
        let finding = Finding::Checksum(0);
        assert!(repairs_to_one_block(&raw, &[finding]));
    }

    #[test]
    fn missing_blocks_are_no_longer_declared() {
        let finding = Finding::Missing { first: 1, last: 3 };
        assert!(repairs_to_one_block(&base_block(3), &[finding]));
    }

    #[test]
    fn garbage_is_refused() {
        assert_eq!(repair(&[0x5a; BLOCK_LEN]).err(), Some(Error::NoHeader));
    }
}
