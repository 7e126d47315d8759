// SPDX-License-Identifier: GPL-2.0

//! Modes by their everyday names, and lists of them as other tools print them.

use super::{
    figures,
    modeline::{self, Timing},
    request,
};
use crate::{input::listing, output::warn};
use anyhow::{bail, ensure, Error, Result};
use vidpn_model::{
    monitor::{Blanking, Request},
    standards::Tables,
};

/// The everyday names of sizes. A name that starts another comes after it.
const SIZES: [(&str, &str); 19] = [
    ("720p", "1280x720"),
    ("1080p", "1920x1080"),
    ("1200p", "1920x1200"),
    ("1440p", "2560x1440"),
    ("1600p", "2560x1600"),
    ("2160p", "3840x2160"),
    ("4320p", "7680x4320"),
    ("4k", "3840x2160"),
    ("5k", "5120x2880"),
    ("8k", "7680x4320"),
    ("fhd", "1920x1080"),
    ("fullhd", "1920x1080"),
    ("qhd", "2560x1440"),
    ("uhd", "3840x2160"),
    ("uwqhd", "3440x1440"),
    ("wqhd", "2560x1440"),
    ("wqxga", "2560x1600"),
    ("wuxga", "1920x1200"),
    ("hd", "1280x720"),
];

/// The names that stand for several sizes.
const AMBIGUOUS_SIZES: [&str; 3] = ["2k", "480p", "576p"];

/// The words that tools print between modes, and that mean nothing here.
const FILLERS: [&str; 8] = ["", "-", "px", "hz", "preferred", "current", "at", "modes"];

/// The punctuation that may stand around a word.
const MARKS: [char; 10] = ['*', '+', '(', ')', ',', ':', '"', '\'', '“', '”'];

/// Phrases that are replaced, in this order, so that each mode is one word.
const PHRASES: [(&str, &str); 8] = [
    ("full hd", "fullhd"),
    ("8k uhd", "8k"),
    ("fps", "hz"),
    (" x ", "x"),
    (" × ", "x"),
    (" @", "@"),
    ("@ ", "@"),
    (")@", "@"),
];

/// Returns the words of `line` in lower case. A comma parts them, unless it is a decimal one.
fn words(line: &str) -> Vec<String> {
    let replace = |line: String, (from, to): &(&str, &str)| line.replace(from, to);
    let line = PHRASES.iter().fold(line.to_lowercase(), replace);
    let mut words: Vec<String> = Vec::new();
    for group in line.split(|c: char| c.is_whitespace() || c == ';') {
        for (n, part) in group.split(',').enumerate() {
            let is_fraction = figures::number(part)
                .is_some_and(|(_, rest)| ["", "hz"].contains(&rest.trim_matches(MARKS)));
            match words.last_mut() {
                Some(last) if n > 0 && is_fraction => *last = format!("{last},{part}"),
                _ => words.push(part.to_owned()),
            }
        }
    }
    words
}

/// Splits the name of a size from `word`, and returns the size in figures.
fn named_size(word: &str) -> Option<(String, &str)> {
    let mut sizes = SIZES.iter();
    sizes.find_map(|(name, size)| Some((size.to_string(), word.strip_prefix(name)?)))
}

/// Returns the size, with its blanking, and the rate of a word such as `4k60` or `1920x1080_60.00`.
fn size_and_rate(word: &str) -> Option<(String, Option<&str>)> {
    let (size, rest) = named_size(word).or_else(|| {
        // On the kernel's command line, `1920x1080-24` gives a depth and not a rate.
        let (size, rest) = figures::size(word).filter(|(_, rest)| !rest.starts_with('-'))?;
        Some((size.to_string(), rest))
    })?;
    // Without an `@` after the blanking, `r24` could be either version.
    let (blanking, rest) = match rest.split_once('@').map_or(rest, |(before, _)| before) {
        mark @ ("r" | "r2") => rest.split_at(mark.len()),
        _ => ("", rest),
    };
    let rate = rest.trim_start_matches(['p', '@', '_', '-', '/']);
    let rate = Some(rate).filter(|rate| !rate.is_empty() || rest.ends_with('@'));
    Some((size + blanking, rate))
}

/// Returns whether a word names an interlaced mode, as `1920x1080i` and `1080i60` do.
fn is_interlaced(word: &str) -> bool {
    let rest = figures::size(word)
        .map(|(_, rest)| rest)
        .or(figures::number(word).map(|(_, rest)| rest));
    rest.is_some_and(|rest| rest.starts_with('i'))
}

/// The last size on a line, to which the rates that follow belong.
enum Last {
    None,
    Interlaced,
    /// It has no rate yet, so the next one takes the place of its mode.
    Bare(String),
    Rated(String),
}

/// A list of modes, read a piece at a time.
#[derive(Default)]
pub struct Modes {
    all: Vec<Request>,
    /// The index of the first that is marked as preferred.
    preferred: Option<usize>,
    has_interlaced: bool,
    /// The connector whose heading stands above them, as in the output of `xrandr`.
    connector: Option<String>,
}

impl Modes {
    /// Adds the modes in `text`, each of which must have a timing. A `#` starts a comment.
    pub fn add(&mut self, text: &str) -> Result<()> {
        ensure!(
            !text.contains(" h: width "),
            "expected the modes of plain `xrandr`; give those of `xrandr --verbose` as the EDID"
        );
        if let Some(listed) = listing::only_monitor(text)? {
            let first = listed.has_preferred.then_some(self.all.len());
            self.preferred = self.preferred.or(first);
            self.has_interlaced |= listed.has_interlaced;
            self.all.extend(listed.modes);
            return Ok(());
        }
        let known = self.all.len();
        for line in text.lines() {
            match line.split_once('#') {
                Some((before, _)) if !modeline::is_from_modetest(line) => self.add_line(before)?,
                _ => self.add_line(line)?,
            }
        }
        for mode in &self.all[known..] {
            mode.signal(&Tables).map_err(Error::msg)?;
        }
        Ok(())
    }

