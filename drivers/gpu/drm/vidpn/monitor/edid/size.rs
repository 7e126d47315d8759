// SPDX-License-Identifier: GPL-2.0

//! The size of the screen in a repaired EDID, which gives it in several places.

use super::{
    base::{
        centimetres,
        pack, //
    },
    blocks::{
        cta_parts,
        displayid_blocks,
        DESCRIPTORS,
        DESCRIPTOR_LEN, //
    },
    repair::displayid_section,
    set_checksum,
    BLOCK_LEN, //
};
use crate::network::Size;
use core::ops::Range;

/// Where the base block has the size in centimetres.
const CENTIMETRES: Range<usize> = 21..23;

/// Where a detailed timing has it in millimetres.
const MILLIMETRES: Range<usize> = 12..15;

/// The tags of the display parameters in DisplayID 1 and 2.
const PARAMETERS_TAGS: [u8; 2] = [0x01, 0x21];

fn is_timing(descriptor: &[u8]) -> bool {
    !descriptor.starts_with(&[0, 0])
}

/// Returns the size in millimetres, unless the EDID has none, as a projector's does not.
pub fn size_mm(edid: &[u8]) -> Option<Size> {
    let &[across @ 1..=u8::MAX, down @ 1..=u8::MAX] = edid.get(CENTIMETRES)? else {
        return None;
    };
    let rough = Size::new(u32::from(across) * 10, u32::from(down) * 10);
    // The first timing is more exact, but some monitors put only their aspect ratio there.
    let first = edid.get(DESCRIPTORS)?;
    let [width, height, high]: [u8; 3] = first.get(MILLIMETRES)?.try_into().ok()?;
    let join = |high: u8, low| u32::from(u16::from_be_bytes([high & 0xf, low]));
    let exact = Size::new(join(high >> 4, width), join(high, height));
    let agrees =
        exact.width.abs_diff(rough.width) <= 10 && exact.height.abs_diff(rough.height) <= 10;
    let is_exact = is_timing(first) && agrees;
    Some(if is_exact { exact } else { rough })
}

/// Writes `size_mm`, which fits an EDID, wherever `edid` has a size.
pub fn set_size_mm(edid: &mut [u8], size_mm: Size) {
    let sides = [size_mm.width, size_mm.height];
    let packed = pack(size_mm.width, size_mm.height).unwrap_or_default();
    for (index, block) in edid.chunks_exact_mut(BLOCK_LEN).enumerate() {
        let timings = match index {
            0 => {
                block[CENTIMETRES].copy_from_slice(&sides.map(centimetres));
                DESCRIPTORS
            }
            _ => cta_parts(block).1,
        };
        for descriptor in block[timings].chunks_exact_mut(DESCRIPTOR_LEN) {
            if is_timing(descriptor) {
                descriptor[MILLIMETRES].copy_from_slice(&packed);
            }
        }
        let has_size = |(tag, payload): &(u8, Range<usize>)| {
            PARAMETERS_TAGS.contains(tag) && payload.len() >= 4
        };
        let parameters = displayid_blocks(block).find(has_size);
        if let Some((_, Range { start, .. })) = parameters {
            // The top bit of the revision makes the unit a millimetre, and not a tenth of one.
            let unit = if block[start - 2] & 0x80 != 0 { 1 } else { 10 };
            let lengths = sides.map(|mm| ((mm * unit) as u16).to_le_bytes());
            block[start..start + 4].copy_from_slice(lengths.as_flattened());
        }
        if let Some(section) = displayid_section(block) {
            set_checksum(section);
        }
        set_checksum(block);
    }
}
