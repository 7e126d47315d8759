// SPDX-License-Identifier: GPL-2.0

//! The frequency ranges of a monitor, by which a mode that it does not list is judged.

use super::prelude::*;

/// The least and the most of a rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    /// The least.
    pub min: u32,
    /// The most.
    pub max: u32,
}

impl Span {
    /// Creates a span, unless its ends are no use.
    pub fn new(min: impl Into<u32>, max: impl Into<u32>) -> Option<Self> {
        let min = min.into();
        let max = max.into();
        (min <= max && max != 0).then_some(Self { min, max })
    }

    /// Returns the span of one rate, rounded to whole `unit`s as an EDID gives it.
    fn around(rate: u64, unit: u64) -> Self {
        let whole = u32::try_from((rate + unit / 2) / unit).unwrap_or(u32::MAX);
        Self {
            min: whole,
            max: whole,
        }
    }

    fn joined(self, other: Self) -> Self {
        Self {
            min: self.min.min(other.min),
            max: self.max.max(other.max),
        }
    }

    /// Checks a rate in millihertz against a span of whole `unit`s.
    fn check(self, limit: Limit, target: TargetId, rate: u64, unit: u64) -> Result<(), Refusal> {
        let whole = Self::around(rate, unit).min;
        let nearest = whole.max(self.min).min(self.max);
        if whole == nearest {
            return Ok(());
        }
        let bound = u64::from(nearest) * unit;
        Err(Refusal::value(limit, target, rate, bound))
    }
}

const MILLIHZ_PER_HZ: u64 = 1000;
const MILLIHZ_PER_KHZ: u64 = 1_000_000;

/// The signals that a monitor can follow. A figure that is `None` is not bounded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrequencyRange {
    /// The refresh rates.
    pub refresh_hz: Span,
    /// The rates of lines.
    pub line_khz: Option<Span>,
    /// The fastest pixel clock.
    pub max_clock_khz: Option<u32>,
    /// The largest active size.
    pub max_size: Option<Size>,
}

/// Returns `join` of both figures, or else the one that is given.
fn either<T: Copy>(a: Option<T>, b: Option<T>, join: fn(T, T) -> T) -> Option<T> {
    a.zip(b).map(|(a, b)| join(a, b)).or(a).or(b)
}

impl FrequencyRange {
    /// Returns the narrowest range that holds both. It has each bound that either of them has.
    pub(super) fn joined(self, other: Self) -> Self {
        let larger = |a: Size, b: Size| Size::new(a.width.max(b.width), a.height.max(b.height));
        Self {
            refresh_hz: self.refresh_hz.joined(other.refresh_hz),
            line_khz: either(self.line_khz, other.line_khz, Span::joined),
            max_clock_khz: either(self.max_clock_khz, other.max_clock_khz, u32::max),
            max_size: either(self.max_size, other.max_size, larger),
        }
    }

    /// Returns the range widened to hold `signal`. With `bounds_size`, its size becomes a bound.
    pub(super) fn holding(self, signal: &Signal, bounds_size: bool) -> Self {
        let line = Span::around(signal.line_rate_hz() * MILLIHZ_PER_HZ, MILLIHZ_PER_KHZ);
        self.joined(Self {
            refresh_hz: Span::around(signal.refresh_millihz().into(), MILLIHZ_PER_HZ),
            line_khz: self.line_khz.map(|_| line),
            max_clock_khz: self.max_clock_khz.map(|_| signal.clock_khz),
            max_size: bounds_size.then(|| signal.size()),
        })
    }

    /// Checks `signal` on `target` against the range.
    pub(super) fn check(&self, target: TargetId, signal: &Signal) -> Result<(), Refusal> {
        if let Some(largest) = self.max_size.filter(|&most| !signal.size().fits_in(most)) {
            return Err(Refusal::Size {
                limit: Limit::MonitorSize,
                target,
                needed: signal.size(),
                available: largest,
            });
        }
        let refresh = signal.refresh_millihz().into();
        self.refresh_hz
            .check(Limit::MonitorRefresh, target, refresh, MILLIHZ_PER_HZ)?;
        let khz = signal.clock_khz;
        if let Some(fastest) = self.max_clock_khz.filter(|&most| khz > most) {
            return Err(Refusal::value(Limit::MonitorClock, target, khz, fastest));
        }
        let line = signal.line_rate_hz() * MILLIHZ_PER_HZ;
        self.line_khz.map_or(Ok(()), |span| {
            span.check(Limit::MonitorLineRate, target, line, MILLIHZ_PER_KHZ)
        })
    }
}
