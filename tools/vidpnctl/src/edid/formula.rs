// SPDX-License-Identifier: GPL-2.0

//! VESA's formulas for a size and a rate that DMT has no timing for.

use vidpn_model::{
    network::{Signal, Size},
    standards::axis,
};

/// The least time for the vertical sync pulse and the back porch, in seconds.
const SYNC_AND_BACK: f64 = 550e-6;
/// Horizontal lengths are multiples of this many pixels.
const CELL: f64 = 8.0;

/// Returns the horizontal blanking for lines of `period` seconds, in pairs of cells.
fn blank_pairs(width: f64, period: f64, least_percent: f64) -> f64 {
    let percent = (30.0 - 300e3 * period).max(least_percent);
    width * percent / (100.0 - percent) / (2.0 * CELL)
}

fn signal(size: Size, clock_hz: f64, [blank, sync]: [f64; 2], vertical: [f64; 3]) -> Signal {
    let [width, height] = [size.width, size.height].map(|length| length as u16);
    let line = [width, (blank / 2.0 - sync) as u16, sync as u16];
    let [front, sync, lines] = vertical.map(|lines| lines as u16);
    Signal::new(
        (clock_hz / 1e3).round() as u32,
        axis(line, width + blank as u16, false),
        axis([height, front, sync], lines, true),
    )
}

/// The Generalized Timing Formula, with its default curve.
pub fn gtf(size: Size, hz: u32) -> Signal {
    let (width, height, hz) = (f64::from(size.width), f64::from(size.height), f64::from(hz));
    let estimate = (1.0 / hz - SYNC_AND_BACK) / (height + 1.0);
    let lines = height + 1.0 + (SYNC_AND_BACK / estimate).round();
    let period = 1.0 / (hz * lines);
    let blank = blank_pairs(width, period, 0.0).round() * 2.0 * CELL;
    let sync = (0.08 * (width + blank) / CELL).round() * CELL;
    signal(
        size,
        (width + blank) / period,
        [blank, sync],
        [1.0, 3.0, lines],
    )
}

/// Coordinated Video Timings, with full blanking. As in DRM, the clock is not rounded to a step.
pub fn cvt(size: Size, hz: u32) -> Signal {
    // The length of the vertical sync pulse tells the shape.
    let shapes = [(4, 3, 4.0), (16, 9, 5.0), (16, 10, 6.0), (5, 4, 7.0)];
    let shape = shapes
        .iter()
        .find(|(across, down, _)| size.width * down == size.height * across);
    let pulse: f64 = shape.map_or(10.0, |&(_, _, lines)| lines);

    let (width, height, hz) = (f64::from(size.width), f64::from(size.height), f64::from(hz));
    let period = (1.0 / hz - SYNC_AND_BACK) / (height + 3.0);
    let lines = height + 3.0 + ((SYNC_AND_BACK / period).floor() + 1.0).max(pulse + 3.0);
    let blank = blank_pairs(width, period, 20.0).floor() * 2.0 * CELL;
    let sync = (0.08 * (width + blank) / CELL).floor() * CELL;
    let clock_hz = (width + blank) / period;
    signal(size, clock_hz, [blank, sync], [3.0, pulse, lines])
}
