// SPDX-License-Identifier: GPL-2.0

//! Modes as people write them: `1920x1080@59.94`, `3840x2160R2@120`, or a modeline.

use super::{
    text,
    text::Excerpt,
    Error, //
};
use crate::network::{
    Axis,
    Polarity,
    Signal,
    Size,
    Standard, //
};
use core::fmt;

/// The word that starts a modeline.
const MODELINE: &str = "Modeline";

/// Which timing a size and a rate stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Blanking {
    /// CTA-861's, else DMT's, else reduced blanking at the exact rate.
    Usual,
    /// The usual one, or reduced blanking at the exact rate if that is slower.
    Lean,
    /// CVT's reduced blanking, with its clock in steps of 250 kHz.
    Reduced,
    /// The second version of that.
    Reduced2,
    /// That of a modeline.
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

/// A size, and perhaps a refresh rate and a timing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Request {
    /// The active size.
    pub size: Size,
    /// The refresh rate, if one was given.
    pub refresh_millihz: Option<u32>,
    /// Which timing it stands for.
    pub blanking: Blanking,
}

impl From<Signal> for Request {
    fn from(signal: Signal) -> Self {
        Self {
            size: signal.size(),
            refresh_millihz: Some(signal.refresh_millihz()),
            blanking: Blanking::Exact(signal),
        }
    }
}

/// Splits the decimals after a point or a comma from `text`, as rounded thousandths.
fn thousandths(text: &str) -> Option<(u32, &str)> {
    let decimals = text.strip_prefix(['.', ','])?;
    let len = decimals.bytes().take_while(u8::is_ascii_digit).count();
    // A comma may also stand between two modes.
    if len == 0 || text::pair(decimals).is_some() {
        return None;
    }
    let (digits, rest) = decimals.split_at_checked(len)?;
    let padded = digits.bytes().chain(core::iter::repeat(b'0')).take(4);
    let value = padded.fold(0, |value, digit| value * 10 + u32::from(digit - b'0'));
    Some(((value + 5) / 10, rest))
}

/// Splits a leading rate, with or without its unit, from `text`.
fn rate_millihz(text: &str) -> Option<(u32, &str)> {
    let (whole, rest) = text::number(text)?;
    let (fraction, rest) = thousandths(rest).unwrap_or((0, rest));
    let rest = text::strip_prefix(rest.trim_start(), "hz").unwrap_or(rest);
    Some((whole.saturating_mul(1000).saturating_add(fraction), rest))
}

fn is_separator(c: char) -> bool {
    c.is_whitespace() || c == ',' || c == ';'
}

/// Parses what follows [`MODELINE`]: megahertz, four figures for each axis, and two polarities.
fn modeline(text: &str) -> Option<Signal> {
    let mut words = text.split_ascii_whitespace();
    let (megahertz, rest) = text::number(words.next()?)?;
    let (kilohertz, "") = thousandths(rest).unwrap_or((0, rest)) else {
        return None;
    };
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
    let clock_khz = megahertz.saturating_mul(1000).saturating_add(kilohertz);
    let signal = Signal::new(
        clock_khz,
        axis(figures[0], "hsync")?,
        axis(figures[1], "vsync")?,
    );
    words.next().is_none().then_some(signal)
}

impl Request {
    /// Splits a leading mode from `text`. A modeline takes all of it.
    fn split(text: &str) -> Option<(Self, &str)> {
        if let Some(figures) = text.strip_prefix(MODELINE) {
            return Some((modeline(figures)?.into(), ""));
        }
        let (width, height, rest) = text::pair(text)?;
        let marked = |(mark, blanking)| Some((blanking, text::strip_prefix(rest, mark)?));
        let marks = [("R2", Blanking::Reduced2), ("R", Blanking::Reduced)];
        let (blanking, rest) = marks
            .into_iter()
            .find_map(marked)
            .unwrap_or((Blanking::Usual, rest));
        let (refresh_millihz, rest) = match rest.trim_start().strip_prefix('@') {
            Some(rate) => rate_millihz(rate).map(|(rate, rest)| (Some(rate), rest))?,
            None => (None, rest),
        };
        let request = Self {
            size: Size::new(width, height),
            refresh_millihz,
            blanking,
        };
        let ends = rest.chars().next().is_none_or(is_separator);
        ends.then_some((request, rest))
    }

    /// Returns the request with `blanking`, unless it names one of its own.
    pub fn or_blanking(self, blanking: Blanking) -> Self {
        match self.blanking {
            Blanking::Usual => Self { blanking, ..self },
            _ => self,
        }
    }

    /// Parses one mode. `×`, a decimal comma, `Hz`, spaces and any letter case are accepted.
    // Outside the tests, only vidpnctl calls this.
    #[cfg_attr(not(CONFIG_DRM_VIDPN_KUNIT_TEST), allow(dead_code))]
    pub fn parse(text: &str) -> Result<Self, Error> {
        match Self::split(text.trim()) {
            Some((request, "")) => Ok(request),
            _ => Err(Error::Syntax(Excerpt::new(text))),
        }
    }

    /// Parses modes that are separated by white space, commas or semicolons. The list ends at the
    /// first mistake.
    pub fn parse_list(mut text: &str) -> impl Iterator<Item = Result<Self, Error>> + '_ {
        core::iter::from_fn(move || {
            let rest = core::mem::take(&mut text).trim_start_matches(is_separator);
            let line = rest.lines().next()?;
            Some(match Self::split(line) {
                Some((request, after)) => {
                    text = rest.get(line.len() - after.len()..)?;
                    Ok(request)
                }
                None => Err(Error::Syntax(Excerpt::new(line))),
            })
        })
    }
}

fn write_modeline(f: &mut fmt::Formatter<'_>, signal: &Signal) -> fmt::Result {
    let (h, v, khz) = (signal.horizontal, signal.vertical, signal.clock_khz);
    write!(f, "{MODELINE} {}.{:03}", khz / 1000, khz % 1000)?;
    for axis in [h, v] {
        write!(
            f,
            " {} {} {} {}",
            axis.active, axis.sync_start, axis.sync_end, axis.total
        )?;
    }
    let sign = |axis: Axis| {
        if axis.polarity == Polarity::Positive {
            '+'
        } else {
            '-'
        }
    };
    write!(f, " {}hsync {}vsync", sign(h), sign(v))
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
