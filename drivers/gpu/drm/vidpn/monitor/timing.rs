// SPDX-License-Identifier: GPL-2.0

//! The timings that CTA-861, DMT and CVT give to a size and a rate.

use crate::network::{
    prelude::*,
    Axis,
    Polarity::{
        Negative,
        Positive, //
    },
    MAX_REFRESH_MILLIHZ,
    MIN_REFRESH_MILLIHZ, //
};

/// The tables of standard timings: DRM's own, or a copy of them in user space.
pub trait Standards {
    /// Returns the timing of a CTA-861 video code.
    fn cta(&self, vic: u8) -> Option<Signal>;

    /// Returns the DMT timing whose rate rounds to `hz`, as `drm_mode_find_dmt()` does.
    fn dmt(&self, width: u32, height: u32, hz: u32, reduced: bool) -> Option<Signal>;
}

const MILLIHZ_PER_KHZ: u64 = 1_000_000;

/// How near a rate must be to name a standard timing: 59.94 and 23.98 have two decimals.
const NAMING_TOLERANCE_MILLIHZ: u32 = 5;

/// How far a computed timing may be from its rate.
const COMPUTED_TOLERANCE_MILLIHZ: u64 = 2;

/// DMT's reduced 1366x768. It does not follow CVT, so DRM's look-up takes it for a full one.
const REDUCED_1366X768: Signal = Signal::new(
    72_000,
    Axis::new(1366, 1380, 1436, 1500, Positive),
    Axis::new(768, 769, 772, 800, Positive),
);

fn divide_to_nearest(value: u64, divisor: u64) -> u64 {
    (value + divisor / 2) / divisor
}

fn whole_hz(millihz: u32) -> u32 {
    millihz.saturating_add(500) / 1000
}

/// Returns whether `millihz` is near enough to the rate of `signal` to stand for it.
fn is_named_by(signal: &Signal, millihz: u32) -> bool {
    signal.refresh_millihz().abs_diff(millihz) <= NAMING_TOLERANCE_MILLIHZ
}

/// Returns the twin of a CTA-861 timing. Each rate that is a multiple of 6 Hz also exists at
/// 1000/1001 of that, and the standard's table lists only one of the two.
pub fn cta_twin(signal: Signal) -> Option<Signal> {
    let hz = whole_hz(signal.refresh_millihz());
    let khz = u64::from(signal.clock_khz);
    let twin_khz = if is_named_by(&signal, hz.checked_mul(1000)?) {
        divide_to_nearest(khz * 1000, 1001)
    } else {
        divide_to_nearest(khz * 1001, 1000)
    };
    let mut twin = signal;
    twin.clock_khz = twin_khz.try_into().ok()?;
    (hz % 6 == 0).then_some(twin)
}

/// Returns `signal`, or the twin that it stands for if DRM has got that wrong.
///
/// `cea_mode_alternate_clock()` works in 32 bits, which 8K and 10K at 120 Hz overflow. The twin of
/// 8K at 120 Hz then has 11.53 Hz, which no television takes.
pub fn mend_twin(signal: Signal, standards: &impl Standards) -> Signal {
    /// No narrower timing has a clock that overflows.
    const LEAST_WIDTH: u16 = 7680;

    let is_origin = |cta: &Signal| {
        let (wrapped, has_overflowed) = cta.clock_khz.overflowing_mul(1000);
        let clock_khz = wrapped.wrapping_add(500) / 1001;
        has_overflowed && signal == Signal { clock_khz, ..*cta }
    };
    if signal.horizontal.active < LEAST_WIDTH {
        return signal;
    }
    let origin = (1..=u8::MAX).find_map(|vic| standards.cta(vic).filter(is_origin));
    origin.and_then(cta_twin).unwrap_or(signal)
}

/// Returns the CTA-861 timing with this size and rate.
pub(super) fn cta(standards: &impl Standards, size: Size, millihz: u32) -> Option<Signal> {
    // The timings with fewer lines send each pixel several times.
    if size.height < 480 {
        return None;
    }
    let named = |signal| is_named_by(&signal, millihz).then_some(signal);
    (1..=u8::MAX)
        .filter_map(|vic| standards.cta(vic))
        .filter(|signal| signal.size() == size && !signal.interlaced)
        .find_map(|signal| named(signal).or_else(|| named(cta_twin(signal)?)))
}

/// Returns the DMT timing with this size and rate. A whole rate may also be the timing's nominal
/// one: DMT's 800x600 at 60 Hz runs at 60.317.
pub(super) fn dmt(standards: &impl Standards, size: Size, millihz: u32) -> Option<Signal> {
    if (size, millihz) == (REDUCED_1366X768.size(), REDUCED_1366X768.refresh_millihz()) {
        return Some(REDUCED_1366X768);
    }
    [true, false]
        .into_iter()
        .filter_map(|reduced| standards.dmt(size.width, size.height, whole_hz(millihz), reduced))
        .find(|signal| !signal.interlaced && (millihz % 1000 == 0 || is_named_by(signal, millihz)))
}

/// Returns the length of CVT's vertical sync pulse, which tells the aspect ratio.
fn cvt_sync_lines(size: Size) -> u16 {
    [(4, 3, 4), (16, 9, 5), (16, 10, 6), (5, 4, 7), (15, 9, 7)]
        .into_iter()
        .find(|(across, down, _)| size.width * down == size.height * across)
        .map_or(10, |(.., lines)| lines)
}

