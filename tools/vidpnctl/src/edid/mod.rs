// SPDX-License-Identifier: GPL-2.0

//! Finds the progressive modes in an EDID, for `--file`. With a driver, DRM does this.
//!
//! The crates that parse EDIDs either need a C library, or drop the vertical blanking and round
//! rates to whole hertz, which would make 59.94 and 60 Hz one mode.

mod base;
mod formula;

use self::base::Base;
use std::cmp::Reverse;
use vidpn_model::{
    monitor::{cta_twin, edid::BLOCK_LEN, Standards},
    network::{Signal, Size},
    standards::{axis, whole_hz, Tables},
};

const DESCRIPTOR_LEN: usize = 18;
const CTA_TAG: u8 = 0x02;
const DISPLAYID_TAG: u8 = 0x70;

/// An EDID's modes, each once.
#[derive(Default)]
struct Modes {
    all: Vec<Signal>,
    preferred: Vec<Signal>,
}

impl Modes {
    fn extend(&mut self, signals: impl IntoIterator<Item = Signal>) {
        for signal in signals {
            let ordered = signal.horizontal.is_ordered() && signal.vertical.is_ordered();
            if ordered && !signal.interlaced && !self.all.contains(&signal) {
                self.all.push(signal);
            }
        }
    }

    fn add(&mut self, signal: Signal, preferred: bool) {
        self.extend([signal]);
        self.preferred.extend(preferred.then_some(signal));
    }

    /// Returns the modes in the driver's order: the preferred, the large and the fast first.
    fn sorted(mut self) -> Vec<Signal> {
        self.all.sort_by_key(|s| {
            let preferred = self.preferred.contains(s);
            Reverse((preferred, s.size().area(), s.refresh_millihz(), s.clock_khz))
        });
        self.all
    }

    fn has(&self, size: Size, hz: u32) -> bool {
        let mut all = self.all.iter();
        all.any(|signal| (signal.size(), whole_hz(signal)) == (size, hz))
    }

    fn has_as_large(&self, size: Size) -> bool {
        self.all.iter().any(|signal| size.fits_in(signal.size()))
    }
}

/// Returns the modes of a repaired EDID, the best first.
pub fn modes(edid: &[u8]) -> Vec<Signal> {
    let mut modes = Modes::default();
    let mut blocks = edid.chunks_exact(BLOCK_LEN);
    let Some(base) = blocks.next().map(Base) else {
        return Vec::new();
    };
    let tagged = |tag| blocks.clone().filter(move |block| block[0] == tag);
    let ctas: Vec<_> = tagged(CTA_TAG).map(split_cta).collect();

    let more = ctas
        .iter()
        .flat_map(|(_, timings)| timings.chunks_exact(DESCRIPTOR_LEN));
    let timings = base.descriptors().chain(more).filter_map(detailed_timing);
    for (n, signal) in timings.map(with_cta_clock).enumerate() {
        modes.add(signal, n == 0 && base.prefers_first_timing());
    }
    base.add_standard(&mut modes);
    base.add_established(&mut modes);
    for (data, _) in &ctas {
        modes.extend(
            video_codes(data)
                .into_iter()
                .filter_map(|vic| Tables.cta(vic)),
        );
    }
    if !ctas.is_empty() {
        let twins = modes.all.iter().flat_map(|signal| cta_pair(signal, 0));
        modes.extend(twins.flatten().collect::<Vec<_>>());
    }
    tagged(DISPLAYID_TAG).for_each(|block| add_displayid(block, &mut modes));
    base.add_implied(&mut modes);
    modes.sorted()
}

fn detailed_timing(d: &[u8]) -> Option<Signal> {
    // A figure has its low bits in one byte, and its high bits in a part of another.
    let figure = |low: u8, low_bits: u8, high: u8, mask: u8| {
        u16::from(low) | (u16::from(high & mask) << low_bits)
    };
    let (width, height) = (
        figure(d[2], 8, d[4] >> 4, 0xf),
        figure(d[5], 8, d[7] >> 4, 0xf),
    );
    let line = [
        width,
        figure(d[8], 8, d[11] >> 6, 3),
        figure(d[9], 8, d[11] >> 4, 3),
    ];
    let frame = [
        height,
        figure(d[10] >> 4, 4, d[11] >> 2, 3),
        figure(d[10] & 0xf, 4, d[11], 3),
    ];
    let flag = |bit: u8| d[17] & (1 << bit) != 0;
    let signal = Signal {
        interlaced: flag(7),
        ..Signal::new(
            u32::from(u16::from_le_bytes([d[0], d[1]])) * 10,
            axis(line, width + figure(d[3], 8, d[4], 0xf), flag(1)),
            axis(frame, height + figure(d[6], 8, d[7], 0xf), flag(2)),
        )
    };
    let (stereo, has_sync) = (flag(5), line[2] != 0 && frame[2] != 0);
    (signal.clock_khz != 0 && width.min(height) >= 64 && has_sync && !stereo).then_some(signal)
}

