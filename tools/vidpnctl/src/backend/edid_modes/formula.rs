// SPDX-License-Identifier: GPL-2.0

//! VESA's formulas for a size and a rate that DMT has no timing for.
//!
//! They work in whole numbers, and round at the steps where DRM does. The standards' own fractions
//! would give some modes another clock than a live adapter has.

use vidpn_model::{
    monitor,
    network::{Signal, Size},
    standards::axis,
};

/// Horizontal lengths are multiples of this many pixels.
const CELL: i64 = 8;

/// The least time for the vertical sync pulse and the back porch, in microseconds.
const SYNC_AND_BACK_US: i64 = 550;

/// How much of a line is blank: `offset` percent, less `gradient` percent for each millisecond.
#[derive(Clone, Copy, PartialEq)]
pub struct Curve {
    pub offset: i64,
    pub gradient: i64,
}

impl Curve {
    /// GTF's curve by default.
    pub const USUAL: Self = Self {
        offset: 30,
        gradient: 300,
    };
}

/// Returns a signal from the front porch, the pulse and the total of each axis.
fn signal(
    size: [i64; 2],
    clock_khz: i64,
    line: [i64; 3],
    frame: [i64; 3],
    h_positive: bool,
) -> Option<Signal> {
    let side = |active: i64, [front, pulse, total]: [i64; 3], positive| {
        let [active, front, pulse, total] =
            [active, front, pulse, total].map(|n| u16::try_from(n).ok());
        Some(axis([active?, front?, pulse?], total?, positive))
    };
    Some(Signal::new(
        clock_khz.try_into().ok()?,
        side(size[0], line, h_positive)?,
        side(size[1], frame, !h_positive)?,
    ))
}

/// In the base block, 1368x768 stands for 1366x768, as it is the nearest that a formula comes.
fn as_1366(mut signal: Signal) -> Signal {
    if signal.size() == Size::new(1368, 768) {
        signal.horizontal.active -= 2;
        signal.horizontal.sync_start -= 1;
        signal.horizontal.sync_end -= 1;
    }
    signal
}

/// Rounds `value` to the nearest multiple of `step`.
fn nearest(value: i64, step: i64) -> i64 {
    (value + step / 2) / step * step
}

/// The Generalized Timing Formula.
pub fn gtf(size: Size, hz: u32, curve: Curve) -> Option<Signal> {
    let width = nearest(size.width.into(), CELL);
    let height = i64::from(size.height);
    let hz = i64::from(hz);
    let line_hz = (height + 1) * hz * 2000 / ((1_000_000 - SYNC_AND_BACK_US * hz) / 500);
    let lines = height + 1 + nearest(SYNC_AND_BACK_US * line_hz / 1000, 1000) / 1000;
    let blank_millipercent = curve.offset * 1000 - curve.gradient * 1_000_000 / line_hz;
    let blank = (width * blank_millipercent).checked_div(100_000 - blank_millipercent)?;
    let blank = nearest(blank, 2 * CELL);
    let total = width + blank;
    let pulse = nearest((width + blank) * 8 / 100, CELL);
    let line = [blank / 2 - pulse, pulse, total];
    signal(
        [width, height],
        total * line_hz / 1000,
        line,
        [1, 3, lines],
        curve != Curve::USUAL,
    )
    .map(as_1366)
}

/// Coordinated Video Timings, as the base block means them.
pub fn cvt(size: Size, hz: u32, reduced: bool) -> Option<Signal> {
    monitor::cvt(size, hz, reduced).map(as_1366)
}
