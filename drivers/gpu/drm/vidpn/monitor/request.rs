// SPDX-License-Identifier: GPL-2.0

//! Modes as text: `1920x1080@59.94`, `3840x2160R2@120`, or a modeline.

use super::{
    text,
    timing,
    Error,
    Standards, //
};
use crate::network::{
    prelude::*,
    Axis,
    Polarity,
    Standard,
    MAX_MODES,
    MAX_PIXEL_CLOCK_KHZ,
    MAX_REFRESH_MILLIHZ,
    MAX_SIZE,
    MIN_REFRESH_MILLIHZ, //
};
use core::fmt;

const DEFAULT_REFRESH_MILLIHZ: u32 = 60_000;

/// The word that starts a modeline.
const MODELINE: &str = "Modeline ";

/// Which timing a size and a rate stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Blanking {
    /// CTA-861's, else DMT's, else reduced blanking at the exact rate.
    Usual,
    /// Like `Usual`, but reduced blanking comes first if it has a slower clock.
    Lean,
    /// CVT's reduced blanking, with its clock in steps of 250 kHz.
    Reduced,
    /// Version 2 of CVT's reduced blanking.
    Reduced2,
    /// The timing that a modeline gives.
    Exact(Signal),
}

impl Blanking {
    /// Returns the timing of the modes that name none, on a target with these standards.
    ///
    /// Monitors on DisplayPort have reduced blanking.
    pub fn plain(link: Option<Standard>, port: Option<Standard>) -> Self {
        match link.or(port) {
            Some(standard) if !standard.is_hdmi() => Self::Lean,
            _ => Self::Usual,
        }
    }
}

/// A mode as a user asks for it: a size, and perhaps a refresh rate and a timing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Request {
    /// The active size.
    pub size: Size,
    /// The refresh rate, if one was given.
    pub refresh_millihz: Option<u32>,
    /// Which timing it stands for.
    pub blanking: Blanking,
}

/// Parses a number with up to three decimals after a point, as thousandths.
fn thousandths(text: &str) -> Option<u32> {
    let (whole, decimals) = text.split_once('.').unwrap_or((text, "0"));
    let scale = 10u32.pow(3usize.checked_sub(decimals.len())? as u32);
    let whole = text::number(whole)?.saturating_mul(1000);
    Some(whole.saturating_add(text::number(decimals)? * scale))
}

/// Parses what follows [`MODELINE`]: megahertz, four figures for each axis, and two polarities.
fn parse_modeline(text: &str) -> Option<Request> {
    let mut words = text.split_ascii_whitespace();
    let clock_khz = thousandths(words.next()?)?;
    let mut figures = [[0; 4]; 2];
    for figure in figures.as_flattened_mut() {
        *figure = words.next()?.parse().ok()?;
    }
    let mut axis = |[active, start, end, total]: [u16; 4], name| {
        let polarity = match words.next()?.strip_suffix(name)? {
            "+" => Polarity::Positive,
            "-" => Polarity::Negative,
            _ => return None,
        };
        Some(Axis::new(active, start, end, total, polarity))
    };
    let horizontal = axis(figures[0], "hsync")?;
    let vertical = axis(figures[1], "vsync")?;
    let signal = Signal::new(clock_khz, horizontal, vertical);
    words.next().is_none().then(|| Request {
        size: signal.size(),
        refresh_millihz: Some(signal.refresh_millihz()),
        blanking: Blanking::Exact(signal),
    })
}

/// Parses `WIDTHxHEIGHT`, which `R` or `R2` and then `@RATE` may follow.
fn parse_size_and_rate(text: &str) -> Option<Request> {
    let (size, refresh_millihz) = match text.split_once('@') {
        Some((size, rate)) => (size, Some(thousandths(rate)?)),
        None => (text, None),
    };
    let (size, blanking) = match size.split_once('R') {
        Some((size, "")) => (size, Blanking::Reduced),
        Some((size, "2")) => (size, Blanking::Reduced2),
        _ => (size, Blanking::Usual),
    };
    Some(Request {
        size: text::size(size)?,
        refresh_millihz,
        blanking,
    })
}