/// Returns the CTA timing and its 1000/1001 twin, if `signal` is within `slack_khz` of either.
fn cta_pair(signal: &Signal, slack_khz: u32) -> Option<[Signal; 2]> {
    let is_near = |other: &Signal| {
        (other.horizontal, other.vertical) == (signal.horizontal, signal.vertical)
            && other.clock_khz.abs_diff(signal.clock_khz) <= slack_khz
    };
    (1..=u8::MAX)
        .filter_map(|vic| Tables.cta(vic))
        .map(|cta| [cta, cta_twin(cta).unwrap_or(cta)])
        .find(|pair| pair.iter().any(is_near))
}

/// Restores the exact clock of a CTA timing, which a detailed timing rounds to 10 kHz.
fn with_cta_clock(signal: Signal) -> Signal {
    let pair = cta_pair(&signal, 5).filter(|_| !signal.interlaced);
    let exact = pair.into_iter().flatten();
    exact
        .min_by_key(|cta| cta.clock_khz.abs_diff(signal.clock_khz))
        .unwrap_or(signal)
}

/// Returns the data blocks and the detailed timings of a CTA block.
fn split_cta(block: &[u8]) -> (&[u8], &[u8]) {
    let body = &block[4..BLOCK_LEN - 1];
    let data_len = usize::from(block[2]).checked_sub(4);
    let parts = data_len.and_then(|len| body.split_at_checked(len));
    let (data, timings) = parts.unwrap_or_default();
    (if block[1] >= 3 { data } else { &[] }, timings)
}

fn video_codes(mut data: &[u8]) -> Vec<u8> {
    const VIDEO_TAG: u8 = 2;
    const VENDOR_TAG: u8 = 3;

    let mut codes = Vec::new();
    while let Some((&header, rest)) = data.split_first() {
        let Some((payload, rest)) = rest.split_at_checked(usize::from(header & 0x1f)) else {
            break;
        };
        match (header >> 5, payload) {
            // In codes up to 64, the top bit marks a native mode.
            (VIDEO_TAG, _) => codes.extend(payload.iter().map(|&code| match code {
                129..=192 => code & 0x7f,
                _ => code,
            })),
            (VENDOR_TAG, [0x03, 0x0c, 0x00, ..]) => codes.extend(hdmi_codes(payload)),
            _ => {}
        }
        data = rest;
    }
    codes
}

/// Returns the CTA codes of the 4K modes that an HDMI vendor block has codes of its own for.
fn hdmi_codes(block: &[u8]) -> impl Iterator<Item = u8> + '_ {
    let present = block.get(7).copied().unwrap_or(0);
    let latency_len = 2 * (present >> 6).count_ones() as usize;
    let codes = match block.get(9 + latency_len..) {
        Some([lengths, codes @ ..]) if present & 0x20 != 0 => {
            &codes[..codes.len().min((lengths >> 5).into())]
        }
        _ => &[],
    };
    let cta = |&code: &u8| {
        [95, 94, 93, 98]
            .get(usize::from(code).checked_sub(1)?)
            .copied()
    };
    codes.iter().filter_map(cta)
}

fn add_displayid(block: &[u8], modes: &mut Modes) {
    const TYPE_I_TAG: u8 = 0x03;
    const TYPE_VII_TAG: u8 = 0x22;
    const TIMING_LEN: usize = 20;

    let mut data = block.get(5..5 + usize::from(block[2])).unwrap_or_default();
    while let [tag, _revision, len, rest @ ..] = data {
        let Some((payload, rest)) = rest.split_at_checked(usize::from(*len)) else {
            break;
        };
        data = rest;
        let step_khz = match *tag {
            TYPE_I_TAG => 10,
            TYPE_VII_TAG => 1,
            _ => continue,
        };
        for t in payload.chunks_exact(TIMING_LEN) {
            // Every figure is stored less one, and a front porch has the polarity in its top bit.
            let figure = |at: usize| u16::from_le_bytes([t[at], t[at + 1] & 0x7f]) + 1;
            let side = |at: usize| {
                let lengths = [figure(at), figure(at + 4), figure(at + 6)];
                axis(
                    lengths,
                    figure(at).saturating_add(figure(at + 2)),
                    t[at + 5] & 0x80 != 0,
                )
            };
            let clock_khz = (u32::from_le_bytes([t[0], t[1], t[2], 0]) + 1) * step_khz;
            let signal = Signal::new(clock_khz, side(4), side(12));
            modes.add(signal, t[3] & 0x80 != 0);
        }
    }
}
