// SPDX-License-Identifier: GPL-2.0

//! The report of a command that waits for something that a test expects.

use super::terminal::{print, print_error, Report};
use anyhow::Result;
use serde::Serialize;
use std::fmt::{self, Display, Formatter};

/// Whether what was waited for has come, in a sentence and in the figures of `details`.
#[derive(Serialize)]
pub struct Assertion<T> {
    pub passed: bool,
    pub message: String,
    #[serde(flatten)]
    pub details: T,
}

impl<T: Serialize> Assertion<T> {
    /// Prints it, and returns whether it has passed. The text of a failure goes to standard error.
    pub fn conclude(self, json: bool) -> Result<bool> {
        if self.passed || json {
            return print(json, self);
        }
        print_error(self.message);
        Ok(false)
    }
}

impl<T: Serialize> Report for Assertion<T> {
    fn is_yes(&self) -> bool {
        self.passed
    }
}

impl<T> Display for Assertion<T> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.message)
    }
}