impl Request {
    /// Parses one mode.
    pub fn parse(text: &str) -> Result<Self, Error> {
        let request = match text.strip_prefix(MODELINE) {
            Some(figures) => parse_modeline(figures),
            None => parse_size_and_rate(text),
        };
        request.ok_or(Error::Syntax(text::Excerpt::new(text)))
    }

    /// Parses modes with white space between them. A modeline takes a whole line.
    pub fn parse_list(text: &str) -> impl Iterator<Item = Result<Self, Error>> + '_ {
        let modes = text.lines().map(str::trim_ascii).flat_map(|line| {
            let is_modeline = line.starts_with(MODELINE);
            line.split(move |c: char| c.is_ascii_whitespace() && !is_modeline)
        });
        modes.filter(|mode| !mode.is_empty()).map(Self::parse)
    }

    /// Returns the request with `blanking`, unless it names one of its own.
    pub fn or_blanking(self, blanking: Blanking) -> Self {
        match self.blanking {
            Blanking::Usual => Self { blanking, ..self },
            _ => self,
        }
    }

    /// Returns the timing that this request stands for. With no rate given, that is 60 Hz.
    pub fn signal(&self, standards: &impl Standards) -> Result<Signal, Error> {
        self.signal_apart_from(standards, &[])
    }

    /// Returns the best timing that DRM would not merge with any of `others`.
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
        let is_apart = |new: &Signal| !others.iter().any(|other| timing::drm_merges(new, other));
        let signal = match self.blanking {
            Blanking::Usual | Blanking::Lean => {
                let standard = timing::cta(standards, size, millihz)
                    .or_else(|| timing::dmt(standards, size, millihz))
                    .filter(|signal| signal.clock_khz <= MAX_PIXEL_CLOCK_KHZ && is_apart(signal));
                let computed = timing::reduced_blanking(size, millihz).find(is_apart);
                let mut candidates = standard.into_iter().chain(computed);
                let best = match self.blanking {
                    Blanking::Lean => candidates.min_by_key(|signal| signal.clock_khz),
                    _ => candidates.next(),
                };
                best.ok_or(Error::Refresh(*self))?
            }
            Blanking::Reduced => timing::stepped(timing::reduced_axes(size, millihz), millihz, 250),
            Blanking::Reduced2 => {
                let axes = timing::lean_axes(size, millihz, timing::LeanBlanking::VERSION_2);
                timing::stepped(axes, millihz, 1)
            }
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

/// Returns the timings of a list of modes, in order. Those that name no timing get `plain`.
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
        let signal = request.signal(standards)?;
        if asked_for.contains(&signal) {
            return Err(Error::Duplicate(request));
        }
        asked_for.push(signal, GFP_KERNEL)?;
        signals.push(request.signal_apart_from(standards, &signals)?, GFP_KERNEL)?;
    }
    Ok(signals)
}

fn write_modeline(f: &mut fmt::Formatter<'_>, signal: &Signal) -> fmt::Result {
    let khz = signal.clock_khz;
    write!(f, "{MODELINE}{}.{:03}", khz / 1000, khz % 1000)?;
    for axis in [signal.horizontal, signal.vertical] {
        for figure in [axis.active, axis.sync_start, axis.sync_end, axis.total] {
            write!(f, " {figure}")?;
        }
    }
    for (axis, name) in [(signal.horizontal, "hsync"), (signal.vertical, "vsync")] {
        let is_positive = axis.polarity == Polarity::Positive;
        write!(f, " {}{name}", if is_positive { '+' } else { '-' })?;
    }
    Ok(())
}

impl fmt::Display for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.blanking {
            Blanking::Usual | Blanking::Lean => write!(f, "{}", self.size)?,
            Blanking::Reduced => write!(f, "{}R", self.size)?,
            Blanking::Reduced2 => write!(f, "{}R2", self.size)?,
            Blanking::Exact(signal) => return write_modeline(f, &signal),
        }
        let Some(rate) = self.refresh_millihz else {
            return Ok(());
        };
        write!(f, "@{}", rate / 1000)?;
        match rate % 1000 {
            0 => Ok(()),
            n if n % 100 == 0 => write!(f, ".{}", n / 100),
            n if n % 10 == 0 => write!(f, ".{:02}", n / 10),
            n => write!(f, ".{n:03}"),
        }
    }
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
        let signal = Request::parse("2556x1179@119.5").and_then(|r| r.signal(&NoStandards));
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
