// SPDX-License-Identifier: GPL-2.0

//! Writes the base block of an EDID 1.4.

use super::{
    features::FEATURE_CONTINUOUS,
    Block,
    Product,
    Writer,
    BLOCK_LEN,
    GAMMA_2_2,
    HEADER,
    PRODUCT_CODE,
    YEAR, //
};
use crate::network::{
    prelude::*,
    Axis,
    Polarity, //
};

/// The longest product name.
pub const MAX_NAME_LEN: usize = 13;

/// How many of the four descriptors the name leaves for timings.
pub(super) const TIMING_SLOTS: usize = 3;

/// The unit of a detailed timing's clock.
pub(super) const CLOCK_STEP_KHZ: u32 = 10;

pub(super) type Descriptor = [u8; 18];

/// `LNX`, the Linux Foundation's PNP id, at five bits a letter.
const MANUFACTURER: u16 = (12 << 10) | (14 << 5) | 24;

const DIGITAL_INPUT: u8 = 0x80;
const TEN_BITS: u8 = 0x30;
const ESTABLISHED_VGA: u8 = 0x20;
const FEATURE_SRGB: u8 = 0x04;
const FEATURE_FIRST_TIMING_IS_NATIVE: u8 = 0x02;
const UNUSED_STANDARD_TIMING: u8 = 0x01;
const NAME_TAG: u8 = 0xfc;
const DUMMY_TAG: u8 = 0x10;

/// Splits `value` into its `low` bits and the rest, if those fit in `high` bits.
fn split(value: impl Into<u32>, low: u32, high: u32) -> Option<(u8, u8)> {
    let value = value.into();
    (value >> (low + high) == 0).then_some(((value & ((1 << low) - 1)) as u8, (value >> low) as u8))
}

/// Packs two 12-bit figures in three bytes.
pub(super) fn pack(a: impl Into<u32>, b: impl Into<u32>) -> Option<[u8; 3]> {
    let (a_low, a_high) = split(a, 8, 4)?;
    let (b_low, b_high) = split(b, 8, 4)?;
    Some([a_low, b_low, (a_high << 4) | b_high])
}

/// Returns the descriptor of `signal` with its clock rounded, if one can hold it.
pub(super) fn detailed_timing(signal: &Signal, size_mm: Size) -> Option<Descriptor> {
    // Readers take a descriptor with less than these for garbage.
    const MIN_CLOCK_KHZ: u32 = 10_000;
    const MIN_ACTIVE: u16 = 64;
    const DIGITAL_SEPARATE_SYNC: u8 = 0x18;

    let h = signal.horizontal;
    let v = signal.vertical;
    if signal.clock_khz < MIN_CLOCK_KHZ || h.active.min(v.active) < MIN_ACTIVE {
        return None;
    }
    let clock = u16::try_from((signal.clock_khz + CLOCK_STEP_KHZ / 2) / CLOCK_STEP_KHZ).ok()?;
    let h_front = split(h.sync_start - h.active, 8, 2)?;
    let h_sync = split(h.sync_end - h.sync_start, 8, 2)?;
    let v_front = split(v.sync_start - v.active, 4, 2)?;
    let v_sync = split(v.sync_end - v.sync_start, 4, 2)?;
    let positive = |axis: Axis| u8::from(axis.polarity == Polarity::Positive);

    let mut descriptor = Descriptor::default();
    Writer(&mut descriptor)
        .put(&clock.to_le_bytes())
        .put(&pack(h.active, h.total - h.active)?)
        .put(&pack(v.active, v.total - v.active)?)
        .put(&[h_front.0, h_sync.0, (v_front.0 << 4) | v_sync.0])
        .put(&[(h_front.1 << 6) | (h_sync.1 << 4) | (v_front.1 << 2) | v_sync.1])
        .put(&pack(size_mm.width, size_mm.height)?)
        .put(&[0, 0]) // No borders.
        .put(&[DIGITAL_SEPARATE_SYNC | (positive(v) << 2) | (positive(h) << 1)]);
    Some(descriptor)
}

pub(super) fn display_descriptor(tag: u8, data: [u8; MAX_NAME_LEN]) -> Descriptor {
    let mut descriptor = Descriptor::default();
    Writer(&mut descriptor).put(&[0, 0, 0, tag, 0]).put(&data);
    descriptor
}

fn name_descriptor(name: &str) -> Descriptor {
    let mut padded = [b' '; MAX_NAME_LEN];
    Writer(&mut padded).put(name.as_bytes()).put(b"\n");
    display_descriptor(NAME_TAG, padded)
}

/// Returns the coordinates at ten bits each: first every low pair of bits, then the high bytes.
fn chromaticity(product: &Product<'_>) -> [u8; 10] {
    let coordinates = product
        .primaries()
        .map(|value| (value * 1024 + 5000) / 10_000);
    let low_bits = coordinates.iter().fold(0, |all, c| (all << 2) | (c & 3));
    let mut bytes = [0; 10];
    Writer(&mut bytes)
        .put(&(low_bits as u16).to_be_bytes())
        .put(&coordinates.map(|coordinate| (coordinate >> 2) as u8));
    bytes
}

pub(super) fn centimetres(mm: u32) -> u8 {
    u8::try_from(mm.saturating_add(5) / 10).unwrap_or(u8::MAX)
}

/// Returns a base block with the first of `timings`, and no count of extensions or checksum yet. A
/// `range` takes the slot of one timing.
pub(super) fn block(
    product: &Product<'_>,
    timings: impl Iterator<Item = Descriptor>,
    first_is_native: bool,
    range: Option<Descriptor>,
) -> Block {
    let native = u8::from(first_is_native) * FEATURE_FIRST_TIMING_IS_NATIVE;
    let continuous = u8::from(range.is_some()) * FEATURE_CONTINUOUS;
    let hdr = product.features.hdr;
    let depth = if hdr { TEN_BITS } else { 0 };
    let colours = if hdr { 0 } else { FEATURE_SRGB };
    // CTA-861, which declares HDR, requires every monitor to take 640x480.
    let established = if hdr { ESTABLISHED_VGA } else { 0 };

    let mut block = [0; BLOCK_LEN];
    let mut writer = Writer(&mut block)
        .put(&HEADER)
        .put(&MANUFACTURER.to_be_bytes())
        .put(&PRODUCT_CODE.to_le_bytes())
        .put(&product.serial.to_le_bytes())
        .put(&[0, (YEAR - 1990) as u8]) // No week.
        .put(&[1, 4]) // The version.
        .put(&[DIGITAL_INPUT | depth])
        .put(&[product.size_mm.width, product.size_mm.height].map(centimetres))
        .put(&[GAMMA_2_2, colours | native | continuous])
        .put(&chromaticity(product))
        .put(&[established, 0, 0])
        .put(&[UNUSED_STANDARD_TIMING; 16]);
    let dummy = display_descriptor(DUMMY_TAG, [0; MAX_NAME_LEN]);
    let descriptors = timings
        .take(TIMING_SLOTS - range.iter().len())
        .chain(range)
        .chain([name_descriptor(product.name)])
        .chain(core::iter::repeat(dummy));
    for descriptor in descriptors.take(TIMING_SLOTS + 1) {
        writer = writer.put(&descriptor);
    }
    block
}
