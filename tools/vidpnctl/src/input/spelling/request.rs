// SPDX-License-Identifier: GPL-2.0

//! The driver's forms of a mode, with `×`, `Hz`, a decimal comma, spaces and any letter case.

use super::figures;
use vidpn_model::monitor::{text::Excerpt, Blanking, Error, Request};

fn is_separator(c: char) -> bool {
    c.is_whitespace() || c == ',' || c == ';'
}

/// Parses what follows the word `Modeline`.
fn modeline(text: &str) -> Option<Request> {
    let (khz, rest) = figures::thousandths(text)?;
    let rest = rest.strip_prefix(char::is_whitespace)?;
    Request::parse(&format!("Modeline {}.{:03} {rest}", khz / 1000, khz % 1000)).ok()
}

/// Splits a leading mode from `text`. A modeline takes all of it.
fn split(text: &str) -> Option<(Request, &str)> {
    if let Some(rest) = text.strip_prefix("Modeline") {
        return Some((modeline(rest)?, ""));
    }
    let (size, rest) = figures::size(text)?;
    let (blanking, mut rest) = [("R2", Blanking::Reduced2), ("R", Blanking::Reduced)]
        .into_iter()
        .find_map(|(mark, blanking)| Some((blanking, figures::strip_prefix(rest, mark)?)))
        .unwrap_or((Blanking::Usual, rest));
    let mut refresh_millihz = None;
    if let Some(rate) = rest.trim_start().strip_prefix('@') {
        let (millihz, unit) = figures::thousandths(rate)?;
        refresh_millihz = Some(millihz);
        rest = figures::strip_prefix(unit.trim_start(), "hz").unwrap_or(unit);
    }
    let request = Request {
        size,
        refresh_millihz,
        blanking,
    };
    let is_whole = rest.chars().next().is_none_or(is_separator);
    is_whole.then_some((request, rest))
}

/// Parses one mode.
pub fn parse(text: &str) -> Result<Request, Error> {
    match split(text.trim()) {
        Some((request, "")) => Ok(request),
        _ => Err(Error::Syntax(Excerpt::new(text))),
    }
}

/// Parses modes that are separated by white space, commas or semicolons.
pub fn parse_list(text: &str) -> Result<Vec<Request>, Error> {
    let mut modes = Vec::new();
    for line in text.lines() {
        let mut rest = line.trim_start_matches(is_separator);
        while !rest.is_empty() {
            let (mode, after) = split(rest).ok_or(Error::Syntax(Excerpt::new(rest)))?;
            modes.push(mode);
            rest = after.trim_start_matches(is_separator);
        }
    }
    Ok(modes)
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn every_spelling_gives_the_same_mode() {
        for text in [
            "1920x1080@59.94",
            "1920×1080@59,94",
            "1920X1080@59.94HZ",
            " 1920 x 1080 @ 59.940 Hz\r\n",
            "1920*1080@59.93999",
        ] {
            assert_eq!(parse(text), Request::parse("1920x1080@59.94"), "{text}");
        }
        assert_eq!(parse("2560x1440r@144"), Request::parse("2560x1440R@144"));
    }

    #[test]
    fn a_comma_is_a_decimal_point_or_a_separator() {
        let modes = parse_list("800x600@59,94,640x480@60,1024x768; 1280x720@50 Hz\r\n").unwrap();
        assert_eq!(
            Vec::from_iter(modes.iter().map(Request::to_string)),
            ["800x600@59.94", "640x480@60", "1024x768", "1280x720@50"]
        );
    }

    proptest! {
        #[test]
        fn one_mode_is_also_a_list_of_one(text in "[0-9]{0,12} ?[xX×][0-9]{0,5}[@0-9.,hHzé ]{0,9}") {
            match parse(&text) {
                Ok(mode) => prop_assert_eq!(parse_list(&text), Ok(vec![mode])),
                Err(error) => prop_assert!(matches!(error, Error::Syntax(_))),
            }
        }
    }
}
