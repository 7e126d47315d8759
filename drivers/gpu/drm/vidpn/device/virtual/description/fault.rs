// SPDX-License-Identifier: GPL-2.0

//! The faults that a running adapter can be told to have, to and from text.

use super::{
    value,
    Problem, //
};
use crate::network::Failure;
use core::fmt;

/// How many of the clients' next commits fail, and with what. It is written as `3 EIO`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Failures {
    /// How many.
    pub count: u32,
    /// The error that they get.
    pub failure: Failure,
}

impl Failures {
    /// No commit fails.
    pub const NONE: Self = Self {
        count: 0,
        failure: Failure::Invalid,
    };

    /// The highest count. libdrm repeats a call that gets `EINTR` or `EAGAIN` until none is left.
    pub const MAX_COUNT: u32 = 1_000_000;

    /// Parses a count, and perhaps the name of an error. A blank text is [`Self::NONE`].
    pub fn parse(text: &str) -> Result<Self, Problem> {
        let text = text.trim_ascii();
        let (count, name) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
        let failure = |name: &str| value::keyword(name, Failure::ALL, Failure::NAMES);
        Ok(Self {
            count: value::number_or(count, 0, Self::MAX_COUNT, 0)?,
            failure: value::optional(name, failure)?.unwrap_or(Self::NONE.failure),
        })
    }
}

impl fmt::Display for Failures {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.count {
            0 => f.write_str("0"),
            count => write!(f, "{count} {}", self.failure),
        }
    }
}

/// What goes wrong with a monitor's EDID when that is plugged in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EdidFault {
    /// It arrives so many milliseconds after the monitor. This is written as `late 500`.
    Late(u32),
    /// Its last block is damaged when a client first probes it. This is written as `damaged`.
    Damaged,
}

impl EdidFault {
    /// The longest that an EDID can be late.
    pub const MAX_DELAY_MS: u32 = 60_000;

    /// Parses a value of `connected`, and returns `None` if that names no fault.
    pub fn parse(text: &str) -> Result<Option<Self>, Problem> {
        let text = text.trim_ascii();
        Ok(match text.strip_prefix("late") {
            Some(ms) => Some(Self::Late(value::number(
                ms.trim_ascii(),
                0,
                Self::MAX_DELAY_MS,
            )?)),
            None => (text == "damaged").then_some(Self::Damaged),
        })
    }
}

impl fmt::Display for EdidFault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Late(delay_ms) => write!(f, "late {delay_ms}"),
            Self::Damaged => f.write_str("damaged"),
        }
    }
}
