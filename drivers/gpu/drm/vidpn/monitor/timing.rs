// SPDX-License-Identifier: GPL-2.0

//! Gives a size and a rate their timing: CTA-861's, else DMT's, else reduced blanking.

use super::{
    Blanking, //
    Error,
    Request,
};
use crate::network::{
    Axis,
    Polarity::{
        Negative,
        Positive, //
    },
    Signal,
    Size,
    MAX_MODES,
    MAX_PIXEL_CLOCK_KHZ,
    MAX_REFRESH_MILLIHZ,
    MAX_SIZE,
    MIN_REFRESH_MILLIHZ, //
};
use kernel::alloc::{
    flags::GFP_KERNEL,
    KVec, //
};

/// The tables of standard timings: DRM's own, or a copy of them in user space.
pub trait Standards {
    /// Returns the timing of a CTA-861 video code.
    fn cta(&self, vic: u8) -> Option<Signal>;

    /// Returns the DMT timing whose rate rounds to `hz`, as `drm_mode_find_dmt()` does.
    fn dmt(&self, width: u32, height: u32, hz: u32, reduced: bool) -> Option<Signal>;
}

const MILLIHZ_PER_KHZ: u64 = 1_000_000;

const DEFAULT_REFRESH_MILLIHZ: u32 = 60_000;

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

fn is_named_by(signal: &Signal, millihz: u32) -> bool {
    signal.refresh_millihz().abs_diff(millihz) <= NAMING_TOLERANCE_MILLIHZ
}

/// CTA-861 has each multiple of 6 Hz at 1000/1001 of that rate too. Its table lists one of the two.
pub fn cta_twin(signal: Signal) -> Option<Signal> {
    let rate = signal.refresh_millihz();
    let hz = whole_hz(rate);
    let (times, over) = match is_named_by(&signal, hz.checked_mul(1000)?) {
        true => (1000, 1001),
        false => (1001, 1000),
    };
    let clock_khz = divide_to_nearest(u64::from(signal.clock_khz) * times, over);
    let clock_khz = clock_khz.try_into().ok()?;
    (hz % 6 == 0).then_some(Signal {
        clock_khz,
        ..signal
    })
}

