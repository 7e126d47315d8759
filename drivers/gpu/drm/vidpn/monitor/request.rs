// SPDX-License-Identifier: GPL-2.0

//! Modes as people write them: `1920x1080@59.94`.

use super::{
    text,
    text::Excerpt,
    Error, //
};
use crate::network::Size;
use core::fmt;

/// A size and perhaps a refresh rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Request {
    /// The active size.
    pub size: Size,
    /// The refresh rate, if one was given.
    pub refresh_millihz: Option<u32>,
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

impl Request {
    /// Splits a leading mode from `text`.
    fn split(text: &str) -> Option<(Self, &str)> {
        let (width, height, rest) = text::pair(text)?;
        let (refresh_millihz, rest) = match rest.trim_start().strip_prefix('@') {
            Some(rate) => rate_millihz(rate).map(|(rate, rest)| (Some(rate), rest))?,
            None => (None, rest),
        };
        let request = Self {
            size: Size::new(width, height),
            refresh_millihz,
        };
        let ends = rest.chars().next().is_none_or(is_separator);
        ends.then_some((request, rest))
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

impl fmt::Display for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.size)?;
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
