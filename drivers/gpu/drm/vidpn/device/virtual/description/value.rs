// SPDX-License-Identifier: GPL-2.0

//! The kinds of value in a description, to and from text.

use super::Problem;
use crate::{
    monitor::text::{
        self,
        Excerpt, //
    },
    network::{
        Member,
        Multisampling,
        Set,
        Size,
        SourceId,
        Standard,
        MAX_METHODS,
        MAX_SIZE,
        MAX_SOURCES, //
    }, //
};
use core::fmt;
use kernel::alloc::{
    flags::GFP_KERNEL,
    KVec, //
};

/// The name of an adapter or a link, fit to be a file's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Name(Excerpt);

impl Name {
    /// Checks `name`.
    pub fn new(name: &str) -> Result<Self, Problem> {
        let kept = Excerpt::new(name);
        let plain = |c: u8| c.is_ascii_alphanumeric() || c == b'-' || c == b'_';
        if name.is_empty() || kept.as_str() != name || !name.bytes().all(plain) {
            return Err(Problem::Expected("1 to 32 letters, digits, - or _", kept));
        }
        Ok(Self(kept))
    }

    /// The name.
    pub fn as_str(&self) -> &str {
        self.0.as_str()
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// Parses `text` unless it is blank, which stands for the default.
pub(super) fn optional<T>(
    text: &str,
    parse: impl FnOnce(&str) -> Result<T, Problem>,
) -> Result<Option<T>, Problem> {
    match text.trim() {
        "" => Ok(None),
        text => parse(text).map(Some),
    }
}

pub(super) fn number<T: TryFrom<u32>>(text: &str, min: u32, max: u32) -> Result<T, Problem> {
    let value = text.parse().ok().filter(|n| (min..=max).contains(n));
    value
        .and_then(|n| T::try_from(n).ok())
        .ok_or(Problem::Number(min, max, Excerpt::new(text)))
}

/// Parses a limit, which is `min` or more if there is one.
pub(super) fn limit(text: &str, min: u32) -> Result<Option<u32>, Problem> {
    optional(text, |text| number(text, min, u32::MAX))
}

/// Returns the one of `all` that is called `text`, in any letter case.
pub(super) fn keyword<T: Copy>(text: &str, all: &[T], name: fn(T) -> &'static str) -> Option<T> {
    let mut all = all.iter().copied();
    all.find(|&value| name(value).eq_ignore_ascii_case(text))
}

pub(super) fn standard(text: &str) -> Result<Standard, Problem> {
    let unknown = Problem::Choice(Standard::NAMES, None, Excerpt::new(text));
    keyword(text, Standard::ALL, Standard::name).ok_or(unknown)
}

/// Parses how late a target's flips are. DRM's own waits for a flip last 10 s.
pub fn flip_delay_ms(text: &str) -> Result<u32, Problem> {
    Ok(optional(text, |text| number(text, 0, 2000))?.unwrap_or(0))
}

/// Parses the number of a group of users. The highest number stands for no group in the kernel.
pub fn group(text: &str) -> Result<Option<u32>, Problem> {
    optional(text, |text| number(text, 0, u32::MAX - 1))
}

/// Parses a yes or a no.
pub fn switch(text: &str) -> Result<bool, Problem> {
    let text = text.trim();
    let among = |words: [&'static str; 4]| keyword(text, &words, |word| word).is_some();
    if among(["1", "true", "yes", "on"]) {
        Ok(true)
    } else if among(["0", "false", "no", "off"]) {
        Ok(false)
    } else {
        Err(Problem::Expected("1, 0, true or false", Excerpt::new(text)))
    }
}

/// Parses a yes or a no that has a default.
pub fn flag(text: &str, default: bool) -> Result<bool, Problem> {
    Ok(optional(text, switch)?.unwrap_or(default))
}

/// Parses a size in pixels that has a default.
pub(super) fn size(text: &str, default: Size) -> Result<Size, Problem> {
    let parse = |text: &str| match text::pair(text) {
        Some((width @ 1.., height @ 1.., "")) if Size::new(width, height).fits_in(MAX_SIZE) => {
            Ok(Size::new(width, height))
        }
        _ => Err(Problem::Expected(
            "a size from 1x1 to 16384x16384",
            Excerpt::new(text),
        )),
    };
    Ok(optional(text, parse)?.unwrap_or(default))
}

/// Parses a list of names, which by default has them all, and passes over those in `extra`.
///
/// The list must have the first value of its kind, which is the one that a plain desktop needs.
pub(super) fn members<T: Member>(
    text: &str,
    names: &'static [&'static str],
    extra: Option<&'static &'static [&'static str]>,
) -> Result<Set<T>, Problem> {
    let is_extra =
        |word: &str| extra.is_some_and(|extra| keyword(word, extra, |name| name).is_some());
    let member = |word: &str| {
        let index = names
            .iter()
            .position(|name| name.eq_ignore_ascii_case(word));
        let found = index.and_then(|index| T::from_bit(index as u8));
        found.ok_or(Problem::Choice(names, extra, Excerpt::new(word)))
    };
    let list = |text: &str| {
        words(text)
            .filter(|word| !is_extra(word))
            .map(member)
            .collect()
    };
    let set: Set<T> = optional(text, list)?.unwrap_or(Set::all());
    match names.first().filter(|_| set.bits() & 1 == 0) {
        Some(plain) => Err(Problem::Lacks(plain)),
        None => Ok(set),
    }
}

pub(super) fn words(text: &str) -> impl Iterator<Item = &str> {
    let words = text.split(|c: char| c.is_whitespace() || c == ',');
    words.filter(|word| !word.is_empty())
}

pub(super) fn sources(text: &str) -> Result<Set<SourceId>, Problem> {
    let last = MAX_SOURCES as u32 - 1;
    let sources = words(text).map(|word| number::<u8>(word, 0, last).map(SourceId));
    match sources.collect::<Result<Set<SourceId>, _>>()? {
        Set::EMPTY => Err(Problem::Number(0, last, Excerpt::new(text))),
        sources => Ok(sources),
    }
}

pub(super) fn methods(text: &str) -> Result<KVec<Multisampling>, Problem> {
    let mut methods = KVec::new();
    for word in words(text) {
        let Some((samples @ 1..=64, levels @ 1..=255, "")) = text::pair(word) else {
            let what = "1 to 64 samples by 1 to 255 quality levels, such as 4x2";
            return Err(Problem::Expected(what, Excerpt::new(word)));
        };
        if methods.len() == MAX_METHODS {
            return Err(Problem::TooManyMethods);
        }
        let method = Multisampling {
            samples: samples as u8,
            quality_levels: levels as u8,
        };
        methods.push(method, GFP_KERNEL)?;
    }
    Ok(methods)
}

/// Writes `values` with spaces between them. An [`Option`] is a list of at most one.
pub(super) fn show(
    out: &mut dyn fmt::Write,
    values: impl IntoIterator<Item = impl fmt::Display>,
) -> fmt::Result {
    let mut separator = "";
    for value in values {
        write!(out, "{separator}{value}")?;
        separator = " ";
    }
    Ok(())
}

/// Shows a method as [`methods`] reads it.
pub(super) struct Method(pub(super) Multisampling);

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.0.samples, self.0.quality_levels)
    }
}
