// SPDX-License-Identifier: GPL-2.0

//! The blocks of an EDID as a monitor's descriptors, with the ranges and the tile that they give.

use super::{
    blocks::{
        displayid_blocks,
        DESCRIPTORS,
        DESCRIPTOR_LEN, //
    },
    BLOCK_LEN,
    CTA_TAG,
    DISPLAYID_TAG, //
};
use crate::network::{
    prelude::*,
    Descriptor,
    DescriptorKind,
    FrequencyRange,
    Monitor,
    Span,
    Tile, //
};

/// The tag of display range limits in the base block.
pub(super) const RANGE_TAG: u8 = 0xfd;

/// What a flag in display range limits adds to one of their figures.
pub(super) const RANGE_OFFSET: u16 = 255;

/// Where the base block describes the input, and the flag there of a digital one.
const INPUT: usize = 20;
const DIGITAL_INPUT: u8 = 0x80;

const BLOCK_MAP_TAG: u8 = 0xf0;

// The tags of DisplayID's data blocks, in its first version and in its second.
const RANGE_1_TAG: u8 = 0x09;
const TILE_1_TAG: u8 = 0x12;
const RANGE_2_TAG: u8 = 0x25;
const TILE_2_TAG: u8 = 0x28;

/// Reads 18 bytes of the base block, if they hold display range limits.
pub(super) fn base_range(bytes: &[u8]) -> Option<FrequencyRange> {
    let &[0, 0, 0, RANGE_TAG, offsets, v_min, v_max, h_min, h_max, clock, ..] = bytes else {
        return None;
    };
    let rate =
        |rate: u8, flag: u8| u16::from(rate) + u16::from((offsets >> flag) & 1) * RANGE_OFFSET;
    Some(FrequencyRange {
        refresh_hz: Span::new(rate(v_min, 0), rate(v_max, 1))?,
        line_khz: Span::new(rate(h_min, 2), rate(h_max, 3)),
        // To DRM, either end of the byte says nothing of the clock.
        max_clock_khz: (1..u8::MAX)
            .contains(&clock)
            .then(|| u32::from(clock) * 10_000),
        max_size: None,
    })
}

/// Reads a data block of DisplayID, if it holds range limits.
fn displayid_range(tag: u8, payload: &[u8]) -> Option<FrequencyRange> {
    let &[_, _, _, c0, c1, c2, ref rates @ ..] = payload else {
        return None;
    };
    let (step_khz, line_khz, refresh_hz) = match (tag, rates) {
        (RANGE_1_TAG, &[h_min, h_max, _, _, v_min, v_max, ..]) => {
            (10, Span::new(h_min, h_max), Span::new(v_min, v_max))
        }
        (RANGE_2_TAG, &[v_min, low, high, ..]) => {
            let v_max = u16::from_le_bytes([low, high & 3]);
            (1, None, Span::new(v_min, v_max))
        }
        _ => return None,
    };
    Some(FrequencyRange {
        refresh_hz: refresh_hz?,
        line_khz,
        max_clock_khz: Some((u32::from_le_bytes([c0, c1, c2, 0]) + 1) * step_khz),
        max_size: None,
    })
}

/// Reads the payload of a tiled display's topology, as `drm_parse_tiled_block()` does.
fn tile(payload: &[u8]) -> Option<Tile> {
    /// The low bits of the flags say what a tile does alone, and this is to be scaled to the screen.
    const SCALED: u8 = 2;

    let &[flags, counts, place, high, w0, w1, h0, h1, ref rest @ ..] = payload else {
        return None;
    };
    let length = |low, high| u32::from(u16::from_le_bytes([low, high])) + 1;
    // A figure has four low bits in one byte, and two more at `shift` in another.
    let figure = |low: u8, shift: u8| (low & 0xf) | (((high >> shift) & 3) << 4);
    Some(Tile {
        // Five bytes on the bezels come first.
        screen_id: *rest.get(5..)?.first_chunk()?,
        grid: [figure(counts >> 4, 6) + 1, figure(counts, 4) + 1],
        place: [figure(place >> 4, 2), figure(place, 0)],
        size: Size::new(length(w0, w1), length(h0, h1)),
        fills_screen_alone: flags & 7 == SCALED,
    })
}

/// Returns the descriptor of the block at `index`.
fn descriptor(index: usize, block: &[u8]) -> Descriptor {
    let (kind, version) = match *block {
        _ if index == 0 => {
            let at = |offset: usize| block.get(offset).copied().unwrap_or(0);
            let version = [at(super::VERSION), at(super::REVISION)];
            (DescriptorKind::Base, version)
        }
        [CTA_TAG, revision, ..] => (DescriptorKind::Cta, [revision, 0]),
        [DISPLAYID_TAG, both, ..] => (DescriptorKind::DisplayId, [both >> 4, both & 0xf]),
        [BLOCK_MAP_TAG, ..] => (DescriptorKind::BlockMap, [0; 2]),
        _ => (DescriptorKind::Other, [0; 2]),
    };
    Descriptor { kind, version }
}

/// Gives `monitor` the descriptors of its repaired EDID, and the ranges and the tile in them.
pub(in crate::monitor) fn describe(monitor: &mut Monitor, edid: &[u8]) -> Result<(), AllocError> {
    monitor.is_digital = edid.get(INPUT).is_some_and(|at| at & DIGITAL_INPUT != 0);
    for (index, block) in edid.chunks_exact(BLOCK_LEN).enumerate() {
        let descriptor = descriptor(index, block);
        monitor.descriptors.push(descriptor, GFP_KERNEL)?;
        if descriptor.kind == DescriptorKind::Base {
            let list = block.get(DESCRIPTORS).unwrap_or_default();
            for range in list.chunks_exact(DESCRIPTOR_LEN).filter_map(base_range) {
                monitor.add_range(index, range)?;
            }
            continue;
        }
        let tile_tag = match descriptor.version {
            [..2, _] => TILE_1_TAG,
            _ => TILE_2_TAG,
        };
        for (tag, payload) in displayid_blocks(block) {
            let payload = block.get(payload).unwrap_or_default();
            if tag == tile_tag {
                monitor.tile = tile(payload).or(monitor.tile);
            } else if let Some(range) = displayid_range(tag, payload) {
                monitor.add_range(index, range)?;
            }
        }
    }
    Ok(())
}
