// SPDX-License-Identifier: GPL-2.0

//! Takes the serial numbers out of EDIDs, since a description is made to be shared.
//!
//! A serial number becomes the monitor's place in the description, so that two of one model stay
//! two. Free text, padding, and data whose layout only its vendor knows may hold a serial number
//! too. No answer depends on those, so they are cleared.

use anyhow::{Error, Result};
use vidpn_model::monitor::edid::{
    self,
    blocks::{cta_parts, displayid_blocks, DESCRIPTORS, DESCRIPTOR_LEN},
    BLOCK_LEN,
};

// The first byte of an extension block.
const CTA: u8 = 0x02;
const MORE_TIMINGS: u8 = 0x10;
const DISPLAYID: u8 = 0x70;
const BLOCK_MAP: u8 = 0xf0;

const OUI_LEN: usize = 3;

/// The identifiers of the vendors' blocks that say only what a model can do, as they are stored.
const CAPABILITY_OUIS: [[u8; OUI_LEN]; 7] = [
    [0x03, 0x0c, 0x00], // HDMI
    [0xd8, 0x5d, 0xc4], // HDMI Forum
    [0x1a, 0x00, 0x00], // AMD's FreeSync
    [0x4b, 0x04, 0x00], // NVIDIA's G-Sync
    [0x46, 0xd0, 0x00], // Dolby
    [0x8b, 0x84, 0x90], // HDR10+
    [0x3a, 0x02, 0x92], // VESA, in DisplayID
];

/// Microsoft's block has a version and a use, and then a container id.
const MICROSOFT_OUI: [u8; OUI_LEN] = [0x5c, 0x12, 0xca];

/// Returns `bytes[start..end]`, or as much of it as there is.
fn part(bytes: &mut [u8], start: usize, end: usize) -> &mut [u8] {
    let end = end.min(bytes.len());
    &mut bytes[start.min(end)..end]
}

/// Fills a field with a small number.
fn put(field: &mut [u8], number: u8) {
    field.fill(0);
    part(field, 0, 1).fill(number);
}

/// Sets the last of `bytes` so that they sum to zero. The old checksum would tell of the old bytes.
fn seal(bytes: &mut [u8]) {
    if let Some((checksum, body)) = bytes.split_last_mut() {
        *checksum = body.iter().fold(0, |sum: u8, &byte| sum.wrapping_sub(byte));
    }
}

/// The monitors of one description.
#[derive(Default)]
pub struct Anonymiser {
    /// The place of the present monitor, from 1.
    place: u8,
    /// The serial numbers that the present monitor has as text.
    texts: Vec<Vec<u8>>,
    /// The ids of tiled monitors so far. The tiles of one monitor must go on sharing theirs.
    tiled: Vec<Vec<u8>>,
}

impl Anonymiser {
    /// Returns the next monitor's EDID, repaired and with no serial number.
    pub fn next(&mut self, raw: &[u8]) -> Result<Vec<u8>> {
        const SERIAL: std::ops::Range<usize> = 12..16;

        self.place = self.place.saturating_add(1);
        // This also drops what follows the last block, which is often a second copy of the first.
        let mut bytes = edid::repair(raw).map_err(Error::msg)?.bytes.to_vec();
        let (base, extensions) = bytes.split_at_mut(BLOCK_LEN);
        put(&mut base[SERIAL], self.place);
        self.descriptors(&mut base[DESCRIPTORS]);
        for block in extensions.chunks_exact_mut(BLOCK_LEN) {
            match block[0] {
                CTA => self.cta(block),
                DISPLAYID => self.displayid(block),
                MORE_TIMINGS | BLOCK_MAP => {}
                _ => block[1..].fill(0),
            }
        }
        self.cross_out_texts(&mut bytes);
        for (index, block) in bytes.chunks_exact_mut(BLOCK_LEN).enumerate() {
            if index > 0 && block[0] == DISPLAYID {
                // Its section has a header of four bytes, and a checksum of its own.
                let end = 1 + 4 + usize::from(block[2]) + 1;
                seal(part(block, 1, end.min(BLOCK_LEN - 1)));
            }
            seal(block);
        }
        Ok(bytes)
    }

    fn note_text(&mut self, field: &[u8]) {
        // Anything shorter, or with no digit, is a placeholder that could match by chance.
        const MIN_LEN: usize = 6;

        let mut lines = field.split(|byte| byte.is_ascii_control());
        let text = lines.next().unwrap_or_default().trim_ascii();
        if text.len() >= MIN_LEN && text.iter().any(u8::is_ascii_digit) {
            self.texts.push(text.to_vec());
        }
    }

