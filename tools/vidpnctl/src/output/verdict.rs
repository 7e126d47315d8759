// SPDX-License-Identifier: GPL-2.0

//! The three answers that a question can have.

use anstyle::{AnsiColor, Style};
use serde::{ser::SerializeMap, Serialize, Serializer};
use std::{
    fmt::{self, Display, Formatter},
    process::ExitCode,
};

/// Whether something works. The order is from worst to best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    No,
    /// It depends on a fact that the description lacks.
    CannotTell,
    Yes,
}

impl Verdict {
    /// Returns the verdict where this and `other` are both possible.
    pub fn or(self, other: Self) -> Self {
        if self == other {
            self
        } else {
            Self::CannotTell
        }
    }

    /// Returns this verdict, but no yes if it `is_unsure`.
    pub fn unless_unsure(self, is_unsure: bool) -> Self {
        match self {
            Self::Yes if is_unsure => Self::CannotTell,
            _ => self,
        }
    }

    fn word(self) -> &'static str {
        match self {
            Self::No => "no",
            Self::CannotTell => "cannot tell",
            Self::Yes => "yes",
        }
    }

    pub fn from_word(word: &str) -> Option<Self> {
        let mut all = [Self::No, Self::CannotTell, Self::Yes].into_iter();
        all.find(|verdict| verdict.word() == word)
    }

    /// Returns the first words of a report.
    pub fn headline(self) -> &'static str {
        match self {
            Self::No => "No",
            Self::CannotTell => "Cannot tell",
            Self::Yes => "Works",
        }
    }

    pub fn style(self) -> Style {
        match self {
            Self::No => AnsiColor::Red.on_default(),
            Self::CannotTell => AnsiColor::Yellow.on_default(),
            Self::Yes => AnsiColor::Green.on_default(),
        }
    }
}

impl From<bool> for Verdict {
    fn from(is_yes: bool) -> Self {
        if is_yes {
            Self::Yes
        } else {
            Self::No
        }
    }
}

impl From<Verdict> for ExitCode {
    fn from(verdict: Verdict) -> Self {
        Self::from(match verdict {
            Verdict::Yes => 0,
            Verdict::No => 1,
            Verdict::CannotTell => 3,
        })
    }
}

impl Display for Verdict {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(self.word())
    }
}

/// A verdict is two fields of the object that it is flattened into.
impl Serialize for Verdict {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_map(Some(2))?;
        fields.serialize_entry("verdict", self.word())?;
        fields.serialize_entry("works", &(*self == Self::Yes))?;
        fields.end()
    }
}
