// SPDX-License-Identifier: GPL-2.0

//! The kinds of value in a description, to and from text. Each has one form.

use super::Problem;
use crate::{
    monitor::text::{
        self,
        Excerpt, //
    },
    network::{
        prelude::*,
        Fallback,
        Fallbacks,
        Member,
        Multisampling,
        MAX_BPC,
        MAX_METHODS,
        MAX_SIZE,
        PLAIN_BPC, //
    }, //
};
use core::fmt;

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

    /// Returns the name.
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
    match text.trim_ascii() {
        "" => Ok(None),
        text => parse(text).map(Some),
    }
}

/// Parses a whole number from `min` to `max`.
pub(super) fn number<T: TryFrom<u32>>(text: &str, min: u32, max: u32) -> Result<T, Problem> {
    let value = text.parse().ok().filter(|n| (min..=max).contains(n));
    let value = value.and_then(|n| T::try_from(n).ok());
    value.ok_or(Problem::Number(min, max, Excerpt::new(text)))
}

/// Parses a whole number that `is_allowed` accepts and `what` describes, if there is one.
pub(super) fn number_if<T: core::str::FromStr + Copy>(
    text: &str,
    is_allowed: fn(T) -> bool,
    what: &'static str,
) -> Result<Option<T>, Problem> {
    optional(text, |text| {
        let value = text.parse().ok().filter(|&n| is_allowed(n));
        value.ok_or(Problem::Expected(what, Excerpt::new(text)))
    })
}

/// Parses a limit, which is `min` or more if there is one.
pub(super) fn limit(text: &str, min: u32) -> Result<Option<u32>, Problem> {
    optional(text, |text| number(text, min, u32::MAX))
}

/// Parses a whole number from `min` to `max` that has a default.
pub(super) fn number_or<T: TryFrom<u32>>(
    text: &str,
    min: u32,
    max: u32,
    default: T,
) -> Result<T, Problem> {
    Ok(optional(text, |text| number(text, min, max))?.unwrap_or(default))
}

/// Parses the most bits in a channel.
pub(super) fn max_bpc(text: &str) -> Result<u8, Problem> {
    number_or(text, PLAIN_BPC.into(), MAX_BPC.into(), MAX_BPC)
}

/// Parses the name of one of `all`. `names` has their names, in the same order.
pub(super) fn keyword<T: Copy>(
    text: &str,
    all: &[T],
    names: &'static [&str],
) -> Result<T, Problem> {
    let found = all.iter().zip(names).find(|(_, name)| **name == text);
    let (value, _) = found.ok_or(Problem::Choice(names, Excerpt::new(text)))?;
    Ok(*value)
}

/// Parses how late a target's flips are. DRM's own waits for a flip last 10 s.
pub fn flip_delay_ms(text: &str) -> Result<u32, Problem> {
    number_or(text, 0, 2000, 0)
}

/// Parses the number of a group of users. The highest number stands for no group in the kernel.
pub fn group(text: &str) -> Result<Option<u32>, Problem> {
    optional(text, |text| number(text, 0, u32::MAX - 1))
}

/// Parses a 1 or a 0.
pub fn switch(text: &str) -> Result<bool, Problem> {
    match text.trim_ascii() {
        "1" => Ok(true),
        "0" => Ok(false),
        text => Err(Problem::Expected("1 or 0", Excerpt::new(text))),
    }
}

/// Parses a 1 or a 0 that has a default.
pub fn flag(text: &str, default: bool) -> Result<bool, Problem> {
    Ok(optional(text, switch)?.unwrap_or(default))
}

/// Parses a size in pixels that has a default.
pub(super) fn size(text: &str, default: Size) -> Result<Size, Problem> {
    let parse = |text: &str| {
        let problem = Problem::Expected("a size from 1x1 to 16384x16384", Excerpt::new(text));
        let size = text::size(text).filter(|size| size.area() > 0 && size.fits_in(MAX_SIZE));
        size.ok_or(problem)
    };
    Ok(optional(text, parse)?.unwrap_or(default))
}

/// Fails unless `set` has the first value of its kind, which is the one that a plain desktop needs.
pub(super) fn require_first<T: Member>(
    set: Set<T>,
    names: &[&'static str],
) -> Result<Set<T>, Problem> {
    match names.first() {
        Some(first) if set.word() & 1 == 0 => Err(Problem::Lacks(first)),
        _ => Ok(set),
    }
}

/// Parses a list of the names of some of `all`. By default it has them all.
pub(super) fn set<T: Member>(
    text: &str,
    all: &[T],
    names: &'static [&str],
) -> Result<Set<T>, Problem> {
    let member = |word: &str| keyword(word, all, names);
    let set = optional(text, |text| {
        text.split_ascii_whitespace().map(member).collect()
    })?;
    require_first(set.unwrap_or(Set::all()), names)
}

/// The word for a list of no fallbacks.
const NO_FALLBACKS: &str = "none";

/// Parses a list of fallbacks that has a default.
pub(super) fn fallbacks(text: &str, default: Fallbacks) -> Result<Fallbacks, Problem> {
    let parse = |word| {
        let what = "some of 6bpc, DSC, 4:2:2 and 4:2:0, or else none";
        Fallback::from_name(word).ok_or(Problem::Expected(what, Excerpt::new(word)))
    };
    match text.trim_ascii() {
        "" => Ok(default),
        NO_FALLBACKS => Ok(Fallbacks::default()),
        text => text.split_ascii_whitespace().map(parse).collect(),
    }
}

/// Writes a list of fallbacks.
pub(super) fn show_fallbacks(out: &mut dyn fmt::Write, fallbacks: Fallbacks) -> fmt::Result {
    if fallbacks == Fallbacks::default() {
        return out.write_str(NO_FALLBACKS);
    }
    show(out, fallbacks.iter())
}

/// Parses the number of a source.
pub(super) fn source(text: &str) -> Result<SourceId, Problem> {
    number(text, 0, MAX_SOURCES as u32 - 1).map(SourceId)
}

/// Parses a list of sources.
pub(super) fn sources(text: &str) -> Result<Set<SourceId>, Problem> {
    text.split_ascii_whitespace().map(source).collect()
}

/// Parses a list of multisampling methods.
pub(super) fn methods(text: &str) -> Result<KVec<Multisampling>, Problem> {
    let mut methods = KVec::new();
    for word in text.split_ascii_whitespace() {
        let figures = text::size(word).map(|size| (size.width, size.height));
        let Some((samples @ 1..=64, levels @ 1..=255)) = figures else {
            let what = "1 to 64 samples by 1 to 255 quality levels, such as 4x2";
            return Err(Problem::Expected(what, Excerpt::new(word)));
        };
        if methods.len() == MAX_METHODS {
            return Err(Problem::TooMany(MAX_METHODS, "methods"));
        }
        let method = Multisampling {
            samples: samples as u8,
            quality_levels: levels as u8,
        };
        methods.push(method, GFP_KERNEL)?;
    }
    Ok(methods)
}

/// Returns a method as the size that it is written like, such as `4x2`.
pub(super) fn method_as_size(method: &Multisampling) -> Size {
    Size::new(method.samples.into(), method.quality_levels.into())
}

/// Writes `values` with spaces between them. An [`Option`] is a list of at most one.
pub fn show(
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
