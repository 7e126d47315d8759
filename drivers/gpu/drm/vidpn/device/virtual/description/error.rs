// SPDX-License-Identifier: GPL-2.0

//! Mistakes in a description: where each is, and what was expected there.

use super::Name;
use crate::{
    monitor::{
        self,
        edid,
        text::Excerpt, //
    },
    network::{
        prelude::*,
        CapabilityError,
        Video, //
    }, //
};
use core::fmt;

/// The part of a description that holds a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// The adapter as a whole.
    Adapter,
    /// The link with this name.
    Link(Name),
    /// The target with this index.
    Target(usize),
}

/// What is wrong with a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Problem {
    /// It is not what this phrase describes.
    Expected(&'static str, Excerpt),
    /// It is not a whole number from the first to the second.
    Number(u32, u32, Excerpt),
    /// It is none of these names.
    Choice(&'static [&'static str], Excerpt),
    /// It is not the name of a pixel format.
    Format(Excerpt),
    /// It is not what this phrase describes, and to quote it would not help.
    Requires(&'static str),
    /// It is a list that lacks this name, which a plain desktop needs.
    Lacks(&'static str),
    /// It names a link that the adapter lacks.
    NoSuchLink(Name),
    /// It names this source, though the adapter has only this many.
    NoSuchSource(SourceId, u8),
    /// It is more overlays than this many, which the other planes leave room for.
    TooManyOverlays(u8),
    /// It would be one more than this many of what the word names.
    TooMany(usize, &'static str),
    /// It describes no monitor.
    Monitor(monitor::Error),
    /// It is not an EDID.
    Edid(edid::Error),
    /// The solver refuses it.
    Capabilities(CapabilityError),
    /// An allocation failed.
    NoMemory,
}

impl Problem {
    /// Returns whether the fault is a lack of memory, and not in the description.
    pub fn is_no_memory(&self) -> bool {
        matches!(
            self,
            Self::NoMemory
                | Self::Monitor(monitor::Error::NoMemory)
                | Self::Edid(edid::Error::NoMemory)
        )
    }

    /// Returns this problem as the fault of `key` in `place`.
    pub fn at(self, place: Place, key: &'static str) -> Error {
        Error {
            place,
            key,
            problem: self,
        }
    }
}

impl From<AllocError> for Problem {
    fn from(_: AllocError) -> Self {
        Self::NoMemory
    }
}

impl From<monitor::Error> for Problem {
    fn from(error: monitor::Error) -> Self {
        Self::Monitor(error)
    }
}

fn write_choice<'a>(
    f: &mut fmt::Formatter<'_>,
    mut names: impl Iterator<Item = &'a &'a str>,
    text: &Excerpt,
) -> fmt::Result {
    write!(f, "expected one of ")?;
    names.try_for_each(|name| write!(f, "{name}, "))?;
    write!(f, "not {text}")
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Expected(what, text) => write!(f, "expected {what}, not {text}"),
            Self::Number(min, max, text) => {
                write!(f, "expected a whole number from {min} to {max}, not {text}")
            }
            Self::Choice(names, text) => write_choice(f, names.iter(), text),
            Self::Format(text) => write_choice(f, Format::NAMES.iter().chain(Video::NAMES), text),
            Self::Requires(what) => write!(f, "expected {what}"),
            Self::Lacks(name) => {
                write!(f, "expected {name} in the list, as every desktop needs it")
            }
            Self::NoSuchLink(name) => {
                write!(f, "expected one of the adapter's links, not \"{name}\"")
            }
            Self::NoSuchSource(source, count) => {
                let last = count.saturating_sub(1);
                write!(f, "expected sources from 0 to {last}, not {source}")
            }
            Self::TooManyOverlays(room) => write!(
                f,
                "expected at most {room}, which the primary and cursor planes leave of DRM's 32"
            ),
            Self::TooMany(most, what) => write!(f, "expected at most {most} {what}"),
            Self::Monitor(error) => error.fmt(f),
            Self::Edid(error) => error.fmt(f),
            Self::Capabilities(error) => error.fmt(f),
            Self::NoMemory => write!(f, "out of memory"),
        }
    }
}

/// A mistake in a description.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Error {
    /// The part that holds it.
    pub place: Place,
    /// The key that holds it.
    pub key: &'static str,
    /// What it is.
    pub problem: Problem,
}

impl From<AllocError> for Error {
    fn from(_: AllocError) -> Self {
        Problem::NoMemory.at(Place::Adapter, "targets")
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.place {
            Place::Adapter => {}
            Place::Link(name) => write!(f, "link {name}: ")?,
            Place::Target(index) => write!(f, "target {index}: ")?,
        }
        write!(f, "{}: {}", self.key, self.problem)
    }
}