/// The least time of CVT's reduced vertical blanking.
const MIN_BLANK_US: u64 = 460;

/// Returns the lines that make up `micros` of blanking, which must be shorter than a frame.
fn blank_lines(height: u16, millihz: u32, micros: u64) -> u16 {
    let blank_ns_a_second = micros * u64::from(millihz);
    (u64::from(height) * blank_ns_a_second / (1_000_000_000 - blank_ns_a_second)) as u16 + 1
}

/// Returns the axes of CVT's reduced blanking. The size and the rate must be within the bounds
/// that a request is checked against.
///
/// CVT would round the width to 8 pixels. Here it is kept.
pub(super) fn reduced_axes(size: Size, millihz: u32) -> (Axis, Axis) {
    const FRONT_LINES: u16 = 3;
    const MIN_BACK_LINES: u16 = 6;

    let [width, height] = [size.width, size.height].map(|length| length as u16);
    let sync_start = height + FRONT_LINES;
    let sync_end = sync_start + cvt_sync_lines(size);
    let total =
        (height + blank_lines(height, millihz, MIN_BLANK_US)).max(sync_end + MIN_BACK_LINES);
    (
        Axis::new(width, width + 48, width + 80, width + 160, Positive),
        Axis::new(height, sync_start, sync_end, total, Negative),
    )
}

/// The choices of versions 2 and 3 of CVT's reduced blanking.
#[derive(Clone, Copy)]
pub(super) struct LeanBlanking {
    /// The blanking of a line.
    pub(super) pixels: u16,
    /// The least blanking of a frame, which is at most 705.
    pub(super) micros: u64,
    /// Whether the vertical pulse is in the middle of the blanking, and not near its end.
    pub(super) is_sync_early: bool,
}

impl LeanBlanking {
    /// Version 2, which has no choice.
    pub(super) const VERSION_2: Self = Self {
        pixels: 80,
        micros: MIN_BLANK_US,
        is_sync_early: false,
    };
}

/// Like [`reduced_axes`], for versions 2 and 3, in which the front porch is what varies.
pub(super) fn lean_axes(size: Size, millihz: u32, blanking: LeanBlanking) -> (Axis, Axis) {
    const SYNC_LINES: u16 = 8;
    const BACK_LINES: u16 = 6;

    let [width, height] = [size.width, size.height].map(|length| length as u16);
    let timed_lines = blank_lines(height, millihz, blanking.micros);
    let lines = timed_lines.max(1 + SYNC_LINES + BACK_LINES);
    let back_lines = if blanking.is_sync_early {
        (timed_lines / 2).min(lines - SYNC_LINES - 1)
    } else {
        BACK_LINES
    };
    let total = height + lines;
    let sync_end = total - back_lines;
    let line = width + blanking.pixels;
    (
        Axis::new(width, width + 8, width + 40, line, Positive),
        Axis::new(height, sync_end - SYNC_LINES, sync_end, total, Negative),
    )
}

/// Returns the signal with these axes and this rate, with its clock rounded down to a step.
pub(super) fn stepped((horizontal, vertical): (Axis, Axis), millihz: u32, step_khz: u64) -> Signal {
    let pixels = u64::from(horizontal.total) * u64::from(vertical.total);
    let clock_khz = pixels * u64::from(millihz) / MILLIHZ_PER_KHZ / step_khz * step_khz;
    let clock_khz = clock_khz.try_into().unwrap_or(u32::MAX);
    Signal::new(clock_khz, horizontal, vertical)
}

/// Returns the reduced-blanking timings that have the exact rate, shortest first.
///
/// The clock is rounded to DRM's 1 kHz, and not to CVT's 250 kHz. For a tiny frame even that moves
/// the rate too far, so lines are added to the blanking until it does not.
pub(super) fn reduced_blanking(size: Size, millihz: u32) -> impl Iterator<Item = Signal> {
    let (horizontal, vertical) = reduced_axes(size, millihz);
    let rate = u64::from(millihz);
    let slowest = (rate - COMPUTED_TOLERANCE_MILLIHZ).max(MIN_REFRESH_MILLIHZ.into());
    let fastest = (rate + COMPUTED_TOLERANCE_MILLIHZ).min(MAX_REFRESH_MILLIHZ.into());
    (vertical.total..=u16::MAX).filter_map(move |total| {
        let pixels = u64::from(horizontal.total) * u64::from(total);
        let least_khz = (pixels * slowest).div_ceil(MILLIHZ_PER_KHZ);
        let most_khz = pixels * fastest / MILLIHZ_PER_KHZ;
        let nearest_khz = divide_to_nearest(pixels * rate, MILLIHZ_PER_KHZ);
        let clock_khz = (least_khz <= most_khz).then(|| nearest_khz.clamp(least_khz, most_khz))?;
        let clock_khz = clock_khz.try_into().unwrap_or(u32::MAX);
        let vertical = Axis { total, ..vertical };
        Some(Signal::new(clock_khz, horizontal, vertical))
    })
}

/// Returns whether DRM would merge two modes. It compares their pixel periods in whole picoseconds.
pub(super) fn drm_merges(a: &Signal, b: &Signal) -> bool {
    let picoseconds = |signal: &Signal| 1_000_000_000u32.checked_div(signal.clock_khz);
    (a.horizontal, a.vertical, picoseconds(a)) == (b.horizontal, b.vertical, picoseconds(b))
}
