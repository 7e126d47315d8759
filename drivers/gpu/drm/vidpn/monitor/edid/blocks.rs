// SPDX-License-Identifier: GPL-2.0

//! Finds the data blocks in the CTA-861 and DisplayID extensions of a repaired EDID.

use super::{
    BLOCK_LEN,
    CTA_TAG,
    DISPLAYID_TAG, //
};
use core::ops::Range;

/// The length of a detailed timing, and of any other descriptor.
pub const DESCRIPTOR_LEN: usize = 18;

/// Where the base block has its descriptors.
pub const DESCRIPTORS: Range<usize> = 54..126;

/// The IEEE identifiers of HDMI's two vendor blocks, lowest byte first.
const HDMI_OUI: [u8; 3] = [0x03, 0x0c, 0x00];
const FORUM_OUI: [u8; 3] = [0xd8, 0x5d, 0xc4];

/// A data block of CTA-861 that says something of a monitor's video.
#[derive(Clone, Copy, Debug)]
pub enum CtaBlock<'a> {
    /// Video codes, as [`video_code`] reads them.
    Video(&'a [u8]),
    /// The video codes that it takes only as 4:2:0.
    Only420(&'a [u8]),
    /// A bit for each ordinary video code that it takes as 4:2:0 too. With no bytes, that is all.
    Also420(&'a [u8]),
    /// HDMI 1.4's block, after its identifier.
    Hdmi(&'a [u8]),
    /// HDMI 2's block, after its identifier.
    Forum(&'a [u8]),
}

impl<'a> CtaBlock<'a> {
    fn new(tag: u8, payload: &'a [u8]) -> Option<Self> {
        const VIDEO: u8 = 2;
        const VENDOR: u8 = 3;
        const EXTENDED: u8 = 7;

        match (tag, payload) {
            (VIDEO, codes) => Some(Self::Video(codes)),
            (VENDOR, _) => match payload.split_first_chunk()? {
                (&HDMI_OUI, rest @ [_, _, ..]) => Some(Self::Hdmi(rest)),
                (&FORUM_OUI, rest @ [_, _, _, _, ..]) => Some(Self::Forum(rest)),
                _ => None,
            },
            (EXTENDED, [0x0e, codes @ ..]) => Some(Self::Only420(codes)),
            (EXTENDED, [0x0f, bits @ ..]) => Some(Self::Also420(bits)),
            (EXTENDED, [0x79, _, _, rest @ ..]) if rest.len() >= 4 => Some(Self::Forum(rest)),
            _ => None,
        }
    }
}

/// Returns the code in a short video descriptor. Up to 64, the top bit marks a native mode.
pub fn video_code(descriptor: u8) -> u8 {
    match descriptor {
        129..=192 => descriptor & 0x7f,
        _ => descriptor,
    }
}

/// Returns where a CTA extension has its data blocks, and where its detailed timings.
pub fn cta_parts(block: &[u8]) -> (Range<usize>, Range<usize>) {
    const HEADER_LEN: usize = 4;

    let timings = |start: u8| start.into()..BLOCK_LEN - 1;
    match *block {
        // Data blocks came with revision 3.
        [CTA_TAG, 3..=u8::MAX, start @ 4..=127, ..] => (HEADER_LEN..start.into(), timings(start)),
        [CTA_TAG, _, start @ 4..=127, ..] => (HEADER_LEN..HEADER_LEN, timings(start)),
        _ => (0..0, 0..0),
    }
}

/// Returns the tag of each data block of a DisplayID extension, and where its payload is.
pub fn displayid_blocks(block: &[u8]) -> impl Iterator<Item = (u8, Range<usize>)> + '_ {
    const HEADER_LEN: usize = 5;

    let mut rest = match *block {
        [DISPLAYID_TAG, _, len, ..] => HEADER_LEN..HEADER_LEN + usize::from(len),
        _ => 0..0,
    };
    core::iter::from_fn(move || {
        let &[tag, _revision, len, ref after @ ..] = block.get(rest.clone())? else {
            return None;
        };
        let payload = rest.start + 3..rest.start + 3 + after.get(..len.into())?.len();
        rest.start = payload.end;
        Some((tag, payload))
    })
}

/// Returns the known data blocks in a run of them.
fn split_cta_blocks(mut data: &[u8]) -> impl Iterator<Item = CtaBlock<'_>> {
    let all = core::iter::from_fn(move || {
        let (&header, rest) = data.split_first()?;
        let (payload, rest) = rest.split_at_checked(usize::from(header & 0x1f))?;
        data = rest;
        Some(CtaBlock::new(header >> 5, payload))
    });
    all.flatten()
}

/// Returns every CTA-861 data block of `edid`, those inside DisplayID too.
pub fn cta_blocks(edid: &[u8]) -> impl Iterator<Item = CtaBlock<'_>> {
    const EMBEDDED_TAG: u8 = 0x81;

    let extensions = || edid.chunks_exact(BLOCK_LEN).skip(1);
    let in_cta = extensions().filter_map(|block| block.get(cta_parts(block).0));
    let in_displayid = extensions().flat_map(|block| {
        let embedded = displayid_blocks(block).filter(|(tag, _)| *tag == EMBEDDED_TAG);
        embedded.filter_map(|(_, payload)| block.get(payload))
    });
    in_cta.chain(in_displayid).flat_map(split_cta_blocks)
}