fn cta(standards: &impl Standards, size: Size, millihz: u32) -> Option<Signal> {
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

/// DMT's timings go by whole rates that few of them have: its 800x600 at 60 Hz runs at 60.317.
fn dmt(standards: &impl Standards, size: Size, millihz: u32) -> Option<Signal> {
    if (size, millihz) == (REDUCED_1366X768.size(), REDUCED_1366X768.refresh_millihz()) {
        return Some(REDUCED_1366X768);
    }
    [true, false]
        .into_iter()
        .filter_map(|reduced| standards.dmt(size.width, size.height, whole_hz(millihz), reduced))
        .find(|signal| !signal.interlaced && (millihz % 1000 == 0 || is_named_by(signal, millihz)))
}

/// The length of CVT's vertical sync pulse, which tells the aspect ratio.
fn cvt_sync_lines(size: Size) -> u16 {
    [(4, 3, 4), (16, 9, 5), (16, 10, 6), (5, 4, 7), (15, 9, 7)]
        .into_iter()
        .find(|(across, down, _)| size.width * down == size.height * across)
        .map_or(10, |(.., lines)| lines)
}

/// Returns the lines that make up CVT's 460 microseconds of reduced blanking.
fn blank_lines(height: u16, millihz: u32) -> u16 {
    const MIN_BLANK_US: u64 = 460;
    let blank_ns_a_second = MIN_BLANK_US * u64::from(millihz);
    (u64::from(height) * blank_ns_a_second / (1_000_000_000 - blank_ns_a_second)) as u16 + 1
}

/// Returns the axes of CVT's reduced blanking, for a size and a rate within the fixed bounds.
///
/// CVT would round the width to 8 pixels. Here it is kept.
fn reduced_axes(size: Size, millihz: u32) -> (Axis, Axis) {
    const FRONT_LINES: u16 = 3;
    const MIN_BACK_LINES: u16 = 6;

    let [width, height] = [size.width, size.height].map(|length| length as u16);
    let sync_start = height + FRONT_LINES;
    let sync_end = sync_start + cvt_sync_lines(size);
    let total = (height + blank_lines(height, millihz)).max(sync_end + MIN_BACK_LINES);
    (
        Axis::new(width, width + 48, width + 80, width + 160, Positive),
        Axis::new(height, sync_start, sync_end, total, Negative),
    )
}

/// Does the same for its second version, in which the front porch is what varies.
fn reduced2_axes(size: Size, millihz: u32) -> (Axis, Axis) {
    const SYNC_LINES: u16 = 8;
    const BACK_LINES: u16 = 6;

    let [width, height] = [size.width, size.height].map(|length| length as u16);
    let total = height + blank_lines(height, millihz).max(1 + SYNC_LINES + BACK_LINES);
    let sync_end = total - BACK_LINES;
    (
        Axis::new(width, width + 8, width + 40, width + 80, Positive),
        Axis::new(height, sync_end - SYNC_LINES, sync_end, total, Negative),
    )
}

/// Returns the signal with these axes and this rate, with its clock rounded down to a step.
fn stepped((horizontal, vertical): (Axis, Axis), millihz: u32, step_khz: u64) -> Signal {
    let pixels = u64::from(horizontal.total) * u64::from(vertical.total);
    let clock_khz = pixels * u64::from(millihz) / MILLIHZ_PER_KHZ / step_khz * step_khz;
    Signal::new(
        clock_khz.try_into().unwrap_or(u32::MAX),
        horizontal,
        vertical,
    )
}

/// CVT's reduced-blanking timings for a size and a rate within the fixed bounds, shortest first.
///
/// The clock is rounded to DRM's 1 kHz, and not to CVT's 250 kHz. For a tiny frame even that moves
/// the rate too far, so lines are added to the blanking until it does not.
fn reduced_blanking(size: Size, millihz: u32) -> impl Iterator<Item = Signal> {
    let ((horizontal, vertical), rate) = (reduced_axes(size, millihz), u64::from(millihz));
    let slowest = (rate - COMPUTED_TOLERANCE_MILLIHZ).max(MIN_REFRESH_MILLIHZ.into());
    let fastest = (rate + COMPUTED_TOLERANCE_MILLIHZ).min(MAX_REFRESH_MILLIHZ.into());
    (vertical.total..=u16::MAX).filter_map(move |total| {
        let pixels = u64::from(horizontal.total) * u64::from(total);
        let least_khz = (pixels * slowest).div_ceil(MILLIHZ_PER_KHZ);
        let most_khz = pixels * fastest / MILLIHZ_PER_KHZ;
        let clock_khz = (least_khz <= most_khz).then(|| {
            divide_to_nearest(pixels * rate, MILLIHZ_PER_KHZ).clamp(least_khz, most_khz)
        })?;
        let clock_khz = clock_khz.try_into().unwrap_or(u32::MAX);
        Some(Signal::new(
            clock_khz,
            horizontal,
            Axis { total, ..vertical },
        ))
    })
}

/// Whether DRM would merge two modes. It compares their pixel periods in whole picoseconds.
fn drm_confuses(a: &Signal, b: &Signal) -> bool {
    let picoseconds = |signal: &Signal| 1_000_000_000u32.checked_div(signal.clock_khz);
    (a.horizontal, a.vertical, picoseconds(a)) == (b.horizontal, b.vertical, picoseconds(b))
}

impl Request {
    /// Returns the timing that this request stands for. With no rate given, that is 60 Hz.
    pub fn signal(&self, standards: &impl Standards) -> Result<Signal, Error> {
        self.signal_apart_from(standards, &[])
    }

    /// Returns the best timing that DRM can tell from all of `others`.
    fn signal_apart_from(
        &self,
        standards: &impl Standards,
        others: &[Signal],
    ) -> Result<Signal, Error> {
        let size = self.size;
        let millihz = self.refresh_millihz.unwrap_or(DEFAULT_REFRESH_MILLIHZ);
        if size.area() == 0 || !size.fits_in(MAX_SIZE) {
            return Err(Error::Size(*self));
        }
        if !(MIN_REFRESH_MILLIHZ..=MAX_REFRESH_MILLIHZ).contains(&millihz) {
            return Err(Error::Refresh(*self));
        }
        let is_apart = |signal: &Signal| !others.iter().any(|other| drm_confuses(signal, other));
        let signal = match self.blanking {
            Blanking::Usual | Blanking::Lean => {
                let named = cta(standards, size, millihz).or_else(|| dmt(standards, size, millihz));
                let named = named.filter(|s| s.clock_khz <= MAX_PIXEL_CLOCK_KHZ && is_apart(s));
                let computed = reduced_blanking(size, millihz).find(is_apart);
                let is_leaner = |computed: &Signal| {
                    self.blanking == Blanking::Lean
                        && named.is_some_and(|s| computed.clock_khz < s.clock_khz)
                };
                (computed.filter(is_leaner).or(named).or(computed)).ok_or(Error::Refresh(*self))?
            }
            Blanking::Reduced => stepped(reduced_axes(size, millihz), millihz, 250),
            Blanking::Reduced2 => stepped(reduced2_axes(size, millihz), millihz, 1),
            Blanking::Exact(signal) => signal,
        };
        if !signal.horizontal.is_ordered() || !signal.vertical.is_ordered() {
            return Err(Error::Order(*self));
        }
        // The steps of the clock can take a small, slow mode out of bounds.
        if signal.refresh_millihz() < MIN_REFRESH_MILLIHZ {
            return Err(Error::Refresh(*self));
        }
        if !is_apart(&signal) {
            return Err(Error::Duplicate(*self));
        }
        if signal.clock_khz > MAX_PIXEL_CLOCK_KHZ {
            return Err(Error::PixelClock(*self, signal.clock_khz));
        }
        Ok(signal)
    }
}

/// Returns the timings of a list of modes, in order. Those that name none get `plain`.
pub fn signals(
    list: &str,
    plain: Blanking,
    standards: &impl Standards,
) -> Result<KVec<Signal>, Error> {
    let mut asked_for = KVec::new();
    let mut signals = KVec::new();
    for request in Request::parse_list(list) {
        let request = request?.or_blanking(plain);
        if signals.len() == MAX_MODES {
            return Err(Error::TooManyModes);
        }
        let mut signal = request.signal(standards)?;
        if asked_for.contains(&signal) {
            return Err(Error::Duplicate(request));
        }
        asked_for.push(signal, GFP_KERNEL)?;
        if signals.iter().any(|other| drm_confuses(&signal, other)) {
            signal = request.signal_apart_from(standards, &signals)?;
        }
        signals.push(signal, GFP_KERNEL)?;
    }
    Ok(signals)
}

#[cfg(CONFIG_DRM_VIDPN_KUNIT_TEST)]
#[kernel::macros::kunit_tests(vidpn_monitor_blanking)]
mod tests {
    use super::*;

    struct NoStandards;

    impl Standards for NoStandards {
        fn cta(&self, _: u8) -> Option<Signal> {
            None
        }

        fn dmt(&self, _: u32, _: u32, _: u32, _: bool) -> Option<Signal> {
            None
        }
    }

    #[test]
    fn an_odd_size_keeps_its_width_and_rate() {
        let signal = Request::parse("2556×1179 @ 119,5Hz").and_then(|r| r.signal(&NoStandards));
        let figures = signal.map(|signal| (signal.size(), signal.refresh_millihz()));
        assert_eq!(figures, Ok((Size::new(2556, 1179), 119_500)));
    }

    #[test]
    fn the_largest_request_is_refused_for_its_clock() {
        let list = signals("16384x16384@1000", Blanking::Usual, &NoStandards);
        assert!(matches!(list, Err(Error::PixelClock(..))));
    }

    #[test]
    fn a_mode_listed_twice_is_refused() {
        let list = signals("800x600 800x600@60", Blanking::Usual, &NoStandards);
        assert!(matches!(list, Err(Error::Duplicate(_))));
    }
}
