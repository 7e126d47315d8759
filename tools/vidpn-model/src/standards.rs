// SPDX-License-Identifier: GPL-2.0

//! The CTA-861 and DMT timings, which the driver gets from DRM.

use crate::{
    monitor::Standards,
    network::{Axis, Polarity, Signal, Size},
};
use display_types::{
    cea861::{dmt_to_mode, vic_to_mode},
    SyncDefinition, VideoMode,
};

/// The lines of vertical blanking of each DMT timing, from id 1: all that `display_types` lacks.
const DMT_BLANK_LINES: [u16; 88] = [
    95, 45, 46, 45, 40, 20, 29, 25, 28, 66, 25, 31, 36, 37, 24, 38, 38, 32, 40, 45, 36, 22, 30, 37,
    41, 45, 23, 31, 38, 43, 47, 40, 51, 57, 42, 42, 48, 60, 27, 45, 30, 39, 49, 55, 62, 26, 34, 42,
    48, 53, 50, 50, 50, 50, 50, 71, 30, 39, 49, 55, 62, 50, 73, 79, 47, 108, 82, 35, 45, 55, 62,
    71, 60, 60, 83, 46, 58, 72, 82, 94, 30, 45, 100, 48, 30, 32, 62, 62,
];

/// The progressive timings of both standards.
#[derive(Clone, Copy, Debug)]
pub struct Tables;

fn signal(mode: &VideoMode, lines: u16) -> Option<Signal> {
    let Some(SyncDefinition::DigitalSeparate {
        h_sync_positive,
        v_sync_positive,
    }) = mode.sync
    else {
        return None;
    };
    let horizontal = [mode.width, mode.h_front_porch, mode.h_sync_width];
    let vertical = [mode.height, mode.v_front_porch, mode.v_sync_width];
    (!mode.interlaced).then_some(Signal::new(
        mode.pixel_clock_khz?,
        axis(horizontal, mode.width + mode.h_blank?, h_sync_positive),
        axis(vertical, lines, v_sync_positive),
    ))
}

fn repeats_pixels(mode: &VideoMode) -> bool {
    mode.width == 1440 && (mode.interlaced || mode.height <= 288)
}

/// Returns an axis from the lengths of its picture, front porch and sync pulse, as standards give
/// them. A pulse that would outlast the blanking is cut short.
pub fn axis([active, front, sync]: [u16; 3], total: u16, positive: bool) -> Axis {
    let polarity = if positive {
        Polarity::Positive
    } else {
        Polarity::Negative
    };
    let start = active.saturating_add(front);
    let end = start.saturating_add(sync).min(total);
    Axis::new(active, start, end, total, polarity)
}

/// Returns the rate to the nearest hertz, by which DRM compares modes.
pub fn whole_hz(signal: &Signal) -> u32 {
    signal.refresh_millihz().saturating_add(500) / 1000
}

/// Returns whether a line has the blanking of CVT's reduced timings.
pub fn is_reduced(signal: &Signal) -> bool {
    let line = signal.horizontal;
    [line.sync_start, line.sync_end, line.total].map(|end| end.wrapping_sub(line.active))
        == [48, 80, 160]
}

impl Tables {
    /// Returns the DMT timing with this id.
    pub fn dmt_id(id: u8) -> Option<Signal> {
        let mode = dmt_to_mode(id.into())?;
        let blank = DMT_BLANK_LINES.get(usize::from(id).checked_sub(1)?)?;
        signal(&mode, mode.height + blank)
    }

    /// Returns the size and the rate that DRM gives any CTA timing, those that [`Tables`] lacks too.
    pub fn cta_outline(vic: u8) -> Option<(Size, u32)> {
        let mode = vic_to_mode(vic)?;
        let width = mode.width >> u8::from(repeats_pixels(&mode));
        Some((
            Size::new(width.into(), mode.height.into()),
            mode.refresh_rate?.numer(),
        ))
    }

    /// Returns every DMT timing.
    pub fn dmts() -> impl Iterator<Item = Signal> {
        (1..=DMT_BLANK_LINES.len() as u8).filter_map(Self::dmt_id)
    }
}

impl Standards for Tables {
    fn cta(&self, vic: u8) -> Option<Signal> {
        let mode = vic_to_mode(vic)?;
        // The clock and the rate give the number of lines. With 480 active ones, the clock is that
        // of 1000/1001 of the rate.
        let slowed = if mode.height == 480 { 1001 } else { 1000 };
        let line = u64::from(mode.width + mode.h_blank?);
        let rate = u64::from(mode.refresh_rate?.numer());
        let lines = u64::from(mode.pixel_clock_khz?) * slowed / (line * rate);
        signal(&mode, lines.try_into().ok()?).filter(|_| !repeats_pixels(&mode))
    }

    fn dmt(&self, width: u32, height: u32, hz: u32, reduced: bool) -> Option<Signal> {
        let wanted = (Size::new(width, height), hz, reduced);
        Self::dmts().find(|signal| (signal.size(), whole_hz(signal), is_reduced(signal)) == wanted)
    }
}
