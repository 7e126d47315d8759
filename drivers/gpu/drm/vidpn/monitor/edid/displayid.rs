// SPDX-License-Identifier: GPL-2.0

//! Writes DisplayID 2.0 extension blocks, whose timings have room for any mode.

use super::{
    set_checksum,
    Block,
    Product,
    Writer,
    BLOCK_LEN,
    DISPLAYID_SECTION_OFFSET,
    DISPLAYID_TAG,
    GAMMA_2_2,
    PRODUCT_CODE,
    YEAR, //
};
use crate::network::{
    prelude::*,
    Axis,
    Polarity, //
};

const VERSION: u8 = 0x20;
const USE_EXTENSION: u8 = 0;
const USE_GENERIC_DISPLAY: u8 = 2;

// The tags of data blocks.
const PRODUCT_TAG: u8 = 0x20;
const PARAMETERS_TAG: u8 = 0x21;
const TIMINGS_TAG: u8 = 0x22;
const INTERFACE_TAG: u8 = 0x26;

const TIMING_LEN: usize = 20;

/// How many timings fit in the first block, beside the data blocks that describe the display.
const FIRST_TIMINGS: usize = 2;

/// How many timings fit in a block of their own.
const LATER_TIMINGS: usize = 5;

/// A writer of the data blocks of one section.
struct Section<'a>(Writer<'a>);

impl Section<'_> {
    fn put(self, bytes: &[u8]) -> Self {
        Self(self.0.put(bytes))
    }

    /// Starts a data block of revision 0.
    fn data_block(self, tag: u8, len: usize) -> Self {
        self.put(&[tag, 0, len as u8])
    }

    fn word(self, value: impl Into<u32>) -> Self {
        self.put(&(value.into() as u16).to_le_bytes())
    }

    fn product(self, product: &Product<'_>) -> Self {
        self.data_block(PRODUCT_TAG, 12 + product.name.len())
            .put(&[0; 3]) // No IEEE OUI.
            .word(PRODUCT_CODE)
            .put(&product.serial.to_le_bytes())
            .put(&[0, (YEAR - 2000) as u8]) // No week.
            .put(&[product.name.len() as u8])
            .put(product.name.as_bytes())
    }

    fn parameters(self, product: &Product<'_>, native: Size) -> Self {
        const NO_SPEAKERS: u8 = 0x80;
        const UNKNOWN_LUMINANCE: u16 = 0x8000;

        let mut writer = self
            .data_block(PARAMETERS_TAG, 29)
            .word(product.size_mm.width * 10)
            .word(product.size_mm.height * 10)
            .word(native.width)
            .word(native.height)
            .put(&[NO_SPEAKERS]);
        let coordinates = product
            .primaries()
            .map(|value| (value * 4096 + 5000) / 10_000);
        for point in coordinates.chunks_exact(2) {
            writer = writer.put(&((point[1] << 12) | point[0]).to_le_bytes()[..3]);
        }
        writer
            .word(UNKNOWN_LUMINANCE)
            .word(UNKNOWN_LUMINANCE)
            .word(UNKNOWN_LUMINANCE)
            .put(&[0, GAMMA_2_2]) // No native depth or technology.
    }

    fn interface(self, hdr: bool) -> Self {
        const RGB_6_TO_16_BPC: u8 = 0x3f;
        const SRGB: u8 = 0x01;
        const BT2020_PQ: u8 = 0x40;

        let colours = SRGB | (u8::from(hdr) * BT2020_PQ);
        self.data_block(INTERFACE_TAG, 9)
            .put(&[RGB_6_TO_16_BPC, 0, 0, 0, 0, 0, colours, 0, 0])
    }

    /// Writes one axis of a type VII timing, in which every figure is stored less one.
    fn axis(self, axis: Axis) -> Self {
        let less_one = |value: u16| value.saturating_sub(1);
        let positive = u16::from(axis.polarity == Polarity::Positive) << 15;
        self.word(less_one(axis.active))
            .word(less_one(axis.total - axis.active))
            .word(less_one(axis.sync_start - axis.active) | positive)
            .word(less_one(axis.sync_end - axis.sync_start))
    }

    fn timings(self, signals: &[Signal], preferred: &Signal) -> Self {
        const ASPECT_FROM_SIZE: u8 = 0x08;
        const PREFERRED: u8 = 0x80;

        let start = self.data_block(TIMINGS_TAG, signals.len() * TIMING_LEN);
        signals.iter().fold(start, |writer, signal| {
            writer
                .put(&signal.clock_khz.saturating_sub(1).to_le_bytes()[..3])
                .put(&[ASPECT_FROM_SIZE | (u8::from(signal == preferred) * PREFERRED)])
                .axis(signal.horizontal)
                .axis(signal.vertical)
        })
    }
}

/// Returns a block with one section, whose data blocks come from `fill`.
fn block(use_case: u8, following: usize, fill: impl FnOnce(Section<'_>) -> Section<'_>) -> Block {
    const HEADER_LEN: usize = 5;
    const CHECKSUMS_LEN: usize = 2;

    let mut block = [0; BLOCK_LEN];
    let (header, payload) = block[..BLOCK_LEN - CHECKSUMS_LEN].split_at_mut(HEADER_LEN);
    let room = payload.len();
    let Section(Writer(unused)) = fill(Section(Writer(payload)));
    let len = room - unused.len();
    Writer(header).put(&[DISPLAYID_TAG, VERSION, len as u8, use_case, following as u8]);
    set_checksum(&mut block[DISPLAYID_SECTION_OFFSET..=HEADER_LEN + len]);
    set_checksum(&mut block);
    block
}

/// Returns the blocks that describe `product` and list `signals`.
pub(super) fn blocks<'a>(
    product: &Product<'_>,
    signals: &'a [Signal],
    preferred: &'a Signal,
) -> impl Iterator<Item = Block> + 'a {
    let (first, later) = signals.split_at(signals.len().min(FIRST_TIMINGS));
    let later = later
        .chunks(LATER_TIMINGS)
        .map(|signals| block(USE_EXTENSION, 0, |w| w.timings(signals, preferred)));
    let first = block(USE_GENERIC_DISPLAY, later.len(), |writer| {
        writer
            .product(product)
            .parameters(product, preferred.size())
            .interface(product.features.hdr)
            .timings(first, preferred)
    });
    [first].into_iter().chain(later)
}