    /// Overwrites a serial number wherever else it stands, such as in the monitor's name.
    fn cross_out_texts(&mut self, bytes: &mut [u8]) {
        for text in self.texts.drain(..) {
            for start in 0..bytes.len() {
                if bytes[start..].starts_with(&text) {
                    bytes[start..start + text.len()].fill(b'X');
                }
            }
        }
    }

    /// Keeps the timings, the name and the limits in a list of descriptors.
    fn descriptors(&mut self, list: &mut [u8]) {
        const TAG: usize = 3;
        const SERIAL_TAG: u8 = 0xff;
        const DUMMY_TAG: u8 = 0x10;

        let mut descriptors = list.chunks_exact_mut(DESCRIPTOR_LEN);
        for descriptor in &mut descriptors {
            let is_timing = !descriptor.starts_with(&[0, 0]);
            let is_padding = descriptor.iter().all(|&byte| byte == 0);
            if is_timing || is_padding || (0xf7..=0xfd).contains(&descriptor[TAG]) {
                continue;
            }
            if descriptor[TAG] == SERIAL_TAG {
                self.note_text(&descriptor[TAG + 2..]);
            }
            descriptor.fill(0);
            descriptor[TAG] = DUMMY_TAG;
        }
        descriptors.into_remainder().fill(0);
    }

    fn cta(&mut self, block: &mut [u8]) {
        const HEADER_LEN: usize = 4;

        let (data, timings) = cta_parts(block);
        for (at, byte) in block.iter_mut().enumerate().skip(HEADER_LEN) {
            if !data.contains(&at) && !timings.contains(&at) {
                *byte = 0;
            }
        }
        self.cta_data(&mut block[data]);
        self.descriptors(&mut block[timings]);
    }

    fn cta_data(&self, mut data: &mut [u8]) {
        const VENDOR: u8 = 3;
        const EXTENDED: u8 = 7;
        const VENDOR_VIDEO: u8 = 0x01;
        const VENDOR_AUDIO: u8 = 0x11;

        while let Some(&header) = data.first() {
            let len = 1 + usize::from(header & 0x1f);
            if len > data.len() {
                return data.fill(0);
            }
            let (block, rest) = data.split_at_mut(len);
            match (header >> 5, &mut block[1..]) {
                (VENDOR, payload) => self.vendor(payload),
                (EXTENDED, [VENDOR_VIDEO | VENDOR_AUDIO, payload @ ..]) => self.vendor(payload),
                _ => {}
            }
            data = rest;
        }
    }

    fn vendor(&self, payload: &mut [u8]) {
        match payload.split_first_chunk_mut::<OUI_LEN>() {
            Some((oui, _)) if CAPABILITY_OUIS.contains(oui) => {}
            Some((&mut MICROSOFT_OUI, rest)) => put(part(rest, 2, usize::MAX), self.place),
            Some((_, rest)) => rest.fill(0),
            None => {}
        }
    }

    fn displayid(&mut self, block: &mut [u8]) {
        const HEADER_LEN: usize = 5;

        let mut end = HEADER_LEN;
        for (tag, range) in Vec::from_iter(displayid_blocks(block)) {
            end = range.end;
            let payload = &mut block[range];
            // Where there are two tags, the first is DisplayID 1's and the second DisplayID 2's.
            match tag {
                // The product: its vendor, its code and its serial number.
                0x00 | 0x20 => put(part(payload, 5, 9), self.place),
                // The serial number as text.
                0x0a => {
                    self.note_text(payload);
                    payload.fill(0);
                }
                // The tiles' layout, which ends with the same three as the product.
                0x12 | 0x28 => self.tiled_id(part(payload, 13, 22)),
                // The container id.
                0x29 => put(payload, self.place),
                0x7e | 0x7f => self.vendor(payload),
                0x81 => self.cta_data(payload),
                // Timings, colours and features.
                0x01..=0x09 | 0x0c..=0x13 | 0x21..=0x2e => {}
                _ => payload.fill(0),
            }
        }
        block[end..].fill(0);
    }

    fn tiled_id(&mut self, id: &mut [u8]) {
        if !self.tiled.iter().any(|known| known == id) {
            self.tiled.push(id.to_vec());
        }
        let earlier = self.tiled.iter().take_while(|known| *known != id).count();
        put(part(id, 5, 9), u8::try_from(earlier + 1).unwrap_or(u8::MAX));
    }
}
