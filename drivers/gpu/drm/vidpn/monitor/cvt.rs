// SPDX-License-Identifier: GPL-2.0

//! Coordinated Video Timings as `drm_cvt_mode()` works them out.
//!
//! It uses whole numbers, and this rounds at the same steps. The standard's own fractions would
//! give some modes another clock than DRM gives them.

use crate::network::{
    prelude::*,
    Axis,
    Polarity::{
        Negative,
        Positive, //
    },
    MAX_REFRESH_MILLIHZ, //
};

/// Horizontal lengths are multiples of this many pixels.
const CELL: u64 = 8;

/// Returns where the pulse starts and ends in a line with full blanking, and where the line ends.
fn full_line(width: u64, period_ns: u64) -> [u64; 3] {
    // The blanking is 30% of a line, less 300% for each millisecond, but at least 20%.
    let millipercent = 30_000u64.saturating_sub(300 * period_ns / 1000).max(20_000);
    let blank = width * millipercent / (100_000 - millipercent) / (2 * CELL) * (2 * CELL);
    let total = width + blank;
    let end = width + blank / 2;
    let start = (end - total * 8 / 100) / CELL * CELL + CELL;
    [start, end, total]
}

/// Returns the timing with full or `reduced` blanking, unless its figures are out of bounds. The
/// clock is not rounded to a step.
pub fn cvt(size: Size, hz: u32, reduced: bool) -> Option<Signal> {
    const FRONT_LINES: u64 = 3;

    let asked = u64::from(u16::try_from(size.width).ok()?);
    let height = u64::from(u16::try_from(size.height).ok()?);
    let hz = u64::from(Some(hz).filter(|&hz| hz <= MAX_REFRESH_MILLIHZ / 1000)?);
    // The length of the vertical sync pulse tells the shape.
    let shapes = [(4, 3, 4), (16, 9, 5), (16, 10, 6), (5, 4, 7), (15, 9, 7)];
    let shape = shapes
        .into_iter()
        .find(|(across, down, _)| height % down == 0 && height / down * across == asked);
    let width = asked / CELL * CELL;
    let pulse = shape.map_or(10, |shape| shape.2);

    let blank_us = if reduced { 460 } else { 550 };
    let fixed_lines = if reduced { 0 } else { FRONT_LINES };
    let active_ns = (1_000_000 - blank_us * hz) * 1000;
    let period_ns = active_ns.checked_div((height + fixed_lines) * hz)?;
    let timed_lines = (blank_us * 1000).checked_div(period_ns)? + 1;
    let lines = height + fixed_lines + timed_lines.max(pulse + if reduced { 9 } else { 3 });
    let line = if reduced {
        [width + 48, width + 80, width + 160]
    } else {
        full_line(width, period_ns)
    };

    let axis = |active: u64, figures: [u64; 3], is_positive: bool| {
        let [start, end, total] = figures.map(|figure| u16::try_from(figure).ok());
        let polarity = if is_positive { Positive } else { Negative };
        Some(Axis::new(active as u16, start?, end?, total?, polarity))
    };
    let sync_start = height + FRONT_LINES;
    Some(Signal::new(
        (line[2] * 1_000_000 / period_ns).try_into().ok()?,
        axis(width, line, reduced)?,
        axis(height, [sync_start, sync_start + pulse, lines], !reduced)?,
    ))
}