    /// Returns the modes, the preferred one first.
    pub fn finish(mut self) -> Vec<Request> {
        if self.has_interlaced {
            warn("leaving out the interlaced modes, which the driver never lists");
        }
        if let Some(index) = self.preferred {
            self.all[..=index].rotate_right(1);
        }
        self.all
    }

    fn add_line(&mut self, line: &str) -> Result<()> {
        let error = match request::parse_list(line) {
            Ok(found) => {
                self.all.extend(found);
                return Ok(());
            }
            Err(error) => Error::msg(error),
        };
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["Screen", _, "minimum", ..] | [_, "disconnected", ..] => {}
            [name, "connected", ..] => {
                if let Some(first) = self.connector.replace(name.to_owned()) {
                    bail!("expected the modes of one monitor, not those of {first} and {name}");
                }
            }
            _ => match modeline::parse(line)? {
                Some(Timing::Progressive(mode)) => self.all.push(mode),
                Some(Timing::Interlaced) => self.has_interlaced = true,
                None => self.add_words(line)?.ok_or(error)?,
            },
        }
        Ok(())
    }

    /// Adds the modes on a line where a size may be followed by several rates, as `xrandr` has it.
    /// Returns `None` if a word is no part of a mode.
    fn add_words(&mut self, line: &str) -> Result<Option<()>> {
        let mut last = Last::None;
        for marked in words(line) {
            let word = marked.trim_matches(MARKS);
            let in_brackets = marked.starts_with('(') && matches!(last, Last::Bare(_));
            let is_ambiguous = AMBIGUOUS_SIZES.iter().any(|name| word.starts_with(name))
                || named_size(marked.trim_start_matches(MARKS))
                    .is_some_and(|(_, rest)| rest.starts_with('+'));
            ensure!(
                !is_ambiguous || in_brackets && !word.contains('@'),
                "{} stands for several sizes; expected one such as 2560x1440",
                marked.split('@').next().unwrap_or(word).to_uppercase()
            );
            if !is_ambiguous && !FILLERS.contains(&word) {
                match self.add_word(word, in_brackets, last) {
                    Some(next) => last = next,
                    None => return Ok(None),
                }
            }
            // `xrandr` marks the preferred mode with a plus sign, and `wlr-randr` with the word.
            let is_preferred = word == "preferred" || !is_ambiguous && marked.contains('+');
            if is_preferred && matches!(last, Last::Bare(_) | Last::Rated(_)) {
                self.preferred = self.preferred.or(self.all.len().checked_sub(1));
            }
        }
        Ok(Some(()))
    }

    /// Adds a size, a rate or both. A word in brackets names the last size again, as in
    /// `4K (4096x2160)`, and the one in figures wins.
    fn add_word(&mut self, word: &str, in_brackets: bool, last: Last) -> Option<Last> {
        if is_interlaced(word) {
            self.has_interlaced = true;
            return Some(Last::Interlaced);
        }
        let (size, rate, replaces) = match (size_and_rate(word), last) {
            (Some((_, rate)), Last::Bare(size)) if in_brackets && named_size(word).is_some() => {
                (size, rate, true)
            }
            (Some((size, rate)), Last::Bare(known)) => {
                let is_same = in_brackets || size == known && rate.is_none();
                (size, rate, is_same)
            }
            (Some((size, rate)), _) => (size, rate, false),
            (None, Last::Bare(size)) => (size, Some(word), true),
            (None, Last::Rated(size)) => (size, Some(word), false),
            (None, Last::Interlaced) => return figures::number(word).map(|_| Last::Interlaced),
            (None, Last::None) => return None,
        };
        let (strict, last) = match rate {
            Some(rate) => (format!("{size}@{rate}"), Last::Rated(size)),
            None => (size.clone(), Last::Bare(size)),
        };
        if replaces {
            self.all.pop();
        }
        self.all.push(request::parse(&strict).ok()?);
        Some(last)
    }
}

/// Parses one mode.
pub fn mode(text: &str) -> Result<Request> {
    let mut modes = Modes::default();
    modes.add_line(text.trim())?;
    ensure!(
        !modes.has_interlaced,
        "expected a progressive mode, not {text:?}"
    );
    match modes.all[..] {
        [mode] => Ok(mode),
        [] => bail!("expected a mode such as 1920x1080 or 1920x1080@59.94, not {text:?}"),
        _ => bail!("expected one mode, not the {} in {text:?}", modes.all.len()),
    }
}

/// Parses a whole list of modes.
pub fn modes(text: &str) -> Result<Vec<Request>> {
    let mut modes = Modes::default();
    modes.add(text)?;
    Ok(modes.finish())
}

/// Returns `modes` as the driver takes them, with each timing once. `plain` is the target's.
pub fn mode_list(modes: &[Request], plain: Blanking) -> Result<String> {
    ensure!(!modes.is_empty(), "expected a mode such as 1920x1080@60");
    let mut list = String::new();
    let mut seen = Vec::new();
    for mode in modes {
        let signal = mode
            .or_blanking(plain)
            .signal(&Tables)
            .map_err(Error::msg)?;
        if !seen.contains(&signal) {
            seen.push(signal);
            list += &format!("{mode}\n");
        }
    }
    Ok(list)
}
